"""One pass over the gains: what each cell of a group should send, and how that depends on the others."""

from typing import NamedTuple

import numpy as np

from simhet.model.arrays import Spectrum
from simhet.model.cell import TINY, Members, fit_cell
from simhet.model.compiled import driver, kernel, subkernel, threaded, vector_kernel
from simhet.model.group import Group

# The first rows of a tangent's sheet: each cell's index, a sum that tells its UEs from others, and `sent_w`
CELL, MARK, SENT_ROW = range(3)


class Bounds(NamedTuple):
    """Each cell seeks the target load, with a power between its floor and its limit."""

    floor_w: np.ndarray
    limit_w: np.ndarray
    target: float


class Tangent(NamedTuple):
    """F_i(q) ≈ base_i + slope_i Σ_k coupling_ik q_k near q = `sent_w`, where F_i is what cell i should send.

    The arrays are by cell of the group. `Fit` describes those that have no comment.
    """

    sent_w: np.ndarray
    wanted_w: np.ndarray  # F(q)
    base_w: np.ndarray
    slope_w: np.ndarray
    pinned_w: np.ndarray  # the power of a pinned cell; 0 for the others
    excess: np.ndarray
    margin: np.ndarray
    coupling: np.ndarray  # ∂f_i / ∂q_k = Σ_j per_heard_j g_jk
    heard_w: np.ndarray  # by member: its noise and interference, I_j
    per_heard: np.ndarray  # by member: ∂f / ∂I_j
    recalled: np.ndarray  # the next pass may skip this cell
    sheet: np.ndarray  # holds the numbers that are by cell, so that they can be kept as one array


@driver
def tangent_on(known: np.ndarray, group: Group) -> Tangent:
    """Room for a tangent, on an earlier one's sheet if that fits.

    For a large network this runs in Python, where NumPy gets a new sheet its memory sooner.
    """
    cells, ues = len(group.cells), len(group.ues)
    sheet = known
    if known.shape != (9 + cells, cells):
        sheet = np.empty((9 + cells, cells))
        sheet[CELL] = -1
    return Tangent(
        sent_w=sheet[SENT_ROW],
        wanted_w=sheet[3],
        base_w=sheet[4],
        slope_w=sheet[5],
        pinned_w=sheet[6],
        excess=sheet[7],
        margin=sheet[8],
        coupling=sheet[9:],
        heard_w=np.empty(ues),
        per_heard=np.empty(ues),
        recalled=np.empty(cells, np.bool_),
        sheet=sheet,
    )


@subkernel
def _four(start: int, stop: int) -> tuple[int, int, int, int]:
    """The next four members, the last repeated if they run out. Four rows at a time keep the memory busy."""
    return start, min(start + 1, stop - 1), min(start + 2, stop - 1), min(start + 3, stop - 1)


@vector_kernel
def _listen(group: Group, i: int, noise_w: float, others_w: np.ndarray, heard_w: np.ndarray) -> None:
    """Fill in what the members of cell i hear."""
    gain, rows, stop = group.gain, group.rows, group.first[i + 1]
    column = max(group.column, 0)  # an index that cannot be negative lets the loop vectorise
    for j in range(group.first[i], stop, 4):
        a, b, c, d = _four(j, stop)
        row_a, row_b, row_c, row_d = rows[a], rows[b], rows[c], rows[d]
        a_w = b_w = c_w = d_w = noise_w
        for k in range(len(others_w)):
            a_w += gain[row_a, column + k] * others_w[k]
            b_w += gain[row_b, column + k] * others_w[k]
            c_w += gain[row_c, column + k] * others_w[k]
            d_w += gain[row_d, column + k] * others_w[k]
        heard_w[d], heard_w[c], heard_w[b], heard_w[a] = d_w, c_w, b_w, a_w


@vector_kernel
def _couple(group: Group, i: int, per_heard: np.ndarray, coupling: np.ndarray) -> None:
    """Fill in row i of the coupling."""
    gain, rows, stop = group.gain, group.rows, group.first[i + 1]
    column = max(group.column, 0)
    for k in range(len(coupling)):
        coupling[i, k] = 0
    for j in range(group.first[i], stop, 4):
        a, b, c, d = _four(j, stop)
        row_a, row_b, row_c, row_d = rows[a], rows[b], rows[c], rows[d]
        of_a, of_b, of_c, of_d = (
            per_heard[a],
            per_heard[b] * (b > a),
            per_heard[c] * (c > b),
            per_heard[d] * (d > c),
        )
        for k in range(len(coupling)):
            pair = of_a * gain[row_a, column + k] + of_b * gain[row_b, column + k]
            coupling[i, k] += pair + of_c * gain[row_c, column + k] + of_d * gain[row_d, column + k]
    coupling[i, i] = 0


@subkernel
def _fit(
    spectrum: Spectrum,
    bounds: Bounds,
    demand_bps: np.ndarray,
    group: Group,
    i: int,
    at: Tangent,
    room: Members,
) -> None:
    """Fit cell i to what its members hear."""
    cell, start = group.cells[i], group.first[i]
    count = group.first[i + 1] - start
    for j in range(count):
        own_gain = max(group.gain[group.rows[start + j], group.column + i], TINY)
        room.unit_w[j] = spectrum.gap * at.heard_w[start + j] / own_gain
        room.nats[j] = demand_bps[group.ues[start + j]] * spectrum.nats_per_bit[cell]
    floor_w, limit_w = bounds.floor_w[cell], bounds.limit_w[cell]
    fit = fit_cell(room, count, spectrum.top_sinr, at.sent_w[i], floor_w, limit_w, bounds.target)
    from_noise = 0.0
    for j in range(count):
        at.per_heard[start + j] = room.pull[j] / at.heard_w[start + j]
        from_noise += at.per_heard[start + j] * spectrum.noise_w
    at.wanted_w[i] = fit.power_w * fit.load
    at.base_w[i] = fit.base_w + fit.slope_w * from_noise
    at.slope_w[i] = fit.slope_w
    at.pinned_w[i] = fit.power_w if fit.pinned else 0.0
    at.excess[i] = fit.excess
    at.margin[i] = fit.margin


@threaded
@kernel
def linearise(
    part: int,
    parts: int,
    spectrum: Spectrum,
    bounds: Bounds,
    demand_bps: np.ndarray,
    group: Group,
    at: Tangent,
) -> None:
    """Fill in the tangent at `at.sent_w`."""
    others_w = at.sent_w.copy()
    ues = len(group.ues)
    room = Members(np.empty(ues), np.empty(ues), np.empty(ues))
    _linearise_cells(part, parts, spectrum, bounds, demand_bps, group, at, others_w, room)


@subkernel
def _linearise_cells(
    part: int,
    parts: int,
    spectrum: Spectrum,
    bounds: Bounds,
    demand_bps: np.ndarray,
    group: Group,
    at: Tangent,
    others_w: np.ndarray,
    room: Members,
) -> None:
    for i in range(part, len(group.cells), parts):
        if at.recalled[i]:
            at.recalled[i] = False
            continue
        others_w[i] = 0  # subtracting the cell's own signal afterwards would lose digits
        _listen(group, i, spectrum.noise_w, others_w, at.heard_w)
        others_w[i] = at.sent_w[i]
        _fit(spectrum, bounds, demand_bps, group, i, at, room)
        _couple(group, i, at.per_heard, at.coupling)
