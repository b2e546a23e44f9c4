"""Which columns say where a row is."""

import itertools
import re
from typing import TYPE_CHECKING

import numpy as np

from simhet.errors import InputError
from simhet.tables.angles import parse_degrees, parse_pair
from simhet.tables.roles import Role, Roles
from simhet.tables.unclear import guessing
from simhet.tables.units import Unit

if TYPE_CHECKING:
    from simhet.tables.table import Table

COORDINATES: Roles = {
    "x_m": Role(
        "x easting easting_m east east_m pos_x x_pos x_coord x_coordinate x_metres x_meters vehicle_x "
        "rechtswert ostwert coord_x",
        means="x",
        also="geographic",
        bounds=(-1e8, 1e8),
    ),
    "y_m": Role(
        "y northing northing_m north north_m pos_y y_pos y_coord y_coordinate y_metres y_meters vehicle_y "
        "hochwert nordwert coord_y",
        means="y",
        also="geographic",
        bounds=(-1e8, 1e8),
    ),
    "lat": Role(
        "latitude lat_deg latitude_deg lat_dd latitude_dd site_lat site_latitude latitud breitengrad",
        means="lat",
        also="geographic user",
        unit="deg",
        holds=lambda text: parse_degrees(text, "NS") is not None,
    ),
    "lon": Role(
        "longitude lng long lon_deg longitude_deg lon_dd longitude_dd site_lon site_longitude longitud "
        "site_lng längengrad",
        means="lon",
        also="geographic user",
        unit="deg",
        holds=lambda text: parse_degrees(text, "EW") is not None,
    ),
    # Both in one column: in a stated order, or else as POINT (lon lat) or in an order that the values prove.
    "lat_lon": "lat_lng lat_long latitude_longitude geo_point geo_point_2d",
    "lon_lat": "lng_lat long_lat longitude_latitude",
    "position": "geometry geom the_geom wkt coordinates coords coordonnees location gps",
}
_JOINED = ["lat_lon", "lon_lat", "position"]
POLYGON = r"(?i)(?:srid=4326;)?(?:multi)?polygon"
_NUMBER = r"[-+]?[0-9]+(?:[.,][0-9]+)?(?:e[-+]?[0-9]+)?"
PAIR = re.compile(rf"[(\[]? ?({_NUMBER})°?(?: ?[,;/|] ?| )({_NUMBER})°? ?[)\]]?")
POINT = re.compile(rf"(?:srid=4326;)?point ?z? ?\( ?({_NUMBER}) ({_NUMBER})(?: {_NUMBER})? ?\)")


def has_position(table: "Table") -> bool:
    return bool(joined_role(table) or _apart_roles(table))


def position_text(table: "Table", row: int) -> str:
    return ", ".join(
        f'"{table.values[table.used[role]][row].as_py()[:60]}"' for role in COORDINATES if role in table.used
    )


def position_error(table: "Table", row: int, problem: str) -> InputError:
    first, *others = (table.used[role] for role in COORDINATES if role in table.used)
    beside = "".join(
        f'(with "{table.values[other][row]}" in column {table.title(other)}) ' for other in others
    )
    return table.error(row, first, beside + problem)


def polygon_column(table: "Table") -> int | None:
    """The column of positions, if any of them is a polygon."""
    if joined_role(table) != "position":
        return None
    column = table.used["position"]
    return column if table.test(column, lambda text: bool(re.match(POLYGON, text))).any() else None


def _apart_roles(table: "Table", by_words: bool = True) -> list[str]:
    """The roles of single coordinates that the table has. They are not yet marked as used."""
    named = table.present(["x_m", "y_m", "lat", "lon"], by_words=False)
    if named or not by_words:
        return named
    return table.present(["lat", "lon"]) or table.present(["x_m", "y_m"])


def joined_role(table: "Table") -> str | None:
    """The role of the one column that holds the position, unless two columns do."""
    stated = [role for role in COORDINATES if table.file.columns.get(role)]
    if table.has_shapes and not stated:
        table.used["position"] = 0
        return "position"
    if not set(stated) & set(_JOINED) and _apart_roles(table, by_words=False):
        return None
    if (role := table.one_of(_JOINED)) is None and len(table):
        for column, values in enumerate(table.values):
            text = values[0].as_py().lower()
            if POINT.fullmatch(text) or re.match(POLYGON, text) or parse_pair(text):
                table.used["position"] = column
                return "position"
    return role


def uses_degrees(table: "Table", crs: str | None, preferred: bool | None) -> bool:
    stated = {role in ("lat", "lon") for role in COORDINATES if table.file.columns.get(role)}
    found = stated or {role in ("lat", "lon") for role in _apart_roles(table)}
    if not found:
        raise _no_position(table)
    if len(found) == 1:
        return found.pop()
    if stated or (preferred is None and crs is None):
        error = InputError(
            f"{table.file.label} has both x and y, and latitude and longitude. "
            "Choose one pair with columns: {x_m: …, y_m: …} or {lat: …, lon: …}."
        )
        raise guessing(error, columns={"x_m": None, "y_m": None})
    return bool(preferred) and crs is None


def likely_positions(table: "Table") -> list[tuple[int, int]]:
    """Columns of latitude and longitude whose words are near, or else the only two that hold fine degrees."""
    lat, lon = (list(table.look_alikes(role)) for role in ("lat", "lon"))
    if lat and lon:
        return [(lat[0], lon[0])]
    fine = [at for at in table.unused() if _holds_fine_degrees(table, at)]
    pairs = itertools.permutations(fine if len(fine) == 2 else (), 2)
    return [(one, other) for one, other in pairs if (np.abs(table.loose_numbers(one)) <= 90).all()]


def _no_position(table: "Table") -> InputError:
    orders = likely_positions(table)
    settings = " or ".join(f"{{lat: {table.title(one)}, lon: {table.title(other)}}}" for one, other in orders)
    error = table.lacks("the position", settings or "{x_m: …, y_m: …} or {lat: …, lon: …}")
    if not orders:
        return error
    return guessing(error, columns={"lat": table.key(orders[0][0]), "lon": table.key(orders[0][1])})


def _holds_fine_degrees(table: "Table", column: int) -> bool:
    is_fine = table.matches(column, "-?[0-9]{1,3}[.,][0-9]{3,8}")
    return 2 * is_fine.sum() >= len(table) > 0 and bool(np.ptp(table.loose_numbers(column)) < 20)


def refuse_degrees_as_metres(table: "Table", xy: np.ndarray) -> None:
    """GIS programs export longitude and latitude under the names X and Y."""
    x_column, y_column = table.used["x_m"], table.used["y_m"]
    says_metres = "x_m" in table.file.columns or table.names[x_column].lower().rstrip(")]").endswith("m")
    says_metres |= table.unit(x_column) == Unit("length", 1)
    like_degrees = len(xy) and np.abs(xy).max() <= 180 and np.ptp(xy, axis=0).max() < 5 and (xy % 1).any()
    if like_degrees and not says_metres:
        x, y = table.title(x_column), table.title(y_column)
        error = InputError(
            f"{table.file.label}: columns {x} and {y} look like degrees, not metres. "
            f"Set columns: {{lon: {x}, lat: {y}}}, or {{x_m: {x}, y_m: {y}}} if they are metres."
        )
        raise guessing(error, columns={"lon": table.key(x_column), "lat": table.key(y_column)})
