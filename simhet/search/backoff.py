"""The search over each cell's back-off, at given offsets."""

from collections.abc import Sequence

import numpy as np

from simhet.search.problem import Point, Problem

SHARES = (1.0, 0.5, 0.2)  # of the promising moves, tried together until the cost falls


def step_backoffs(
    problem: Problem, point: Point, backoff_db: np.ndarray, levels_db: Sequence[float], free: np.ndarray
) -> tuple[Point, np.ndarray]:
    """Move each `free` cell to the next of the levels, up or down, if that pays.

    `point` is priced at `backoff_db`. The problem is left holding the back-offs that this returns.
    """
    level = np.searchsorted(levels_db, backoff_db)
    options_db = np.take(levels_db, [level, level - 1, level + 1], mode="clip")
    costs_w = []
    for option_db in options_db:
        problem.hold(option_db)
        costs_w.append(problem.cell_costs(point))
    best_db = np.choose(np.argmin(costs_w, axis=0), options_db)
    gains_w = (costs_w[0] - np.min(costs_w, axis=0)) * free
    movers = np.argsort(-gains_w, kind="stable")[: np.count_nonzero(gains_w)]
    for count in dict.fromkeys(int(np.ceil(share * len(movers))) for share in SHARES if len(movers)):
        tried_db = backoff_db.copy()
        tried_db[movers[:count]] = best_db[movers[:count]]
        problem.hold(tried_db)
        if (tried := problem.priced(point)) < point:
            return tried, tried_db
    problem.hold(backoff_db)
    return point, backoff_db
