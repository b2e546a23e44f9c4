"""The cost of any offsets, and the price of any move: all that a search needs to know."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from simhet.model.association import NO_CELL, biases_db
from simhet.model.balance import Balance, balance
from simhet.model.snapshot import Snapshot
from simhet.search.links import possible_links, rank
from simhet.search.pricing import price_moves

TOLERANCE = 1e-3  # on Newton's last step; costs are then right to about its square
SHORTFALL_WEIGHT = 1e4  # the price of one unserved UE, in multiples of the whole cost


@dataclass(frozen=True)
class Objective:
    """cost = Σ_i (per_watt_i × load_i × power_i + awake_i if cell i has demand) + per_handover × handovers."""

    target_load: float = 1.0
    per_watt: np.ndarray | float = 1.0
    awake: np.ndarray | float = 0.0
    per_handover: float = 0.0
    serving: np.ndarray | None = None  # the cells that the last snapshot's UEs would be handed over from


class Solved(NamedTuple):
    """One snapshot at one point."""

    choice: np.ndarray
    choice_db: np.ndarray
    balance: Balance
    short_bps: float
    cost: float


@dataclass(order=True, slots=True)
class Point:
    """Offsets, solved. Points order by the demand that they fall short of, and then by cost."""

    short_bps: float
    cost: float
    index: np.ndarray = field(compare=False)  # of each tunable cell's level
    solved: list[Solved] = field(compare=False)


class Terrain:
    """One snapshot's part in a landscape."""

    def __init__(
        self, snapshot: Snapshot, levels_db: np.ndarray, objective: Objective, handovers: float
    ) -> None:
        ues, cells = snapshot.gain.shape
        self.snapshot, self.levels_db, self.target = snapshot, levels_db, objective.target_load
        self.links = possible_links(snapshot, levels_db)
        self.per_watt, self.awake = np.full(cells, objective.per_watt), np.full(cells, objective.awake)
        self.per_handover = handovers * objective.per_handover
        self.home = np.full(ues, NO_CELL)
        if self.per_handover and objective.serving is not None:
            self.home = np.where(snapshot.demand_bps > 0, objective.serving, NO_CELL)
        self.has_awake_cost = bool(self.awake.any())
        self.mean_bps = snapshot.demand_bps.sum() / max(ues, 1) or 1.0
        self.network = (
            *(
                np.flatnonzero(snapshot.tunable),
                snapshot.pilot_dbm,
                snapshot.max_power_w,
                snapshot.demand_bps,
            ),
            *(snapshot.bandwidth_hz, snapshot.noise_w, self.target),
        )

    def rank(self, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        bias_db = biases_db(self.snapshot.pilot_dbm, self.snapshot.tunable, self.levels_db[index])
        return rank(self.links.ue, self.links.cell, self.links.gain_db, bias_db, len(self.home))

    def _wanted_bps(self, serving: np.ndarray) -> np.ndarray:
        return np.bincount(serving + 1, self.snapshot.demand_bps, len(self.awake) + 1)[1:]

    def solve(self, index: np.ndarray, near: Solved | None) -> Solved:
        choice, choice_db = self.rank(index)
        serving, start_w = choice[0], near.balance.sent_w if near else None
        solved = balance(self.snapshot, serving, self.snapshot.max_power_w, self.target, start_w, TOLERANCE)
        cost, short_bps = float(self.per_watt.dot(solved.sent_w)), solved.uncovered_bps
        if solved.at_limit:
            short_bps += self._wanted_bps(serving) @ (1 - self.target / np.maximum(solved.need, self.target))
        if self.has_awake_cost:
            cost += self.awake @ (solved.sent_w > 0)
        if self.per_handover:
            cost += self.per_handover * np.count_nonzero(serving != self.home)
        return Solved(choice, choice_db, solved, short_bps, cost)

    def add_prices(
        self, prices: np.ndarray, distinct: np.ndarray, index: np.ndarray, at: Solved, cost: float
    ) -> None:
        solved, direct = at.balance, self.per_watt
        per_bps_short = SHORTFALL_WEIGHT * (cost or 1.0) / self.mean_bps
        if solved.at_limit:  # a watt more also deepens the shortfall of the cells at their limits
            held = np.flatnonzero(solved.need)
            per_load = self._wanted_bps(at.choice[0])[held] * self.target / solved.need[held] ** 2
            direct = direct + per_bps_short * np.einsum("i,ik->k", per_load, solved.coupling[held])
        point = (at.choice, at.choice_db, solved.sent_w, solved.heard_w)
        costs = (solved.marginal_cost(direct), self.awake, per_bps_short, self.per_handover, self.home)
        price_moves(tuple(self.links), self.network, point, costs, self.levels_db, index, prices, distinct)


class Landscape:
    """The mean cost over one or more snapshots of the same cells, at every choice of levels."""

    def __init__(self, snapshots: Sequence[Snapshot], levels_db: np.ndarray, objective: Objective) -> None:
        self.levels_db, self.objective = levels_db, objective  # ascending
        self.size = int(np.count_nonzero(snapshots[0].tunable))
        # Only the last snapshot's UEs are handed over, and their price is not to be thinned by the mean.
        handovers = [0] * (len(snapshots) - 1) + [len(snapshots)]
        self.terrains = [
            Terrain(s, levels_db, objective, h) for s, h in zip(snapshots, handovers, strict=True)
        ]
        self.solves = 0

    def solve(self, index: np.ndarray, near: Point | None = None) -> Point:
        """The point at these levels, warm-started from a point `near` it."""
        solved, short_bps, cost = [], 0.0, 0.0
        for k, terrain in enumerate(self.terrains):
            solved.append(terrain.solve(index, near.solved[k] if near else None))
            short_bps, cost = short_bps + solved[k].short_bps, cost + solved[k].cost
        self.solves += len(solved)
        return Point(short_bps / len(solved), cost / len(solved), index, solved)

    def prices(self, point: Point) -> np.ndarray:
        """Each move's estimated change in cost, (tunable cells, levels). Infinite where it is no new move."""
        shape = (self.size, len(self.levels_db))
        prices, distinct = np.zeros(shape), np.zeros(shape, bool)
        for terrain, solved in zip(self.terrains, point.solved, strict=True):
            terrain.add_prices(prices, distinct, point.index, solved, point.cost)
        return np.where(distinct, prices / len(self.terrains), np.inf)

    def best_uniform(self) -> Point:
        """The best point at which all cells share one level."""
        best = point = self.solve(np.zeros(self.size, np.int64))
        for level in range(1, len(self.levels_db)):
            point = self.solve(np.full(self.size, level), point)
            best = min(best, point)
        return best
