"""Why a solution is what it is."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from simhet.model.association import NO_CELL
from simhet.model.balance import FIXED_POWER, balance

if TYPE_CHECKING:
    from simhet.model.solution import Solution


class Headroom(NamedTuple):
    factor: float  # by which all demand could grow; below 1 if it must shrink
    cell: int | None  # the one that reaches its limit first; None if no cell does


def _db(ratio: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return 10 * np.log10(ratio)


def per_ue(solution: "Solution") -> dict[str, np.ndarray]:
    snapshot, serving = solution.snapshot, solution.serving
    sent_w, count = solution.power_w * solution.load, len(serving)
    interference_w, strongest_w, strongest = np.empty(count), np.empty(count), np.empty(count, int)
    for start in range(0, count, 256):  # in blocks, to make no second matrix
        rows = slice(start, start + 256)
        heard_w = snapshot.gain[rows] * sent_w * (np.arange(len(sent_w)) != serving[rows, None])
        interference_w[rows], strongest_w[rows], strongest[rows] = (
            heard_w.sum(1),
            heard_w.max(1),
            heard_w.argmax(1),
        )
    gain = np.where(serving == NO_CELL, 0, snapshot.gain[np.arange(count), serving])
    sinr = solution.power_w[serving] * gain / (interference_w + snapshot.noise_w)
    capacity_bps = snapshot.bandwidth_hz * np.log1p(sinr) / math.log(2)
    return {
        "cell": serving,
        "demand_bps": snapshot.demand_bps,
        "served_bps": solution.served_bps,
        "resource_share": solution.served_bps / np.where(capacity_bps > 0, capacity_bps, np.inf),
        "gain_db": _db(gain),
        "sinr_db": _db(sinr),
        "interference_over_noise_db": _db(interference_w / snapshot.noise_w),
        "strongest_interferer": np.where(strongest_w > 0, strongest, NO_CELL),
        "interferer_share": strongest_w / np.where(interference_w > 0, interference_w, 1),
    }


def per_cell(solution: "Solution") -> dict[str, np.ndarray]:
    snapshot, serving, cells = solution.snapshot, solution.serving, len(solution.power_w)
    limit_w, target = snapshot.max_power_w, solution.target_load
    if target is None:
        limit_w, target = solution.power_w.copy(), FIXED_POWER
        limit_w.setflags(write=False)
    solved = balance(snapshot, serving, limit_w, target, solution.power_w * solution.load)
    demand_bps = np.bincount(serving + 1, snapshot.demand_bps, cells + 1)[1:]
    offset_db = np.zeros(cells)
    offset_db[snapshot.tunable] = solution.offsets_db
    per_load_w = solved.marginal_cost(np.ones(cells)) * solved.slope_w
    with np.errstate(divide="ignore", invalid="ignore"):
        margin_db, marginal = (
            _db(snapshot.max_power_w / solution.power_w),
            per_load_w * solution.load / demand_bps,
        )
    return {
        "offset_db": offset_db,
        "ues": np.bincount(serving + 1, minlength=cells + 1)[1:],
        "demand_bps": demand_bps,
        "power_w": solution.power_w,
        "margin_db": margin_db,
        "load": solution.load,
        "served_share": solution.served_share,
        "marginal_w_per_bps": np.where(solution.served_share < 1, np.inf, marginal),
    }


def headroom(solution: "Solution") -> Headroom:
    """Bisect on the factor. Feasibility is monotone in it."""
    snapshot, target = solution.snapshot, solution.target_load or 1.0
    if snapshot.demand_bps[solution.serving == NO_CELL].any():
        return Headroom(0.0, None)
    if not solution.load.any():
        return Headroom(math.inf, None)
    low, high, cell, start_w = 1e-30, 1e18 / snapshot.demand_bps.max(), None, None
    while high > low * (1 + 1e-9):
        factor = math.sqrt(low * high)
        grown = snapshot.with_demand(snapshot.demand_bps * factor)
        solved = balance(grown, solution.serving, snapshot.max_power_w, target, start_w)
        if solved.feasible:
            low, start_w = factor, solved.sent_w
        else:
            high, cell = factor, int((solved.need if solved.need.any() else solved.sent_w).argmax())
    return Headroom(low, cell)
