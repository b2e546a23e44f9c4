"""The default search: a tabu search that prices every move, and solves only the best."""

import itertools
from collections.abc import Iterator

import numpy as np

from simhet.search.landscape import Landscape, Point

TENURE = 2  # the steps for which a kicked cell may not move, so that its neighbours adapt to it
KICKED = (2, 7)  # a kick moves from 2 to 6 cells
SHIFTS = (-4, -3, -2, 2, 3, 4)  # in levels
WANDER = 0.1  # a local optimum this far above the best is still a place to go on from, for one neighbourhood
NEIGHBOURHOOD = 14  # tunable cells


def tabu_search(land: Landscape, start: Point, rng: np.random.Generator) -> Iterator[Point]:
    """Yield the current point after each step, without end. A step is one solve.

    A step takes the cheapest improving move that is not tabu, and with it that of every cell that does not
    compete with a cheaper mover. Where no move improves, it kicks a few nearby cells to other levels and
    makes them tabu.
    """
    compete, nearness = land.neighbours()
    wander = 1 + WANDER * min(1, NEIGHBOURHOOD / land.size) ** 3
    current = home = best = start
    prices, most, free_at = land.prices(start), land.size, np.zeros(land.size, int)
    for step in itertools.count():
        level, price = prices.argmin(axis=1), prices.min(axis=1)
        allowed = (free_at <= step) | (current.cost + price < best.cost)  # aspiration
        movers = _independent(price, allowed, compete)[:most]
        if len(movers):
            index = current.index.copy()
            index[movers] = level[movers]
            trial = land.solve(index, current)
            if not trial < current:  # the prices were wrong: try fewer moves, and at last strike the one out
                most = max(len(movers) // 2, 1)
                if len(movers) == 1:
                    prices[movers, level[movers]] = np.inf
                yield current
                continue
        else:
            if current.short_bps < best.short_bps * wander or (current.short_bps, current.cost) < (
                best.short_bps,
                best.cost * wander,
            ):
                home = current
            index, kicked = _kick(home.index, len(land.levels_db), nearness, rng)
            free_at[kicked] = step + 1 + TENURE
            trial = land.solve(index, home)
        current, best, prices, most = trial, min(best, trial), land.prices(trial), land.size
        yield current


def _independent(price: np.ndarray, allowed: np.ndarray, compete: np.ndarray) -> np.ndarray:
    """The improving cells with no cheaper competitor, cheapest first. Tabu ones only if no other improves."""
    cells = np.flatnonzero((price < 0) & allowed)
    if not len(cells):
        cells = np.flatnonzero(price < 0)
    if len(cells) < 2:
        return cells
    cells = cells[price[cells].argsort(kind="stable")]
    return cells[compete[cells][:, cells].argmax(axis=1) == np.arange(len(cells))]


def _kick(
    index: np.ndarray, levels: int, nearness: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Give a few cells around a random one random levels, or shift them together."""
    weight = nearness[rng.integers(len(index))] + 1e-3
    kicked = np.argsort(rng.exponential(size=len(index)) / weight)[: rng.integers(*KICKED)]
    index = index.copy()
    if rng.random() < 0.5:
        index[kicked] = rng.integers(levels, size=len(kicked))
    else:
        index[kicked] = (index[kicked] + SHIFTS[rng.integers(len(SHIFTS))]).clip(0, levels - 1)
    return index, kicked
