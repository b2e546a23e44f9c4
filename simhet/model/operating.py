"""A snapshot's operating point, and whether it is feasible."""

import numpy as np

from simhet.model.association import NO_CELL, UNCOVERED
from simhet.model.balance import EXACT, POWER, SERVED, SHORT, balance, idle_point
from simhet.model.cell import UNLIMITED_W
from simhet.model.compiled import inner_kernel
from simhet.model.recall import NOTHING_KNOWN
from simhet.model.snapshot import Snapshot
from simhet.model.tangent import Bounds


def operating_point(
    snapshot: Snapshot, serving: np.ndarray, bounds: Bounds, start: np.ndarray | None = None
) -> np.ndarray:
    """Solve all carriers. `start` is the point of a similar network."""
    spectrum, ues = snapshot.cell_arrays.spectrum, snapshot.ue_arrays
    point = idle_point(len(spectrum.carrier)) if start is None else start.copy()
    solve = balance(ues.gain.size)
    for carrier in range(spectrum.carriers):
        solve(spectrum, bounds, ues.gain, ues.demand_bps, serving, carrier, point, NOTHING_KNOWN, EXACT)
    return point


@inner_kernel
def keeps_to_target(point: np.ndarray) -> bool:
    """Whether every cell does so within its limit. A power near the stand-in for infinity is no answer."""
    keeps = True
    for cell in range(point.shape[1]):
        keeps &= point[SHORT, cell] == 0 and point[POWER, cell] < UNLIMITED_W / 1e3
    return keeps


def is_feasible(snapshot: Snapshot, serving: np.ndarray, point: np.ndarray, powers_given: bool) -> bool:
    """Whether all UEs have a cell, and the cells keep to the target or, at given powers, serve all demand.

    Where `min_level_dbm` bounds the cover, the UEs outside it do not count.
    """
    if not (point[SERVED].min() == 1 if powers_given else keeps_to_target(point)):
        return False
    if serving.min(initial=0) >= 0:
        return True
    lost = (serving == NO_CELL) | ((serving == UNCOVERED) & (not snapshot.cell_arrays.cover_ends))
    return not snapshot.demand_bps[lost].any()
