"""Running a search, from its start to the point that it returns."""

from collections.abc import Iterable
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from simhet.model.balance import EXACT
from simhet.search.effort import strain, usual_steps
from simhet.search.exact import exact_search
from simhet.search.paper import paper_search, random_feasible
from simhet.search.problem import Point, Problem
from simhet.search.tabu import tabu_search

MENDING_STEPS = 6


class Step(NamedTuple):
    current_w: float
    best_w: float
    current_feasible: bool
    best_feasible: bool
    solves: int


class Log:
    """The best point so far, and a row for each step."""

    def __init__(self, problem: Problem, start: Point) -> None:
        self.problem, self.best = problem, start
        self.steps: list[Step] = []
        self.follow([start])

    def follow(self, points: Iterable[Point]) -> None:
        fixed_w = self.problem.fixed_w
        for point in points:
            best = self.best = min(point, self.best)
            costs_w = (fixed_w + point.cost_w, fixed_w + best.cost_w)
            self.steps.append(Step(*costs_w, not point.short_bps, not best.short_bps, self.problem.solves))


def search(
    problem: Problem,
    method: str,
    rng: np.random.Generator,
    start: np.ndarray | None,
    steps: int | None,
    **options: Any,
) -> tuple[np.ndarray, list[Step]]:
    """The best level indices that a method finds, from `start` if there is one, and its steps."""
    first = _first_point(problem, method, rng, start)
    log = Log(problem, first)
    if method == "best_uniform" or problem.levels.counts.max(initial=1) == 1:
        return first.index, log.steps
    if method == "paper":
        log.follow(islice(paper_search(problem, first, rng, **options), steps))
    else:
        walk, warm = tabu_search(problem, first, rng), start is not None
        usual = usual_steps(problem, warm)
        log.follow(islice(walk, usual if steps is None else steps))
        while steps is None and len(log.steps) <= usual * (strain(problem, log.best, warm) - 0.25):
            log.follow(islice(walk, usual // 4))
    # Steps are solved roughly, which must not let a point pass for better than the start.
    log.best = min(problem.solve(point.index, point, EXACT) for point in (first, log.best))
    if method == "exact":
        log.follow(exact_search(problem, log.best))
        log.follow([log.best])  # a last row, which counts the solves of the proof
    return fewest_changes(problem, log.best.index, first.index if start is None else start), log.steps


def _first_point(problem: Problem, method: str, rng: np.random.Generator, start: np.ndarray | None) -> Point:
    if method == "paper":
        return random_feasible(problem, rng) if start is None else problem.solve(start)
    uniform = problem.best_uniform()
    if start is None or method == "best_uniform":
        return uniform
    given = problem.solve(start, uniform)
    if given.short_bps > uniform.short_bps:  # mending it changes fewer cells than starting afresh
        given = mend(problem, given, rng)
    return min(given, uniform)


def mend(problem: Problem, start: Point, rng: np.random.Generator) -> Point:
    """The first feasible point within a few steps, or else the best of them."""
    best = start
    for point in islice(tabu_search(problem, start, rng), MENDING_STEPS):
        best = min(best, point)
        if not best.short_bps:
            break
    return best


def fewest_changes(problem: Problem, found: np.ndarray, home: np.ndarray) -> np.ndarray:
    """Put back each level whose change has no effect."""
    effect = problem.effect(found)
    if problem.effect(home) == effect:
        return home
    index = found.copy()
    for position in np.flatnonzero(found != home):
        index[position] = home[position]
        if problem.effect(index) != effect:
            index[position] = found[position]
    return index
