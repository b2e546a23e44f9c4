"""The default search: a tabu search that prices every move, and solves only the best."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from simhet.search.choosing import list_improving
from simhet.search.problem import ROUGH, Point, Problem

TENURE = 2  # the steps for which a kicked cell may not move, so that its neighbours adapt to it
SHIFTS = (-4, -3, -2, 2, 3, 4)  # in levels
SWAPS = 0.6  # the share of the kicks that wake some cells and put others to sleep, where cells may
WHOLE_RADIOS = 0.5  # the share of those that take the other cells of their radios along
# The longer the best point stands, the further the search strays. Per step without a gain:
WIDER = 1 / 80  # cells in the largest kick, from 4 up to 7
WORSE = 1e-4  # the share by which a local optimum may exceed the best, and still be the one to go on from
# In networks of more tunable cells than this, losses add up while gains stay local, so it strays less.
NEIGHBOURHOOD = 14


def tabu_search(problem: Problem, start: Point, rng: np.random.Generator) -> Iterator[Point]:
    """Yield the current point after each step, without end. A step is one solve.

    A step takes the cheapest improving move that is not tabu, and with it every other that does not clash
    with a cheaper one. Where no move improves, it kicks a few nearby cells and makes them tabu.
    """
    worse = WORSE * min(1, NEIGHBOURHOOD / problem.size) ** 3
    current = home = best = start = problem.priced(start)  # `home` is the local optimum that kicks start from
    prices_w = problem.prices(start)
    no_moves_w = np.full_like(prices_w, np.inf)
    most = problem.size  # moves in one step
    free_at = np.zeros(problem.size, int)  # the step at which each cell stops being tabu
    gained_at = 0
    struck: list[tuple[int, int]] = []  # moves whose price was wrong, until the next kick
    for step in itertools.count():
        for move in struck:
            prices_w[move] = np.inf
        moves = _improving(problem, current, prices_w, free_at > step, best)[:most]
        if len(moves):
            trial = problem.solve(problem.moved(current.index, moves), current)
            if not trial < current:  # the prices were wrong: try fewer moves, and at last strike the one out
                most = max(len(moves) // 2, 1)
                if len(moves) == 1:
                    struck.append(tuple(moves[0]))
                yield current
                continue
        else:
            stood = step - gained_at
            if _within(current, best, worse * stood):
                home = current
            size = int(rng.integers(2, 5 + min(int(WIDER * stood), 3)))
            index, kicked = _kick(problem, home.index, size, rng)
            free_at[kicked] = step + 1 + TENURE
            struck.clear()
            trial = problem.solve(index, home)
        if not _within(best, trial, 10 * ROUGH):
            gained_at = step
        current = trial
        best = min(best, trial)
        most = min(2 * most, problem.size)
        back_home = home is not start and _level_with(current, home)
        prices_w = no_moves_w if back_home else problem.prices(current)
        yield current


def _within(point: Point, other: Point, share: float) -> bool:
    """Whether `point` is better than `other`, or at most this share worse."""
    return (point.short_bps, point.cost_w) <= (other.short_bps * (1 + share), other.cost_w * (1 + share))


def _level_with(a: Point, b: Point) -> bool:
    as_dear = math.isclose(a.cost_w, b.cost_w, rel_tol=ROUGH)
    return as_dear and math.isclose(a.short_bps, b.short_bps, rel_tol=ROUGH)


def _improving(
    problem: Problem, current: Point, prices_w: np.ndarray, tabu: np.ndarray, best: Point
) -> np.ndarray:
    """The moves to make, cheapest first. A tabu one is allowed if it would beat the best point."""
    moves = np.empty((problem.size, 2), np.int64)
    count = list_improving(prices_w, tabu, best.cost_w - current.cost_w, moves)
    return problem.apart(current, moves[:count]) if count > 1 else moves[:count]


def _kick(
    problem: Problem, index: np.ndarray, size: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Give a few cells around a random one random levels, or shift them together, or swap who sleeps."""
    weight = problem.nearness(int(rng.integers(len(index)))) + 1e-3
    nearby = (rng.exponential(size=len(index)) / weight).argsort()
    if problem.any_sleepers and rng.random() < SWAPS:
        return _swap(problem, index, nearby[problem.sleepers[nearby]], rng)
    kicked = nearby[:size]
    counts = problem.levels.counts[kicked]
    index = index.copy()
    if rng.random() < 0.5:
        index[kicked] = rng.integers(counts)
    else:
        index[kicked] = np.minimum(
            np.maximum(index[kicked] + SHIFTS[rng.integers(len(SHIFTS))], 0), counts - 1
        )
    return index, kicked


def _swap(
    problem: Problem, index: np.ndarray, sleepers: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Wake the first one or two of these that sleep, and put the first one or two of the others to sleep."""
    counts, index = problem.levels.counts, index.copy()
    sleepers = sleepers[counts[sleepers] > 1]
    woken = sleepers[index[sleepers] == 0][: rng.integers(1, 3)]
    slept = sleepers[index[sleepers] > 0][: rng.integers(1, 3)]
    if problem.radios and rng.random() < WHOLE_RADIOS:
        woken, slept = problem.radios.with_mates(woken), problem.radios.with_mates(slept)
    index[woken] = rng.integers(1, counts[woken])
    index[slept] = 0
    return index, np.concatenate([woken, slept])
