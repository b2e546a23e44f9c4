"""A controller that follows a table."""

import itertools
from collections.abc import Iterator

import numpy as np

from simhet.control.controllers import ROUNDING_S
from simhet.control.protocol import BuiltIn, Decision, Observation


class PlanController(BuiltIn):
    """From `time_s[k]` on, the tunable cell at `position[k]` has `offset_db[k]`. Times ascend.

    A plan that repeats begins each round as it ended the last one, and so does its first.
    """

    name = "plan"

    def __init__(
        self,
        time_s: np.ndarray,
        position: np.ndarray,
        offset_db: np.ndarray,
        tunables: int,
        repeat_s: float | None,
    ) -> None:
        self._time_s, self._position, self._offset_db = time_s, position, offset_db
        self._repeat_s = repeat_s if len(time_s) else None
        self._offsets_db = np.zeros(tunables)
        self._done = -len(time_s) if self._repeat_s else 0  # rows so far, counted through all rounds

    def times_s(self) -> Iterator[float]:
        """When it must be asked."""
        times_s = np.unique(self._time_s).tolist()
        if not self._repeat_s:
            yield from times_s
            return
        if times_s[0]:
            yield 0.0
        for rounds in itertools.count():
            yield from (rounds * self._repeat_s + time_s for time_s in times_s)

    def decide(self, seen: Observation) -> Decision:
        while self._repeat_s or self._done < len(self._time_s):
            rounds, row = divmod(self._done, len(self._time_s))
            if rounds * (self._repeat_s or 0) + self._time_s[row] > seen.time_s + ROUNDING_S:
                break
            self._offsets_db[self._position[row]] = self._offset_db[row]
            self._done += 1
        return Decision(self._offsets_db)
