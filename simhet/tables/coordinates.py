"""Which columns say where a row is, and its position in metres or on the Earth."""

import itertools
import re

import numpy as np
from pydantic import field_validator

from simhet.errors import InputError
from simhet.tables.angles import parse_degrees, parse_pair, read_degrees
from simhet.tables.file import TableFile
from simhet.tables.report import guessing
from simhet.tables.roles import Role, Roles
from simhet.tables.table import Table
from simhet.tables.units import Unit

FAR_M = 100_000.0  # a position this far from all the rest is taken for a mistake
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


def read_coordinates(table: Table, prefer_degrees: bool | None = None) -> tuple[np.ndarray, bool]:
    """(rows, 2) positions, and whether they are latitude and longitude rather than x and y in metres.

    `prefer_degrees` decides for a table that has both.
    """
    crs = _crs_of(table)
    if role := _joined_role(table):
        return _split(table, role, crs), True
    if _uses_degrees(table, crs, prefer_degrees):
        lat_lon = _lat_lon(table)
        return (_to_wgs84(table, lat_lon[:, ::-1], crs, angles=True) if crs else lat_lon), True
    unit = None if crs else "m"  # a crs has its own
    xy = np.column_stack(
        [table.numbers(table.need(role), low=-1e8, high=1e8, unit=unit) for role in ("x_m", "y_m")]
    )
    if crs:
        return _to_wgs84(table, xy, crs, angles=False), True
    _refuse_degrees_as_metres(table, xy)
    return xy, False


def _crs_of(table: Table) -> str | None:
    return (table.file.crs if isinstance(table.file, LocatedFile) else None) or table.crs


def corners_in_degrees(table: Table, xy: np.ndarray, row: np.ndarray) -> np.ndarray:
    """Latitude and longitude of the corners of shapes. `row` says whose each corner is."""
    crs = _crs_of(table)
    lon, lat = _transformed(table, xy, crs) if crs else xy.T
    outside = np.isin(np.arange(len(table)), row[~((np.abs(lat) <= 90) & (np.abs(lon) <= 360))])
    table.refuse(outside, table.used["position"], "is not on the Earth. Correct it, or set crs.")
    return np.column_stack([lat, lon])


def on_sphere(lat_lon: np.ndarray) -> np.ndarray:
    """(rows, 3) points at radius 1, where longitudes 179 and −179 are close."""
    lat, lon = np.radians(lat_lon).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def extent(xy_m: np.ndarray) -> str:
    east_m, north_m = np.ptp(xy_m, axis=0)
    return f"{east_m:,.0f} m west to east, {north_m:,.0f} m south to north"


def _split(table: Table, role: str, crs: str | None) -> np.ndarray:
    """Latitude and longitude from one column."""
    column = table.used[role]
    texts = [" ".join(text.lower().replace("−", "-").split()) for text in table.text(column)]
    if texts and parse_pair(texts[0]):
        lettered = [parse_pair(text) for text in texts]
        problem = "is not a position with N or S and E or W, as the first row's is. Correct it."
        table.refuse(np.array([pair is None for pair in lettered]), column, problem)
        texts = [f"{pair[0]!r} {pair[1]!r}" for pair in lettered if pair]
        role = "lon_lat"
    points = role != "lat_lon" and any(text.startswith(("point", "srid")) for text in texts)
    pairs = [(POINT if points else PAIR).fullmatch(text) for text in texts]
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
            error = table.error(0, column, f"may have the latitude first or last. {fix}")
            raise guessing(error, columns={"lat_lon": table.key(column)})
        role = "lon_lat" if past[0] else "lat_lon"
    xy = xy[:, ::-1] if role == "lat_lon" else xy
    if crs:
        return _to_wgs84(table, xy, crs, angles=False)
    problem = (
        "is not a latitude and longitude. If they are swapped, set columns; if they are metres, set crs."
    )
    table.refuse((np.abs(xy[:, 1]) > 90) | (xy[:, 0] < -180) | (xy[:, 0] > 360), column, problem)
    return xy[:, ::-1]


def _lat_lon(table: Table) -> np.ndarray:
    lat_column, lon_column = table.need("lat"), table.need("lon")
    lat, lon = read_degrees(table, "lat", "NS"), read_degrees(table, "lon", "EW")
    fix = "Correct it. If the columns are swapped, set columns; if they hold metres, make them x_m and y_m."
    table.refuse(np.abs(lat) > 90, lat_column, f"is not a latitude (-90 to 90). {fix}")
    table.refuse((lon < -180) | (lon > 360), lon_column, f"is not a longitude (-180 to 360). {fix}")
    return np.column_stack([lat, lon])


def _to_wgs84(table: Table, xy: np.ndarray, crs: str, angles: bool) -> np.ndarray:
    import pyproj

    if angles and not pyproj.CRS(crs).is_geographic:
        raise InputError(
            f"{table.file.label} has latitude and longitude, but crs is for x and y. Remove crs."
        )
    if not angles and not table.has_shapes and len(xy):
        _doubt_axes(table, xy, crs)
    lon, lat = _transformed(table, xy, crs)
    if (outside := ~((np.abs(lat) <= 90) & (np.abs(lon) <= 360))).any():
        raise position_error(table, int(outside.argmax()), f"is outside {crs[:60]}. Correct it, or crs.")
    return np.column_stack([lat, lon])


def _doubt_axes(table: Table, xy: np.ndarray, crs: str) -> None:
    """Map programs write the easting as x. In many national grids, surveyors write the northing."""
    as_read, swapped = (_is_in_area(table, points, crs) for points in (xy, xy[:, ::-1]))
    if "x_m" in table.used:
        x, y = (table.title(table.used[role]) for role in ("x_m", "y_m"))
        reading = f"column {x} is read as the easting"
        fix = f"Set columns: {{x_m: {y}, y_m: {x}}} if it is the northing, or else {{x_m: {x}, y_m: {y}}}."
        is_open = "x" in x.lower() and "x_m" not in table.file.columns
    else:
        role = next(role for role in _JOINED if role in table.used)
        title = table.title(table.used[role])
        reading = f"column {title} is read with the easting {'last' if role == 'lat_lon' else 'first'}"
        fix = f"Set columns: {{lat_lon: {title}}} if the northing is first, or else {{lon_lat: {title}}}."
        is_open = role == "position"
    if swapped and not as_read:
        table.warn(f"{reading}, which puts the rows outside the area of {crs[:60]}. Swapped, they fit. {fix}")
    elif swapped == as_read and is_open and _x_may_be_north(crs):
        table.warn(f"{reading}, though {crs[:60]} has the northing as its x. {fix}")


def _is_in_area(table: Table, xy: np.ndarray, crs: str) -> bool:
    """Whether the middle of the points is where the system is meant to be used, or a degree from there."""
    import pyproj

    area = pyproj.CRS(crs).area_of_use
    west, south, east, north = area.bounds if area else (-180, -90, 180, 90)
    lon, lat = _transformed(table, np.median(xy, axis=0, keepdims=True), crs)[:, 0]
    width = (east - west) % 360 or 360  # an area may span longitude 180
    return bool(south - 1 <= lat <= north + 1 and (lon - west + 1) % 360 <= width + 2)


def _x_may_be_north(crs: str) -> bool:
    import pyproj

    system = pyproj.CRS(crs)
    axes = system.axis_info
    x_axis = next((axis for axis in axes if axis.abbrev.upper() == "X"), axes[0])
    return system.is_projected and x_axis.name.lower() in ("northing", "southing")


def _transformed(table: Table, xy: np.ndarray, crs: str) -> np.ndarray:
    """Longitudes and latitudes on WGS 84."""
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{table.file.label}: {crs} cannot be placed on the Earth. Correct crs.") from None
    return np.array(transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist()))


def has_position(table: Table) -> bool:
    return bool(_joined_role(table) or _apart_roles(table))


def position_text(table: Table, row: int) -> str:
    return ", ".join(
        f'"{table.values[table.used[role]][row].as_py()[:60]}"' for role in COORDINATES if role in table.used
    )


def position_error(table: Table, row: int, problem: str) -> InputError:
    first, *others = (table.used[role] for role in COORDINATES if role in table.used)
    beside = "".join(
        f'(with "{table.values[other][row]}" in column {table.title(other)}) ' for other in others
    )
    return table.error(row, first, beside + problem)


def polygon_column(table: Table) -> int | None:
    """The column of positions, if any of them is a polygon."""
    if _joined_role(table) != "position":
        return None
    column = table.used["position"]
    return column if table.test(column, lambda text: bool(re.match(POLYGON, text))).any() else None


def _apart_roles(table: Table, by_words: bool = True) -> list[str]:
    """The roles of single coordinates that the table has. They are not yet marked as used."""
    named = table.present(["x_m", "y_m", "lat", "lon"], by_words=False)
    if named or not by_words:
        return named
    return table.present(["lat", "lon"]) or table.present(["x_m", "y_m"])


def _joined_role(table: Table) -> str | None:
    """The role of the one column that holds the position, unless two columns do."""
    stated = [role for role in COORDINATES if table.file.columns.get(role)]
    if table.has_shapes and not stated:
        table.use("position", 0)
        return "position"
    if not set(stated) & set(_JOINED) and _apart_roles(table, by_words=False):
        return None
    if (role := table.one_of(_JOINED)) is None and len(table):
        for column, values in enumerate(table.values):
            text = values[0].as_py().lower()
            if POINT.fullmatch(text) or re.match(POLYGON, text) or parse_pair(text):
                table.use("position", column)
                return "position"
    return role


def _uses_degrees(table: Table, crs: str | None, preferred: bool | None) -> bool:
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


def likely_positions(table: Table) -> list[tuple[int, int]]:
    """Columns of latitude and longitude whose words are near, or else the only two that hold fine degrees."""
    lat, lon = (list(table.look_alikes(role)) for role in ("lat", "lon"))
    if lat and lon:
        return [(lat[0], lon[0])]
    fine = [at for at in table.unused() if _holds_fine_degrees(table, at)]
    pairs = itertools.permutations(fine if len(fine) == 2 else (), 2)
    return [(one, other) for one, other in pairs if (np.abs(table.loose_numbers(one)) <= 90).all()]


def _no_position(table: Table) -> InputError:
    orders = likely_positions(table)
    settings = " or ".join(f"{{lat: {table.title(one)}, lon: {table.title(other)}}}" for one, other in orders)
    error = table.lacks("the position", settings or "{x_m: …, y_m: …} or {lat: …, lon: …}")
    if not orders:
        return error
    return guessing(error, columns={"lat": table.key(orders[0][0]), "lon": table.key(orders[0][1])})


def _holds_fine_degrees(table: Table, column: int) -> bool:
    is_fine = table.matches(column, "-?[0-9]{1,3}[.,][0-9]{3,8}")
    return 2 * is_fine.sum() >= len(table) > 0 and bool(np.ptp(table.loose_numbers(column)) < 20)


def _refuse_degrees_as_metres(table: Table, xy: np.ndarray) -> None:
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
