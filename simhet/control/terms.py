"""The terms that bind any controller: what it may see, how soon a cell may switch, and in which order."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from simhet.control.protocol import ROUNDING_S, Observation
from simhet.model.arrays import linear
from simhet.model.snapshot import Snapshot
from simhet.search.levels import OFF


class SecondStep(NamedTuple):
    """The rest of a decision, for when the cells that it woke serve."""

    time_s: float
    offsets_db: np.ndarray


@dataclass
class Terms:
    """Arrays are by tunable cell. Times are those of decisions, which all take effect equally late."""

    tunables: int
    errors: np.random.Generator  # a stream of its own, so that every controller meets the same errors
    gain_error_db: float = 0.0
    hide_gains: bool = False
    min_asleep_s: float = 0.0
    min_awake_s: float = 0.0
    wake_s: np.ndarray | float = 0.0  # that a decision's other changes wait for a cell that it wakes

    def __post_init__(self) -> None:
        self._ordered_db = np.zeros(self.tunables)  # the last that were let through, which may be under way
        self._free_s = np.zeros(self.tunables)  # when each cell may next switch
        self._ready_s = 0.0  # when all cells that have been woken serve

    def shown(self, seen: Observation) -> Observation:
        """What a controller gets to see of the truth."""
        locked_s, asleep = self._locked_s(seen.time_s), self._ordered_db == OFF
        seen = replace(seen, stays_asleep_s=locked_s * asleep, stays_awake_s=locked_s * ~asleep)
        if self.hide_gains or seen.snapshot is None:
            return replace(seen, snapshot=None, history=())
        history = tuple(map(self._measured, seen.history))
        return replace(seen, history=history, snapshot=self._measured(seen.snapshot))

    def order(self, wanted_db: np.ndarray, time_s: float) -> tuple[np.ndarray, SecondStep | None]:
        """Of the offsets that a controller wants: those to set now, and any to set later."""
        before_db = self._ordered_db
        too_soon = ((wanted_db == OFF) != (before_db == OFF)) & (self._locked_s(time_s) > 0)
        allowed_db = np.where(too_soon, before_db, wanted_db)

        woken = (before_db == OFF) & (allowed_db > OFF)
        self._ready_s = max(self._ready_s, time_s + np.max(self.wake_s * woken, initial=0.0))
        waits = self._ready_s > time_s + ROUNDING_S
        now_db = np.where(woken, allowed_db, before_db) if waits else allowed_db

        least_s = np.where(now_db == OFF, self.min_asleep_s, self.min_awake_s)
        self._free_s = np.where((now_db == OFF) != (before_db == OFF), time_s + least_s, self._free_s)
        self._ordered_db = now_db.copy()
        return now_db, SecondStep(self._ready_s, allowed_db) if (now_db != allowed_db).any() else None

    def _locked_s(self, time_s: float) -> np.ndarray:
        return np.where(self._free_s > time_s + ROUNDING_S, self._free_s - time_s, 0.0)

    def _measured(self, snapshot: Snapshot) -> Snapshot:
        if not self.gain_error_db:
            return snapshot
        gain_db = snapshot.gain_db + self.errors.normal(0, self.gain_error_db, snapshot.gain_db.shape)
        return Snapshot.of(
            snapshot.cell_arrays, snapshot.ue_arrays._replace(gain_db=gain_db, gain=linear(gain_db))
        )
