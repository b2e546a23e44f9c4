"""The built-in controllers."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from simhet.control.protocol import BuiltIn, Decision, Observation
from simhet.errors import InputError
from simhet.search.levels import OFF, Levels
from simhet.search.methods import fewest_changes, mend, search
from simhet.search.objective import Objective
from simhet.search.problem import Problem

NO_GAINS = (
    "A search needs the gains, but controller.hide_gains hides them. "
    "Set that only for controllers that read counters."
)


@dataclass
class FixedController(BuiltIn):
    """The same offsets at all times."""

    offsets_db: np.ndarray
    name = "fixed"

    def decide(self, seen: Observation) -> Decision:
        return Decision(self.offsets_db)


@dataclass
class SearchController(BuiltIn):
    """Searches from the present offsets, over the present snapshot and any history."""

    name: str
    method: str
    levels: Levels
    objective: Objective
    rng: np.random.Generator
    steps: int | None = None
    least_history: int = 0
    options: dict[str, Any] = field(default_factory=dict)  # of the method

    def decide(self, seen: Observation) -> Decision:
        return Decision(self._search(seen))

    def _search(self, seen: Observation) -> np.ndarray:
        if seen.snapshot is None:
            raise InputError(NO_GAINS)
        snapshots, levels = [*seen.history, seen.snapshot], self._allowed(seen)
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

    def _allowed(self, seen: Observation) -> Levels:
        """It plans with no switch that the least times would hold back."""
        asleep, awake = np.atleast_1d(seen.stays_asleep_s > 0, seen.stays_awake_s > 0)
        if not (asleep.any() or awake.any()):
            return self.levels
        each_db = [self.levels[position] for position in range(len(self.levels))]
        for position in np.flatnonzero(asleep):
            each_db[position] = np.array([OFF])
        for position in np.flatnonzero(awake & (self.levels.db[:, -1] > OFF)):
            each_db[position] = each_db[position][each_db[position] > OFF]
        return Levels(each_db)
