"""Algorithm 1 of the paper. Where its pseudocode and its text differ, this follows the text."""

import math
from collections.abc import Iterator

import numpy as np

from simhet.search.problem import Point, Problem

START_TRIES = 100
MOST_STEPS = 10**7  # the limit of alpha and beta


def random_feasible(problem: Problem, rng: np.random.Generator) -> Point:
    """Line 1. At high demand there may be none to find, and then it is the least infeasible of the tries."""
    best = None
    for _ in range(START_TRIES):
        point = problem.solve(rng.integers(problem.levels.counts), best)
        best = min(best or point, point)
        if best.short_bps == 0:
            break
    assert best is not None
    return best


def paper_search(
    problem: Problem,
    start: Point,
    rng: np.random.Generator,
    alpha: int | None = None,
    beta: int | None = None,
) -> Iterator[Point]:
    """Yield x′ after each step, until α steps have not improved on x*. A position stays tabu for β steps."""
    m = problem.size
    alpha = 10 * m if alpha is None else alpha
    beta = math.ceil(math.sqrt(m)) if beta is None else beta
    current, known = start, {}

    def g(x: np.ndarray) -> tuple[float, float]:
        """Infeasibility, then total power. Levels with one association share a solve, and so tie exactly."""
        key = hash(problem.effect(x))
        if key not in known:
            point = problem.solve(x, current)
            known[key] = (point.short_bps, point.cost_w)
        return known[key]

    best, k, tabu = g(start.index), 0, np.zeros(m, int)
    while k < alpha:
        moves = [
            (i, current.index + step * (np.arange(m) == i))
            for i in range(m)
            for step in (-1, 1)
            if 0 <= current.index[i] + step < problem.levels.counts[i]
        ]
        # A tabu move counts as free if it beats the best. If all are tabu, the one that is freed first wins.
        ranks = [(0 if (cost := g(x)) < best else tabu[i], cost, rng.random()) for i, x in moves]
        i, x = moves[ranks.index(min(ranks))]
        tabu = np.maximum(tabu - 1, 0)
        tabu[i] = beta
        best, k = (g(x), 0) if g(x) < best else (best, k + 1)
        current = problem.solve(x, current)
        yield current
