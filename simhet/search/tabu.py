"""The default search: a tabu search that prices its moves before it solves them."""

import os
from collections.abc import Iterator

import numpy as np

from simhet.search.landscape import Landscape, Point

TENURE = int(os.environ.get("TEN", 2))
PATIENCE = int(os.environ.get("PAT", 2))
KICK = int(os.environ.get("KICK", 3))


def tabu_search(land: Landscape, start: Point, rng: np.random.Generator, steps: int) -> Iterator[Point]:
    """Yield the point after each step."""
    current = best = start
    free_at = np.zeros(land.size, np.int64)
    stalls = 0
    for step in range(steps):
        prices = land.prices(current)
        level, price = prices.argmin(axis=1), prices.min(axis=1)
        aspires = (current.cost + price < best.cost * (1 - 1e-5)) & (current.short_bps <= best.short_bps)
        price[(free_at > step) & ~aspires] = np.inf
        index = current.index.copy()
        mover = price.argmin()
        if price[mover] >= 0:
            stalls += 1
        if stalls <= PATIENCE and price[mover] < np.inf:
            index[mover] = level[mover]
            free_at[mover] = step + 1 + TENURE
        else:
            index, stalls = best.index.copy(), 0
            kicked = rng.permutation(land.size)[:KICK]
            index[kicked] = rng.integers(len(land.levels_db), size=len(kicked))
            free_at[:] = 0
            free_at[kicked] = step + 1 + TENURE
        current = land.solve(index, current)
        if current < best:
            if current.cost < best.cost * (1 - 1e-5):
                stalls = 0
            best = current
        yield current
