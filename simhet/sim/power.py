"""The fast loop: powers and loads follow the UEs."""

import numpy as np

from simhet.model.arrays import CellArrays
from simhet.model.balance import LOAD, POWER, balance, fixed_powers, idle_point, power_bounds
from simhet.model.recall import NOTHING_KNOWN
from simhet.sim.clock import Clock
from simhet.sim.parts import Rules
from simhet.sim.population import Population

TOLERANCE = 1e-7  # of an event's solve. Two steps nearly always reach it, and errors do not add up.


class PowerControl:
    """Holds the operating point, and says when and how it is solved again."""

    def __init__(self, rules: Rules, cells: CellArrays, clock: Clock) -> None:
        self.point = idle_point(len(cells))
        self.sheets = [NOTHING_KNOWN] * cells.spectrum.carriers  # of each carrier's last solve
        self.earliest_s = 0.0  # for the next solve, by the least interval
        self.retune = False  # a decision has taken effect, so held powers are set anew
        self._rules, self._spectrum, self._clock = rules, cells.spectrum, clock
        self._tracking = power_bounds(cells.max_power_w, rules.target_load, rules.backoff_db)
        self._held = fixed_powers(cells.max_power_w)

    @property
    def holding(self) -> bool:
        return self._rules.hold_power and not self.retune

    def solve(
        self, ues: Population, serving: np.ndarray, stale: np.ndarray, final: bool
    ) -> tuple[np.ndarray, list]:
        """The point and the sheets, once the stale carriers are solved. Unless `final`, they are copies."""
        bounds = self._held if self.holding else self._tracking
        gain, demand_bps = ues.room.gain, ues.room.demand_bps
        solve = balance(len(serving) * gain.shape[1])
        point, sheets = (self.point, self.sheets) if final else (self.point.copy(), self.sheets.copy())
        for carrier, known in enumerate(sheets):
            if stale[carrier]:
                known = known if final else known.copy()
                sheets[carrier] = solve(
                    self._spectrum, bounds, gain, demand_bps, serving, carrier, point, known, TOLERANCE
                )
        return point, sheets

    def adopt(self, point: np.ndarray, sheets: list, time_s: float) -> None:
        self.point, self.sheets = point, sheets
        if self.retune:
            self._held = fixed_powers(np.where(point[LOAD] > 0, point[POWER], self._tracking.limit_w))
            self.retune = False
        if self._rules.min_interval_s:
            self.earliest_s = self._clock.rounded_s(time_s + self._rules.min_interval_s)
