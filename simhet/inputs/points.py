"""Positions of UEs from a table of points or polygons, in the metres of a layout."""

import re
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from simhet.errors import InputError
from simhet.inputs.profile import SERIES
from simhet.radio.layout import Layout
from simhet.radio.places import Disc, Points, Triangles
from simhet.radio.projection import Projection
from simhet.spec import Positive
from simhet.tables.coordinates import (
    COORDINATES,
    FAR_M,
    LocatedFile,
    corners_in_degrees,
    extent,
    polygon_column,
    position_error,
    read_coordinates,
)
from simhet.tables.header import plain
from simhet.tables.reader import read_table
from simhet.tables.report import FileReport, guessing
from simhet.tables.roles import Role
from simhet.tables.table import Table

USUAL_RADIUS_M = 100.0

WEIGHT = Role(
    means="weight, population",
    also="total id",
    maybe="households, user, traffic, volume, load, demand",
    never="name",
    bounds=(0, 1e15),
)
RADIUS = Role("radius", means="radius", also="area", unit="m", bounds=(0, 1e5))
_SHAPE = r"(?i)(point|(multi)?polygon)[ zm]*\((?!.*(nan|inf))"


class PointsFile(LocatedFile):
    within_km: Positive | None = None  # keep the points this near to a cell


class AreasFile(PointsFile):
    radius_m: Annotated[Positive, Field(le=1e5)] | None = None  # where the table gives none


def read_points(file: PointsFile, layout: Layout, reports: list[FileReport]) -> Points | Triangles:
    """The points or the polygons of a table, with their weights."""
    table = read_table(file, COORDINATES | {"weight": WEIGHT})
    xy_m, grounds = _located(table, layout, file.within_km)
    if not len(xy_m):
        raise InputError(f"{file.label} has no rows of points. Add some, or use uniform positions.")
    weights = _weights(table)
    if any(grounds):
        problem = "is a point among polygons. Keep one kind with where."
        table.refuse(np.array([own is None for own in grounds]), table.used["position"], problem)
        places: Points | Triangles = Triangles.joined(list(filter(None, grounds)), weights)
    else:
        places = Points(xy_m) if weights is None else Points(xy_m[weights > 0], weights[weights > 0])
    reports.append(table.report())
    return places


def _weights(table: Table) -> np.ndarray | None:
    if (column := table.find("weight")) is None:
        what = "how many people each row stands for"
        table.doubt("weight", what, "all places are equally likely", _possible_weights(table))
        return None
    weights = table.role_numbers("weight", allow_empty=True)
    if empty := np.isnan(weights).sum():
        table.warn(
            f"column {table.title(column)} is empty in {empty:,} rows, where no UE appears. Write 0 there."
        )
    weights = np.nan_to_num(weights)
    if not weights.any():
        raise table.error(0, column, "is no weight, nor has any other row one. Set columns: {weight: null}.")
    table.facts["weights"] = f"{weights.sum():,.7g} in all"
    return weights


def _possible_weights(table: Table) -> list[int]:
    """By their words, or else as amounts under an unknown heading, in a table that has little else."""
    amounts = [at for at in table.strangers() if _holds_amounts(table, at)] if len(table.names) < 7 else []
    alike = list(table.look_alikes("weight")) or amounts
    return [at for at in alike if not table.counts_rows(at) and not _is_id(table.names[at])]


def _holds_amounts(table: Table, column: int) -> bool:
    values = table.loose_numbers(column)
    return bool((values >= 0).all() and np.ptp(values) > 0)


def _is_id(name: str) -> bool:
    """As "user_id" is, and "users" is not."""
    return plain(name).endswith("id") or plain(name) in ("user", "ue", "imsi", "device")


def read_areas(file: AreasFile, layout: Layout, reports: list[FileReport]) -> dict[str, Disc | Triangles]:
    """The ground of each area, by its name: its polygon, or else a disc round its centre."""
    table = read_table(file, COORDINATES | {"area": SERIES["area"], "radius_m": RADIUS})
    xy_m, grounds = _located(table, layout, file.within_km)
    if not len(xy_m):
        raise InputError(f"{file.label} has no rows of areas. Add some.")
    names = table.ids(column := table.need("area", first=True))
    table.refuse(pd.Index(names).duplicated(), column, "is also an earlier area. Correct it.")
    radii_m = np.full(len(table), file.radius_m or np.nan)
    if table.find("radius_m") is not None:
        own_m = table.role_numbers("radius_m", allow_empty=True)
        radii_m = np.where(np.isnan(own_m), radii_m, own_m)
    table.doubt("radius_m", "each area's radius", "all discs are alike")
    reports.append(table.report())
    return {
        name: polygon
        if polygon and np.isnan(radius_m)
        else Disc(at_m, np.nan_to_num(radius_m, nan=USUAL_RADIUS_M))
        for name, at_m, radius_m, polygon in zip(names, xy_m, radii_m, grounds, strict=True)
    }


def _located(
    table: Table, layout: Layout, within_km: float | None
) -> tuple[np.ndarray, list[Triangles | None]]:
    """Each row's position, and its polygon if it has one. A polygon's position is its centre."""
    if (column := polygon_column(table)) is None:
        xy_m = positions_m(table, layout, within_km, "set within_km")
        return xy_m, [None] * len(xy_m)
    import shapely

    shapes = _shapes(table, column, layout)
    xy_m = shapely.get_coordinates(shapely.centroid(shapes))
    near = _keep_near(table, xy_m, layout, within_km, "set within_km")
    return xy_m[near], list(map(_ground, shapes[near]))


def _projection(table: Table, layout: Layout) -> Projection:
    if layout.projection is None:
        raise InputError(
            f"{table.file.label} has places on the Earth, but the network is in plain metres. "
            "Give x_m and y_m here, or give the sites latitude and longitude or a crs."
        )
    return layout.projection


def positions_m(
    table: Table,
    layout: Layout,
    within_km: float | None,
    other_fix: str,
    shift_m: tuple[float, float] = (0, 0),
) -> np.ndarray:
    """Each row's position. A row far from every cell is an error, unless `within_km` leaves it out."""
    xy_m, in_degrees = read_coordinates(table, prefer_degrees=layout.projection is not None)
    if not len(table):
        return xy_m
    if in_degrees:
        xy_m = _projection(table, layout).to_metres(xy_m)
    elif layout.projection:
        table.facts["origin"] = f"latitude {layout.projection.lat:.6f}, longitude {layout.projection.lon:.6f}"
    xy_m = xy_m + shift_m
    return xy_m[_keep_near(table, xy_m, layout, within_km, other_fix)]


def _keep_near(
    table: Table, xy_m: np.ndarray, layout: Layout, within_km: float | None, other_fix: str
) -> np.ndarray:
    from scipy.spatial import KDTree

    away_m = KDTree(layout.cells.xy_m).query(xy_m)[0]
    near = away_m <= (FAR_M if within_km is None else 1000 * within_km)
    if not (near.all() if within_km is None else near.any()):
        row = int(near.argmin())
        check = "" if near.any() or within_km else "check the order of the columns and crs, or "
        problem = f"is {away_m[row] / 1000:,.1f} km from the nearest cell. Correct it, or {check}{other_fix}."
        raise guessing(position_error(table, row, problem), within_km=5)
    table.keep(near, "within_km")
    table.facts["extent"] = extent(xy_m[near])
    table.facts["farthest from a cell"] = f"{away_m[near].max():,.0f} m"
    return near


def _shapes(table: Table, column: int, layout: Layout) -> np.ndarray:
    """Each row's polygon or point, in metres."""
    import shapely

    texts = [re.sub("(?i)^srid=4326;", "", text) for text in table.text(column)]
    flat = [text if re.match(_SHAPE, text) else None for text in texts]
    with np.errstate(all="ignore"):
        shapes = shapely.from_wkt(np.array(flat, object), on_invalid="ignore")
    problem = "is not a point or a closed polygon. Correct it, or leave the row out with where."
    table.refuse(shapely.is_missing(shapes) | shapely.is_empty(shapes), column, problem)
    shapes = shapely.force_2d(shapes)
    corners, row = shapely.get_coordinates(shapes, return_index=True)
    corners_m = _projection(table, layout).to_metres(corners_in_degrees(table, corners, row))
    shapes = shapely.set_coordinates(shapes, corners_m)
    is_point = shapely.get_type_id(shapes) == shapely.GeometryType.POINT
    # An outline that crosses itself is common in published maps, and its meaning is plain.
    shapes = np.where(
        is_point | shapely.is_valid(shapes), shapes, shapely.buffer(shapely.make_valid(shapes), 0)
    )
    table.refuse(~is_point & (shapely.area(shapes) < 1e-6), column, "has no area. Correct it, or use where.")
    return shapes


def _ground(shape: Any) -> Triangles | None:
    """The inside of a polygon, and None for a point."""
    import shapely

    if shape.geom_type == "Point":
        return None
    rings_m = shapely.get_coordinates(shapely.constrained_delaunay_triangles(shape)).reshape(-1, 4, 2)
    return Triangles.uniform(rings_m[:, :3])
