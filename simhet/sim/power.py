"""The fast loop: powers and loads follow the UEs."""

import numpy as np

from simhet.model.arrays import CellArrays, PowerRule
from simhet.model.balance import balance
from simhet.model.point import LOAD, POWER, REFERENCE, fill_rates, idle_point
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
        self.rule = rules.power
        self._always_full = rules.power == PowerRule() and not rules.hold_power
        self._held = cells.at_powers(cells.max_power_w)

    @property
    def holding(self) -> bool:
        return self._rules.hold_power and not self.retune

    @property
    def follows_switches(self) -> bool:
        """Whether a change to the cells can change a carrier whose UEs stay the same."""
        return self.retune or self.rule.held_db is not None or bool(self._cells.reference_w.any())

    def hold(self, backoff_db: np.ndarray) -> None:
        """Keep cells this far below their limits. Those with NaN follow the scenario's rule."""
        self.rule = self.rule._replace(held_db=backoff_db)
        self._tracking, self._always_full = self._cells.under(self.rule), False

    def fill_rates(
        self,
        gain: np.ndarray,
        serving: np.ndarray,
        stale: np.ndarray,
        point: np.ndarray,
        rate_bps: np.ndarray,
    ) -> None:
        """Of these UEs, those on the stale carriers."""
        if self._always_full:  # no download then gets more than it is served, whatever its rate
            return
        for carrier in range(len(self.tangents)):
            if stale[carrier]:
                fill_rates(self._tracking, gain, serving, carrier, point, rate_bps)

    def solve(
        self,
        ues: Population,
        serving: np.ndarray,
        reference_w: np.ndarray | None,
        stale: np.ndarray,
        final: bool,
    ) -> tuple[np.ndarray, list]:
        """The point and the tangents, once the stale carriers are solved. Unless `final`, they are copies.

        `reference_w` is None unless cells have switched.
        """
        cells = self._held if self.holding else self._tracking
        gain, demand_bps = ues.room.gain, ues.room.demand_bps
        point, tangents = (self.point, self.tangents) if final else (self.point.copy(), self.tangents.copy())
        if reference_w is not None:
            point[REFERENCE] = reference_w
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
