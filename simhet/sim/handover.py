"""When a UE changes cell.

A UE goes to a neighbour that has beaten its own cell by the hysteresis for the time to trigger. It goes to
its best cell at once if it has lost its own, or if new offsets, a waking or an outage change which is best.
"""

from typing import NamedTuple

import numpy as np

from simhet.model.arrays import UeArrays
from simhet.model.association import Beacons, score_db
from simhet.model.compiled import kernel, subkernel
from simhet.sim.ledger import Accounts, enter, leave

ROUNDING_S = 1e-7  # in a difference of two times


class HandoverRules(NamedTuple):
    hysteresis_db: float = 0.0
    time_to_trigger_s: float = 0.0
    ping_pong_s: float = 1.0  # a return to the last cell within this time is a ping-pong


class Choices(NamedTuple):
    """The UEs that choose a cell at the end of an instant."""

    rows: np.ndarray
    best: np.ndarray  # the cell that each would choose afresh
    cell: np.ndarray  # the one that it gets


@subkernel()
def _score_db(cells: Beacons, ues: UeArrays, row: int, cell: int) -> float:
    return score_db(cells, ues.gain_db[row], ues.preference_db[row], cell)[0] if cell >= 0 else -np.inf


@kernel()
def hold_back(
    rules: HandoverRules,
    cells: Beacons,
    ues: UeArrays,
    accounts: Accounts,
    leads_s: np.ndarray,
    time_s: float,
    choices: Choices,
) -> None:
    """In `choices.cell`, replace each best cell by the one that the rules allow."""
    for k, row in enumerate(choices.rows):
        ue, own = accounts.records[row], accounts.serving[row]
        own_db = _score_db(cells, ues, row, own)
        if own_db == -np.inf or choices.best[k] != ue.best or ue.arrival_s == time_s:
            continue
        choices.cell[k] = own
        to_beat_db = own_db + rules.hysteresis_db
        for cell in range(len(cells.bias_db) if choices.best[k] != own else 0):
            other_db = _score_db(cells, ues, row, cell)
            waited = not leads_s.size or time_s - leads_s[row, cell] >= rules.time_to_trigger_s - ROUNDING_S
            if waited and other_db > to_beat_db:
                choices.cell[k], to_beat_db = cell, other_db


@kernel()
def run_timers(
    rules: HandoverRules,
    cells: Beacons,
    ues: UeArrays,
    accounts: Accounts,
    leads_s: np.ndarray,
    time_s: float,
    choices: Choices,
) -> None:
    """Start the timer of each neighbour that has begun to lead, and stop those of the others."""
    for k, row in enumerate(choices.rows):
        stays = choices.cell[k] == accounts.serving[row]
        to_beat_db = _score_db(cells, ues, row, choices.cell[k]) + rules.hysteresis_db
        first_s = np.inf
        for cell in range(len(cells.bias_db)):
            since_s = min(leads_s[row, cell], time_s) if stays else time_s
            leads_s[row, cell] = since_s if _score_db(cells, ues, row, cell) > to_beat_db else np.inf
            first_s = min(first_s, leads_s[row, cell])
        accounts.records[row].trigger_s = first_s + rules.time_to_trigger_s


@kernel()
def hand_over(rules: HandoverRules, accounts: Accounts, time_s: float, choices: Choices) -> tuple[int, int]:
    """Give the UEs their cells. Returns the handovers, and the ping-pongs among them."""
    handovers = ping_pongs = 0
    for k, row in enumerate(choices.rows):
        ue, old, new = accounts.records[row], accounts.serving[row], choices.cell[k]
        ue.best = choices.best[k]
        ue.unsettled = 0
        if new == old:
            continue
        leave(accounts, row, time_s)
        accounts.serving[row] = new
        enter(accounts, row, time_s)
        # A UE that has only just arrived, or that loses or regains coverage, is not handed over.
        if ue.arrival_s < time_s and min(old, new) >= 0:
            handovers += 1
            ping_pongs += new == ue.left_cell and time_s - ue.left_s <= rules.ping_pong_s + ROUNDING_S
            ue.handovers += 1
            ue.left_cell = old
            ue.left_s = time_s
    return handovers, ping_pongs
