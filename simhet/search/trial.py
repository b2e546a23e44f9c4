"""A trial move, compiled: UEs change cell on paper, and the cells that trade them are fitted again."""

from typing import NamedTuple

import numpy as np

from simhet.model.balance import SENT
from simhet.model.cell import TINY, UNLIMITED_W, Members, fit_cell
from simhet.model.compiled import kernel, subkernel, vector_kernel
from simhet.model.group import by_cell
from simhet.model.sensitivity import HARM
from simhet.search.links import contest
from simhet.search.objective import cell_cost, cost_per_sent
from simhet.search.solving import Setting, Solved, shortfall_per_load

RIVALS, TRADED, MEMBERS = range(3)  # the entries of `Trial.counts`


class Terms(NamedTuple):
    """How moves from one point are judged."""

    pilot_dbm: np.ndarray
    per_bps_short_w: float
    hopeless_w: float  # the levels beyond one that costs this much are not priced
    feasible: bool


class Fits(NamedTuple):
    """What a fit at the solved interference tells of each cell."""

    cost_w: np.ndarray  # its own, and its harm to the others
    sent_w: np.ndarray
    slope_w: np.ndarray  # ∂sent / ∂f
    per_load_w: np.ndarray  # ∂cost / ∂f


class Trial(NamedTuple):
    """The network while one cell, the mover, tries other levels. Its rivals are those it trades UEs with."""

    first: np.ndarray  # before the trial, cell i has the UEs residents[first[i]:first[i + 1]]
    residents: np.ndarray
    serving: np.ndarray  # by UE
    heard_w: np.ndarray  # (UEs, carriers): all that a UE hears on a carrier; 0 until it is needed
    counts: np.ndarray  # the lengths of the next three lists
    rivals: np.ndarray
    traded: np.ndarray  # the UEs that have changed cell
    members: np.ndarray  # the UEs of the cell that was fitted last
    is_rival: np.ndarray  # by cell, as is the next
    stale: np.ndarray  # its UEs have changed since it was fitted
    room: Members  # after a fit, `pull` holds each member's ∂f/∂I


@kernel
def new_trial(setting: Setting, solved: Solved) -> Trial:
    ues, cells = setting.gain.shape
    serving = solved.ranking.cell[0].copy()
    first, residents = by_cell(serving, setting.demand_bps, np.ones(cells, np.bool_))
    heard_w = np.zeros((ues, setting.spectrum.carriers))
    gain, carrier, sent_w, solved_w = (
        setting.gain,
        setting.spectrum.carrier,
        solved.point[SENT],
        solved.heard_w,
    )
    for ue in residents:
        cell = serving[ue]
        heard_w[ue, carrier[cell]] = solved_w[ue] + sent_w[cell] * gain[ue, cell]
    return Trial(
        first=first,
        residents=residents,
        serving=serving,
        heard_w=heard_w,
        counts=np.zeros(3, np.int64),
        rivals=np.empty(cells, np.int64),
        traded=np.empty(ues, np.int64),
        members=np.empty(ues, np.int64),
        is_rival=np.zeros(cells, np.bool_),
        stale=np.zeros(cells, np.bool_),
        room=Members(np.empty(ues), np.empty(ues), np.empty(ues)),
    )


@kernel
def new_fits(cells: int) -> Fits:
    return Fits(np.empty(cells), np.empty(cells), np.empty(cells), np.empty(cells))


@subkernel
def trade(setting: Setting, solved: Solved, terms: Terms, trial: Trial, mover: int, bias_db: float) -> float:
    """Move the UEs that this bias moves. Returns the cost of handovers and of UEs left without a cell.

    A trial goes one way only, up or down, so no UE is traded twice.
    """
    links, cost_w = setting.links, 0.0
    for link in range(links.first[mover], links.first[mover + 1]):
        ue, before = links.ue[link], trial.serving[links.ue[link]]
        cell, rival = contest(solved.ranking, ue, mover, links.score_db[link] + bias_db)
        if cell == before:
            continue
        cost_w += setting.per_handover_w * (int(before == setting.home[ue]) - int(cell == setting.home[ue]))
        cost_w += terms.per_bps_short_w * setting.demand_bps[ue] * (int(cell < 0) - int(before < 0))
        trial.serving[ue] = cell
        _append(trial.traded, trial.counts, TRADED, ue)
        if rival >= 0:
            if not trial.is_rival[rival]:
                _append(trial.rivals, trial.counts, RIVALS, rival)
            trial.is_rival[rival] = trial.stale[rival] = True
    return cost_w


@subkernel
def undo(solved: Solved, trial: Trial) -> None:
    for ue in trial.traded[: trial.counts[TRADED]]:
        trial.serving[ue] = solved.ranking.cell[0, ue]
    for rival in trial.rivals[: trial.counts[RIVALS]]:
        trial.is_rival[rival] = trial.stale[rival] = False
    trial.counts[TRADED] = trial.counts[RIVALS] = 0


@subkernel
def refit(
    setting: Setting, solved: Solved, terms: Terms, trial: Trial, cell: int, on: bool, fits: Fits
) -> None:
    """Fit a cell to the UEs that the trial gives it."""
    spectrum, bounds, room = setting.spectrum, setting.bounds, trial.room
    count, wanted_bps = _list_members(trial, cell), 0.0
    for j in range(count):
        ue = trial.members[j]
        room.nats[j] = setting.demand_bps[ue] * spectrum.nats_per_bit[cell]
        room.unit_w[j] = spectrum.gap * _interference_w(setting, solved, trial, ue, cell)
        room.unit_w[j] /= max(setting.gain[ue, cell], TINY)
        wanted_bps += setting.demand_bps[ue]
    # From a feasible point, limits are judged after the step: frozen interference overstates powers.
    limit_w = UNLIMITED_W if terms.feasible else bounds.limit_w[cell]
    sent_w, harm = solved.point[SENT, cell], solved.margins[HARM, cell]
    fit = fit_cell(room, count, spectrum.top_sinr, sent_w, bounds.floor_w[cell], limit_w, bounds.target)
    for j in range(count):
        room.pull[j] *= spectrum.gap / (room.unit_w[j] * max(setting.gain[trial.members[j], cell], TINY))

    short = 1 - 1 / fit.excess
    per_sent = harm + cost_per_sent(setting.weights, cell, fit.power_w, fit.load, fit.pinned)
    fits.sent_w[cell] = fit.power_w * fit.load
    fits.slope_w[cell] = fit.slope_w
    fits.cost_w[cell] = cell_cost(setting.weights, cell, on, fit.power_w, fit.load) + harm * fits.sent_w[cell]
    fits.cost_w[cell] += terms.per_bps_short_w * wanted_bps * short
    fits.per_load_w[cell] = per_sent * fit.slope_w
    fits.per_load_w[cell] += terms.per_bps_short_w * shortfall_per_load(wanted_bps, short, bounds.target)


@subkernel
def coupling(setting: Setting, ues: np.ndarray, per_heard: np.ndarray, cell: int, other: int) -> float:
    """∂f/∂q_other of a cell that has these UEs."""
    total = 0.0
    if setting.spectrum.carrier[cell] == setting.spectrum.carrier[other]:
        for j, ue in enumerate(ues):
            total += per_heard[j] * setting.gain[ue, other]
    return total


@subkernel
def _append(values: np.ndarray, counts: np.ndarray, which: int, value: int) -> None:
    values[counts[which]] = value
    counts[which] += 1


@subkernel
def _list_members(trial: Trial, cell: int) -> int:
    trial.counts[MEMBERS] = 0
    for ues in (
        trial.residents[trial.first[cell] : trial.first[cell + 1]],
        trial.traded[: trial.counts[TRADED]],
    ):
        for ue in ues:
            if trial.serving[ue] == cell:
                _append(trial.members, trial.counts, MEMBERS, ue)
    return trial.counts[MEMBERS]


@subkernel
def _interference_w(setting: Setting, solved: Solved, trial: Trial, ue: int, cell: int) -> float:
    """With noise, were this cell to serve the UE."""
    if solved.ranking.cell[0, ue] == cell:
        return solved.heard_w[ue]
    spectrum, carrier = setting.spectrum, setting.spectrum.carrier[cell]
    if trial.heard_w[ue, carrier] == 0:
        received_w = _received_w(solved.point[SENT], setting.gain[ue], spectrum.carrier, carrier)
        trial.heard_w[ue, carrier] = spectrum.noise_w + received_w
    return max(
        trial.heard_w[ue, carrier] - solved.point[SENT, cell] * setting.gain[ue, cell], spectrum.noise_w
    )


@vector_kernel
def _received_w(sent_w: np.ndarray, gain: np.ndarray, carriers: np.ndarray, carrier: int) -> float:
    total_w = 0.0
    for cell in range(len(carriers)):
        total_w += sent_w[cell] * gain[cell] * (carriers[cell] == carrier)
    return total_w
