"""`optimize_offsets`: one search, from a program's arguments."""

from __future__ import annotations  # or help() would spell out all that ArrayLike stands for

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from simhet.arguments import checked_offsets, number
from simhet.errors import InputError, suggest
from simhet.model.checks import checked_rule
from simhet.model.snapshot import Snapshot, checked_snapshot
from simhet.model.solution import Solution
from simhet.model.solve import solve_under
from simhet.search.exact import refuse_if_unfit
from simhet.search.levels import CONSTANTS, Levels
from simhet.search.methods import Step, search
from simhet.search.objective import OBJECTIVES, Objective
from simhet.search.paper import MOST_STEPS
from simhet.search.problem import Problem

if TYPE_CHECKING:
    import pandas as pd

BASELINES = ("best_uniform", *CONSTANTS)
METHODS = ("tso", "paper", "exact", *BASELINES)


@dataclass(eq=False, repr=False)
class Optimum(Solution):
    """The best solution that a search found. If none was feasible, the one that serves the most."""

    _steps: list[Step] = field(default_factory=list)
    _units: float = 1.0  # the resource units that the history's powers are divided by

    @property
    def history(self) -> pd.DataFrame:
        """The objective at the current and the best offsets after each step. Step 0 is the start."""
        import pandas as pd

        steps = pd.DataFrame(self._steps)
        steps[["current_w", "best_w"]] /= self._units
        return steps.rename_axis("step").reset_index()

    @property
    def solves(self) -> int:
        """How many times the search solved the network."""
        return self._steps[-1].solves


def optimize_offsets(
    snapshot: Snapshot,
    levels_db: Iterable[float] | Iterable[Iterable[float]] | str = range(11),
    method: str = "tso",
    seed: int = 0,
    *,
    start_db: ArrayLike | None = None,
    steps: int | None = None,
    target_load: float = 1.0,
    alpha: int | None = None,
    beta: int | None = None,
    objective: str = "transmit",
    backoff_db: ArrayLike | None = math.inf,
    min_download_bps: float | None = None,
    late_download_w: float | None = None,
) -> Optimum:
    """The offsets, one of `levels_db` for each tunable cell, that need the least power.

    Args:
        levels_db: any numbers, or a list of them for each tunable cell, or "3gpp". `-inf` is sleep.
        method: the search "tso", "paper" or "exact", or the baseline "best_uniform", "zero_offset",
            "max_offset" or "no_small_cells".
        start_db: offsets to start from, each one of the levels. The default effort is then smaller.
        steps: how many "tso" takes, and the most that "paper" may.
        target_load, backoff_db, min_download_bps: as for `solve_power`.
        late_download_w: the price of each download under way beyond those at the floor. By default, two
            thirds of what a coverage cell costs at full load.
        alpha, beta: for "paper", the steps without improvement that end it, and the tabu length.
        objective: "transmit" for the power that the cells radiate, or "site" for the electricity they draw.
    """
    _check_choice("method", method, METHODS)
    _check_choice("objective", objective, OBJECTIVES)
    _check_counts(math.inf, seed=seed, steps=steps)
    _check_counts(MOST_STEPS, alpha=alpha, beta=beta)
    options = {} if alpha is None and beta is None else {"alpha": alpha, "beta": beta}
    if options and method != "paper":
        raise InputError('alpha and beta belong to method="paper". Set the effort of "tso" with steps.')
    cells = checked_snapshot(snapshot).cell_arrays
    levels = Levels.checked(levels_db, int(cells.tunable.sum()))
    if method in CONSTANTS:
        levels, start_db = Levels(list(levels.constant_db(method)[:, None])), None
    start = None if start_db is None else _checked_start(start_db, levels)
    rule = checked_rule(cells, target_load, backoff_db, min_download_bps)
    if late_download_w is not None:
        late_download_w = number("late_download_w", late_download_w, 0, 1e12, "0 or more")
    goal = Objective(objective, rule, per_late_w=late_download_w)

    problem = Problem([snapshot], levels, goal)
    if method == "exact":
        refuse_if_unfit(problem)
    index, log = search(problem, method, np.random.default_rng(seed), start, steps, **options)
    solution = solve_under(rule, snapshot, levels.offsets_db(index))
    units = cells.resource_units.max() if objective == "transmit" else 1.0
    return Optimum(**vars(solution), _steps=log, _units=units)


def _check_choice(name: str, given: str, choices: tuple[str, ...]) -> None:
    if given not in choices:
        raise InputError(f'There is no {name} "{given}". {suggest(given, choices)}')


def _check_counts(most: float, **counts: int | None) -> None:
    for name, count in counts.items():
        if count is not None and not (isinstance(count, int | np.integer) and 0 <= count <= most):
            top = f" to {most:,}" if most < math.inf else ""
            raise InputError(f"{name} is {count!r}, but must be a whole number from 0{top}.")


def _checked_start(start_db: ArrayLike, levels: Levels) -> np.ndarray:
    offsets_db = checked_offsets(start_db, len(levels), "start_db")
    start = levels.nearest(offsets_db)
    strays = np.flatnonzero(~np.isclose(levels.offsets_db(start), offsets_db))
    if len(strays):
        raise InputError(
            f"start_db holds {offsets_db[strays[0]]:g}, which is not in levels_db. Add it there."
        )
    return start
