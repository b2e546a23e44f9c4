"""When a moving UE changes cell."""

import numpy as np

from simhet.sim.parts import Rules
from simhet.sim.population import NONE, Population

ROUNDING_S = 1e-7  # in a difference of two times


def chosen_cells(
    rules: Rules, ues: Population, rows: np.ndarray, best: np.ndarray, bias_db: np.ndarray, time_s: float
) -> np.ndarray:
    """The cells of UEs that have just moved, and now hear `best` best.

    A UE goes once the same cell has beaten its own by the hysteresis at every move for the time to trigger.
    One that has lost its cell goes at once.
    """
    if not (rules.hysteresis_db or rules.time_to_trigger_s):
        return best
    own, records = ues.serving[rows], ues.records
    own_db, best_db = (
        np.where(cell < 0, -np.inf, ues.gain_db[rows, cell] + bias_db[cell]) for cell in (own, best)
    )
    better = np.where(best_db > own_db + rules.hysteresis_db, best, NONE)
    since_s = np.where(better == records["better_cell"][rows], records["better_s"][rows], time_s)
    records["better_cell"][rows], records["better_s"][rows] = better, since_s
    waited = (better != NONE) & (time_s - since_s >= rules.time_to_trigger_s - ROUNDING_S)
    return np.where(waited | (own_db == -np.inf), best, own)


def note_handovers(
    rules: Rules, ues: Population, rows: np.ndarray, cells: np.ndarray, time_s: float
) -> tuple[int, int]:
    """Enter the change of `rows` to `cells` in their records. Returns the handovers and the ping-pongs."""
    records = ues.records
    # A UE that has only just arrived, or that loses or regains coverage, is not handed over.
    real = (records["arrival_s"][rows] < time_s) & (cells >= 0) & (ues.serving[rows] >= 0)
    rows, cells = rows[real], cells[real]
    back = (cells == records["left_cell"][rows]) & (
        time_s - records["left_s"][rows] <= rules.ping_pong_s + ROUNDING_S
    )
    records["handovers"][rows] += 1
    records["left_cell"][rows], records["left_s"][rows] = ues.serving[rows], time_s
    records["better_cell"][rows] = NONE
    return len(rows), int(np.count_nonzero(back))
