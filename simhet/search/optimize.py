"""Running a search, and `optimize_offsets`."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from simhet.arguments import checked_offsets
from simhet.errors import InputError, suggest
from simhet.model.balance import EXACT
from simhet.model.snapshot import Snapshot
from simhet.model.solution import Solution
from simhet.model.solve import checked_snapshot, checked_target, solve_power
from simhet.search.effort import strain, usual_steps
from simhet.search.exact import exact_search, refuse_if_large
from simhet.search.landscape import Landscape, Objective, Point
from simhet.search.paper import paper_search, random_feasible
from simhet.search.tabu import tabu_search

if TYPE_CHECKING:
    import pandas as pd

BASELINES = ("best_uniform", "zero_offset", "max_offset", "no_small_cells")
METHODS = ("tso", "paper", "exact", *BASELINES)
HISTORY = ("step", "current_w", "best_w", "current_feasible", "best_feasible", "solves")


@dataclass(eq=False, repr=False)
class Optimum(Solution):
    """The best solution that a search found. If none was feasible, the one that serves the most."""

    _rows: list[tuple]

    @property
    def history(self) -> "pd.DataFrame":
        """The total power of the current and the best offsets after each step. Step 0 is the start."""
        import pandas as pd

        return pd.DataFrame(self._rows, columns=list(HISTORY))

    @property
    def solves(self) -> int:
        return self._rows[-1][-1]


def nearest_levels(levels_db: np.ndarray, offsets_db: np.ndarray) -> np.ndarray:
    return np.abs(np.maximum(offsets_db, -1e9)[:, None] - np.maximum(levels_db, -1e9)).argmin(axis=1)


def search(
    land: Landscape,
    method: str,
    rng: np.random.Generator,
    start: np.ndarray | None,
    steps: int | None,
    history: list[tuple] | None = None,
    **options: Any,
) -> Point:
    """The best point that a method finds, from the level indices `start` if there are any."""
    rows = [] if history is None else history
    if method == "paper":
        first = random_feasible(land, rng) if start is None else land.solve(start)
    else:
        first = land.best_uniform()
        if start is not None and method != "best_uniform":
            first = min(land.solve(start, first), first)
    best = first

    def follow(points: Iterable[Point]) -> None:
        nonlocal best
        for point in points:
            best = min(best, point)
            rows.append(
                (len(rows), point.cost, best.cost, not point.short_bps, not best.short_bps, land.solves)
            )

    follow([first])
    if method == "best_uniform" or not land.size or len(land.levels_db) == 1:
        return best
    if method == "paper":
        follow(islice(paper_search(land, first, rng, **options), steps))
    else:
        walk: Iterator[Point] = tabu_search(land, first, rng)
        usual = usual_steps(land, warm=start is not None)
        follow(islice(walk, usual if steps is None else steps))
        while steps is None and len(rows) <= usual * (strain(land, best, start is not None) - 0.25):
            follow(islice(walk, usual // 4))
    # Steps are solved roughly, which must not let a point pass for better than the start.
    best = min(land.solve(point.index, point, EXACT) for point in (first, best))
    if method == "exact":
        follow(exact_search(land, best))
        follow([best])  # a last row, which counts the solves of the proof
    return _fewest_changes(land, best, first.index if start is None else start)


def _fewest_changes(land: Landscape, point: Point, home: np.ndarray) -> Point:
    """Put back each level whose change moves no UE."""
    index, association = point.index.copy(), land.association(point.index)
    if land.association(home) == association:
        index = home
    for position in np.flatnonzero(index != home):
        index[position] = home[position]
        if land.association(index) != association:
            index[position] = point.index[position]
    return Point(point.short_bps, point.cost, index, point.solved)


def optimize_offsets(
    snapshot: Snapshot,
    levels_db: Iterable[float] = range(11),
    method: str = "tso",
    seed: int = 0,
    *,
    start_db: ArrayLike | None = None,
    steps: int | None = None,
    target_load: float = 1.0,
    alpha: int | None = None,
    beta: int | None = None,
) -> Optimum:
    """The offsets, one of `levels_db` for each tunable cell, that need the least total power.

    Args:
        levels_db: any numbers. `-inf` switches a cell off.
        method: the search "tso", "paper" or "exact", or the baseline "best_uniform", "zero_offset",
            "max_offset" or "no_small_cells".
        start_db: offsets to start from, each one of the levels. The default effort is then smaller.
        steps: how many "tso" takes, and the most that "paper" may.
        alpha, beta: for "paper", the steps without improvement that end it, and the tabu length.
    """
    if method not in METHODS:
        raise InputError(f'There is no method "{method}". {suggest(method, METHODS)}')
    counts = {"seed": seed, "steps": steps, "alpha": alpha, "beta": beta}
    for name, count in counts.items():
        if count is not None and not (isinstance(count, int | np.integer) and count >= 0):
            raise InputError(f"{name} is {count!r}, but must be a whole number from 0.")
    options = {name: counts[name] for name in ("alpha", "beta") if counts[name] is not None}
    if options and method != "paper":
        raise InputError('alpha and beta belong to method="paper". Set the effort of "tso" with steps.')
    given_db = list(levels_db) if isinstance(levels_db, Iterable) else levels_db
    levels = np.unique(checked_offsets(given_db, None, "levels_db"))
    if not len(levels):
        raise InputError("levels_db is empty. Give at least one level.")
    only_db = {"zero_offset": 0.0, "max_offset": levels[-1], "no_small_cells": -np.inf}.get(method)
    if only_db is not None:
        levels, start_db = np.array([only_db]), None

    land, start = (
        Landscape([checked_snapshot(snapshot)], levels, Objective(checked_target(target_load))),
        None,
    )
    if start_db is not None:
        offsets_db = checked_offsets(start_db, land.size, "start_db")
        start = nearest_levels(levels, offsets_db)
        if len(strays := np.flatnonzero(~np.isclose(levels[start], offsets_db))):
            raise InputError(
                f"start_db holds {offsets_db[strays[0]]:g}, which is not in levels_db. Add it there."
            )
    if method == "exact":
        refuse_if_large(land)
    rows: list[tuple] = []
    best = search(land, method, np.random.default_rng(seed), start, steps, rows, **options)
    return Optimum(**vars(solve_power(snapshot, levels[best.index], target_load)), _rows=rows)
