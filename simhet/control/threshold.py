"""The operators' rule for carrier shutdown, after 3GPP TS 28.541."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simhet.control.protocol import ROUNDING_S, BuiltIn, Decision, Observation
from simhet.search.levels import OFF
from simhet.wall_clock import DAY_S, FROM_ZERO, Spans, Timeline

AT_LOAD = 1e-9  # a cell that power control holds at the threshold has reached it, whatever the rounding


class Condition(NamedTuple):
    """Each is one number, or one for each tunable cell."""

    load: np.ndarray | float
    duration_s: np.ndarray | float


class Timer:
    """Since when a condition has held for each tunable cell."""

    def __init__(self, count: int, duration_s: np.ndarray | float) -> None:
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
    The cells of a group sleep when all of them may, and wake when any must.
    """

    cells: np.ndarray  # the indices of the tunable cells
    covering: np.ndarray  # for each of those, as are the next ones; -1 keeps it awake
    awake_db: np.ndarray
    own_quiet: Condition
    cover_quiet: Condition
    cover_busy: Condition
    group: np.ndarray | None = None  # equal numbers go together; by default each cell goes alone
    hours_s: Sequence[tuple[Spans, Spans]] | None = None  # in which each may sleep, on weekdays and weekends
    barred_s: Spans = ()  # in which none may
    days: Timeline = FROM_ZERO  # from a midnight: a Monday's, if weekends differ
    name = "threshold"

    def __post_init__(self) -> None:
        count = len(self.cells)
        self._asleep = np.zeros(count, bool)
        self._own_quiet = Timer(count, self.own_quiet.duration_s)
        self._cover_quiet = Timer(count, self.cover_quiet.duration_s)
        self._cover_busy = Timer(count, self.cover_busy.duration_s)
        self._group = (
            np.arange(count) if self.group is None else np.unique(self.group, return_inverse=True)[1]
        )

    def decide(self, seen: Observation) -> Decision:
        if seen.time_s and seen.mean_load is not None:
            self._switch(seen, seen.mean_load)
        return Decision(np.where(self._asleep, OFF, self.awake_db))

    def _switch(self, seen: Observation, load: np.ndarray) -> None:
        time_s, in_service = seen.time_s, True if seen.in_service is None else seen.in_service[self.covering]
        own, cover, asleep = load[self.cells] + AT_LOAD, load[self.covering] + AT_LOAD, self._asleep
        own_quiet = self._own_quiet.has_held(~asleep & (own < self.own_quiet.load), time_s)
        cover_quiet = self._cover_quiet.has_held(cover < self.cover_quiet.load, time_s)
        cover_busy = self._cover_busy.has_held(asleep & (cover >= self.cover_busy.load), time_s)
        allowed = (self.covering >= 0) & in_service & self._in_hours(time_s)

        asleep &= self._whole_group((allowed & ~cover_busy) | (seen.stays_asleep_s > 0))
        may_sleep = allowed & own_quiet & cover_quiet & (seen.stays_awake_s == 0)
        ready = np.unique(self._group[self._whole_group(may_sleep)])
        group_load = np.bincount(self._group, own)
        taken: set[int] = set()
        for group in ready[group_load[ready].argsort(kind="stable")]:
            members = np.flatnonzero(self._group == group).tolist()
            if taken.isdisjoint(self.covering[members]) and all(map(self._is_free, members)):
                asleep[members] = True
                taken.update(self.covering[members])
        self._cover_quiet.since_s[np.isin(self.covering, list(taken))] = time_s

    def _whole_group(self, holds: np.ndarray) -> np.ndarray:
        """For each cell, whether this holds for all of its group."""
        return ~np.isin(self._group, self._group[~holds])

    def _is_free(self, position: int) -> bool:
        """A table may name a covering cell that can sleep. The two then never sleep together."""
        covers_a_sleeper = self.cells[position] in self.covering[self._asleep]
        return not covers_a_sleeper and self.covering[position] not in self.cells[self._asleep]

    def _in_hours(self, time_s: float) -> np.ndarray:
        day, of_day_s = divmod(float(self.days.own_s(time_s + ROUNDING_S)), DAY_S)
        weekend = day % 7 >= 5
        own = True if self.hours_s is None else [_within(pair[weekend], of_day_s) for pair in self.hours_s]
        return np.array(own, bool) & (not _within(self.barred_s, of_day_s))


def _within(spans: Spans, of_day_s: float) -> bool:
    return any(
        start_s <= of_day_s < end_s if start_s < end_s else not end_s <= of_day_s < start_s
        for start_s, end_s in spans
    )
