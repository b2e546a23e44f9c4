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
def _strongest(part: int, parts: int, gain_db: np.ndarray, bias_db: np.ndarray, serving: np.ndarray) -> None:
    ues, cells = gain_db.shape
    for ue in range(part * ues // parts, (part + 1) * ues // parts):
        best, best_db = NO_CELL, -np.inf
        for cell in range(cells):
            level_db = gain_db[ue, cell] + bias_db[cell]
            if level_db > best_db:
                best, best_db = cell, level_db
        serving[ue] = best


def associate(gain_db: np.ndarray, bias_db: np.ndarray) -> np.ndarray:
    """serving(j) = argmax_i gain_db_ji + bias_db_i. Ties go to the lowest index."""
    serving = np.empty(len(gain_db), np.int64)
    in_parts(_strongest, gain_db.size, gain_db, bias_db, serving)
    return serving
