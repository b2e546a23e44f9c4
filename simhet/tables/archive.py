"""The one table in a zip archive, such as a packed CSV file, a KMZ file or a Shapefile."""

import io
import zipfile
from pathlib import PurePosixPath

from simhet.tables.gis import SHAPEFILE_PARTS
from simhet.tables.rows import check_size, choose_part, reading

_TABLES = (".csv", ".tsv", ".xlsx", ".parquet", ".geojson", ".kml", ".gpx", ".gpkg", ".shp")
_PERHAPS_TABLES = (".txt", ".dat", ".json", ".xml", ".ns_movements", ".tcl", "")


def is_archive(content: bytes) -> bool:
    """A workbook is a zip file too."""
    return (
        content.startswith(b"PK")
        and b"PK\x05\x06" in content
        and b"[Content_Types].xml" not in _listing(content)
    )


def _listing(content: bytes) -> bytes:
    """The archive's own directory, and not that of a workbook which is stored in it."""
    end = content.rfind(b"PK\x05\x06")
    size = int.from_bytes(content[end + 12 : end + 16], "little")
    return content[max(end - size, 0) : end]


def unpack(content: bytes, name: str, wanted: str | None) -> tuple[str, bytes, dict[str, bytes]]:
    """The table's name and content, and the other parts of a Shapefile by their endings."""
    with reading(name, "a zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        members = {PurePosixPath(info.filename): info for info in archive.infolist() if not info.is_dir()}
        paths = [path for path in members if not path.name.lower().startswith((".", "readme", "licen"))]
        tables = [path for path in paths if path.suffix.lower() in _TABLES]
        if wanted or not tables:
            tables += [path for path in paths if path.suffix.lower() in _PERHAPS_TABLES]
        # With one table in the archive, `sheet` is left to choose a sheet or a layer of it.
        chosen = PurePosixPath(
            choose_part(name, "table", list(map(str, tables)), wanted if len(tables) > 1 else None)
        )
        beside = [
            path
            for path in paths
            if path.with_suffix("") == chosen.with_suffix("") and path.suffix.lower() in SHAPEFILE_PARTS
        ]
        check_size(name, sum(members[path].file_size for path in [chosen, *beside]))
        parts = {path.suffix.lower(): archive.read(members[path]) for path in beside}
        return str(chosen), archive.read(members[chosen]), parts
