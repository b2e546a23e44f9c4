"""The ground that belongs to each cell."""

import numpy as np
from scipy.spatial import ConvexHull, HalfspaceIntersection, KDTree

from simhet.radio.places import ConvexArea, Places, Points, Triangles

_NEIGHBOURS = 100  # masts that may share a border with one mast
_DRAWS = 200_000  # that stand for polygons, whose parts need not be convex


def territories(xy_m: np.ndarray, azimuth_deg: np.ndarray, area: Places) -> list[Places]:
    """For each cell, the part of `area` that is nearest to its mast and, for a sector, to its azimuth.

    If the area is a set of points and none falls to a cell, it gets the ground there.
    """
    if isinstance(area, Triangles):
        area = Points(area.sample(np.random.default_rng(0), _DRAWS))
    masts_m, mast = np.unique(xy_m, axis=0, return_inverse=True)
    mast, tree = mast.ravel(), KDTree(masts_m)
    facing = np.column_stack([np.sin(np.radians(azimuth_deg % 360)), np.cos(np.radians(azimuth_deg % 360))])
    outline_m = ConvexArea.around(np.vstack([area.outline_m, masts_m]), margin_m=0.1).corners_m
    edges = ConvexHull(outline_m).equations
    owner = tree.query(area.xy_m)[1] if isinstance(area, Points) else None
    parts: list[Places] = []
    for cell, at_m in enumerate(xy_m):
        # A border is (normal, offset), with normal · (x − mast) + offset ≤ 0 on the inside.
        near_m = masts_m[np.atleast_1d(tree.query(at_m, min(_NEIGHBOURS, len(masts_m)))[1])[1:]] - at_m
        turns = facing[mast == mast[cell]] - facing[cell]
        turns = turns[np.hypot(*turns.T) > 1e-3]  # NaN for an omnidirectional cell, which has no such border
        borders = np.vstack(
            [
                np.column_stack([edges[:, :2], edges[:, 2] + edges[:, :2] @ at_m]),
                np.column_stack([near_m, -(near_m**2).sum(axis=1) / 2]),
                np.column_stack([turns, np.zeros(len(turns))]),
            ]
        )
        if isinstance(area, Points):
            own = np.flatnonzero(owner == mast[cell])
            if len(own := own[((area.xy_m[own] - at_m) @ turns.T <= 0).all(axis=1)]):
                parts.append(area.part(own))
                continue
        within_m = np.nan_to_num(facing[cell]) * np.hypot(*near_m.T).min(initial=0.2) / 4
        corners_m = HalfspaceIntersection(borders, within_m).intersections
        parts.append(ConvexArea(at_m + corners_m[ConvexHull(corners_m).vertices]))
    return parts
