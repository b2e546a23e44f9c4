"""What every move would cost, estimated without solving it.

Only the mover and its rivals are fitted again, at the solved q. Each cell's harm, what a watt from it costs
the others, stands for the answer of the whole network. With c_i = a cell's own cost + harm_i × what it sends,

    price = Σ_i c_i′ − c_i  +  Σ_ik (∂c_i′/∂q_k − ∂c_i/∂q_k) Δq_k  +  the cost of handovers

The second sum runs over the pairs of the mover and a rival, and Δq is one Newton step among them. Without it,
a UE that leaves a cell would go on hearing the power that it alone made that cell send.
"""

from typing import NamedTuple

import numpy as np

from simhet.model.compiled import direct, inner_kernel, kernel, subkernel
from simhet.search.objective import cell_cost
from simhet.search.solving import Setting, Solved
from simhet.search.trial import (
    MEMBERS,
    RIVALS,
    TRADED,
    Fits,
    Terms,
    Trial,
    coupling,
    new_fits,
    new_trial,
    refit,
    trade,
    undo,
)


class Moves(NamedTuple):
    """A move takes one tunable cell to another level. The arrays are by tunable cell, and then level."""

    cells: np.ndarray
    levels_db: np.ndarray
    counts: np.ndarray
    present: np.ndarray  # the index of its level
    prices_w: np.ndarray  # an output, as is the next
    distinct: np.ndarray  # the last step to this level changes something


class Sheet(NamedTuple):
    """The cells before a trial and during it."""

    old: Fits
    new: Fits
    old_per_heard: np.ndarray  # ∂f/∂I of each resident
    hears_mover: np.ndarray  # by cell: a rival's ∂f/∂q_mover during the trial


@direct
@kernel
def price_moves(setting: Setting, solved: Solved, terms: Terms, moves: Moves) -> None:
    """Add this snapshot's prices to those in `moves`."""
    ues, cells = setting.gain.shape
    sheet = Sheet(new_fits(cells), new_fits(cells), np.empty(ues), np.empty(cells))
    _price_all(setting, solved, terms, moves, new_trial(setting, solved), sheet)


@direct
@inner_kernel
def finish_prices(moves: Moves, snapshots: int, grain_w: float) -> None:
    """Turn the sums into means, in whole grains. What is no new move gets an infinite price."""
    for position in range(len(moves.cells)):
        for level in range(moves.levels_db.shape[1]):
            grains = np.rint(moves.prices_w[position, level] / (snapshots * grain_w))
            moves.prices_w[position, level] = grains * grain_w if moves.distinct[position, level] else np.inf


@subkernel
def _price_all(
    setting: Setting, solved: Solved, terms: Terms, moves: Moves, trial: Trial, sheet: Sheet
) -> None:
    for cell in range(len(solved.bias_db)):
        refit(setting, solved, terms, trial, cell, solved.bias_db[cell] > -np.inf, sheet.old)
        for j in range(trial.counts[MEMBERS]):
            sheet.old_per_heard[trial.first[cell] + j] = trial.room.pull[j]
    for position, mover in enumerate(moves.cells):
        for way in (1, -1):
            price_w, direct_w = 0.0, 0.0
            was_on = solved.bias_db[mover] > -np.inf
            level = moves.present[position] + way
            while 0 <= level < moves.counts[position]:
                bias_db = terms.pilot_dbm[mover] + moves.levels_db[position, level]
                traded, on = trial.counts[TRADED], bias_db > -np.inf
                switches = on != was_on and _switch_counts(setting, mover)
                if switches or price_w < terms.hopeless_w:
                    direct_w += trade(setting, solved, terms, trial, mover, bias_db)
                if switches or trial.counts[TRADED] > traded:
                    price_w = direct_w + _estimate(setting, solved, terms, trial, sheet, mover, on)
                    moves.distinct[position, level] = True
                moves.prices_w[position, level] += price_w
                level, was_on = level + way, on
            undo(solved, trial)


@subkernel
def _switch_counts(setting: Setting, cell: int) -> bool:
    """Whether a cell with no UEs costs more or less for being on."""
    return cell_cost(setting.weights, cell, True, 0.0, 0.0) != cell_cost(
        setting.weights, cell, False, 0.0, 0.0
    )


@subkernel
def _estimate(
    setting: Setting, solved: Solved, terms: Terms, trial: Trial, sheet: Sheet, mover: int, on: bool
) -> float:
    """The two sums. The mover's step Δq is solved for, with each rival's step linear in it."""
    old, new, rivals = sheet.old, sheet.new, trial.rivals[: trial.counts[RIVALS]]
    for rival in rivals:
        if trial.stale[rival]:
            refit(setting, solved, terms, trial, rival, True, new)
            sheet.hears_mover[rival] = _new_coupling(setting, trial, rival, mover)
            trial.stale[rival] = False
    refit(setting, solved, terms, trial, mover, on, new)

    price_w = new.cost_w[mover] - old.cost_w[mover]
    step_w = new.sent_w[mover] - old.sent_w[mover]
    per_step = 0.0  # what a watt of the mover's step adds to the price
    echo = 0.0  # the share of the mover's step that comes back to it through its rivals
    most_saved_w = old.cost_w[mover]
    for rival in rivals:
        rival_step_w = new.sent_w[rival] - old.sent_w[rival]
        answer = new.slope_w[rival] * sheet.hears_mover[rival]  # the rival's step for a watt of the mover's
        hears_rival = _new_coupling(setting, trial, mover, rival)
        per_rival_step = new.per_load_w[mover] * hears_rival
        per_rival_step -= old.per_load_w[mover] * _old_coupling(setting, trial, sheet, mover, rival)
        price_w += new.cost_w[rival] - old.cost_w[rival] + per_rival_step * rival_step_w
        per_step += new.per_load_w[rival] * sheet.hears_mover[rival] + per_rival_step * answer
        per_step -= old.per_load_w[rival] * _old_coupling(setting, trial, sheet, rival, mover)
        step_w += new.slope_w[mover] * hears_rival * rival_step_w
        echo += new.slope_w[mover] * hears_rival * answer
        most_saved_w += old.cost_w[rival]
    step_w /= max(1 - echo, 0.05)
    price_w += per_step * step_w

    if terms.feasible and (
        price_w < -1.000001 * most_saved_w or _passes_a_limit(setting, rivals, sheet, mover, step_w)
    ):
        return np.inf
    return max(price_w, -most_saved_w)


@subkernel
def _passes_a_limit(setting: Setting, rivals: np.ndarray, sheet: Sheet, mover: int, step_w: float) -> bool:
    limit_w, target = setting.bounds.limit_w, setting.bounds.target
    passes = sheet.old.sent_w[mover] + step_w > target * limit_w[mover]
    for rival in rivals:
        sent_w = sheet.new.sent_w[rival] + sheet.new.slope_w[rival] * sheet.hears_mover[rival] * step_w
        passes |= sent_w > target * limit_w[rival]
    return passes


@subkernel
def _new_coupling(setting: Setting, trial: Trial, cell: int, other: int) -> float:
    """Of the cell that was fitted last."""
    return coupling(setting, trial.members[: trial.counts[MEMBERS]], trial.room.pull, cell, other)


@subkernel
def _old_coupling(setting: Setting, trial: Trial, sheet: Sheet, cell: int, other: int) -> float:
    start, stop = trial.first[cell], trial.first[cell + 1]
    return coupling(setting, trial.residents[start:stop], sheet.old_per_heard[start:stop], cell, other)
