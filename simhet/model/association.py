"""Which cell serves which UE: the one with the highest score, among those that can serve it.

score_ji = gain_db_ji + preference_db_j,carrier(i) + bias_db_i,    bias_db_i = pilot_dbm_i + offset_db_i
"""

from typing import Any, NamedTuple

import numpy as np

from simhet.model.arrays import CellArrays
from simhet.model.compiled import in_parts, kernel, subkernel

NO_CELL = -1  # serves a UE whose cells are all asleep
UNCOVERED = -2  # serves one that would have no cell even with all awake


class Beacons(NamedTuple):
    """What the cells tell a UE that is choosing among them. Arrays are by cell."""

    bias_db: np.ndarray
    least_gain_db: np.ndarray
    carrier: np.ndarray


def beacons(cells: CellArrays, offset_db: np.ndarray) -> Beacons:
    """From an offset for every cell."""
    # Copies are writeable, and Numba would compile a kernel again for an array that is not.
    return Beacons(cells.pilot_dbm + offset_db, cells.least_gain_db.copy(), cells.carrier.copy())


@subkernel()
def can_serve(gain_db: Any, liked_db: Any, least_gain_db: Any) -> Any:
    """Whether a cell, if awake, can serve a UE with this preference for its carrier. Also for arrays."""
    return (gain_db >= least_gain_db) & (liked_db > -np.inf)


@subkernel()
def score_db(cells: Beacons, gain_db: np.ndarray, preference_db: np.ndarray, cell: int) -> tuple[float, bool]:
    """A cell's score with the UE of these rows, which is -inf unless it can serve; and whether it can."""
    liked_db = preference_db[cells.carrier[cell]] if len(preference_db) > 1 else preference_db[0]
    able = can_serve(gain_db[cell], liked_db, cells.least_gain_db[cell])
    total_db = gain_db[cell] + liked_db + cells.bias_db[cell]
    return total_db if able else -np.inf, able


@subkernel()
def _ordered(level_db: float) -> int:
    """An integer that sorts as the float does. The compiler vectorises only a maximum of integers."""
    bits = np.float64(level_db).view(np.int64)
    return bits ^ ((bits >> 63) & 0x7FFF_FFFF_FFFF_FFFF)  # type: ignore[return-value]


@subkernel()
def best_cell(cells: Beacons, gain_db: np.ndarray, preference_db: np.ndarray, ranks: np.ndarray) -> int:
    """For one UE. Ties go to the lowest index. `ranks` is room for an integer for each cell."""
    count = len(gain_db)
    top = nothing = _ordered(-np.inf)
    covered = False
    for cell in range(count):
        own_db, able = score_db(cells, gain_db, preference_db, cell)
        rank = ranks[cell] = _ordered(own_db)
        top = max(top, rank)
        covered |= able
    if top == nothing:
        return NO_CELL if covered else UNCOVERED
    best = count
    for cell in range(count):
        best = min(best, cell if ranks[cell] == top else count)
    return best


@kernel(allocates=True)
def _best_cells(
    part: int, parts: int, cells: Beacons, gain_db: np.ndarray, preference_db: np.ndarray, best: np.ndarray
) -> None:
    ranks = np.empty(gain_db.shape[1], np.int64)
    for ue in range(part * len(best) // parts, (part + 1) * len(best) // parts):
        best[ue] = best_cell(cells, gain_db[ue], preference_db[ue], ranks)


def associate(cells: Beacons, gain_db: np.ndarray, preference_db: np.ndarray) -> np.ndarray:
    """Each UE's cell, or NO_CELL or UNCOVERED."""
    best = np.empty(len(gain_db), np.int64)
    in_parts(_best_cells, gain_db.size, cells, gain_db, preference_db, best)
    return best
