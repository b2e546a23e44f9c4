"""Times of day, weekdays and dates, as seconds of a run: also across changes of summer time.

A profile, a tariff, a plan or a list of barred hours counts its own seconds from an `Origin`. The run's
`WallClock` gives it a `Timeline`, which says how those seconds pass in the run.
"""

import bisect
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simhet.errors import InputError

DAY_S = 86_400.0
WEEK_S = 7 * DAY_S
ANY_MIDNIGHT = datetime(2001, 1, 1)
TIME = "((?:[01]?[0-9]|2[0-3]):[0-5][0-9]|24:00)"
Spans = Sequence[tuple[float, float]]  # from and to, in seconds of a day; one may run through midnight


def read_spans(text: str) -> Spans:
    """As in "22:00-06:00 13:00-15:00". Empty if any part is not understood."""
    spans = []
    for part in re.split("[ ,;]+", re.sub(" *[-–] *", "-", text).strip(" ,;")):
        match = re.fullmatch(f"{TIME}-{TIME}", part)
        if not match:
            return ()
        start_s, end_s = (3600.0 * int(time[:-3]) + 60 * int(time[-2:]) for time in match.groups())
        if end_s in (start_s, start_s % DAY_S):
            return ()
        spans.append((start_s, end_s))
    return tuple(spans)


class Origin(NamedTuple):
    """What a table's second 0 stands for: a `date`, or else a time of the run's first day."""

    label: str  # what messages call the table
    of_day_s: float = 0.0
    date: datetime | None = None  # with a zone it is an instant, and without one a reading of the clock
    weekly: bool = False  # the day is the Monday of the run's first week


def origin_of_days(label: str, period_s: float, first_s: float = 0.0) -> Origin | None:
    """Values with no clock of their own count from midnight if they fill whole days, and else from time 0."""
    return Origin(label, first_s) if period_s > 1 and _is_whole(period_s, DAY_S) else None


@dataclass(frozen=True)
class Timeline:
    """From the run's time `begins_s[k]`, a table's own seconds count on from `shown_s[k]`."""

    begins_s: np.ndarray
    shown_s: np.ndarray

    @cached_property
    def left_s(self) -> np.ndarray:
        """The own second at which each stretch but the last ends."""
        return self.shown_s[:-1] + np.diff(self.begins_s)

    def stretch(self, time_s: ArrayLike) -> np.ndarray:
        return self.begins_s[1:].searchsorted(time_s, side="right")

    def own_s(self, time_s: ArrayLike) -> np.ndarray:
        stretch = self.stretch(time_s)
        return self.shown_s[stretch] + (time_s - self.begins_s[stretch])

    def run_s(self, own_s: float) -> float:
        """When the clock first reaches or passes `own_s`. That is time 0 for all that lies before the run."""
        stretch = self.left_s.searchsorted(own_s, side="right")
        return float(self.begins_s[stretch] + max(own_s - self.shown_s[stretch], 0.0))


def steady(first_s: float) -> Timeline:
    return Timeline(np.zeros(1), np.array([first_s]))


FROM_ZERO = steady(0.0)


@dataclass
class WallClock:
    """A run's `start`, `clock` and `duration`. It keeps what it was asked, to tell its `doubts`."""

    start: datetime | None = None
    local: bool = False
    duration_s: float = DAY_S
    _asked: dict[tuple[Origin, float], Timeline] = field(default_factory=dict, init=False)

    @property
    def after_midnight(self) -> bool:
        return self.start is not None and self.start.time() != ANY_MIDNIGHT.time()

    def timeline(self, origin: Origin | None, period_s: float = math.inf) -> Timeline:
        """For a table that repeats after `period_s`. With no origin, it counts from time 0."""
        if origin is None:
            return FROM_ZERO
        if origin.weekly and self.start is None:
            raise InputError(
                f"{origin.label} has days of the week, so the scenario needs a date. "
                "Set start, as in 2025-03-03 00:00, and clock: local."
            )
        if (origin, period_s) not in self._asked:
            if self.local and (self.start or not origin.date):
                found = self._by_the_clock(origin, self.start or ANY_MIDNIGHT)
            else:
                found = steady(self.start.weekday() * DAY_S) if origin.weekly and self.start else FROM_ZERO
            self._asked[origin, period_s] = found
        return self._asked[origin, period_s]

    def doubts(self) -> Iterator[str]:
        """Where a table is not at its own times of day or dates. With no `start`, the first date tells."""
        dated = [origin for origin, _ in self._asked if origin.date]
        start = self.start or (dated[0].date if dated else None) or ANY_MIDNIGHT
        for (origin, period_s), used in self._asked.items():
            meant = self._by_the_clock(origin, start)
            times_s = meant.begins_s[meant.begins_s < self.duration_s]
            shifts_s = meant.own_s(times_s) - used.own_s(times_s)
            shifted = [not _is_whole(shift_s, period_s) for shift_s in shifts_s]
            if any(shifted):
                yield self._shift(origin, start, dated, at_once=shifted[0])
            elif self.local and self.start and origin.date:
                yield from self._date_doubts(origin, used, period_s)

    def _shift(self, origin: Origin, start: datetime, dated: list[Origin], at_once: bool) -> str:
        first = origin.date or f"{ANY_MIDNIGHT + timedelta(seconds=origin.of_day_s):%H:%M}"
        if not at_once:
            why = "the clocks change during the run"
        elif self.start:
            why = f"start is {start}"
        else:
            why = f"{dated[0].label} begins at {start}" if dated else "a run with no start begins at 00:00"
        fix = "clock: local" if self.start or not dated else f"start: {start} and clock: local"
        subject = "midnight" if self.local else first
        return (
            f"The times in {origin.label} are shifted: time 0 stands for its {subject}, but {why}. Set {fix}."
        )

    def _date_doubts(self, origin: Origin, used: Timeline, period_s: float) -> Iterator[str]:
        assert self.start
        assert origin.date
        if origin.date.tzinfo and not self.start.tzinfo:
            yield (
                f"start has no time zone, so it is read in that of {origin.label}, {origin.date.tzinfo}. "
                "Give it one, as in 2025-03-01 06:00 Europe/Berlin."
            )
        first_s, last_s = used.own_s([0, self.duration_s - 1e-3])
        if period_s < math.inf and (first_s < 0 or last_s > period_s):
            yield (
                f"{origin.label} covers {period_s / 3600:,.6g} h from {origin.date}. The run has other dates "
                "too, in which the table repeats. Change start or duration, or add those dates."
            )

    def _by_the_clock(self, origin: Origin, start: datetime) -> Timeline:
        if origin.date and origin.date.tzinfo:
            instant = start if start.tzinfo else start.replace(tzinfo=origin.date.tzinfo)
            return steady(instant.timestamp() - origin.date.timestamp())
        reading = start.replace(tzinfo=None)
        midnight = reading.replace(hour=0, minute=0, second=0, microsecond=0)
        first_s = (reading - (origin.date or midnight)).total_seconds() - origin.of_day_s
        first_s += origin.weekly * start.weekday() * DAY_S
        begins_s, ahead_s = np.array(list(_clock_changes(start, self.duration_s))).T
        return Timeline(begins_s, first_s + begins_s + ahead_s)


def _clock_changes(start: datetime, duration_s: float) -> Iterator[tuple[float, float]]:
    """Time 0 and each change, with how far the clocks are then ahead of those at the start."""
    yield 0.0, 0.0
    if start.tzinfo is None:
        return
    first = start.astimezone(UTC)

    def ahead_s(time_s: float) -> float:
        later = (first + timedelta(seconds=time_s)).astimezone(start.tzinfo)
        return ((later.utcoffset() or timedelta()) - (start.utcoffset() or timedelta())).total_seconds()

    # A week at least, so that a profile's busy hour is the same in a run of any length.
    days = min(math.ceil(duration_s / DAY_S) + 7, (datetime.max.date() - first.date()).days - 2)
    for day in range(days):
        seconds = range(day * int(DAY_S), (day + 1) * int(DAY_S) + 1)
        before_s, after_s = ahead_s(seconds[0]), ahead_s(seconds[-1])
        if after_s != before_s:
            change = bisect.bisect_left(seconds, True, key=lambda time_s: ahead_s(time_s) == after_s)
            yield seconds[change], after_s


def _is_whole(time_s: float, period_s: float) -> bool:
    return abs(math.remainder(time_s, period_s)) < 1e-3
