"""One snapshot under an objective."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simhet.model.association import NO_CELL, biases_db
from simhet.model.balance import Balance, balance
from simhet.model.snapshot import Snapshot
from simhet.search.links import possible_links, rank
from simhet.search.pricing import price_moves

ROUGH = 1e-6  # the relative error allowed in the cost of a step
HOPELESS = 0.04  # levels beyond one that adds this share of the cost are not priced
SHORTFALL_WEIGHT = 1e4  # the price of one unserved UE, in multiples of the whole cost
LEFT_OUT = -2  # in place of a cell, for a UE that is to count for nothing


@dataclass(frozen=True)
class Objective:
    """cost = Σ_i (per_watt_i × load_i × power_i + awake_i if i has demand) + per_handover × handovers."""

    target_load: float = 1.0
    per_watt: np.ndarray | float = 1.0
    awake: np.ndarray | float = 0.0
    per_handover: float = 0.0
    serving: np.ndarray | None = None  # the cells that the last snapshot's UEs would be handed over from


class Solved(NamedTuple):
    short_bps: float  # the demand that does not fit within the target load
    cost: float
    balance: Balance


class Terrain:
    def __init__(
        self, snapshot: Snapshot, levels_db: np.ndarray, objective: Objective, weight: float
    ) -> None:
        """`weight` multiplies the price of a handover."""
        ues, cells = snapshot.gain.shape
        self.snapshot, self.levels_db, self.target = snapshot, levels_db, objective.target_load
        self.links, self.solves = possible_links(snapshot, levels_db), 0
        self._per_watt, self._awake = (
            np.full(cells, objective.per_watt, float),
            np.full(cells, objective.awake, float),
        )
        self._has_awake_cost = bool(self._awake.any())
        self._per_handover, self._home = 0.0, np.full(ues, NO_CELL)
        if weight and objective.serving is not None:
            self._per_handover = float(weight * objective.per_handover)
            self._home = np.where(snapshot.demand_bps > 0, objective.serving, NO_CELL)
        self._mean_bps = snapshot.demand_bps.sum() / max(ues, 1) or 1.0
        arrays = (snapshot.gain, snapshot.pilot_dbm, snapshot.max_power_w, snapshot.demand_bps)
        numbers = (snapshot.bandwidth_hz, snapshot.noise_w, float(self.target))
        self._network = (np.flatnonzero(snapshot.tunable), *arrays, *numbers)

    def biases_db(self, index: np.ndarray) -> np.ndarray:
        return biases_db(self.snapshot.pilot_dbm, self.snapshot.tunable, self.levels_db[index])

    def rank(self, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return rank(
            self.links.ue, self.links.cell, self.links.gain_db, self.biases_db(index), len(self._home)
        )

    def solve(self, serving: np.ndarray, near: Solved | None, tolerance: float) -> Solved:
        self.solves += 1
        start_w = near.balance.sent_w if near else None
        solved = balance(self.snapshot, serving, self.snapshot.max_power_w, self.target, start_w, tolerance)
        cost, short_bps = float((self._per_watt * solved.sent_w).sum()), solved.uncovered_bps
        if solved.at_limit:
            excess = 1 - self.target / np.maximum(solved.need, self.target)
            short_bps += (self._wanted_bps(serving) * excess).sum()
        if self._has_awake_cost:
            cost += self._awake[solved.sent_w > 0].sum()
        if self._per_handover:
            cost += self._per_handover * np.count_nonzero(serving != self._home)
        return Solved(short_bps, cost, solved)

    def add_prices(
        self, prices: np.ndarray, distinct: np.ndarray, index: np.ndarray, at: Solved, cost: float
    ) -> None:
        solved, direct, (choice, choice_db) = at.balance, self._per_watt, self.rank(index)
        per_bps_short = SHORTFALL_WEIGHT * (cost or 1.0) / self._mean_bps
        if solved.at_limit:  # a watt more also deepens the shortfall of the cells at their limits
            held = np.flatnonzero(solved.need)
            per_load = self._wanted_bps(choice[0])[held] * self.target / solved.need[held] ** 2
            direct = direct + per_bps_short * np.einsum("i,ik->k", per_load, solved.coupling[held])
        hopeless = np.inf if at.short_bps else HOPELESS * cost
        point = (choice, choice_db, solved.sent_w, solved.heard_w, solved.coupling)
        costs = (
            solved.marginal_cost(direct),
            self._awake,
            per_bps_short,
            self._per_handover,
            self._home,
            hopeless,
            not at.short_bps,
        )
        price_moves(tuple(self.links), self._network, point, costs, self.levels_db, index, prices, distinct)

    def _wanted_bps(self, serving: np.ndarray) -> np.ndarray:
        return np.bincount(serving - LEFT_OUT, self.snapshot.demand_bps, len(self._awake) + 2)[2:]
