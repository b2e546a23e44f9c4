"""One pass over the gains: what each cell of a group should send, and how that depends on the others.

With F_i(q) what cell i should send while the cells send q, the tangent near the present q is

    F_i(q) ≈ base_i + slope_i Σ_k coupling_ik q_k

It is one array with a column for each cell of the group, so that the next solve can start from it.
"""

import numpy as np

from simhet.model.cell import PULL, fit_cell, set_member
from simhet.model.compiled import SUMS, kernel, subkernel
from simhet.model.group import Group

# The rows of a tangent
INDEX = 0  # of the cell in the network
MARK = 1  # a sum that tells its UEs from others
KEPT = 2  # 1 if the next pass may skip it, because it has the UEs that it had in the last solve
DATA = 3  # its `data_share`
PRESENT_W = 4  # q
WANTED_W = 5  # F(q)
PINNED_W = 6  # the power of a pinned cell; 0 for the others
FIT_LOAD, BASE_W, SLOPE_W, EXCESS, TO_KINK, FIT_LATE, LATE_PER_LOAD = range(7, 14)  # as in `Fit`
COUPLING = 14  # row COUPLING + i holds ∂f_i / ∂q_k

NO_TANGENT = np.empty((0, 0))

# The rows of an array of what is heard, which has a column for each UE of the network
BACKGROUND_W = 0  # what the UE hears whatever the loads: noise and reference signals
HEARD_W = 1  # that and the interference: I_j
PER_HEARD = 2  # ∂f / ∂I_j
HEARD_ROWS = 3


@subkernel()
def _four(start: int, stop: int) -> tuple[int, int, int, int]:
    """The next four members, the last repeated if they run out. Four rows at a time keep the memory busy."""
    last = stop - 1
    return start, min(start + 1, last), min(start + 2, last), min(start + 3, last)


@subkernel(fastmath=SUMS)
def listen(group: Group, i: int, tangent: np.ndarray, heard: np.ndarray) -> None:
    """Fill in what the members of cell i hear."""
    _, first, ues, gain, rows, column = group
    column = max(column, 0)  # an index that cannot be negative lets the loop vectorise
    for j in range(first[i], first[i + 1], 4):
        a, b, c, d = _four(j, first[i + 1])
        row_a, row_b, row_c, row_d = rows[a], rows[b], rows[c], rows[d]
        a_w = b_w = c_w = d_w = 0.0
        for k in range(tangent.shape[1]):
            sent_w = tangent[DATA, k] * tangent[PRESENT_W, k]
            sent_w = sent_w if k != i else 0.0  # subtracting the cell's own afterwards would lose digits
            a_w += gain[row_a, column + k] * sent_w
            b_w += gain[row_b, column + k] * sent_w
            c_w += gain[row_c, column + k] * sent_w
            d_w += gain[row_d, column + k] * sent_w
        for member, total_w in ((a, a_w), (b, b_w), (c, c_w), (d, d_w)):
            heard[HEARD_W, ues[member]] = heard[BACKGROUND_W, ues[member]] + total_w


@subkernel(fastmath=SUMS)
def couple(group: Group, i: int, tangent: np.ndarray, heard: np.ndarray) -> None:
    """Fill in the coupling of cell i."""
    _, first, ues, gain, rows, column = group
    column = max(column, 0)
    coupling, per_heard = tangent[COUPLING + i], heard[PER_HEARD]
    for k in range(len(coupling)):
        coupling[k] = 0
    for j in range(first[i], first[i + 1], 4):
        a, b, c, d = _four(j, first[i + 1])
        row_a, row_b, row_c, row_d = rows[a], rows[b], rows[c], rows[d]
        of_a, of_b = per_heard[ues[a]], per_heard[ues[b]] * (b > a)
        of_c, of_d = per_heard[ues[c]] * (c > b), per_heard[ues[d]] * (d > c)
        for k in range(len(coupling)):
            pair = of_a * gain[row_a, column + k] + of_b * gain[row_b, column + k]
            four = pair + of_c * gain[row_c, column + k] + of_d * gain[row_d, column + k]
            coupling[k] += four * tangent[DATA, k]
    coupling[i] = 0


@kernel()
def linearise(
    part: int,
    parts: int,
    cells: np.ndarray,
    demand_bps: np.ndarray,
    group: Group,
    members: np.ndarray,
    heard: np.ndarray,
    tangent: np.ndarray,
) -> None:
    """Fill in the tangent at the present q, for this part of the cells."""
    taken, first, ues, gain, rows, column = group
    for i in range(part, len(taken), parts):
        if tangent[KEPT, i]:
            tangent[KEPT, i] = 0
            continue
        cell, start, stop = cells[taken[i]], first[i], first[i + 1]
        listen(group, i, tangent, heard)
        for j in range(start, stop):
            set_member(
                members, j, cell, demand_bps[ues[j]], gain[rows[j], column + i], heard[HEARD_W, ues[j]]
            )
        fit = fit_cell(cell, members, start, stop, tangent[PRESENT_W, i], cell.limit_w)
        from_background = 0.0
        for j in range(start, stop):
            per_heard = heard[PER_HEARD, ues[j]] = members[PULL, j] / heard[HEARD_W, ues[j]]
            from_background += per_heard * heard[BACKGROUND_W, ues[j]]
        couple(group, i, tangent, heard)
        tangent[WANTED_W, i] = fit.power_w * fit.load
        tangent[PINNED_W, i] = fit.power_w if fit.pinned else 0.0
        tangent[BASE_W, i] = fit.base_w + fit.slope_w * from_background
        tangent[SLOPE_W, i] = fit.slope_w
        tangent[EXCESS, i] = fit.excess
        tangent[TO_KINK, i] = fit.to_kink
        tangent[FIT_LOAD, i] = fit.load
        tangent[FIT_LATE, i] = fit.late
        tangent[LATE_PER_LOAD, i] = fit.late_per_load
