"""The positions of a table's rows, in metres or on the Earth."""

from typing import TYPE_CHECKING

import numpy as np
from pydantic import field_validator

from simhet.errors import InputError
from simhet.tables.angles import parse_pair, read_degrees
from simhet.tables.file import TableFile
from simhet.tables.position_columns import (
    PAIR,
    POINT,
    joined_role,
    position_error,
    refuse_degrees_as_metres,
    uses_degrees,
)
from simhet.tables.unclear import guessing

if TYPE_CHECKING:
    from simhet.tables.table import Table

FAR_M = 100_000.0  # a position this far from all the rest is taken for a mistake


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
    crs = crs_of(table)
    if role := joined_role(table):
        return _split(table, role, crs), True
    if uses_degrees(table, crs, prefer_degrees):
        lat_lon = _lat_lon(table)
        return (_to_wgs84(table, lat_lon[:, ::-1], crs, angles=True) if crs else lat_lon), True
    unit = None if crs else "m"  # a crs has its own
    xy = np.column_stack(
        [table.numbers(table.need(role), low=-1e8, high=1e8, unit=unit) for role in ("x_m", "y_m")]
    )
    if crs:
        return _to_wgs84(table, xy, crs, angles=False), True
    refuse_degrees_as_metres(table, xy)
    return xy, False


def crs_of(table: "Table") -> str | None:
    return (table.file.crs if isinstance(table.file, LocatedFile) else None) or table.crs


def corners_in_degrees(table: "Table", xy: np.ndarray, row: np.ndarray) -> np.ndarray:
    """Latitude and longitude of the corners of shapes. `row` says whose each corner is."""
    crs = crs_of(table)
    lon, lat = _transformed(table, xy, crs) if crs else xy.T
    outside = np.isin(np.arange(len(table)), row[~((np.abs(lat) <= 90) & (np.abs(lon) <= 360))])
    table.refuse(outside, table.used["position"], "is not on the Earth. Correct it, or set crs.")
    return np.column_stack([lat, lon])


def extent(xy_m: np.ndarray) -> str:
    east_m, north_m = np.ptp(xy_m, axis=0)
    return f"{east_m:,.0f} m west to east, {north_m:,.0f} m south to north"


def _split(table: "Table", role: str, crs: str | None) -> np.ndarray:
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


def _lat_lon(table: "Table") -> np.ndarray:
    lat_column, lon_column = table.need("lat"), table.need("lon")
    lat, lon = read_degrees(table, "lat", "NS"), read_degrees(table, "lon", "EW")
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
    lon, lat = _transformed(table, xy, crs)
    if (outside := ~((np.abs(lat) <= 90) & (np.abs(lon) <= 360))).any():
        raise position_error(table, int(outside.argmax()), f"is outside {crs[:60]}. Correct it, or crs.")
    return np.column_stack([lat, lon])


def _transformed(table: "Table", xy: np.ndarray, crs: str) -> np.ndarray:
    """Longitudes and latitudes on WGS 84."""
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{table.file.label}: {crs} cannot be placed on the Earth. Correct crs.") from None
    return np.array(transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist()))
