"""Why a cell stays awake."""

from collections.abc import Sequence

import numpy as np

from simhet.model.solution import Solution
from simhet.model.solve import solve_under
from simhet.search.levels import OFF


def why_awake(awake: Solution, cell: int, names: Sequence[str]) -> str:
    """What would happen if this tunable cell alone went to sleep."""
    snapshot, target_load = awake.snapshot, awake.target_load or 1.0
    offsets_db = np.where(np.flatnonzero(snapshot.tunable) == cell, OFF, awake.offsets_db)
    asleep = solve_under(awake._rule(), snapshot, offsets_db)
    lost = int(((asleep.serving < 0) & (awake.serving >= 0) & (snapshot.demand_bps > 0)).sum())
    if lost:
        return f"{lost} UE{'s' * (lost > 1)} would have no cell"
    more_load = _needed_load(asleep) - np.maximum(_needed_load(awake), target_load)
    if more_load.max() > 1e-6:
        worst = int(more_load.argmax())
        return f"{names[worst]} would need a load of {_needed_load(asleep)[worst]:.2f}"
    more_w = asleep.site_w.sum() - awake.site_w.sum()
    if more_w >= 0:
        return f"the network would draw {more_w:.3g} W more"
    slower = 1 - asleep.mean_download_bps / (awake.mean_download_bps or 1)
    if awake._rule().min_download_bps and slower > 0:
        return f"downloads would be {slower:.1%} slower, to save {-more_w:.3g} W"
    return f"the network would draw {-more_w:.3g} W less, which was not sought or not found"


def _needed_load(solution: Solution) -> np.ndarray:
    return solution.load / np.maximum(solution.served_share, 1e-9)
