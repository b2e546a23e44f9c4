"""A trial move, compiled: UEs change cell on paper, and the cells that trade them are fitted again."""

from typing import Any, NamedTuple

import numpy as np

from simhet.model.cell import MEMBER_ROWS, PULL, UNLIMITED_W, fit_cell, set_member
from simhet.model.compiled import SUMS, record, subkernel
from simhet.model.group import ALL_CARRIERS, sort_by_cell
from simhet.model.point import EMITTED, SENT
from simhet.model.sensitivity import HARM
from simhet.model.tangent import HEARD_W
from simhet.search.objective import cell_cost, cost_per_load
from simhet.search.sample import Setting, Solved, shortfall_per_load

# What a fit at the solved interference tells of a cell
FIT = record(
    ("cost_w", "f8"),  # its own, and its harm to the others
    ("emitted_w", "f8"),
    ("slope_w", "f8"),  # ∂emitted / ∂f
    ("per_load_w", "f8"),  # ∂cost / ∂f
    ("hears_mover", "f8"),  # ∂f / ∂emitted of the mover
    ("is_rival", "?"),
    ("stale", "?"),  # its UEs have changed since it was fitted
)
OLD, NEW = range(2)  # before a trial, and during it

# The lists of a trial. Each is a row, whose last entry is its length.
RIVALS = 0  # the cells that the mover trades UEs with
TRADED = 1  # the UEs that have changed cell
MEMBERS = 2  # the UEs of the cell that was fitted last
RESIDENTS = 3  # before the trial, cell i has the UEs from entry FIRST[i] to FIRST[i + 1]
FIRST = 4
SERVING = 5  # each UE's cell
CARRIER = 6  # each cell's. In a row of their own, they can be compared by vector instructions.


class Terms(NamedTuple):
    """How moves from one point are judged."""

    per_bps_short_w: float
    hopeless_w: float  # the levels beyond one that costs this much are not priced
    feasible: bool


class Trial(NamedTuple):
    """The network while one cell, the mover, tries other levels."""

    fits: np.ndarray  # (OLD and NEW, cells)
    lists: np.ndarray
    members: np.ndarray  # as in `fit_cell`
    per_heard: np.ndarray  # ∂f / ∂I: in row OLD of each of the RESIDENTS, and in NEW of the MEMBERS
    received_w: np.ndarray  # (UEs, carriers): what a UE gets from all cells of a carrier; NaN until needed


def new_trial(setting: Setting) -> Trial:
    ues, cells = setting.gain.shape
    lists = np.zeros((CARRIER + 1, max(ues, cells) + 2), np.int64)
    lists[CARRIER, :cells] = setting.cells["carrier"]
    return Trial(
        fits=np.zeros((2, cells), FIT),
        lists=lists,
        members=np.empty((MEMBER_ROWS, ues)),
        per_heard=np.empty((2, ues)),
        received_w=np.empty((ues, lists[CARRIER].max() + 1)),
    )


@subkernel()
def begin(setting: Setting, solved: Solved, terms: Terms, trial: Trial) -> None:
    """Set a trial to the solved point, and make its OLD fits."""
    serving, emitted_w = solved.ranking.cell[0], solved.point[EMITTED]
    cells, lists, received_w = setting.cells, trial.lists, trial.received_w
    sort_by_cell(cells, setting.demand_bps, serving, ALL_CARRIERS, lists[FIRST], lists[RESIDENTS])
    for ue in range(len(serving)):
        lists[SERVING, ue] = serving[ue]
        for carrier in range(received_w.shape[1]):
            received_w[ue, carrier] = np.nan
        cell = serving[ue]
        if cell >= 0:  # the solve has summed this one
            others_w = solved.heard[HEARD_W, ue] - cells[cell].noise_w
            received_w[ue, cells[cell].carrier] = others_w + emitted_w[cell] * setting.gain[ue, cell]
    for cell in range(len(cells)):
        refit(
            setting, solved, terms, trial, cell, solved.ranking.bias_db[cell] > -np.inf, trial.fits[OLD, cell]
        )
        for j in range(lists[MEMBERS, -1]):
            trial.per_heard[OLD, lists[FIRST, cell] + j] = trial.per_heard[NEW, j]


@subkernel()
def trade(setting: Setting, terms: Terms, trial: Trial, ue: int, cell: int, rival: int) -> float:
    """Move a UE to a cell. Returns the cost of the handover, and of a UE left without a cell.

    A trial goes one way only, up or down, so no UE is traded twice.
    """
    lists, before, home = trial.lists, trial.lists[SERVING, ue], setting.home[ue]
    lists[SERVING, ue] = cell
    _append(lists, TRADED, ue)
    if rival >= 0:
        fit = trial.fits[NEW, rival]
        if not fit.is_rival:
            _append(lists, RIVALS, rival)
        fit.is_rival = fit.stale = True
    cost_w = setting.per_handover_w * (int(before == home) - int(cell == home))
    return cost_w + terms.per_bps_short_w * setting.demand_bps[ue] * (int(cell < 0) - int(before < 0))


@subkernel()
def undo(serving: np.ndarray, fits: np.ndarray, lists: np.ndarray) -> None:
    for k in range(lists[TRADED, -1]):
        lists[SERVING, lists[TRADED, k]] = serving[lists[TRADED, k]]
    for k in range(lists[RIVALS, -1]):
        fits[NEW, lists[RIVALS, k]].is_rival = False
    lists[TRADED, -1] = lists[RIVALS, -1] = 0


@subkernel()
def refit(
    setting: Setting, solved: Solved, terms: Terms, trial: Trial, cell: int, on: bool, into: Any
) -> None:
    """Fit a cell to the UEs that the trial gives it, and fill in their row NEW of `per_heard`."""
    cells, weights, gain, demand_bps, _, _ = setting
    _, lists, members, per_heard, received_w = trial
    own, emitted_w, harm = cells[cell], solved.point[EMITTED], solved.marginal[HARM, cell]
    count, wanted_bps = _list_members(lists, cell), 0.0
    for j in range(count):
        ue = lists[MEMBERS, j]
        heard_w = solved.heard[HEARD_W, ue]
        if solved.ranking.cell[0, ue] != cell:
            if np.isnan(received_w[ue, own.carrier]):
                received_w[ue, own.carrier] = _received_w(lists[CARRIER], emitted_w, gain[ue], own.carrier)
            heard_w = own.noise_w + max(received_w[ue, own.carrier] - emitted_w[cell] * gain[ue, cell], 0.0)
        set_member(members, j, own, demand_bps[ue], gain[ue, cell], heard_w)
        per_heard[NEW, j] = 1 / heard_w
        wanted_bps += demand_bps[ue]
    # From a feasible point, limits are judged after the step: frozen interference overstates powers.
    # Under a floor the limit decides what is late, so it holds, and the shortfall's price does the judging.
    limit_w = UNLIMITED_W if terms.feasible and not own.min_download_bps else own.limit_w
    fit = fit_cell(own, members, np.int64(0), count, solved.point[SENT, cell], limit_w)
    for j in range(count):
        per_heard[NEW, j] *= members[PULL, j]

    short = 1 - 1 / fit.excess
    into.emitted_w = own.data_share * fit.power_w * fit.load + own.reference_w * on
    into.slope_w = own.data_share * fit.slope_w
    into.cost_w = cell_cost(weights[cell], on, fit.power_w, fit.load, fit.late) + harm * into.emitted_w
    into.cost_w += terms.per_bps_short_w * wanted_bps * short
    into.per_load_w = cost_per_load(
        weights[cell], fit.power_w, fit.load, fit.pinned, fit.slope_w, fit.late_per_load
    )
    into.per_load_w += harm * into.slope_w
    into.per_load_w += terms.per_bps_short_w * shortfall_per_load(wanted_bps, short, own.target_load)


@subkernel()
def coupling(setting: Setting, trial: Trial, when: int, cell: int, other: int) -> float:
    """∂f / ∂emitted_other of a cell: with its OLD UEs, or with its NEW ones if it was fitted last."""
    lists, total = trial.lists, 0.0
    if setting.cells[cell].carrier == setting.cells[other].carrier:
        start, stop = (lists[FIRST, cell], lists[FIRST, cell + 1]) if when == OLD else (0, lists[MEMBERS, -1])
        for j in range(start, stop):
            ue = lists[RESIDENTS if when == OLD else MEMBERS, j]
            total += trial.per_heard[when, j] * setting.gain[ue, other]
    return total


@subkernel()
def _append(lists: np.ndarray, which: int, value: int) -> None:
    lists[which, lists[which, -1]] = value
    lists[which, -1] += 1


@subkernel()
def _list_members(lists: np.ndarray, cell: int) -> int:
    lists[MEMBERS, -1] = 0
    for k in range(lists[FIRST, cell], lists[FIRST, cell + 1]):
        if lists[SERVING, lists[RESIDENTS, k]] == cell:
            _append(lists, MEMBERS, lists[RESIDENTS, k])
    for k in range(lists[TRADED, -1]):
        if lists[SERVING, lists[TRADED, k]] == cell:
            _append(lists, MEMBERS, lists[TRADED, k])
    return lists[MEMBERS, -1]


@subkernel(fastmath=SUMS)
def _received_w(carriers: np.ndarray, emitted_w: np.ndarray, gain: np.ndarray, carrier: int) -> float:
    total_w = 0.0
    for cell in range(len(emitted_w)):
        total_w += emitted_w[cell] * gain[cell] * (carriers[cell] == carrier)
    return total_w
