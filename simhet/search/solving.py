"""The cost of one snapshot at given biases, compiled."""

from typing import NamedTuple

import numpy as np

from simhet.model.arrays import Spectrum
from simhet.model.association import NO_CELL
from simhet.model.balance import LOAD, POWER, SHORT, solve_carrier
from simhet.model.compiled import by_size, inner_kernel, subkernel
from simhet.model.group import Group
from simhet.model.sensitivity import find_margins
from simhet.model.tangent import Bounds, Tangent
from simhet.search.links import Links, Ranking
from simhet.search.objective import Weights, cell_cost, cost_per_sent


class Setting(NamedTuple):
    """All that stays the same while one snapshot is searched."""

    spectrum: Spectrum
    bounds: Bounds
    weights: Weights
    links: Links
    gain: np.ndarray
    demand_bps: np.ndarray  # 0 for a UE that no choice of levels can serve
    home: np.ndarray  # each UE's cell before the search
    per_handover_w: float


class Solved(NamedTuple):
    """A snapshot at some offsets."""

    short_bps: float  # the demand that has no cell, or does not fit within the target load
    cost_w: float
    bias_db: np.ndarray
    ranking: Ranking
    point: np.ndarray  # as in `balance`
    margins: np.ndarray  # as in `find_margins`, if they were asked for
    heard_w: np.ndarray  # each UE's noise and interference


@by_size
def solve(
    setting: Setting,
    bias_db: np.ndarray,
    choice: np.ndarray,
    near_choice: np.ndarray,
    point: np.ndarray,
    margins: np.ndarray,
    heard_w: np.ndarray,
    reuse: bool,
    per_bps_short_w: float,
    tolerance: float,
) -> tuple[float, float]:
    """The shortfall and the cost at a ranking's `choice`. The next three arrays start as a nearby point's.

    With `reuse`, a carrier with the same UEs as there is not solved again. The margins, which pricing needs,
    are found only if the shortfall has a price.
    """
    spectrum, gain, demand_bps, serving = setting.spectrum, setting.gain, setting.demand_bps, choice[0]
    unknown = np.empty((0, 0))
    for carrier in range(spectrum.carriers):
        if reuse and _unchanged(spectrum, carrier, serving, near_choice[0]):
            continue
        group, at = solve_carrier(
            spectrum, setting.bounds, gain, demand_bps, serving, carrier, point, unknown, tolerance
        )
        _note_heard(group, at, heard_w)
        if per_bps_short_w:
            own_per_load = np.zeros(len(group.cells))
            _own_per_load(setting, per_bps_short_w, group, at, point, own_per_load)
            find_margins(spectrum, gain, carrier, group, at, own_per_load, 1, margins)
    return _totals(setting, bias_db, serving, point)


@subkernel
def shortfall_per_load(wanted_bps: float, short: float, target: float) -> float:
    """How the demand beyond the target load, wanted × (1 − target / f), grows with f."""
    return wanted_bps * (1 - short) ** 2 / target if short else 0.0


@inner_kernel
def _unchanged(spectrum: Spectrum, carrier: int, serving: np.ndarray, before: np.ndarray) -> bool:
    for ue in range(len(serving)):
        if serving[ue] != before[ue]:
            for cell in (serving[ue], before[ue]):
                if cell >= 0 and spectrum.carrier[cell] == carrier:
                    return False
    return True


@inner_kernel
def _note_heard(group: Group, at: Tangent, heard_w: np.ndarray) -> None:
    for j, ue in enumerate(group.ues):
        heard_w[ue] = at.heard_w[j]


@inner_kernel
def _own_per_load(
    setting: Setting, per_bps_short_w: float, group: Group, at: Tangent, point: np.ndarray, own: np.ndarray
) -> None:
    """What one more unit of needed load costs each cell of the group itself."""
    for i, cell in enumerate(group.cells):
        pinned = at.pinned_w[i] > 0
        per_sent = cost_per_sent(setting.weights, cell, point[POWER, cell], point[LOAD, cell], pinned)
        own[i] = per_sent * at.slope_w[i]
        if point[SHORT, cell]:
            wanted_bps = 0.0
            for j in range(group.first[i], group.first[i + 1]):
                wanted_bps += setting.demand_bps[group.ues[j]]
            own[i] += per_bps_short_w * shortfall_per_load(
                wanted_bps, point[SHORT, cell], setting.bounds.target
            )


@inner_kernel
def _totals(
    setting: Setting, bias_db: np.ndarray, serving: np.ndarray, point: np.ndarray
) -> tuple[float, float]:
    short_bps, cost_w = 0.0, 0.0
    for cell in range(len(bias_db)):
        on = bias_db[cell] > -np.inf
        cost_w += cell_cost(setting.weights, cell, on, point[POWER, cell], point[LOAD, cell])
    for ue, cell in enumerate(serving):
        if cell >= NO_CELL:
            short_bps += setting.demand_bps[ue] * (1.0 if cell == NO_CELL else point[SHORT, cell])
            cost_w += setting.per_handover_w * (cell != setting.home[ue])
    return short_bps, cost_w
