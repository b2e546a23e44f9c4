"""How many steps the default search takes when it is not told."""

import numpy as np

from simhet.search.landscape import Landscape, Point

COLD_STEPS, LARGE_STEPS, WARM_STEPS = 200, 80, 40
LARGE = 300  # tunable cells, above which steps are dear, and each moves hundreds of cells
CALM = 4.6  # the growth of power with demand, d ln P / d ln r, up to which the usual effort is enough
MOST, MOST_SMALL = 8, 20  # times the usual effort; the second for a cold search of a small network
SMALL = 50  # tunable cells


def usual_steps(land: Landscape, warm: bool) -> int:
    return WARM_STEPS if warm else COLD_STEPS if land.size <= LARGE else LARGE_STEPS


def strain(land: Landscape, point: Point, warm: bool) -> float:
    """A factor on the effort. Near capacity one UE can change the total by a tenth, so looking pays."""
    solved = point.solved[-1].balance
    if land.size > LARGE or not solved.sent_w.any():
        return 1.0
    most = MOST if warm or land.size > SMALL else MOST_SMALL
    if point.short_bps:
        return most
    per_load_w = solved.marginal_cost(np.ones(len(solved.sent_w))) * solved.slope_w
    growth = per_load_w.sum() * land.terrains[-1].target / solved.sent_w.sum()
    return float(np.clip((growth / CALM) ** (1 if warm else 4), 1, most))
