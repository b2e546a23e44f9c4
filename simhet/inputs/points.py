"""Positions of UEs from a table, in the metres of a layout."""

from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from simhet.errors import InputError
from simhet.inputs.profile import SERIES
from simhet.radio.layout import Layout
from simhet.radio.places import Disc
from simhet.spec import Positive
from simhet.tables.coordinates import (
    COORDINATES,
    FAR_M,
    LocatedFile,
    extent,
    position_error,
    read_coordinates,
)
from simhet.tables.reader import read_table
from simhet.tables.report import FileReport

if TYPE_CHECKING:
    from simhet.tables.table import Table


class PointsFile(LocatedFile):
    within_km: Positive | None = None  # keep the points this near to a cell


class AreasFile(PointsFile):
    radius_m: Annotated[Positive, Field(le=1e5)] = 100.0  # where the table gives none


def read_points(file: PointsFile, layout: Layout, reports: list[FileReport]) -> np.ndarray:
    """The (points, 2) positions in a table."""
    table = read_table(file, COORDINATES)
    xy_m = positions_m(table, layout, file.within_km, "set within_km")
    if not len(xy_m):
        raise InputError(f"{file.label} has no rows of points. Add some, or use uniform positions.")
    reports.append(table.report())
    return xy_m


def read_areas(file: AreasFile, layout: Layout, reports: list[FileReport]) -> dict[str, Disc]:
    """The disc of each area, by its name."""
    table = read_table(file, COORDINATES | {"area": SERIES["area"], "radius_m": "radius"})
    xy_m = positions_m(table, layout, file.within_km, "set within_km")
    if not len(xy_m):
        raise InputError(f"{file.label} has no rows of areas. Add some.")
    names = table.ids(column := table.need("area", first=True))
    first = np.unique(names.astype(str), return_index=True)[1]
    table.refuse(~np.isin(np.arange(len(names)), first), column, "is also an earlier area. Correct it.")
    radius_m = np.full(len(table), file.radius_m)
    if (radii := table.find("radius_m")) is not None:
        radius_m = np.nan_to_num(table.numbers(radii, low=0, high=1e5, allow_empty=True), nan=file.radius_m)
    reports.append(table.report())
    return dict(zip(names, map(Disc, xy_m, radius_m), strict=True))


def positions_m(
    table: "Table",
    layout: Layout,
    within_km: float | None,
    other_fix: str,
    shift_m: tuple[float, float] = (0, 0),
) -> np.ndarray:
    """Each row's position. A row far from every cell is an error, unless `within_km` leaves it out."""
    from scipy.spatial import KDTree

    xy_m, in_degrees = read_coordinates(table, prefer_degrees=layout.projection is not None)
    if not len(table):
        return xy_m
    if in_degrees and layout.projection is None:
        raise InputError(
            f"{table.file.label} has places on the Earth, but the network is in plain metres. "
            "Give x_m and y_m here, or give the sites latitude and longitude or a crs."
        )
    if layout.projection and in_degrees:
        xy_m = layout.projection.to_metres(xy_m)
    elif layout.projection:
        table.facts["origin"] = f"latitude {layout.projection.lat:.6f}, longitude {layout.projection.lon:.6f}"
    xy_m = xy_m + shift_m
    away_m = KDTree(layout.cells.xy_m).query(xy_m)[0]
    near = away_m <= (FAR_M if within_km is None else 1000 * within_km)
    if not (near.all() if within_km is None else near.any()):
        row = int(near.argmin())
        fix = (
            other_fix
            if near.any() or within_km
            else f"check the order of the columns and crs, or {other_fix}"
        )
        problem = f"is {away_m[row] / 1000:,.1f} km from the nearest cell. Correct it, or {fix}."
        raise position_error(table, row, problem)
    table.keep(near, "within_km")
    table.facts["extent"] = extent(xy_m[near])
    table.facts["farthest from a cell"] = f"{away_m[near].max():,.0f} m"
    return xy_m[near]
