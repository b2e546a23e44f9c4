"""Running a search, from its start to the point that it returns."""

from collections.abc import Iterable
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from simhet.model.balance import EXACT
from simhet.model.point import LOAD
from simhet.model.sensitivity import PER_LOAD
from simhet.search.exact import exact_search
from simhet.search.paper import paper_search, random_feasible
from simhet.search.problem import Point, Problem
from simhet.search.tabu import tabu_search

MENDING_STEPS = 6
# How many steps the default search takes when it is not told
COLD_STEPS, SLEEP_STEPS, LARGE_STEPS, WARM_STEPS = 200, 600, 80, 40
LARGE = 300  # tunable cells, above which steps are dear, and each moves hundreds of cells
CALM = 4.6  # the growth of power with demand, d ln P / d ln r, up to which the usual effort is enough
MOST, MOST_SMALL = 8, 20  # times the usual effort; the second for a cold search of a small network
MOST_WITH_SLEEP = 2  # for a warm search among many carriers, where one cell or other is often short
SMALL = 50  # tunable cells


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
        usual = _usual_steps(problem, warm)
        log.follow(islice(walk, usual if steps is None else steps))
        while steps is None and len(log.steps) <= usual * (_strain(problem, log.best, warm) - 0.25):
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


def _usual_steps(problem: Problem, warm: bool) -> int:
    if warm:
        return WARM_STEPS
    if problem.size > LARGE:
        return LARGE_STEPS
    return SLEEP_STEPS if problem.any_sleepers else COLD_STEPS


def _strain(problem: Problem, point: Point, warm: bool) -> float:
    """A factor on the effort. Near capacity one UE can change the total by a tenth, so looking pays."""
    solved = point.solved[-1]
    if problem.size > LARGE or not solved.cost_w:
        return 1.0
    most = MOST if warm or problem.size > SMALL else MOST_SMALL
    if warm and problem.any_sleepers and problem.size > SMALL:
        most = MOST_WITH_SLEEP
    if point.short_bps:
        return most
    growth = (solved.marginal[PER_LOAD] * solved.point[LOAD]).sum() / solved.cost_w
    return float(np.clip((growth / CALM) ** (1 if warm else 4), 1, most))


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
