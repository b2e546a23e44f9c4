"""The operators' rule for carrier shutdown, after 3GPP TS 28.541."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simhet.control.controllers import ROUNDING_S
from simhet.control.protocol import BuiltIn, Decision, Observation
from simhet.search.levels import OFF
from simhet.wall_clock import DAY_S, Timeline

AT_LOAD = 1e-9  # a cell that power control holds at the threshold has reached it, whatever the rounding


class Condition(NamedTuple):
    load: float
    duration_s: float


class Timer:
    """Since when a condition has held for each tunable cell."""

    def __init__(self, count: int, duration_s: float) -> None:
        self.since_s, self._duration_s = np.zeros(count), duration_s

    def has_held(self, holds: np.ndarray, time_s: float) -> np.ndarray:
        """`holds` tells of the time from the last call up to `time_s`."""
        self.since_s[~holds] = time_s
        return holds & (time_s - self.since_s >= self._duration_s - ROUNDING_S)


@dataclass
class ThresholdController(BuiltIn):
    """A cell sleeps when it and its covering cell have stayed quiet, and wakes when that one has stayed busy.

    Of the cells with one covering cell, the least loaded sleeps first. The next waits until the covering
    cell has stayed quiet with that one's UEs too. A cell also wakes while its covering cell is down.
    """

    cells: np.ndarray  # the indices of the tunable cells
    covering: np.ndarray  # for each of those, as is the next; -1 keeps it awake
    awake_db: np.ndarray
    own_quiet: Condition
    cover_quiet: Condition
    cover_busy: Condition
    barred_s: list[tuple[float, float]]  # from and to, in every day
    days: Timeline  # from a midnight
    name = "threshold"

    def __post_init__(self) -> None:
        self._asleep = np.zeros(len(self.cells), bool)
        self._own_quiet = Timer(len(self.cells), self.own_quiet.duration_s)
        self._cover_quiet = Timer(len(self.cells), self.cover_quiet.duration_s)
        self._cover_busy = Timer(len(self.cells), self.cover_busy.duration_s)

    def decide(self, seen: Observation) -> Decision:
        if seen.time_s and seen.mean_load is not None:
            self._switch(seen.time_s, seen.mean_load, seen.snapshot.pilot_dbm > -np.inf)
        return Decision(np.where(self._asleep, OFF, self.awake_db))

    def _switch(self, time_s: float, load: np.ndarray, in_service: np.ndarray) -> None:
        own, cover, asleep = load[self.cells] + AT_LOAD, load[self.covering] + AT_LOAD, self._asleep
        own_quiet = self._own_quiet.has_held(~asleep & (own < self.own_quiet.load), time_s)
        cover_quiet = self._cover_quiet.has_held(cover < self.cover_quiet.load, time_s)
        cover_busy = self._cover_busy.has_held(asleep & (cover >= self.cover_busy.load), time_s)
        allowed = (self.covering >= 0) & in_service[self.covering] & (not self._is_barred(time_s))

        asleep &= allowed & ~cover_busy
        ready = np.flatnonzero(allowed & own_quiet & cover_quiet)
        taken = set()
        for position in ready[own[ready].argsort(kind="stable")]:
            if self.covering[position] not in taken and self._is_free(position):
                asleep[position] = True
                taken.add(self.covering[position])
        self._cover_quiet.since_s[np.isin(self.covering, list(taken))] = time_s

    def _is_free(self, position: int) -> bool:
        """A sites table may name a covering cell that can sleep. The two then never sleep together."""
        covers_a_sleeper = self.cells[position] in self.covering[self._asleep]
        return not covers_a_sleeper and self.covering[position] not in self.cells[self._asleep]

    def _is_barred(self, time_s: float) -> bool:
        of_day_s = self.days.own_s(time_s + ROUNDING_S) % DAY_S
        return any(
            start_s <= of_day_s < end_s if start_s < end_s else not end_s <= of_day_s < start_s
            for start_s, end_s in self.barred_s
        )
