"""The load equation, compiled: one cell at a time, at frozen interference.

With I_j the noise and interference at UE j, and W the bandwidth, a cell at power p needs the load

    f(p) = Σ_j a_j / ln(1 + min(p / x_j, top)),    a_j = r_j ln 2 / (efficiency × W),    x_j = gap × I_j / g_j

and interferes with q = load × power (`sent_w`).
"""

import math
from typing import NamedTuple

import numpy as np

from simhet.model.compiled import subkernel, vector_kernel
from simhet.model.elementary import log1p

UNLIMITED_W = 1e30  # stands in for an infinite limit, so that overload stays finite
SLACK = 1e-9  # a cell may need this much more than its limit and still be feasible
TINY = 1e-100  # smaller demands and gains would underflow


class Members(NamedTuple):
    """Room for the UEs of one cell."""

    nats: np.ndarray  # a_j
    unit_w: np.ndarray  # x_j: the power that gives the UE a SINR of one gap
    pull: np.ndarray  # an output: the UE's part of D = −p f′(p)


class Fit(NamedTuple):
    """What a cell should do. It sends base_w + slope_w × D, which changes by slope_w per unit of f."""

    power_w: float
    load: float
    base_w: float
    slope_w: float
    pinned: bool  # at its floor or its limit, where its load follows the traffic and its power does not
    excess: float  # f / target if the limit keeps f above the target, and else 1
    margin: float  # the relative change that would reach a kink: the cap, the floor or the limit


@vector_kernel
def needed_load(ues: Members, count: int, power_w: float, top_sinr: float) -> tuple[float, float]:
    """f(p) and D, with each UE's pull filled in. This is the rate formula of the solver and the search."""
    need, drop = 0.0, 0.0
    for j in range(count):
        sinr = power_w / ues.unit_w[j]
        below_cap = sinr < top_sinr
        per_nat = 1 / log1p(sinr if below_cap else top_sinr)
        pull = ues.nats[j] * per_nat * (per_nat * sinr / (1 + sinr))
        pull = pull if below_cap else 0.0
        ues.pull[j] = pull
        need += ues.nats[j] * per_nat
        drop += pull
    return need, drop


@subkernel
def _margin_to_cap(ues: Members, count: int, power_w: float, top_sinr: float) -> float:
    margin = 1.0
    if top_sinr < np.inf:
        for j in range(count):
            margin = min(margin, abs(1 - ues.unit_w[j] * (top_sinr / power_w)))
    return margin


@subkernel
def _first_power_w(ues: Members, count: int, target: float) -> float:
    """The root of f(p) = target if every UE had the mean x and there were no cap."""
    nats, weighted_w = 0.0, 0.0
    for j in range(count):
        nats += ues.nats[j]
        weighted_w += ues.nats[j] * ues.unit_w[j]
    return math.expm1(min(nats / target, 300.0)) * weighted_w / nats


@subkernel
def fit_cell(
    ues: Members, count: int, top_sinr: float, sent_w: float, floor_w: float, limit_w: float, target: float
) -> Fit:
    """Move a cell's power from `sent_w / target` towards f(p) = target, or to its floor or its limit.

    Newton's step in 1/p is p ← p D / (target − f + D). The cap can throw it off, so the root is kept
    between two powers. The steps stop when they are small and pass no kink: the caller's own iteration
    finishes the job.
    """
    if count == 0:
        return Fit(0.0, 0.0, 0.0, 0.0, True, 1.0, 1.0)
    if limit_w == 0:
        for j in range(count):
            ues.pull[j] = 0
        return Fit(0.0, 1.0, 0.0, 0.0, True, np.inf, 1.0)
    next_w = sent_w / target if sent_w > 0 else _first_power_w(ues, count, target)
    too_low_w, too_high_w = 0.0, np.inf
    for _ in range(200):
        power_w = min(max(next_w, floor_w), limit_w)
        need, drop = needed_load(ues, count, power_w, top_sinr)
        margin = _margin_to_cap(ues, count, power_w, top_sinr)
        if power_w == (limit_w if need > target else floor_w):
            break
        room = target - need + drop
        flat_growth = np.inf if need > target else 1 / 16  # where every UE is at the cap
        growth = drop / max(room, drop / 16) if drop > 0 else flat_growth
        next_w = power_w * growth
        if abs(growth - 1) < min(0.2, margin + 1e-12) and floor_w <= next_w <= limit_w:
            margin = min(margin, 1 - floor_w / next_w, 1 - next_w / limit_w)
            return Fit(next_w, target, 0.0, target * power_w / room, False, 1.0, margin)
        if need > target:
            too_low_w = power_w
        else:
            too_high_w = power_w
        if not too_low_w < next_w < too_high_w:
            next_w = math.sqrt(too_low_w * too_high_w)

    excess = need / target if need - target > SLACK * drop + 1e-15 else 1.0
    if need >= 1:
        return Fit(power_w, 1.0, power_w, 0.0, True, excess, 0.0)
    margin = min(margin, max(1 - need / target, 0.0))
    return Fit(power_w, need, power_w * (need - drop), power_w, True, excess, margin)
