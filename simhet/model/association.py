"""Which cell serves which UE: the one with the highest score, among those that it hears well enough.

score_ji = gain_db_ji + preference_db_j,carrier(i) + bias_db_i,    bias_db_i = pilot_dbm_i + offset_db_i
"""

from typing import NamedTuple

import numpy as np

from simhet.model.arrays import CellArrays
from simhet.model.compiled import inner_kernel, kernel, subkernel, threaded

NO_CELL = -1  # serves a UE whose cells are all asleep
UNCOVERED = -2  # serves one that would have no cell even with all awake
LOWEST_DBM = -1e300  # any link is above this, and no link is below it


class Beacons(NamedTuple):
    """What the cells tell a UE that is choosing among them."""

    bias_db: np.ndarray
    pilot_dbm: np.ndarray
    carrier: np.ndarray
    min_level_dbm: float


def beacons(cells: CellArrays, offset_db: np.ndarray) -> Beacons:
    """From an offset for every cell."""
    least_dbm = max(cells.min_level_dbm, LOWEST_DBM)
    return Beacons(cells.pilot_dbm + offset_db, cells.pilot_dbm.copy(), cells.spectrum.carrier, least_dbm)


def unbiased_scores_db(cells: Beacons, gain_db: np.ndarray, preference_db: np.ndarray) -> np.ndarray:
    """The (UEs, cells) scores before the bias is added, and -inf where the level is too low."""
    heard = gain_db + cells.pilot_dbm >= cells.min_level_dbm
    return np.where(heard, gain_db + preference_db[:, cells.carrier], -np.inf)


@subkernel
def _ordered(level_db: float) -> int:
    """An integer that sorts as the float does. The compiler vectorises only a maximum of integers."""
    bits = np.float64(level_db).view(np.int64)
    return bits ^ ((bits >> 63) & 0x7FFF_FFFF_FFFF_FFFF)  # type: ignore[return-value]


@inner_kernel
def best_cell(cells: Beacons, gain_db: np.ndarray, preference_db: np.ndarray, ranks: np.ndarray) -> int:
    """For one UE. Ties go to the lowest index. `ranks` is room for an integer for each cell."""
    count = len(gain_db)
    top = nothing = _ordered(-np.inf)
    covered = False
    for cell in range(count):
        liked_db = preference_db[cells.carrier[cell]] if len(preference_db) > 1 else preference_db[0]
        rank = _ordered(gain_db[cell] + liked_db + cells.bias_db[cell])
        heard = gain_db[cell] + cells.pilot_dbm[cell] >= cells.min_level_dbm
        rank = rank if heard else nothing
        ranks[cell] = rank
        top = max(top, rank)
        covered |= heard
    if top == nothing:
        return NO_CELL if covered else UNCOVERED
    best = count
    for cell in range(count):
        best = min(best, cell if ranks[cell] == top else count)
    return best


@threaded
@kernel
def _best_cells(
    part: int, parts: int, cells: Beacons, gain_db: np.ndarray, preference_db: np.ndarray, best: np.ndarray
) -> None:
    ranks = np.empty(gain_db.shape[1], np.int64)
    for ue in range(part * len(best) // parts, (part + 1) * len(best) // parts):
        best[ue] = best_cell(cells, gain_db[ue], preference_db[ue], ranks)


def associate(cells: Beacons, gain_db: np.ndarray, preference_db: np.ndarray) -> np.ndarray:
    """Each UE's cell, or NO_CELL or UNCOVERED."""
    best = np.empty(len(gain_db), np.int64)
    _best_cells(gain_db.size, cells, gain_db, preference_db, best)
    return best
