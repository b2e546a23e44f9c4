"""How many steps the default search takes when it is not told."""

import numpy as np

from simhet.search.landscape import Landscape, Point

COLD_STEPS, WARM_STEPS, LARGE_STEPS = 220, 50, 100
LARGE = 50  # tunable cells, above which a step moves many of them at once
HUGE = 300  # tunable cells, above which steps cost too much to take more of them unasked
CALM = 4.6  # the growth of power with demand, d ln P / d ln r, up to which the usual effort is enough
MOST = 8  # times the usual effort


def usual_steps(land: Landscape, warm: bool) -> int:
    return WARM_STEPS if warm else COLD_STEPS if land.size <= LARGE else LARGE_STEPS


def strain(land: Landscape, point: Point) -> float:
    """A factor on the effort. Near capacity one UE can change the total by a tenth, so looking pays."""
    solved = point.solved[-1].balance
    if land.size > HUGE or not solved.sent_w.any():
        return 1.0
    if point.short_bps:
        return MOST
    per_load_w = solved.marginal_cost(np.ones(len(solved.sent_w))) * solved.slope_w
    growth = per_load_w.sum() * land.terrains[-1].target / solved.sent_w.sum()
    return float(np.clip((growth / CALM) ** 4, 1, MOST))
