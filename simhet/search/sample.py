"""One snapshot of a search's problem."""

import numpy as np

from simhet.model.association import NO_CELL, UNCOVERED, associate, beacons
from simhet.model.balance import idle_point, power_bounds
from simhet.model.snapshot import Snapshot
from simhet.search.levels import Levels
from simhet.search.links import Dials, Ranking, possible_links, rank
from simhet.search.objective import Objective
from simhet.search.solving import Setting, Solved, solve


class Sample:
    def __init__(
        self, snapshot: Snapshot, levels: Levels, objective: Objective, per_handover_w: float
    ) -> None:
        cells, ues = snapshot.cell_arrays, snapshot.ue_arrays
        self.ues, self.solves = len(ues.gain), 0
        self.tunable = np.flatnonzero(cells.tunable)
        self.pilot_dbm = cells.pilot_dbm.copy()
        self.dials = Dials(self.pilot_dbm, self.tunable, self.pilot_dbm[self.tunable, None] + levels.db)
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
        bounds = power_bounds(cells.max_power_w, objective.target_load, objective.backoff_db)
        self.setting = Setting(
            cells.spectrum, bounds, weights, self.links, ues.gain, demand_bps, home, float(per_handover_w)
        )
        self._solve = solve(ues.gain.size)
        nobody = Ranking(np.full((2, self.ues), UNCOVERED, np.int64), np.zeros((2, self.ues)))
        margins = np.zeros((2, len(cells)))
        self.unsolved = Solved(
            0.0, 0.0, self.pilot_dbm, nobody, idle_point(len(cells)), margins, np.zeros(self.ues)
        )

    def rank(self, index: np.ndarray) -> tuple[np.ndarray, Ranking]:
        """Each cell's bias, and the UEs' choices, with the tunable cells at these levels."""
        bias_db, shape = np.empty(len(self.pilot_dbm)), (2, self.ues)
        ranking = Ranking(np.empty(shape, np.int64), np.empty(shape))
        rank(self.links, self.dials, index, bias_db, *ranking)
        return bias_db, ranking

    def solve(
        self,
        bias_db: np.ndarray,
        ranking: Ranking,
        near: Solved,
        reuse: bool,
        per_bps_short_w: float,
        tolerance: float,
    ) -> Solved:
        """See `solving.solve`."""
        self.solves += 1
        # Arrays that a kernel returns cost more than those that Python hands it.
        state = near.point.copy(), near.margins.copy(), near.heard_w.copy()
        short_bps, cost_w = self._solve(
            self.setting, bias_db, ranking.cell, near.ranking.cell, *state, reuse, per_bps_short_w, tolerance
        )
        return Solved(short_bps, cost_w, bias_db, ranking, *state)
