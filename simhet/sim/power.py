"""The fast loop: powers and loads follow the UEs."""

import numpy as np

from simhet.model.arrays import CellArrays
from simhet.model.balance import balance
from simhet.model.point import LOAD, POWER, idle_point
from simhet.model.tangent import NO_TANGENT
from simhet.sim.clock import Clock
from simhet.sim.parts import Rules
from simhet.sim.population import Population

TOLERANCE = 1e-7  # of an event's solve. Two steps nearly always reach it, and errors do not add up.


class PowerControl:
    """Holds the operating point, and says when and how it is solved again."""

    def __init__(self, rules: Rules, cells: CellArrays, clock: Clock) -> None:
        self.point = idle_point(len(cells))
        self.tangents = [NO_TANGENT] * cells.carriers  # of each carrier's last solve
        self.earliest_s = 0.0  # for the next solve, by the least interval
        self.retune = False  # a decision has taken effect, so held powers are set anew
        self._rules, self._cells, self._clock = rules, cells, clock
        self._tracking = cells.under(rules.power)
        self._held = cells.at_powers(cells.max_power_w)

    @property
    def holding(self) -> bool:
        return self._rules.hold_power and not self.retune

    def solve(
        self, ues: Population, serving: np.ndarray, stale: np.ndarray, final: bool
    ) -> tuple[np.ndarray, list]:
        """The point and the tangents, once the stale carriers are solved. Unless `final`, they are copies."""
        cells = self._held if self.holding else self._tracking
        gain, demand_bps = ues.room.gain, ues.room.demand_bps
        point, tangents = (self.point, self.tangents) if final else (self.point.copy(), self.tangents.copy())
        for carrier, known in enumerate(tangents):
            if stale[carrier]:
                known = known if final else known.copy()
                tangents[carrier] = balance(
                    cells, gain, demand_bps, serving, carrier, point, ues.heard, TOLERANCE, known
                )
        return point, tangents

    def adopt(self, point: np.ndarray, tangents: list, time_s: float) -> None:
        self.point, self.tangents = point, tangents
        if self.retune:
            self._held = self._cells.at_powers(
                np.where(point[LOAD] > 0, point[POWER], self._tracking["limit_w"])
            )
            self.retune = False
        if self._rules.min_interval_s:
            self.earliest_s = self._clock.rounded_s(time_s + self._rules.min_interval_s)
