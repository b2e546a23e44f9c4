"""A controller that follows a table."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from simhet.control.protocol import ROUNDING_S, BuiltIn, Decision, Observation
from simhet.wall_clock import Timeline


@dataclass
class PlanController(BuiltIn):
    """From `time_s[k]` of the timeline on, `cell[k]` has `offset_db[k]` and `backoff_db[k]`. Times ascend.

    NaN changes nothing, and an infinite back-off leaves the cell to the scenario's power rule.
    A plan that repeats begins each round as it ended the last one, and so does its first.
    """

    time_s: np.ndarray
    cell: np.ndarray
    offset_db: np.ndarray
    backoff_db: np.ndarray
    arrival_offset_db: np.ndarray  # by cell: what the UEs of time 0 meet, or NaN for the plan's own offset
    tunable: np.ndarray  # by cell
    repeat_s: float | None
    timeline: Timeline
    name = "plan"

    def __post_init__(self) -> None:
        self._offsets_db = np.zeros(len(self.tunable))
        self._backoffs_db = np.full(len(self.tunable), np.inf)
        self._holds_powers = bool(np.isfinite(self.backoff_db).any())
        self._first_round = math.floor(self.timeline.shown_s[0] / self.repeat_s) - 1 if self.repeat_s else 0
        self._done = 0  # rows so far, counted through all rounds
        self._follow(0.0)

    def first_offsets_db(self) -> np.ndarray:
        """Those in force when the UEs of time 0 arrive, which is before any decision."""
        given_db = self.arrival_offset_db
        return np.where(np.isnan(given_db), self._offsets_db, given_db)[self.tunable]

    def times_s(self) -> Iterator[float]:
        """When it must be asked."""
        due_s = itertools.takewhile(math.isfinite, map(self._due_s, itertools.count()))
        return (time_s for time_s, _ in itertools.groupby(due_s))

    def decisions(self, duration_s: float) -> float:
        """About how many times that is."""
        return len(np.unique(self.time_s)) * (duration_s / self.repeat_s if self.repeat_s else 1)

    def decide(self, seen: Observation) -> Decision:
        self._follow(seen.time_s)
        held_db = np.where(np.isinf(self._backoffs_db), np.nan, self._backoffs_db)
        offsets_db = self._offsets_db[self.tunable]
        # A switch that a least time holds back must not wait for the next row.
        waits_s = np.where(offsets_db == -np.inf, seen.stays_awake_s, seen.stays_asleep_s)
        again_after_s = min(waits_s[waits_s > 0], default=None)
        return Decision(offsets_db, again_after_s, held_db if self._holds_powers else None)

    def _follow(self, time_s: float) -> None:
        while self._due_s(self._done) <= time_s + ROUNDING_S:
            row = self._done % len(self.time_s)
            if not math.isnan(self.offset_db[row]):
                self._offsets_db[self.cell[row]] = self.offset_db[row]
            if not math.isnan(self.backoff_db[row]):
                self._backoffs_db[self.cell[row]] = self.backoff_db[row]
            self._done += 1

    def _due_s(self, count: int) -> float:
        """The run's time for the row that has so many before it."""
        if count >= len(self.time_s) and not (self.repeat_s and len(self.time_s)):
            return math.inf
        rounds, row = divmod(count, len(self.time_s))
        return self.timeline.run_s((self._first_round + rounds) * (self.repeat_s or 0) + self.time_s[row])
