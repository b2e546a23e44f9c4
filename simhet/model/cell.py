"""The load equation, compiled: one cell at a time, at frozen interference.

With I_j the noise and interference at UE j, and W the bandwidth, a cell at power p needs the load

    f(p) = Σ_j a_j / rate_curve(p / x_j),    a_j = r_j ln 2 / (efficiency × W),    x_j = gap × I_j / g_j

and sends q = load × power (`sent_w`). Under processor sharing, its downloads get D (1 − ν) / ν at the load ν
and the demand D. So a floor on that rate is a target load of D / (D + floor).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from simhet.model.compiled import SUMS, kernel, record, subkernel
from simhet.model.rate import rate_curve

UNLIMITED_W = 1e30  # stands in for an infinite limit, so that overload stays finite
SLACK = 1e-9  # a cell may need this much more than its limit and still be feasible
TINY = 1e-100  # smaller demands and gains would underflow

# All that the solver knows of a cell. Powers are per resource unit.
CELL = record(
    ("carrier", "i8"),
    ("noise_w", "f8"),
    ("nats_per_bit", "f8"),  # ln 2 / (efficiency × bandwidth)
    ("gap", "f8"),  # as in `Rate`, as is the next
    ("top_sinr", "f8"),
    ("least_w", "f8"),  # it seeks its target load with a power from this up to its limit
    ("limit_w", "f8"),
    ("target_load", "f8"),
    ("min_download_bps", "f8"),  # the floor on its users' download rate
    ("reference_w", "f8"),  # ρ × max_power_w: how its reference signals interfere while it is awake
    ("data_share", "f8"),  # 1 − ρ: the share of q that interferes beside them
)

# The rows of an array of members, which has a column for each UE of some cells
NATS = 0  # a_j
UNIT_W = 1  # x_j: the power that gives the UE a SINR of one gap
SHARE = 2  # an output, as is the next: its part of f
PULL = 3  # its part of the drop, −p f′(p)
MEMBER_ROWS = 4


class Fit(NamedTuple):
    """What a cell should do. It sends base_w + slope_w × drop, which changes by slope_w per unit of f."""

    power_w: float
    load: float
    base_w: float
    slope_w: float
    pinned: bool  # at an end of its range of power, where its load follows the traffic and its power does not
    excess: float  # f / target_load if the limit keeps f above that, and else 1
    to_kink: float  # the relative change that would reach the rate's cap, or an end of the range
    late: float  # the downloads under way beyond those that there would be at the floor
    late_per_load: float


@subkernel()
def set_member(
    members: np.ndarray, j: int, cell: Any, demand_bps: float, gain: float, heard_w: float
) -> None:
    members[NATS, j] = demand_bps * cell.nats_per_bit
    members[UNIT_W, j] = cell.gap * heard_w / (gain if gain > TINY else TINY)


@subkernel(fastmath=SUMS)
def needed_load(
    members: np.ndarray, start: int, stop: int, power_w: float, top_sinr: float
) -> tuple[float, float]:
    """f(p) and the drop, with the members' outputs filled in."""
    need, drop = 0.0, 0.0
    for j in range(np.uint64(start), np.uint64(stop)):
        nats, growth = rate_curve(power_w / members[UNIT_W, j], top_sinr)
        per_nat = 1 / nats
        share = members[SHARE, j] = members[NATS, j] * per_nat
        pull = members[PULL, j] = share * (per_nat * growth)
        need += share
        drop += pull
    return need, drop


@kernel()
def fit_cell(cell: Any, members: np.ndarray, start: Any, stop: int, sent_w: float, limit_w: float) -> Fit:
    """Move the power of the cell with these members towards f(p) = target, or to an end of its range.

    Newton's step in 1/p is p ← p drop / (target − f + drop). The cap can throw it off, so the root is kept
    between two powers. The steps stop when they are small and pass no kink: the caller's own iteration
    finishes the job.
    """
    if start == stop:
        return Fit(0.0, 0.0, 0.0, 0.0, True, 1.0, 1.0, 0.0, 0.0)
    own = range(np.uint64(start), np.uint64(stop))  # an index that cannot be negative lets a loop vectorise
    nats, weighted_w = 0.0, 0.0
    for j in own:
        nats += members[NATS, j]
        weighted_w += members[NATS, j] * members[UNIT_W, j]
        members[PULL, j] = 0
    if limit_w == 0:
        return Fit(0.0, 1.0, 0.0, 0.0, True, np.inf, 1.0, 0.0, 0.0)
    floor_nats = cell.min_download_bps * cell.nats_per_bit
    target, least_w = min(cell.target_load, nats / (nats + floor_nats)), cell.least_w
    # A cell that was idle starts as if every UE had the mean x, and there were no cap.
    next_w = sent_w / target if sent_w > 0 else math.expm1(min(nats / target, 300.0)) * weighted_w / nats
    too_low_w, too_high_w = 0.0, np.inf
    for _ in range(200):
        power_w = min(max(next_w, least_w), limit_w)
        need, drop = needed_load(members, start, stop, power_w, cell.top_sinr)
        to_kink = 1.0
        if cell.top_sinr < np.inf:
            for j in own:
                to_kink = min(to_kink, abs(1 - members[UNIT_W, j] * (cell.top_sinr / power_w)))
        if power_w == (limit_w if need > target else least_w):
            break
        room = target - need + drop
        flat_growth = np.inf if need > target else 1 / 16  # where every UE is at the cap
        growth = drop / max(room, drop / 16) if drop > 0 else flat_growth
        next_w = power_w * growth
        if abs(growth - 1) < min(0.2, to_kink + 1e-12) and least_w <= next_w <= limit_w:
            to_kink = min(to_kink, min(1 - least_w / next_w, 1 - next_w / limit_w))
            return Fit(next_w, target, 0.0, target * power_w / room, False, 1.0, to_kink, 0.0, 0.0)
        if need > target:
            too_low_w = power_w
        else:
            too_high_w = power_w
        if not too_low_w < next_w < too_high_w:
            next_w = math.sqrt(too_low_w * too_high_w)

    excess = need / cell.target_load if need - cell.target_load > SLACK * drop + 1e-15 else 1.0
    late, late_per_load = 0.0, 0.0
    if floor_nats and need > target:
        under_way, late_per_load = _downloads(members, start, stop, need)
        late = max(under_way - nats / floor_nats, 0.0)
        late_per_load *= late > 0
    if need >= 1:
        return Fit(power_w, 1.0, power_w, 0.0, True, excess, 0.0, late, 0.0)
    to_kink = min(to_kink, min(abs(1 - need / target), max(1 - need / cell.target_load, 0.0)))
    return Fit(power_w, need, power_w * (need - drop), power_w, True, excess, to_kink, late, late_per_load)


@subkernel()
def _downloads(members: np.ndarray, start: int, stop: int, load: float) -> tuple[float, float]:
    """The mean number under way, Σ_j served_j / download_j, and its growth with the load."""
    waiting, always = 0.0, 0.0
    for j in range(start, stop):
        if members[SHARE, j] < 1 - load:
            waiting += members[SHARE, j] / (1 - load)
        else:  # its download gets no more than it is served
            always += 1
    return waiting + always, waiting / (load * (1 - load)) if waiting else 0.0
