"""The default search: a tabu search that prices every move, and solves only the best."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from simhet.search.landscape import Landscape, Point
from simhet.search.terrain import ROUGH

TENURE = 2  # the steps for which a kicked cell may not move, so that its neighbours adapt to it
SHIFTS = (-4, -3, -2, 2, 3, 4)  # in levels
# The longer the best point stands, the further the search strays. Per step without a gain:
WIDER = 1 / 80  # cells in the largest kick, from 4 up to 7
WORSE = 1e-4  # the share by which a local optimum may exceed the best, and still be the one to go on from
NEIGHBOURHOOD = (
    14  # tunable cells. In larger networks losses add up while gains stay local, so it strays less.
)


def tabu_search(land: Landscape, start: Point, rng: np.random.Generator) -> Iterator[Point]:
    """Yield the current point after each step, without end. A step is one solve.

    A step takes the cheapest improving move that is not tabu, and with it that of every cell that does not
    compete with a cheaper mover. Where no move improves, it kicks a few nearby cells to other levels and
    makes them tabu.
    """
    compete, nearness = land.neighbours()
    worse = WORSE * min(1, NEIGHBOURHOOD / land.size) ** 3
    current = home = best = start
    prices, most, free_at, gained_at = land.prices(start), land.size, np.zeros(land.size, int), 0
    struck = np.zeros(prices.shape, bool)  # moves whose price was wrong, until the next kick
    for step in itertools.count():
        prices[struck] = np.inf
        level, price = prices.argmin(axis=1), prices.min(axis=1)
        allowed = (free_at <= step) | (current.cost + price < best.cost)  # aspiration
        movers = _independent(price, allowed, compete)[:most]
        if len(movers):
            index = current.index.copy()
            index[movers] = level[movers]
            trial = land.solve(index, current)
            if not trial < current:  # the prices were wrong: try fewer moves, and at last strike the one out
                most = max(len(movers) // 2, 1)
                struck[movers, level[movers]] = len(movers) == 1
                yield current
                continue
        else:
            if _within(current, best, worse * (step - gained_at)):
                home = current
            size = int(rng.integers(2, 5 + min(int(WIDER * (step - gained_at)), 3)))
            index, kicked = _kick(home.index, size, len(land.levels_db), nearness, rng)
            free_at[kicked], struck[:] = step + 1 + TENURE, False
            trial = land.solve(index, home)
        if not _within(best, trial, 10 * ROUGH):
            gained_at = step
        current, best, most = trial, min(best, trial), min(2 * most, land.size)
        back_home = home is not start and _level_with(current, home)
        prices = np.full_like(prices, np.inf) if back_home else land.prices(current)
        yield current


def _within(point: Point, other: Point, share: float) -> bool:
    """Whether `point` is better than `other`, or at most this share worse."""
    return (point.short_bps, point.cost) <= (other.short_bps * (1 + share), other.cost * (1 + share))


def _level_with(a: Point, b: Point) -> bool:
    return math.isclose(a.cost, b.cost, rel_tol=ROUGH) and math.isclose(
        a.short_bps, b.short_bps, rel_tol=ROUGH
    )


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
    index: np.ndarray, size: int, levels: int, nearness: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Give a few cells around a random one random levels, or shift them together."""
    weight = nearness[rng.integers(len(index))] + 1e-3
    kicked = np.argsort(rng.exponential(size=len(index)) / weight)[:size]
    index = index.copy()
    if rng.random() < 0.5:
        index[kicked] = rng.integers(levels, size=len(kicked))
    else:
        index[kicked] = (index[kicked] + SHIFTS[rng.integers(len(SHIFTS))]).clip(0, levels - 1)
    return index, kicked
