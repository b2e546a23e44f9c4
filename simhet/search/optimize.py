"""The search for offsets."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from simhet.errors import InputError
from simhet.model.snapshot import Snapshot, checked_offsets
from simhet.model.solution import Solution
from simhet.model.solve import checked_target, solve_power
from simhet.search.landscape import Landscape, Objective, Point
from simhet.search.tabu import tabu_search

METHODS = ("tso",)


def nearest_levels(levels_db: np.ndarray, offsets_db: np.ndarray) -> np.ndarray:
    return np.abs(np.maximum(offsets_db, -1e9)[:, None] - np.maximum(levels_db, -1e9)).argmin(axis=1)


def search(
    land: Landscape, method: str, rng: np.random.Generator, start: np.ndarray | None, steps: int | None
) -> Point:
    first = land.best_uniform()
    if start is not None:
        first = min(land.solve(start, first), first)
    return min([first, *tabu_search(land, first, rng, steps or 100)]) if land.size else first


def optimize_offsets(
    snapshot: Snapshot,
    levels_db: Iterable[float] = range(11),
    method: str = "tso",
    seed: int = 0,
    *,
    start_db: ArrayLike | None = None,
    steps: int | None = None,
    target_load: float = 1.0,
) -> Solution:
    """The offsets, one of `levels_db` for each tunable cell, that need the least total power."""
    levels = np.unique(checked_offsets(list(levels_db), None, "levels_db"))
    if not len(levels):
        raise InputError("levels_db is empty. Give at least one level.")
    land = Landscape([snapshot], levels, Objective(checked_target(target_load)))
    start = (
        None if start_db is None else nearest_levels(levels, checked_offsets(start_db, land.size, "start_db"))
    )
    best = search(land, method, np.random.default_rng(seed), start, steps)
    return solve_power(snapshot, levels[best.index], target_load)
