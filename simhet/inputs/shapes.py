"""Polygons in a table, as ground on which UEs appear."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from simhet.radio.places import Triangles

if TYPE_CHECKING:
    from simhet.tables.table import Table

_SHAPE = r"(?i)(point|(multi)?polygon)[ zm]*\((?!.*(nan|inf))"


def read_shapes(
    table: "Table", column: int, to_metres: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> np.ndarray:
    """Each row's polygon or point. `to_metres` takes the corners, and the row of each."""
    import shapely

    texts = [re.sub("(?i)^srid=4326;", "", text) for text in table.text(column)]
    flat = [text if re.match(_SHAPE, text) else None for text in texts]
    with np.errstate(all="ignore"):
        shapes = shapely.from_wkt(np.array(flat, object), on_invalid="ignore")
    problem = "is not a point or a closed polygon. Correct it, or leave the row out with where."
    table.refuse(shapely.is_missing(shapes) | shapely.is_empty(shapes), column, problem)
    shapes = shapely.force_2d(shapes)
    corners, row = shapely.get_coordinates(shapes, return_index=True)
    shapes = shapely.set_coordinates(shapes, to_metres(corners, row))
    is_point = shapely.get_type_id(shapes) == shapely.GeometryType.POINT
    # An outline that crosses itself is common in published maps, and its meaning is plain.
    shapes = np.where(
        is_point | shapely.is_valid(shapes), shapes, shapely.buffer(shapely.make_valid(shapes), 0)
    )
    table.refuse(~is_point & (shapely.area(shapes) < 1e-6), column, "has no area. Correct it, or use where.")
    return shapes


def centres_m(shapes: np.ndarray) -> np.ndarray:
    import shapely

    return shapely.get_coordinates(shapely.centroid(shapes))


def ground(shape: Any) -> Triangles | None:
    """The inside of a polygon, and None for a point."""
    import shapely

    if shape.geom_type == "Point":
        return None
    rings_m = shapely.get_coordinates(shapely.constrained_delaunay_triangles(shape)).reshape(-1, 4, 2)
    return Triangles.uniform(rings_m[:, :3])
