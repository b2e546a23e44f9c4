"""KML, GPX, GeoPackage and Shapefile, through pyogrio, as rows with their shape in the column "geometry"."""

import codecs
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import pyarrow as pa

from simhet.errors import InputError, SimhetWarning
from simhet.extras import need
from simhet.tables.file import TableFile
from simhet.tables.rows import Rows, batch_rows, check_values, choose_part, reading
from simhet.tables.text import Text, decode

SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")

_ENDINGS = {"KML": ".kml", "GPX": ".gpx", "GeoPackage": ".gpkg", "Shapefile": ".shp"}
_DRIVERS = ("KML", "LIBKML", "GPX", "GPKG", "ESRI Shapefile")
_XML_ROOT = rb"(?:\xef\xbb\xbf)?(?:\s++|<\?.*?\?>|<!--.*?-->)*+<(?:\w+:)?(kml|gpx)[\s>]"
_NEEDS_LIBKML = rb"<(?:\w+:)?(ExtendedData|TimeStamp|TimeSpan|Track)[\s>]"
# What GDAL adds to the user's own fields.
_PLUMBING = {"tessellate", "extrude", "visibility", "drawOrder", "altitudeMode", "icon", "snippet"}
_PLUMBING |= {"track_fid", "track_seg_id", "track_seg_point_id"}

Record = dict[str, str]


def map_format(content: bytes) -> str | None:
    if content.startswith(b"\0\0\x27\x0a"):
        return "Shapefile"
    if content.startswith(b"SQLite format 3\0"):
        return "GeoPackage"
    root = re.match(_XML_ROOT, content[:100_000], re.DOTALL)
    return root[1].decode().upper() if root else None


def map_rows(
    content: bytes, parts: dict[str, bytes], form: str, file: TableFile, layer: str | None, timed: bool
) -> Rows:
    """A row for each feature. `timed` prefers a GPX file's tracks to its waypoints."""
    need("pyogrio", "gis")
    name = file.label
    if form == "Shapefile" and not {".shx", ".dbf"} <= set(parts):
        raise InputError(f"{name} is only one part of a Shapefile. Put its .shx, .dbf and .prj beside it.")
    if b"<OGRVRTDataSource" in content:
        raise InputError(
            f"{name} refers to other data sources, which are not opened. Export the data itself."
        )
    if form == "KML":
        _warn_without_libkml(content, file)
    text = _shapefile_text(parts, file) if form == "Shapefile" else None
    encoding = codecs.lookup(text.encoding).name.removesuffix("-sig").upper() if text else None
    # GDAL sees only a copy under our own name, so that no path or ending can choose a driver or an address.
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "map" + _ENDINGS[form])
        path.write_bytes(content)
        for ending, part in parts.items():
            path.with_suffix(ending).write_bytes(part)
        with reading(name, form, copy=path):
            records, crs, layers = _read(path, form, name, layer, timed, encoding)
    filled = (key for record in records for key, text in record.items() if text and key not in _PLUMBING)
    names = list(dict.fromkeys(["geometry", *filled]))
    if form == "KML" and {"id", "Name"} <= set(names):  # an XML id, which Google Earth makes up
        names.remove("id")
    rows = ((n, [record.get(key, "") for key in names]) for n, record in enumerate(records, start=1))
    facts = {"format": form, "layers": ", ".join(layers)}
    guess = text.encoding if text and text.guessed else None
    return Rows(rows, facts, names=names, guessed_encoding=guess, crs=crs, has_shapes=True)


def _warn_without_libkml(content: bytes, file: TableFile) -> None:
    """GDAL's other driver for KML reads only names, descriptions and shapes."""
    import pyogrio

    if "LIBKML" not in pyogrio.list_drivers() and (lost := re.search(_NEEDS_LIBKML, content)):
        warning = SimhetWarning(
            f"{file.label}: its {lost[1].decode()} is not read, because this pyogrio lacks the driver "
            'LIBKML. Run pip install "pyogrio>=0.12", or export the map as GeoJSON or CSV.'
        )
        warning.path = file.path
        warnings.warn(warning, stacklevel=2)


def _shapefile_text(parts: dict[str, bytes], file: TableFile) -> Text | None:
    """The names and values in the .dbf, decoded as any text is. None if the file names its code page."""
    table = parts[".dbf"]
    names_its_page = parts.get(".cpg", b"").strip() or table[29:30] not in b"\x00\x57"  # none, or "ANSI"
    if names_its_page and not file.encoding:
        return None
    start = int.from_bytes(table[8:10], "little")
    names = [table[at : at + 11].split(b"\0")[0] for at in range(32, start - 32, 32)]
    return decode(b"\n".join([*names, table[start:].replace(b"\0", b" ")]), file.label, file.encoding)


def _read(
    path: Path, form: str, name: str, wanted: str | None, timed: bool, encoding: str | None
) -> tuple[list[Record], str | None, list[str]]:
    import pyogrio.raw

    found = {
        layer: pyogrio.read_info(path, layer=index, encoding=encoding, force_feature_count=True)
        | {"index": index}
        for index, (layer, shape) in enumerate(pyogrio.list_layers(path))
        if shape
    }
    if any(info["driver"] not in _DRIVERS for info in found.values()):
        raise InputError(f"{name} is not a {form} file. Export it again.")
    check_values(name, sum(info["features"] * (1 + len(info["fields"])) for info in found.values()))
    layers = [layer for layer, info in found.items() if info["features"]]
    if form == "GPX" and wanted is None:
        usual = ["track_points", "waypoints"] if timed else ["waypoints", "track_points"]
        layers = [layer for layer in [*usual, "route_points"] if layer in layers][:1]
    if form != "KML" or wanted or not layers:  # KML's layers are only folders
        layers = [choose_part(name, "layer", layers, wanted)]
    records = []
    for layer in layers:
        folder = {"folder": layer} if len(layers) > 1 else {}
        records += [record | folder for record in _records(path, found[layer]["index"], encoding)]
    if form == "GPX" and layers == ["track_points"]:
        _name_tracks(
            records,
            pyogrio.raw.read(path, layer="tracks", columns=["name"], read_geometry=False)[3][0].tolist(),
        )
    crs = found[layers[0]]["crs"]
    return records, None if crs == "EPSG:4326" else crs, layers


def _records(path: Path, layer: int, encoding: str | None) -> list[Record]:
    import pyogrio.raw
    import shapely

    meta, table = pyogrio.raw.read_arrow(path, layer=layer, encoding=encoding)
    shape_column = meta["geometry_name"] or "wkb_geometry"
    shapes: Any = shapely.force_2d(shapely.from_wkb(table[shape_column].to_numpy(), on_invalid="ignore"))
    shapes = [
        shape.geoms[0] if shapely.get_num_geometries(shape) == 1 and hasattr(shape, "geoms") else shape
        for shape in shapes
    ]
    table = _with_zones(table.drop_columns(shape_column), path, layer)
    fields = batch_rows(table) if table.num_columns else [[]] * len(shapes)
    return [
        dict(zip(table.column_names, row, strict=True)) | {"geometry": text or "no geometry"}
        for row, text in zip(fields, shapely.to_wkt(shapes, rounding_precision=-1), strict=True)
    ]


def _with_zones(table: pa.Table, path: Path, layer: int) -> pa.Table:
    """The times as text. Arrow has one zone for a column, so GDAL would drop each row's UTC offset."""
    import pyogrio.raw

    for at, field in enumerate(table.schema):
        if pa.types.is_timestamp(field.type):
            read = pyogrio.raw.read(
                path, layer=layer, columns=[field.name], read_geometry=False, datetime_as_string=True
            )
            table = table.set_column(at, field.name, pa.array(read[3][0], pa.string()))
    return table


def _name_tracks(points: list[Record], given: list[str | None]) -> None:
    names = [name or "" for name in given]
    if "" in names or len(set(names)) < len(names):
        names = [f"{name} {number}".strip() for number, name in enumerate(names, start=1)]
    for point in points:
        point["track"] = names[int(point["track_fid"])]
