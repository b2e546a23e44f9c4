"""When a moving UE changes cell."""

import numpy as np

from simhet.model.compiled import kernel
from simhet.sim.ledger import book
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


@kernel
def hand_over(
    rows: np.ndarray,
    cells: np.ndarray,
    time_s: float,
    ping_pong_s: float,
    serving: np.ndarray,
    demand_bps: np.ndarray,
    records: np.ndarray,
    state: np.ndarray,
) -> tuple[int, int]:
    """Give the UEs in `rows` these cells. Returns the handovers, and the ping-pongs among them."""
    handovers = ping_pongs = 0
    for k, row in enumerate(rows):
        ue, old, new = records[row], serving[row], cells[k]
        if new == old:
            continue
        book(rows[k : k + 1], -1, time_s, serving, demand_bps, records, state)
        serving[row] = new
        book(rows[k : k + 1], +1, time_s, serving, demand_bps, records, state)
        # A UE that has only just arrived, or that loses or regains coverage, is not handed over.
        if ue.arrival_s < time_s and min(old, new) >= 0:
            handovers, ue.handovers = handovers + 1, ue.handovers + 1
            ping_pongs += new == ue.left_cell and time_s - ue.left_s <= ping_pong_s + ROUNDING_S
            ue.left_cell, ue.left_s, ue.better_cell = old, time_s, NONE
    return handovers, ping_pongs
