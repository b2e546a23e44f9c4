"""KML, GPX, GeoPackage and Shapefile, through pyogrio, as rows with their shape in the column "geometry"."""

import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

from simhet.errors import InputError
from simhet.extras import need
from simhet.tables.rows import Rows, batch_rows, check_values, choose_part, reading

SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")

_ENDINGS = {"KML": ".kml", "GPX": ".gpx", "GeoPackage": ".gpkg", "Shapefile": ".shp"}
_DRIVERS = ("KML", "LIBKML", "GPX", "GPKG", "ESRI Shapefile")
_XML_ROOT = rb"(?:\xef\xbb\xbf)?(?:\s++|<\?.*?\?>|<!--.*?-->)*+<(?:\w+:)?(kml|gpx)[\s>]"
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
    content: bytes, parts: dict[str, bytes], form: str, name: str, layer: str | None, timed: bool
) -> Rows:
    """A row for each feature. `timed` prefers a GPX file's tracks to its waypoints."""
    need("pyogrio", "gis")
    if form == "Shapefile" and not {".shx", ".dbf"} <= set(parts):
        raise InputError(f"{name} is only one part of a Shapefile. Put its .shx, .dbf and .prj beside it.")
    if b"<OGRVRTDataSource" in content:
        raise InputError(
            f"{name} refers to other data sources, which are not opened. Export the data itself."
        )
    # GDAL sees only a copy under our own name, so that no path or ending can choose a driver or an address.
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "map" + _ENDINGS[form])
        path.write_bytes(content)
        for ending, part in parts.items():
            path.with_suffix(ending).write_bytes(part)
        with reading(name, form, copy=path):
            records, crs, layers = _read(path, form, name, layer, timed)
    filled = (key for record in records for key, text in record.items() if text and key not in _PLUMBING)
    names = list(dict.fromkeys(["geometry", *filled]))
    if form == "KML" and {"id", "Name"} <= set(names):  # an XML id, which Google Earth makes up
        names.remove("id")
    rows = ((n, [record.get(key, "") for key in names]) for n, record in enumerate(records, start=1))
    return Rows(rows, {"format": form, "layers": ", ".join(layers)}, names=names, crs=crs, has_shapes=True)


def _read(
    path: Path, form: str, name: str, wanted: str | None, timed: bool
) -> tuple[list[Record], str | None, list[str]]:
    import pyogrio.raw

    found = {
        layer: pyogrio.read_info(path, layer=index, force_feature_count=True) | {"index": index}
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
        records += [record | folder for record in _records(path, found[layer]["index"])]
    if form == "GPX" and layers == ["track_points"]:
        _name_tracks(
            records,
            pyogrio.raw.read(path, layer="tracks", columns=["name"], read_geometry=False)[3][0].tolist(),
        )
    crs = found[layers[0]]["crs"]
    return records, None if crs == "EPSG:4326" else crs, layers


def _records(path: Path, layer: int) -> list[Record]:
    import pyogrio.raw
    import shapely

    meta, table = pyogrio.raw.read_arrow(path, layer=layer)
    shape_column = meta["geometry_name"] or "wkb_geometry"
    shapes: Any = shapely.force_2d(shapely.from_wkb(table[shape_column].to_numpy(), on_invalid="ignore"))
    shapes = [
        shape.geoms[0] if shapely.get_num_geometries(shape) == 1 and hasattr(shape, "geoms") else shape
        for shape in shapes
    ]
    table = table.drop_columns(shape_column)
    fields = batch_rows(table) if table.num_columns else [[]] * len(shapes)
    return [
        dict(zip(table.column_names, row, strict=True)) | {"geometry": text or "no geometry"}
        for row, text in zip(fields, shapely.to_wkt(shapes, rounding_precision=-1), strict=True)
    ]


def _name_tracks(points: list[Record], given: list[str | None]) -> None:
    names = [name or "" for name in given]
    if "" in names or len(set(names)) < len(names):
        names = [f"{name} {number}".strip() for number, name in enumerate(names, start=1)]
    for point in points:
        point["track"] = names[int(point["track_fid"])]
