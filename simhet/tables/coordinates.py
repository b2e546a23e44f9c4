"""The columns that say where a row is."""

import re
from typing import TYPE_CHECKING

import numpy as np
from pydantic import field_validator

from simhet.errors import InputError
from simhet.tables.file import Roles, TableFile

if TYPE_CHECKING:
    from simhet.tables.table import Table

FAR_M = 100_000.0  # a position this far from all the rest is taken for a mistake

COORDINATES: Roles = {
    "x_m": "x easting easting_m east east_m pos_x x_pos x_coord x_coordinate x_metres x_meters vehicle_x",
    "y_m": "y northing northing_m north north_m pos_y y_pos y_coord y_coordinate y_metres y_meters vehicle_y",
    "lat": "latitude lat_deg latitude_deg lat_dd latitude_dd site_lat site_latitude latitud breitengrad",
    "lon": "longitude lng long lon_deg longitude_deg lon_dd longitude_dd site_lon site_longitude longitud "
    "site_lng längengrad",
    # Both in one column: in a stated order, or else as POINT (lon lat) or in an order that the values prove.
    "lat_lon": "lat_lng lat_long latitude_longitude geo_point geo_point_2d",
    "lon_lat": "lng_lat long_lat longitude_latitude",
    "position": "geometry geom the_geom wkt coordinates coords coordonnees location gps",
}
_JOINED = ["lat_lon", "lon_lat", "position"]
_NUMBER = r"[-+]?[0-9]+(?:[.,][0-9]+)?(?:e[-+]?[0-9]+)?"
_PAIR = re.compile(rf"[(\[]? ?({_NUMBER})°?(?: ?[,;/|] ?| )({_NUMBER})°? ?[)\]]?")
_POINT = re.compile(rf"(?:srid=4326;)?point ?z? ?\( ?({_NUMBER}) ({_NUMBER})(?: {_NUMBER})? ?\)")


class LocatedFile(TableFile):
    """A table whose rows have positions."""

    crs: str | None = None  # of the x and y columns, such as EPSG:32755

    @field_validator("crs", mode="before")
    @classmethod
    def _known_crs(cls, crs: object) -> str | None:
        if crs is None:
            return None
        import pyproj

        try:
            system = pyproj.CRS(str(crs))
        except pyproj.exceptions.CRSError:
            system = None
        if system is None or not (system.is_projected or system.is_geographic):
            raise ValueError(f'"{crs}" is not a map\'s coordinate system. Write a code such as EPSG:32755')
        return str(crs)


def read_coordinates(table: "Table", prefer_degrees: bool | None = None) -> tuple[np.ndarray, bool]:
    """(rows, 2) positions, and whether they are latitude and longitude rather than x and y in metres.

    `prefer_degrees` decides for a table that has both.
    """
    crs = (table.file.crs if isinstance(table.file, LocatedFile) else None) or table.crs
    if role := _joined_role(table):
        return _split(table, role, crs), True
    if _in_degrees(table, crs, prefer_degrees):
        lat_lon = _lat_lon(table)
        return (_to_wgs84(table, lat_lon[:, ::-1], crs, angles=True) if crs else lat_lon), True
    xy = np.column_stack([table.numbers(table.need(role), low=-1e8, high=1e8) for role in ("x_m", "y_m")])
    if crs:
        return _to_wgs84(table, xy, crs, angles=False), True
    _refuse_degrees_as_metres(table, xy)
    return xy, False


def has_position(table: "Table") -> bool:
    return bool(_joined_role(table) or _apart_roles(table))


def position_error(table: "Table", row: int, problem: str) -> InputError:
    first, *others = (table.used[role] for role in COORDINATES if role in table.used)
    beside = "".join(
        f'(with "{table.values[other][row]}" in column {table.title(other)}) ' for other in others
    )
    return table.error(row, first, beside + problem)


def extent(xy_m: np.ndarray) -> str:
    east_m, north_m = np.ptp(xy_m, axis=0)
    return f"{east_m:,.0f} m west to east, {north_m:,.0f} m south to north"


def _apart_roles(table: "Table") -> list[str]:
    """The roles of single coordinates that the table has. They are not yet marked as used."""
    found = [role for role in COORDINATES if role not in _JOINED and table.find(role) is not None]
    for role in found:
        del table.used[role]
    return found


def _joined_role(table: "Table") -> str | None:
    """The role of the one column that holds the position, unless two columns do."""
    stated = [role for role in COORDINATES if table.file.columns.get(role)]
    if table.facts.get("format") == "GeoJSON" and not stated:
        table.used["position"] = 0
        return "position"
    if not set(stated) & set(_JOINED) and _apart_roles(table):
        return None
    if (role := table.one_of(_JOINED)) is None and len(table):
        for column, values in enumerate(table.values):
            if _POINT.fullmatch(values[0].as_py().lower()):
                table.used["position"] = column
                return "position"
    return role


def _split(table: "Table", role: str, crs: str | None) -> np.ndarray:
    """Latitude and longitude from one column."""
    column = table.used[role]
    texts = [" ".join(text.lower().replace("−", "-").split()) for text in table.text(column)]
    points = role != "lat_lon" and any(text.startswith(("point", "srid")) for text in texts)
    pairs = [(_POINT if points else _PAIR).fullmatch(text) for text in texts]
    problem = 'is not a position such as "50.11, 8.68" or "POINT (8.68 50.11)". Correct it, or use where.'
    table.refuse(np.array([pair is None for pair in pairs], bool), column, problem)
    xy = np.array([[float(part.replace(",", ".")) for part in pair.groups()] for pair in pairs if pair])
    xy = xy.reshape(-1, 2)
    if role == "position" and not points and len(xy):
        # Only a longitude passes 90, but one stray row must not decide for all.
        past = (np.abs(xy) > 90).all(axis=0)
        if not past.any():
            title = table.title(column)
            fix = f"Set columns: {{lat_lon: {title}}} or {{lon_lat: {title}}}."
            raise table.error(0, column, f"may have the latitude first or last. {fix}")
        role = "lon_lat" if past[0] else "lat_lon"
    xy = xy[:, ::-1] if role == "lat_lon" else xy
    if crs:
        return _to_wgs84(table, xy, crs, angles=False)
    problem = (
        "is not a latitude and longitude. If they are swapped, set columns; if they are metres, set crs."
    )
    table.refuse((np.abs(xy[:, 1]) > 90) | (xy[:, 0] < -180) | (xy[:, 0] > 360), column, problem)
    return xy[:, ::-1]


def _in_degrees(table: "Table", crs: str | None, preferred: bool | None) -> bool:
    stated = {role in ("lat", "lon") for role in COORDINATES if table.file.columns.get(role)}
    found = stated or {role in ("lat", "lon") for role in _apart_roles(table)}
    if not found:
        raise table.lacks("the position", "{x_m: …, y_m: …} or {lat: …, lon: …}")
    if len(found) == 1:
        return found.pop()
    if stated or (preferred is None and crs is None):
        raise InputError(
            f"{table.file.label} has both x and y, and latitude and longitude. "
            "Choose one pair with columns: {x_m: …, y_m: …} or {lat: …, lon: …}."
        )
    return bool(preferred) and crs is None


def _lat_lon(table: "Table") -> np.ndarray:
    lat_column, lon_column = table.need("lat"), table.need("lon")
    lat, lon = table.numbers(lat_column), table.numbers(lon_column)
    fix = "Correct it. If the columns are swapped, set columns; if they hold metres, make them x_m and y_m."
    table.refuse(np.abs(lat) > 90, lat_column, f"is not a latitude (-90 to 90). {fix}")
    table.refuse((lon < -180) | (lon > 360), lon_column, f"is not a longitude (-180 to 360). {fix}")
    return np.column_stack([lat, lon])


def _to_wgs84(table: "Table", xy: np.ndarray, crs: str, angles: bool) -> np.ndarray:
    import pyproj

    if angles and not pyproj.CRS(crs).is_geographic:
        raise InputError(
            f"{table.file.label} has latitude and longitude, but crs is for x and y. Remove crs."
        )
    try:
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{table.file.label}: {crs} cannot be placed on the Earth. Correct crs.") from None
    lon, lat = transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist())
    if (outside := ~((np.abs(lat) <= 90) & (np.abs(lon) <= 360))).any():
        raise position_error(table, int(outside.argmax()), f"is outside {crs}. Correct it, or crs.")
    return np.column_stack([lat, lon])


def _refuse_degrees_as_metres(table: "Table", xy: np.ndarray) -> None:
    """GIS programs export longitude and latitude under the names X and Y."""
    x_column, y_column = table.used["x_m"], table.used["y_m"]
    says_metres = "x_m" in table.file.columns or table.names[x_column].lower().rstrip(")]").endswith("m")
    if (
        len(xy)
        and not says_metres
        and np.abs(xy).max() <= 180
        and np.ptp(xy, axis=0).max() < 5
        and (xy % 1).any()
    ):
        x, y = table.title(x_column), table.title(y_column)
        raise InputError(
            f"{table.file.label}: columns {x} and {y} look like degrees, not metres. "
            f"Set columns: {{lon: {x}, lat: {y}}}, or {{x_m: {x}, y_m: {y}}} if they are metres."
        )
