"""One snapshot of a search's problem, and its cost at any levels."""

from typing import NamedTuple

import numpy as np

from simhet.model.association import NO_CELL, UNCOVERED, associate, beacons
from simhet.model.balance import balance
from simhet.model.compiled import kernel, subkernel
from simhet.model.point import LATE, LOAD, POWER, REFERENCE, SHORT, idle_point
from simhet.model.sensitivity import MARGINAL_ROWS, OWN_PER_LOAD, fill_marginals
from simhet.model.snapshot import Snapshot
from simhet.model.tangent import HEARD_ROWS, INDEX, LATE_PER_LOAD, PINNED_W, SLOPE_W
from simhet.search.levels import Levels
from simhet.search.links import Dials, Ranking, possible_links, rank
from simhet.search.objective import Objective, awake_mates, cell_cost, cost_per_load


class Setting(NamedTuple):
    """All that stays the same while one snapshot is searched."""

    cells: np.ndarray  # of `CELL`
    weights: np.ndarray  # of `WEIGHTS`
    gain: np.ndarray
    demand_bps: np.ndarray  # 0 for a UE that no choice of levels can serve
    home: np.ndarray  # each UE's cell before the search
    per_handover_w: float


class Solved(NamedTuple):
    """A snapshot at some levels."""

    short_bps: float  # the demand that has no cell, or does not fit within the target load
    cost_w: float
    ranking: Ranking
    point: np.ndarray
    marginal: np.ndarray  # as in `fill_marginals`, if that was asked for
    heard: np.ndarray  # as in `balance`


class Sample:
    def __init__(
        self, snapshot: Snapshot, levels: Levels, objective: Objective, per_handover_w: float
    ) -> None:
        cells, ues = snapshot.cell_arrays, snapshot.ue_arrays
        self.cells, self.ues, self.solves = cells, len(ues.gain), 0
        self.tunable = np.flatnonzero(cells.tunable)
        levels_dbm = cells.pilot_dbm[self.tunable, None] + levels.db
        self.dials = Dials(cells.pilot_dbm.copy(), self.tunable, levels_dbm, levels.counts)
        self.links = possible_links(snapshot, levels)
        # What no choice can serve must not make the search work harder.
        demand_bps = ues.demand_bps * (np.bincount(self.links.ue, minlength=self.ues) > 0)
        demand_bps.setflags(write=False)
        self.mean_bps = demand_bps.sum() / max(np.count_nonzero(demand_bps), 1)
        home = np.full(self.ues, NO_CELL, np.int64)
        if objective.offsets_db is None:
            per_handover_w = 0.0
        elif per_handover_w:
            before = beacons(cells, cells.spread(objective.offsets_db))
            home = np.where(demand_bps > 0, associate(before, ues.gain_db, ues.preference_db), NO_CELL)
        weights, self.fixed_w = objective.weights(cells)
        self.per_late_w = weights["per_late_w"].copy()
        self.setting = Setting(
            cells.under(objective.rule), weights, ues.gain, demand_bps, home, float(per_handover_w)
        )
        self._stale = np.empty(cells.carriers, bool)
        nobody = self.rank(np.zeros_like(levels.counts))
        nobody.cell[:] = UNCOVERED
        marginal, heard = np.zeros((MARGINAL_ROWS, len(cells))), np.zeros((HEARD_ROWS, self.ues))
        self.unsolved = Solved(0.0, 0.0, nobody, idle_point(len(cells)), marginal, heard)

    def rank(self, index: np.ndarray) -> Ranking:
        """The UEs' choices, with the tunable cells at these levels."""
        shape = 2, self.ues
        ranking = Ranking(np.empty(len(self.dials.pilot_dbm)), np.empty(shape, np.int64), np.empty(shape))
        rank(self.links, self.dials, index, *ranking)
        return ranking

    def solve(
        self, ranking: Ranking, near: Solved, reuse: bool, per_bps_short_w: float, tolerance: float
    ) -> Solved:
        """Solve a ranking, from a point near it.

        With `reuse`, a carrier with the same UEs and reference signals as there is not solved again.
        The marginal costs, which pricing needs, are found only if the shortfall has a price.
        """
        self.solves += 1
        cells, weights, gain, demand_bps, _, _ = self.setting
        serving = ranking.cell[0]
        point, marginal, heard = near.point.copy(), near.marginal.copy(), near.heard.copy()
        _mark_changed(cells, ranking.bias_db, serving, near.ranking.cell[0], point, self._stale)
        for carrier, stale in enumerate(self._stale.tolist()):
            if stale or not reuse:
                tangent = balance(cells, gain, demand_bps, serving, carrier, point, heard, tolerance)
                if per_bps_short_w:
                    _own_costs(cells, weights, demand_bps, serving, tangent, point, per_bps_short_w, marginal)
                    fill_marginals(cells, gain, serving, carrier, heard, tangent, 1, marginal)
        return Solved(
            *_totals(self.setting, ranking.bias_db, serving, point), ranking, point, marginal, heard
        )


@subkernel()
def shortfall_per_load(wanted_bps: float, short: float, target: float) -> float:
    """How the demand beyond the target load, wanted × (1 − target / f), grows with f."""
    return wanted_bps * (1 - short) * (1 - short) / target if short else 0.0


@kernel()
def _mark_changed(
    cells: np.ndarray,
    bias_db: np.ndarray,
    serving: np.ndarray,
    before: np.ndarray,
    point: np.ndarray,
    stale: np.ndarray,
) -> None:
    """Set the point's reference signals, and mark the carriers on which they or the UEs have changed."""
    for carrier in range(len(stale)):
        stale[carrier] = False
    for cell in range(len(cells)):
        reference_w = cells[cell].reference_w if bias_db[cell] > -np.inf else 0.0
        stale[cells[cell].carrier] |= reference_w != point[REFERENCE, cell]
        point[REFERENCE, cell] = reference_w
    for ue in range(len(serving)):
        if serving[ue] != before[ue]:
            for cell in (serving[ue], before[ue]):
                if cell >= 0:
                    stale[cells[cell].carrier] = True


@kernel()
def _own_costs(
    cells: np.ndarray,
    weights: np.ndarray,
    demand_bps: np.ndarray,
    serving: np.ndarray,
    tangent: np.ndarray,
    point: np.ndarray,
    per_bps_short_w: float,
    marginal: np.ndarray,
) -> None:
    """What one more unit of needed load costs each cell of a tangent itself."""
    for i in range(tangent.shape[1]):
        cell, pinned = int(tangent[INDEX, i]), tangent[PINNED_W, i] > 0
        own_w = cost_per_load(
            weights[cell],
            point[POWER, cell],
            point[LOAD, cell],
            pinned,
            tangent[SLOPE_W, i],
            tangent[LATE_PER_LOAD, i],
        )
        wanted_bps = 0.0
        for ue in range(len(serving) if point[SHORT, cell] else 0):
            wanted_bps += demand_bps[ue] * (serving[ue] == cell)
        short_bps = shortfall_per_load(wanted_bps, point[SHORT, cell], cells[cell].target_load)
        marginal[OWN_PER_LOAD, cell] = own_w + per_bps_short_w * short_bps


@kernel()
def _totals(
    setting: Setting, bias_db: np.ndarray, serving: np.ndarray, point: np.ndarray
) -> tuple[float, float]:
    _, weights, _, demand_bps, home, per_handover_w = setting
    short_bps, cost_w = 0.0, 0.0
    for cell in range(len(bias_db)):
        on = bias_db[cell] > -np.inf
        cost_w += cell_cost(weights[cell], on, point[POWER, cell], point[LOAD, cell], point[LATE, cell])
        if on:
            cost_w += weights[cell].radio_w / (1 + awake_mates(weights, bias_db, cell))
    for ue in range(len(serving)):
        cell = serving[ue]
        if cell >= NO_CELL:
            short_bps += demand_bps[ue] * (1.0 if cell == NO_CELL else point[SHORT, cell])
            cost_w += per_handover_w * (cell != home[ue])
    return short_bps, cost_w
