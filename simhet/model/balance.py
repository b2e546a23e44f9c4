"""The fixed point of the load coupling, by a guarded Newton method.

An operating point is an array with a column for each cell, and the rows that are named below.
"""

import math

import numpy as np

from simhet.model import linear
from simhet.model.arrays import Spectrum
from simhet.model.cell import SLACK, TINY, UNLIMITED_W
from simhet.model.compiled import by_size, driver, inner_kernel, kernel
from simhet.model.group import Group, busy_group
from simhet.model.recall import recall
from simhet.model.tangent import Bounds, Tangent, linearise, tangent_on

# load × power; power; load; the share of demand that is served; the share that is beyond the target load
SENT, POWER, LOAD, SERVED, SHORT = range(5)

EXACT = 2e-11  # the estimated relative error at which a solve ends, well within the promised 1e-9
NEWTON_STEPS = 16  # in a row. If they do not settle, plain steps bring the next row of them nearer.
MAX_STEPS = 2000
GUESSED_RISE = 10.0  # of interference over noise; it only decides how soon Newton's method gets close


def power_bounds(max_power_w: np.ndarray, target: float, backoff_db: float) -> Bounds:
    limit_w = np.minimum(max_power_w, UNLIMITED_W)
    return Bounds(limit_w * 10 ** (-backoff_db / 10), limit_w, float(target))


def fixed_powers(power_w: np.ndarray) -> Bounds:
    """The bounds of the load problem."""
    return power_bounds(power_w, target=1.0, backoff_db=0.0)


def idle_point(cells: int) -> np.ndarray:
    point = np.zeros((5, cells))
    point[SERVED] = 1
    return point


@driver
def solve_carrier(
    spectrum: Spectrum,
    bounds: Bounds,
    gain: np.ndarray,
    demand_bps: np.ndarray,
    serving: np.ndarray,
    carrier: int,
    point: np.ndarray,
    known: np.ndarray,
    tolerance: float,
) -> tuple[Group, Tangent]:
    """Solve q = F(q) for one carrier's cells, from `point` and into it. F_i is what cell i should send.

    With no cap and no floor, F is concave, so Newton's steps fall to the solution from above. A tangent
    taken too low may have no positive fixed point; the guard then starts again from the limits, where that
    cannot happen. Kinks can make Newton's steps circle, but F is monotone and scalable, so plain steps
    q ← F(q) always come nearer. Returns the last tangent, from which the sensitivities follow.
    `known` is the sheet of an earlier one, which this overwrites, or NOTHING_KNOWN.
    """
    wanted = _cells_of(spectrum, carrier)
    group = busy_group(gain, demand_bps, serving, wanted)
    at = tangent_on(known, group)
    _start(spectrum, bounds, demand_bps, group, point, at.sent_w)
    from_memory = recall(demand_bps, group, at)
    links = len(group.ues) * len(group.cells)
    restarted: np.bool_ = np.False_  # Numba would compile the step a second time for a plain False
    was_close, last = False, 0.0
    for step in range(MAX_STEPS):
        linearise(links, spectrum, bounds, demand_bps, group, at)
        if _is_plain(step):
            _plain_step(at)
            was_close, last = False, 0.0
            continue
        change, margin = _newton_step(bounds, group, at, tolerance, restarted)
        if change == math.inf and not restarted:
            _restart(bounds, group, at)
            restarted = np.True_
        # Each step is about a constant times the square of the last, and the next step is the present error.
        curvature = max(change / last**2, 0.05) if 1e-9 < last < 0.5 else 100.0
        close = curvature * change**2 < tolerance and not (from_memory and step == 0)
        # That fails across a kink, so there a small step counts only when the next one confirms it.
        if close and (was_close or 3 * change < margin):
            break
        was_close, last = close, change
    _write(bounds, group, at, wanted, point)
    return group, at


@by_size
def balance(
    spectrum: Spectrum,
    bounds: Bounds,
    gain: np.ndarray,
    demand_bps: np.ndarray,
    serving: np.ndarray,
    carrier: int,
    point: np.ndarray,
    known: np.ndarray,
    tolerance: float,
) -> np.ndarray:
    """`solve_carrier` for Python, which needs only the sheet. Only as many UEs count as `serving` has."""
    return solve_carrier(spectrum, bounds, gain, demand_bps, serving, carrier, point, known, tolerance)[
        1
    ].sheet


@kernel
def _cells_of(spectrum: Spectrum, carrier: int) -> np.ndarray:
    wanted = np.empty(len(spectrum.carrier), np.bool_)
    for cell in range(len(wanted)):
        wanted[cell] = spectrum.carrier[cell] == carrier
    return wanted


@inner_kernel
def _is_plain(step: int) -> bool:
    """Rounds begin at steps 0, 32, 64, 128, …, each with Newton's steps and then plain ones."""
    start = 0
    while max(2 * start, 2 * NEWTON_STEPS) <= step:
        start = max(2 * start, 2 * NEWTON_STEPS)
    return step - start >= NEWTON_STEPS


@inner_kernel
def _start(
    spectrum: Spectrum,
    bounds: Bounds,
    demand_bps: np.ndarray,
    group: Group,
    point: np.ndarray,
    sent_w: np.ndarray,
) -> None:
    """What each cell sent before. For one that was idle, a guess that costs no pass over the gains."""
    for i, cell in enumerate(group.cells):
        busy = group.first[i + 1] > group.first[i]
        sent_w[i] = point[SENT, cell] if busy else 0.0
        if sent_w[i] == 0:
            for j in range(group.first[i], group.first[i + 1]):
                own_gain = max(group.gain[group.rows[j], group.column + i], TINY)
                bits = demand_bps[group.ues[j]] * spectrum.nats_per_bit[cell] / math.log(2)
                sent_w[i] += bits * max(GUESSED_RISE * spectrum.noise_w / own_gain, bounds.floor_w[cell] / 4)
            sent_w[i] = min(sent_w[i], bounds.limit_w[cell] * bounds.target)


@inner_kernel
def _plain_step(at: Tangent) -> None:
    for i in range(len(at.sent_w)):
        at.sent_w[i] = at.wanted_w[i]


@inner_kernel
def _restart(bounds: Bounds, group: Group, at: Tangent) -> None:
    for i, cell in enumerate(group.cells):
        at.sent_w[i] = bounds.limit_w[cell] if at.sent_w[i] > 0 else 0.0


@kernel
def _newton_step(
    bounds: Bounds, group: Group, at: Tangent, tolerance: float, insist: np.bool_
) -> tuple[float, float]:
    """Move `at.sent_w` to the fixed point of the tangent, within the limits.

    Returns the largest relative change, and the least margin to a kink. If the tangent has no positive fixed
    point, the change is infinite and the step is a plain one.
    """
    new_w = at.wanted_w.copy()
    if not linear.solve(at.coupling, at.slope_w, at.base_w, new_w, tolerance / 10, bool(insist)):
        _plain_step(at)
        return math.inf, 0.0
    cells, sent_w, pinned_w, margins, limit_w = group.cells, at.sent_w, at.pinned_w, at.margin, bounds.limit_w
    change, margin = 0.0, 1.0
    for i in range(len(cells)):
        if new_w[i] != sent_w[i]:
            change = max(change, abs(new_w[i] - sent_w[i]) / max(new_w[i], sent_w[i]))
        margin = min(margin, margins[i])
        most_w = limit_w[cells[i]] * (1.0 if pinned_w[i] else bounds.target)
        sent_w[i] = min(new_w[i], most_w)
    return change, margin


@inner_kernel
def _write(bounds: Bounds, group: Group, at: Tangent, wanted: np.ndarray, point: np.ndarray) -> None:
    for cell in range(len(wanted)):
        if wanted[cell]:
            point[SENT, cell] = point[POWER, cell] = point[LOAD, cell] = point[SHORT, cell] = 0.0
            point[SERVED, cell] = 1.0
    for i, cell in enumerate(group.cells):
        if group.first[i + 1] == group.first[i]:
            continue
        need = at.excess[i] * bounds.target
        point[SENT, cell] = at.sent_w[i]
        point[SERVED, cell] = 1 / need if need > 1 + SLACK else 1.0
        point[SHORT, cell] = 1 - 1 / at.excess[i]
        if at.pinned_w[i]:
            point[POWER, cell] = at.pinned_w[i]
            point[LOAD, cell] = at.sent_w[i] / at.pinned_w[i]
        else:
            point[POWER, cell] = at.sent_w[i] / bounds.target
            point[LOAD, cell] = bounds.target if at.sent_w[i] else 1.0
