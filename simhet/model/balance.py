"""The fixed point of the load coupling, by a guarded Newton method."""

import math
from collections.abc import Callable

import numpy as np

from simhet.model import linear
from simhet.model.cell import MEMBER_ROWS, SLACK, TINY
from simhet.model.compiled import in_parts, is_large, kernel, subkernel
from simhet.model.group import Group, busy_group
from simhet.model.point import EMITTED, LATE, LOAD, POWER, REFERENCE, SENT, SERVED, SHORT, fill_heard
from simhet.model.tangent import (
    BACKGROUND_W,
    BASE_W,
    COUPLING,
    DATA,
    EXCESS,
    FIT_LATE,
    FIT_LOAD,
    INDEX,
    KEPT,
    LATE_PER_LOAD,
    MARK,
    NO_TANGENT,
    PINNED_W,
    PRESENT_W,
    SLOPE_W,
    TO_KINK,
    WANTED_W,
    linearise,
)

EXACT = 2e-11  # the estimated relative error at which a solve ends, well within the promised 1e-9
NEWTON_STEPS = 16  # in a row. If they do not settle, plain steps bring the next row of them nearer.
MAX_STEPS = 2000
GUESSED_RISE = (
    10.0  # of interference over the background; it only decides how soon Newton's method gets close
)


def balance(
    cells: np.ndarray,
    gain: np.ndarray,
    demand_bps: np.ndarray,
    serving: np.ndarray,
    carrier: int,
    point: np.ndarray,
    heard: np.ndarray,
    tolerance: float = EXACT,
    known: np.ndarray = NO_TANGENT,
) -> np.ndarray:
    """Solve one carrier, from `point` and into it. Returns the last tangent.

    Args:
        cells: (cells,) of `CELL`.
        gain: (UEs, cells), or with columns for the carrier's cells alone.
        serving: (UEs,). Any further rows of the other arrays do not count.
        heard: (HEARD_ROWS, UEs), filled in for the carrier's UEs with demand.
        known: the tangent of an earlier solve, which this overwrites.
    """
    if is_large(len(serving) * gain.shape[1]):  # only Python can start threads
        return _newton(cells, gain, demand_bps, serving, carrier, point, heard, tolerance, known, in_parts)
    return _compiled_newton(cells, gain, demand_bps, serving, carrier, point, heard, tolerance, known, None)


def _newton(
    cells: np.ndarray,
    gain: np.ndarray,
    demand_bps: np.ndarray,
    serving: np.ndarray,
    carrier: int,
    point: np.ndarray,
    heard: np.ndarray,
    tolerance: float,
    tangent: np.ndarray,
    in_threads: Callable | None,
) -> np.ndarray:
    """Solve q = F(q), where F_i is what cell i should send.

    With no cap and no least power, F is concave, so Newton's steps fall to the solution from above. A tangent
    taken too low may have no positive fixed point; the guard then starts again from the limits, where that
    cannot happen. Kinks can make Newton's steps circle, but F is monotone and scalable, so plain steps
    q ← F(q) always come nearer.
    """
    group = busy_group(cells, gain, demand_bps, serving, carrier)
    count, ues = len(group.cells), len(group.ues)
    is_new = tangent.shape[1] != count or count == 0
    if is_new:
        tangent = np.empty((COUPLING + count, count))
    members, new_w = np.empty((MEMBER_ROWS, ues)), np.empty(count)
    fill_heard(cells, gain, serving, carrier, point[REFERENCE], heard[BACKGROUND_W])
    any_kept = _start(cells, demand_bps, group, point, heard, tangent, is_new)
    restarted: np.bool_ = np.False_  # Numba would compile the next kernels a second time for a plain False
    was_close, last = False, 0.0
    for step in range(MAX_STEPS):
        if in_threads is None:
            linearise(0, 1, cells, demand_bps, group, members, heard, tangent)
        else:
            in_threads(linearise, ues * count, cells, demand_bps, group, members, heard, tangent)
        for i in range(count):
            new_w[i] = tangent[WANTED_W, i]
        plain = _is_plain(step)
        solved = not plain and linear.solve(
            tangent[COUPLING:], tangent[SLOPE_W], tangent[BASE_W], new_w, tolerance / 10, restarted
        )
        restart = not (plain or solved or restarted)
        change, to_kink = _step(cells, tangent, new_w, solved, restart)
        restarted |= restart
        # Each step is about a constant times the square of the last, and the next step is the present error.
        curvature = max(change / (last * last), 0.05) if 1e-9 < last < 0.5 else 100.0
        close = curvature * change * change < tolerance and not (any_kept and step == 0)
        # That fails across a kink, so there a small step counts only when the next one confirms it.
        if close and (was_close or 3 * change < to_kink):
            break
        was_close, last = close, change
    _write(cells, group.first, tangent, carrier, point)
    return tangent


_compiled_newton = kernel(allocates=True)(_newton)


@subkernel()
def _is_plain(step: int) -> bool:
    """Rounds begin at steps 0, 32, 64, 128, …, each with Newton's steps and then plain ones."""
    start = 0
    while max(2 * start, 2 * NEWTON_STEPS) <= step:
        start = max(2 * start, 2 * NEWTON_STEPS)
    return step - start >= NEWTON_STEPS


@kernel()
def _start(
    cells: np.ndarray,
    demand_bps: np.ndarray,
    group: Group,
    point: np.ndarray,
    heard: np.ndarray,
    tangent: np.ndarray,
    is_new: bool,
) -> bool:
    """Start from what each cell sent before, or from a guess. True if any cell can keep its old tangent.

    After an event, all but a cell or two can. A mistake only costs a step, since no solve ends on the first.
    """
    taken, first, ues, gain, rows, column = group
    same_group, any_kept = not is_new, False
    for i in range(len(taken)):
        same_group &= tangent[INDEX, i] == taken[i]
        tangent[INDEX, i], tangent[DATA, i] = taken[i], cells[taken[i]].data_share
    for i in range(len(taken)):
        cell, mark, guess_w = cells[taken[i]], 0.0, 0.0
        sent_w = point[SENT, taken[i]] if first[i + 1] > first[i] else 0.0
        for j in range(first[i], first[i + 1]):
            ue, own_gain = ues[j], max(gain[rows[j], column + i], TINY)
            mark += demand_bps[ue] * own_gain / heard[BACKGROUND_W, ue]
            if not sent_w:
                bits = demand_bps[ue] * cell.nats_per_bit / math.log(2)
                guess_w += bits * max(GUESSED_RISE * heard[BACKGROUND_W, ue] / own_gain, cell.least_w / 4)
        tangent[PRESENT_W, i] = sent_w if sent_w else min(guess_w, cell.limit_w * cell.target_load)
        kept = same_group and abs(tangent[MARK, i] - mark) <= 1e-12 * mark
        tangent[KEPT, i], tangent[MARK, i] = kept, mark
        any_kept |= kept
    return any_kept


@kernel()
def _step(
    cells: np.ndarray, tangent: np.ndarray, new_w: np.ndarray, solved: bool, restart: bool
) -> tuple[float, float]:
    """Move q to the tangent's fixed point `new_w` if that was solved, or else to F(q) or to the limits.

    Returns the largest relative change, which is infinite unless solved, and the least distance to a kink.
    """
    change, to_kink = 0.0 if solved else np.inf, 1.0
    for i in range(len(new_w)):
        cell, old_w = cells[int(tangent[INDEX, i])], tangent[PRESENT_W, i]
        if solved:
            if new_w[i] != old_w:
                change = max(change, abs(new_w[i] - old_w) / max(new_w[i], old_w))
            to_kink = min(to_kink, tangent[TO_KINK, i])
            most_w = cell.limit_w * (1.0 if tangent[PINNED_W, i] else tangent[FIT_LOAD, i])
            tangent[PRESENT_W, i] = min(new_w[i], most_w)
        else:
            wanted_w = tangent[WANTED_W, i]
            tangent[PRESENT_W, i] = cell.limit_w if restart and wanted_w else wanted_w
    return change, to_kink


@kernel()
def _write(
    cells: np.ndarray, first: np.ndarray, tangent: np.ndarray, carrier: int, point: np.ndarray
) -> None:
    for cell in range(len(cells)):
        if cells[cell].carrier == carrier:
            for row in (SENT, POWER, LOAD, SHORT, LATE):
                point[row, cell] = 0.0
            point[SERVED, cell], point[EMITTED, cell] = 1.0, point[REFERENCE, cell]
    for i in range(tangent.shape[1]):
        if first[i + 1] == first[i]:
            continue
        cell, sent_w, pinned_w = int(tangent[INDEX, i]), tangent[PRESENT_W, i], tangent[PINNED_W, i]
        need = tangent[EXCESS, i] * cells[cell].target_load
        load = sent_w / pinned_w if pinned_w else tangent[FIT_LOAD, i]
        point[SENT, cell], point[LOAD, cell] = sent_w, load
        point[POWER, cell] = pinned_w if pinned_w else sent_w / load
        point[EMITTED, cell] += tangent[DATA, i] * sent_w
        point[SERVED, cell] = 1 / need if need > 1 + SLACK else 1.0
        point[SHORT, cell] = 1 - 1 / tangent[EXCESS, i]
        point[LATE, cell] = tangent[FIT_LATE, i] + tangent[LATE_PER_LOAD, i] * (load - tangent[FIT_LOAD, i])
