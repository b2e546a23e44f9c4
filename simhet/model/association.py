"""Which cell serves which UE."""

import numpy as np

from simhet.model.compiled import in_parts, kernel

NO_CELL = -1  # serves a UE that hears no cell that is on


@kernel
def biases_db(pilot_dbm: np.ndarray, tunable: np.ndarray, offsets_db: np.ndarray) -> np.ndarray:
    """pilot_i + offset_i for every cell, where a cell that is not tunable has offset 0."""
    bias_db = pilot_dbm.copy()
    position = 0
    for cell in range(len(bias_db)):
        if tunable[cell]:
            bias_db[cell] += offsets_db[position]
            position += 1
    return bias_db


@kernel
def _ordered(level_db: float) -> int:
    """An integer that sorts as the float does. The compiler vectorises only a maximum of integers."""
    bits = np.float64(level_db).view(np.int64)
    return bits ^ ((bits >> 63) & 0x7FFF_FFFF_FFFF_FFFF)  # type: ignore[return-value]


@kernel
def _strongest(part: int, parts: int, gain_db: np.ndarray, bias_db: np.ndarray, serving: np.ndarray) -> None:
    ues, cells = gain_db.shape
    for ue in range(part * ues // parts, (part + 1) * ues // parts):
        top = nothing = _ordered(-np.inf)
        for cell in range(cells):
            top = max(top, _ordered(gain_db[ue, cell] + bias_db[cell]))
        best = cells
        for cell in range(cells):
            best = min(best, cell if _ordered(gain_db[ue, cell] + bias_db[cell]) == top else cells)
        serving[ue] = NO_CELL if top == nothing else best


def associate(gain_db: np.ndarray, bias_db: np.ndarray) -> np.ndarray:
    """serving(j) = argmax_i gain_db_ji + bias_db_i. Ties go to the lowest index."""
    serving = np.empty(len(gain_db), np.int64)
    in_parts(_strongest, gain_db.size, gain_db, bias_db, serving)
    return serving
