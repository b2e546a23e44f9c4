"""The built-in controllers."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from simhet.control.protocol import BuiltIn, Decision, Observation
from simhet.model.arrays import linear
from simhet.model.snapshot import Snapshot
from simhet.search.levels import OFF, Levels
from simhet.search.methods import fewest_changes, mend, search
from simhet.search.objective import Objective
from simhet.search.problem import Problem

ROUNDING_S = 1e-7  # in a sum of two times


@dataclass
class FixedController(BuiltIn):
    """The same offsets at all times."""

    offsets_db: np.ndarray
    name = "fixed"

    def decide(self, seen: Observation) -> Decision:
        return Decision(self.offsets_db)


@dataclass
class SearchController(BuiltIn):
    """Searches from the present offsets, over the present snapshot and any history.

    If some cells take time to wake, it wakes them first, and asks to be called again for the other changes.
    Otherwise the cells that they relieve would sleep before they serve.
    """

    name: str
    method: str
    levels: Levels
    objective: Objective
    rng: np.random.Generator
    steps: int | None = None
    gain_error_db: float = 0.0
    least_history: int = 0
    min_asleep_s: float = 0.0
    min_awake_s: float = 0.0
    wake_s: np.ndarray | float = 0.0  # that it waits for each tunable cell
    delay_s: float = 0.0  # until an answer takes effect
    options: dict[str, Any] = field(default_factory=dict)  # of the method

    def __post_init__(self) -> None:
        self._errors = self.rng.spawn(1)[0]  # its own stream, so that every search meets the same errors
        self._answer_db = np.zeros(len(self.levels))  # its last
        self._applied_s = -np.inf  # when that takes effect
        self._free_s = np.zeros(len(self.levels))  # when each cell may next switch
        self._found_db = np.zeros(len(self.levels))
        self._ready_s = 0.0  # when all cells that it has woken serve
        self._waits = False  # for them, with a second stage to come

    def decide(self, seen: Observation) -> Decision:
        if seen.reason == "woken" and self._waits:
            decision = Decision(self._found_db)
        else:
            self._found_db = self._search(seen)
            decision = self._first_stage(seen)
        self._waits = decision.again_after_s is not None
        self._note(decision.offsets_db.copy(), seen.time_s)
        return decision

    def _first_stage(self, seen: Observation) -> Decision:
        # This answer will follow the last one, which may still be under way.
        before_db = self._answer_db if seen.time_s < self._applied_s + ROUNDING_S else seen.offsets_db
        woken = (before_db == OFF) & (self._found_db > OFF)
        self._ready_s = max(self._ready_s, seen.time_s + np.max(self.wake_s * woken, initial=0.0))
        first_db = np.where(woken, self._found_db, before_db)
        if self._ready_s > seen.time_s + ROUNDING_S and (first_db != self._found_db).any():
            return Decision(first_db, again_after_s=self._ready_s - seen.time_s)
        return Decision(self._found_db)

    def _search(self, seen: Observation) -> np.ndarray:
        snapshots = [self._measured(snapshot) for snapshot in (*seen.history, seen.snapshot)]
        levels = self._allowed(seen.time_s)
        objective = replace(self.objective, offsets_db=seen.offsets_db if seen.time_s else None)
        # Offsets fitted to too few snapshots suit UEs that soon leave. One level for all cannot overfit.
        method = self.method if len(seen.history) >= self.least_history else "best_uniform"
        afresh = seen.time_s == 0 or method == "paper"  # the paper starts each search at random
        start = None if afresh else levels.nearest(seen.offsets_db)
        problem = Problem(snapshots, levels, objective)
        if seen.reason == "guard" and method == "tso" and start is not None and len(levels):
            mended = mend(problem, problem.solve(start), self.rng)
            if not mended.short_bps:
                return levels.offsets_db(fewest_changes(problem, mended.index, start))
        index, _ = search(problem, method, self.rng, start, self.steps, **self.options)
        return levels.offsets_db(index)

    def _allowed(self, time_s: float) -> Levels:
        """A cell that has just switched keeps only the levels that leave it asleep, or awake."""
        locked = self._free_s > time_s + ROUNDING_S
        if not locked.any():
            return self.levels
        each_db = [self.levels[position] for position in range(len(locked))]
        asleep = self._answer_db == OFF
        for position in np.flatnonzero(locked):
            each_db[position] = each_db[position][(each_db[position] == OFF) == asleep[position]]
        return Levels(each_db)

    def _note(self, answer_db: np.ndarray, time_s: float) -> None:
        asleep, was_asleep = answer_db == OFF, self._answer_db == OFF
        least_s = np.where(asleep, self.min_asleep_s, self.min_awake_s)
        self._free_s = np.where(asleep != was_asleep, time_s + least_s, self._free_s)
        self._answer_db, self._applied_s = answer_db, time_s + self.delay_s

    def _measured(self, snapshot: Snapshot) -> Snapshot:
        if not self.gain_error_db:
            return snapshot
        gain_db = snapshot.gain_db + self._errors.normal(0, self.gain_error_db, snapshot.gain_db.shape)
        return Snapshot.of(
            snapshot.cell_arrays, snapshot.ue_arrays._replace(gain_db=gain_db, gain=linear(gain_db))
        )
