"""The fast loop: powers and loads follow the UEs."""

import math

import numpy as np

from simhet.model.balance import FIXED_POWER, balance
from simhet.model.kernels import UNLIMITED_W, operating_point
from simhet.model.snapshot import Snapshot
from simhet.sim.clock import rounded_s
from simhet.sim.parts import Rules


class PowerControl:
    """Writes each cell's power, load and served share into the network's state."""

    def __init__(self, rules: Rules, max_power_w: np.ndarray, state: np.ndarray) -> None:
        self.rules = rules
        self.due_s = math.inf  # when the next solve is to be made
        self.feasible = True
        self._solved_s = self._earliest_s = 0.0
        self._retune = False
        self._held_w = np.minimum(max_power_w, UNLIMITED_W)
        self._held_w.setflags(write=False)
        self._sent_w = np.zeros(len(max_power_w))
        self._power_w, self._load, self._share = (
            state[key][:-1] for key in ("power_w", "load", "served_share")
        )

    def request(self, time_s: float, retune: bool = False) -> None:
        """Ask for a solve, as soon as the least interval allows. `retune` also sets held powers anew."""
        self._retune |= retune
        if self.due_s == math.inf:
            self.due_s = max(time_s, self._earliest_s)
        if retune or time_s == self._solved_s:
            self.due_s = time_s

    def solve(self, time_s: float, snapshot: Snapshot, serving: np.ndarray) -> None:
        holding = self.rules.hold_power and not self._retune
        limit_w, target = (
            (self._held_w, FIXED_POWER) if holding else (snapshot.max_power_w, self.rules.target_load)
        )
        solved = balance(snapshot, serving, limit_w, target, self._sent_w)
        self._power_w[:], self._load[:], self._share[:] = operating_point(
            solved.sent_w, solved.need, limit_w, target
        )
        self.feasible = (
            bool(self._share.min() == 1) and not solved.uncovered_bps if holding else solved.feasible
        )
        if self.rules.hold_power and self._retune:
            self._held_w = np.where(self._load > 0, self._power_w, np.minimum(limit_w, UNLIMITED_W))
            self._held_w.setflags(write=False)
        self._sent_w, self._solved_s, self.due_s, self._retune = solved.sent_w, time_s, math.inf, False
        self._earliest_s = rounded_s(time_s + self.rules.min_interval_s)
