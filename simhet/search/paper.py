"""Algorithm 1 of the paper. Where its pseudocode and its text differ, this follows the text."""

import math
from collections.abc import Iterator

import numpy as np

from simhet.search.landscape import Landscape, Point

START_TRIES = 100


def random_feasible(land: Landscape, rng: np.random.Generator) -> Point:
    """Line 1. At high demand there may be none to find, and then it is the least infeasible of the tries."""
    best = None
    for _ in range(START_TRIES):
        point = land.solve(rng.integers(len(land.levels_db), size=land.size), best)
        best = min(best or point, point)
        if best.short_bps == 0:
            break
    assert best is not None
    return best


def paper_search(
    land: Landscape, start: Point, rng: np.random.Generator, alpha: int | None = None, beta: int | None = None
) -> Iterator[Point]:
    """Yield x′ after each step, until α steps have not improved on x*. A position stays tabu for β steps."""
    m = land.size
    alpha = 10 * m if alpha is None else alpha
    beta = math.ceil(math.sqrt(m)) if beta is None else beta
    current, known = start, {}

    def g(x: np.ndarray) -> tuple[float, float]:
        """Infeasibility, then total power. Levels with one association share a solve, and so tie exactly."""
        key = hash(land.association(x))
        if key not in known:
            point = land.solve(x, current)
            known[key] = (point.short_bps, point.cost)
        return known[key]

    best, k, tabu = g(start.index), 0, np.zeros(m, int)
    while k < alpha:
        moves = [
            (i, current.index + step * (np.arange(m) == i))
            for i in range(m)
            for step in (-1, 1)
            if 0 <= current.index[i] + step < len(land.levels_db)
        ]
        # A tabu move counts as free if it beats the best. If all are tabu, the one that is freed first wins.
        ranks = [(0 if (cost := g(x)) < best else tabu[i], cost, rng.random()) for i, x in moves]
        i, x = moves[ranks.index(min(ranks))]
        tabu = np.maximum(tabu - 1, 0)
        tabu[i] = beta
        best, k = (g(x), 0) if g(x) < best else (best, k + 1)
        current = land.solve(x, current)
        yield current
