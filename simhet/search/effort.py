"""How many steps the default search takes when it is not told."""

import numpy as np

from simhet.model.balance import LOAD
from simhet.model.sensitivity import PER_LOAD
from simhet.search.problem import Point, Problem

COLD_STEPS, SLEEP_STEPS, LARGE_STEPS, WARM_STEPS = 200, 600, 80, 40
LARGE = 300  # tunable cells, above which steps are dear, and each moves hundreds of cells
CALM = 4.6  # the growth of power with demand, d ln P / d ln r, up to which the usual effort is enough
MOST, MOST_SMALL = 8, 20  # times the usual effort; the second for a cold search of a small network
MOST_WITH_SLEEP = 2  # for a warm search among many carriers, where one cell or other is often short
SMALL = 50  # tunable cells


def usual_steps(problem: Problem, warm: bool) -> int:
    if warm:
        return WARM_STEPS
    if problem.size > LARGE:
        return LARGE_STEPS
    return SLEEP_STEPS if problem.any_sleepers else COLD_STEPS


def strain(problem: Problem, point: Point, warm: bool) -> float:
    """A factor on the effort. Near capacity one UE can change the total by a tenth, so looking pays."""
    solved = point.solved[-1]
    if problem.size > LARGE or not solved.cost_w:
        return 1.0
    most = MOST if warm or problem.size > SMALL else MOST_SMALL
    if warm and problem.any_sleepers and problem.size > SMALL:
        most = MOST_WITH_SLEEP
    if point.short_bps:
        return most
    growth = (solved.margins[PER_LOAD] * solved.point[LOAD]).sum() / solved.cost_w
    return float(np.clip((growth / CALM) ** (1 if warm else 4), 1, most))
