"""A network on the ground."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from simhet.errors import InputError
from simhet.radio.cells import Cells
from simhet.radio.hexagons import Hexagons, WrapAround
from simhet.radio.places import Places
from simhet.radio.projection import Projection

MAX_DRAWS = 1000  # of one position, before a least distance is taken to leave no room


@dataclass(frozen=True)
class Layout:
    cells: Cells
    area: Places  # uniform over the ground that the cells cover
    hexagons: Hexagons | None = None  # one for each macro cell of a hexagonal layout
    projection: Projection | None = None  # only when the sites have a place on the Earth
    wrap: WrapAround | None = None
    least_ue_m: tuple[float, float] = (0.0, 0.0)  # from a UE to a macro cell, and to a small one

    def draw_clear(
        self, sample: Callable[[np.random.Generator, int], np.ndarray], rng: np.random.Generator, count: int
    ) -> np.ndarray:
        """Positions from `sample`, each drawn again until it keeps the least distances from the cells."""
        xy_m = sample(rng, count)
        if not self._keep_out:
            return xy_m
        rows = np.arange(count)
        for _ in range(MAX_DRAWS):
            near = [tree.query(xy_m[rows])[0] < least_m for tree, least_m in self._keep_out]
            if not len(rows := rows[np.any(near, axis=0)]):
                return xy_m
            xy_m[rows] = sample(rng, count)[rows]  # a whole draw, since a row may belong to one hexagon
        raise InputError(
            f"network.least_distance_m leaves no room for a UE near x = {xy_m[rows[0], 0]:.0f} m, "
            f"y = {xy_m[rows[0], 1]:.0f} m. Lower macro_ue or small_ue, or widen the hotspot."
        )

    @cached_property
    def _keep_out(self) -> list[tuple[Any, float]]:
        if not any(self.least_ue_m):
            return []
        from scipy.spatial import KDTree

        tiers_m = [self.cells.xy_m[self.cells.small == small] for small in (False, True)]
        return [
            (KDTree(self.wrap.copies(xy_m) if self.wrap else xy_m), least_m)
            for xy_m, least_m in zip(tiers_m, self.least_ue_m, strict=True)
        ]
