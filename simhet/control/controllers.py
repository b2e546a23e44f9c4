"""The built-in controllers."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from simhet.control.protocol import Observation
from simhet.model.association import associate, biases_db
from simhet.model.snapshot import Snapshot, linear
from simhet.search.landscape import Landscape, Objective
from simhet.search.optimize import nearest_levels, search


@dataclass
class FixedController:
    """The same offsets at all times."""

    offsets_db: np.ndarray
    name = "fixed"

    def decide(self, seen: Observation) -> np.ndarray:
        return self.offsets_db


@dataclass
class SearchController:
    """Searches from the present offsets, over the present snapshot and any history."""

    name: str
    method: str
    levels_db: np.ndarray  # ascending
    objective: Objective
    rng: np.random.Generator
    steps: int | None = None
    gain_error_db: float = 0.0
    least_history: int = 0
    options: dict[str, Any] = field(default_factory=dict)  # of the method

    def __post_init__(self) -> None:
        self._errors = self.rng.spawn(1)[0]  # its own stream, so that every search meets the same errors

    def decide(self, seen: Observation) -> np.ndarray:
        snapshots = [self._measured(snapshot) for snapshot in (*seen.history, seen.snapshot)]
        now, objective = snapshots[-1], self.objective
        if objective.per_handover and seen.time_s > 0:
            bias_db = biases_db(now.pilot_dbm, now.tunable, seen.offsets_db)
            objective = replace(objective, serving=associate(now.gain_db, bias_db))
        land = Landscape(snapshots, self.levels_db, objective)
        # Offsets fitted to too few snapshots suit UEs that soon leave. One level for all cannot overfit.
        method = self.method if len(seen.history) >= self.least_history else "best_uniform"
        afresh = seen.time_s == 0 or method == "paper"  # the paper starts each search at random
        start = None if afresh else nearest_levels(self.levels_db, seen.offsets_db)
        return self.levels_db[search(land, method, self.rng, start, self.steps, **self.options).index]

    def _measured(self, snapshot: Snapshot) -> Snapshot:
        if not self.gain_error_db:
            return snapshot
        gain_db = snapshot.gain_db + self._errors.normal(0, self.gain_error_db, snapshot.gain_db.shape)
        return Snapshot._borrow(**vars(snapshot) | {"gain_db": gain_db, "gain": linear(gain_db)})
