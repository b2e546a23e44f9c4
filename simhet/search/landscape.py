"""The cost of any offsets, and the price of any move: all that a search needs to know."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from simhet.model.snapshot import Snapshot
from simhet.search.links import shared_ues
from simhet.search.terrain import ROUGH, Objective, Solved, Terrain

__all__ = ["Landscape", "Objective", "Point"]


@dataclass(order=True, slots=True)
class Point:
    """Offsets, solved. Points order by the demand that they fall short of, and then by cost."""

    short_bps: float
    cost: float
    index: np.ndarray = field(compare=False)  # of each tunable cell's level
    solved: list[Solved] = field(compare=False)


class Landscape:
    """The mean cost over one or more snapshots of the same cells, at every choice of levels."""

    def __init__(self, snapshots: Sequence[Snapshot], levels_db: np.ndarray, objective: Objective) -> None:
        self.levels_db = levels_db  # ascending
        self.size = int(np.count_nonzero(snapshots[0].tunable))
        # Only the last snapshot's UEs are handed over, and their price is not to be thinned by the mean.
        weights = [0] * (len(snapshots) - 1) + [len(snapshots)]
        self.terrains = [Terrain(s, levels_db, objective, w) for s, w in zip(snapshots, weights, strict=True)]

    @property
    def solves(self) -> int:
        return sum(terrain.solves for terrain in self.terrains)

    def solve(self, index: np.ndarray, near: Point | None = None, tolerance: float = ROUGH) -> Point:
        """The point at these levels, warm-started from a point `near` it."""
        solved, short_bps, cost = [], 0.0, 0.0
        for k, terrain in enumerate(self.terrains):
            solved.append(
                terrain.solve(terrain.rank(index)[0][0], near.solved[k] if near else None, tolerance)
            )
            short_bps, cost = short_bps + solved[k].short_bps, cost + solved[k].cost
        return Point(short_bps / len(solved), cost / len(solved), index, solved)

    def prices(self, point: Point) -> np.ndarray:
        """Each move's estimated change in cost, (tunable cells, levels). Infinite where it is no new move."""
        shape = (self.size, len(self.levels_db))
        prices, distinct = np.zeros(shape), np.zeros(shape, bool)
        for terrain, solved in zip(self.terrains, point.solved, strict=True):
            terrain.add_prices(prices, distinct, point.index, solved, point.cost)
        return np.where(distinct, prices / len(self.terrains), np.inf)

    def association(self, index: np.ndarray) -> bytes:
        """Equal for levels that give every UE the same cell."""
        return b"".join([terrain.rank(index)[0][0].tobytes() for terrain in self.terrains])

    def neighbours(self) -> tuple[np.ndarray, np.ndarray]:
        """For each pair of tunable cells: whether they compete for a UE, and how near they are by rivals."""
        shared = sum(shared_ues(terrain.links) for terrain in self.terrains)
        tunable = np.flatnonzero(self.terrains[0].snapshot.tunable)
        rows = shared[tunable]  # type: ignore[index]
        return rows.toarray()[:, tunable] > 0, (rows @ rows.T).toarray()

    def best_uniform(self) -> Point:
        """The best point at which all cells share one level."""
        best = point = self.solve(np.zeros(self.size, np.int64))
        for level in range(1, len(self.levels_db)):
            point = self.solve(np.full(self.size, level), point)
            best = min(best, point)
        return best
