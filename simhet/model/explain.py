"""Why a solution is what it is."""

import math
from typing import NamedTuple

import numpy as np

from simhet.model.association import NO_CELL
from simhet.model.balance import balance
from simhet.model.point import EMITTED, POWER, SHORT, keeps_to_target
from simhet.model.sensitivity import MARGINAL_ROWS, OWN_PER_LOAD, PER_LOAD, fill_marginals
from simhet.model.state import State, operating_point
from simhet.model.tangent import HEARD_ROWS, INDEX, SLOPE_W


class Headroom(NamedTuple):
    factor: float  # by which all demand could grow; below 1 if it must shrink
    cell: int | None  # the one that reaches its limit first; None if no cell does


def _db(ratio: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return 10 * np.log10(ratio)


def per_ue(state: State) -> dict[str, np.ndarray]:
    snapshot, serving = state.snapshot, state.serving
    sent_w, count = state._point()[EMITTED], len(serving)
    interference_w, strongest_w, strongest = np.empty(count), np.empty(count), np.empty(count, int)
    for start in range(0, count, 256):  # in blocks, to make no second matrix
        rows = slice(start, start + 256)
        own = serving[rows, None]
        interferes = (np.arange(len(sent_w)) != own) & (snapshot.carrier == snapshot.carrier[own])
        heard_w = snapshot.gain[rows] * sent_w * interferes
        interference_w[rows] = heard_w.sum(axis=1)
        strongest_w[rows] = heard_w.max(axis=1)
        strongest[rows] = heard_w.argmax(axis=1)
    gain = np.where(serving == NO_CELL, 0, snapshot.gain[np.arange(count), serving])
    noise_w = np.broadcast_to(snapshot.noise_w, len(sent_w))[serving]
    sinr = state.power_w[serving] * gain / (interference_w + noise_w)
    rate_bps = state.rate_bps
    return {
        "cell": serving,
        "demand_bps": snapshot.demand_bps,
        "served_bps": state.served_bps,
        "resource_share": state.served_bps / np.where(rate_bps > 0, rate_bps, np.inf),
        "gain_db": _db(gain),
        "sinr_db": _db(sinr),
        "interference_over_noise_db": _db(interference_w / noise_w),
        "strongest_interferer": np.where(strongest_w > 0, strongest, NO_CELL),
        "interferer_share": strongest_w / np.where(interference_w > 0, interference_w, 1),
        "download_bps": state.download_bps,
    }


def per_cell(state: State) -> dict[str, np.ndarray]:
    snapshot, demand_bps = state.snapshot, state.per_cell(state.snapshot.demand_bps)
    with np.errstate(divide="ignore", invalid="ignore"):
        margin_db = _db(snapshot.max_power_w / state.power_w)
        marginal_w_per_bps = _total_w_per_load(state) * state.load / demand_bps
    columns = {
        "offset_db": snapshot.cell_arrays.spread(state.offsets_db),
        "ues": state.per_cell(None),
        "demand_bps": demand_bps,
        "power_w": state.power_w,
        "margin_db": margin_db,
        "load": state.load,
        "served_share": state.served_share,
        "marginal_w_per_bps": np.where(state.served_share < 1, np.inf, marginal_w_per_bps),
        "carrier": snapshot.carrier,
        "burst_bps": state.burst_bps,
        "download_bps": state.cell_download_bps,
    }
    return columns if snapshot.site_power is None else columns | {"site_w": state.site_w}


def _total_w_per_load(state: State) -> np.ndarray:
    cells, ues, point = state._cells(), state.snapshot.ue_arrays, state._point()
    heard, marginal = np.zeros((HEARD_ROWS, len(ues.gain))), np.zeros((MARGINAL_ROWS, len(cells)))
    for carrier in range(state.snapshot.cell_arrays.carriers):
        tangent = balance(cells, ues.gain, ues.demand_bps, state.serving, carrier, point, heard)
        marginal[OWN_PER_LOAD, tangent[INDEX].astype(int)] = tangent[SLOPE_W]
        fill_marginals(cells, ues.gain, state.serving, carrier, heard, tangent, 3, marginal)
    return marginal[PER_LOAD]


def headroom(state: State) -> Headroom:
    """Bisect on the factor. Feasibility is monotone in it."""
    snapshot = state.snapshot
    excused = state.uncovered & snapshot.cell_arrays.cover_ends
    if snapshot.demand_bps[(state.serving == NO_CELL) & ~excused].any():
        return Headroom(0.0, None)
    if not state.load.any():
        return Headroom(math.inf, None)
    cells = snapshot.cell_arrays.under(state._rule())
    low, high, cell, start = 1e-30, 1e18 / snapshot.demand_bps.max(), None, state._point()
    while high > low * (1 + 1e-9):
        factor = math.sqrt(low * high)
        point = operating_point(
            snapshot.with_demand(snapshot.demand_bps * factor), state.serving, cells, start
        )
        if keeps_to_target(point):
            low, start = factor, point
        else:
            high, cell = factor, int(point[SHORT if point[SHORT].any() else POWER].argmax())
    return Headroom(low, cell)
