"""The load equation, compiled: one cell at a time, at frozen interference.

With I_j the noise and interference at UE j, and W the bandwidth, a cell at power p needs the load

    f(p) = Σ_j a_j / ln(1 + p / x_j),    a_j = r_j ln 2 / W  (`nats`),    x_j = I_j / g_j  (`floor_w`)

and interferes with q = load × power (`sent_w`).
"""

import math

import numpy as np

from simhet.model.association import NO_CELL
from simhet.model.compiled import kernel, vector_kernel

UNLIMITED_W = 1e30  # stands in for an infinite limit, so that overload stays finite
SLACK = 1e-9  # a cell may need this much more than its limit and still be feasible
TINY = 1e-100  # smaller demands and gains would underflow
GUESSED_RISE = 10.0  # of interference over noise; it only decides how soon Newton's method gets close
SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


@kernel
def log1p(z: float) -> float:
    """ln(1 + z) for z ≥ 0, to 1e-15. A call to the C library would keep its loop from vectorising.

    With 1 + z = m 2^e and m near 1, it is e ln 2 + 2 artanh s, where s = (m − 1) / (m + 1).
    """
    bits = np.float64(1 + z).view(np.int64)
    e = (bits - SQRT_HALF_BITS) >> 52
    m = np.int64(bits - (e << 52)).view(np.float64)
    s = (z if e == 0 else m - 1) / (m + 1)
    t, u = s**2, s**4
    series = 1 / 9 + t * (1 / 11) + u * (1 / 13 + t * (1 / 15) + u * (1 / 17))
    return e * math.log(2) + 2 * s * (1 + t * (1 / 3) + u * (1 / 5 + t * (1 / 7) + u * series))


@kernel
def group(serving: np.ndarray, demand_bps: np.ndarray, cells: int) -> tuple[np.ndarray, np.ndarray, float]:
    """Sort the UEs with demand by cell: `members[first[i]:first[i + 1]]`. Also the uncovered demand."""
    first = np.zeros(cells + 2, np.int64)
    members = np.empty(len(serving), np.int64)
    uncovered_bps = 0.0
    for ue in range(len(serving)):
        if serving[ue] == NO_CELL:
            uncovered_bps += demand_bps[ue]
        elif serving[ue] >= 0 and demand_bps[ue] > TINY:
            first[serving[ue] + 2] += 1
    for cell in range(cells):
        first[cell + 2] += first[cell + 1]
    for ue in range(len(serving)):
        if serving[ue] >= 0 and demand_bps[ue] > TINY:
            members[first[serving[ue] + 1]] = ue
            first[serving[ue] + 1] += 1
    return first, members, uncovered_bps


@vector_kernel
def fit_cell(
    count: int,
    nats: np.ndarray,
    floor_w: np.ndarray,
    pull: np.ndarray,
    sent_w: float,
    limit_w: float,
    target: float,
) -> tuple[float, float, float, float]:
    """Move a cell's power from `sent_w / target` towards f(p) = target, or to its limit.

    f is concave in 1/p, so Newton's step p ← p D / (target − f + D), with D = −p f′(p), lands on or above the
    root. The steps stop when they are small: the caller's own iteration finishes the job.

    Returns (base_w, slope_w, D, need). The cell should send base_w + slope_w × D, which changes by
    slope_w per unit of load. `need` is f at the limit if the cell is held there, and otherwise 0.
    Fills pull[j] with UE j's part of D.
    """
    limit_w = min(limit_w, UNLIMITED_W)
    if count == 0:
        return 0.0, 0.0, 0.0, 0.0
    if limit_w == 0:
        pull[:count] = 0
        return 0.0, 0.0, 0.0, np.inf
    if target == 0:
        power_w = limit_w
    elif sent_w > 0:
        power_w = sent_w / target
    else:  # the root if every UE had the mean floor, an upper bound by Jensen's inequality
        total, mean_w = 0.0, 0.0
        for j in range(count):
            total += nats[j]
            mean_w += nats[j] * floor_w[j]
        power_w = math.expm1(total / target) * mean_w / total
    for _ in range(200):
        power_w = min(power_w, limit_w)
        need, drop = 0.0, 0.0
        for j in range(count):
            sinr = power_w / floor_w[j]
            per_nat = 1 / log1p(sinr)
            pull[j] = nats[j] * per_nat * (per_nat * sinr / (1 + sinr))
            need += nats[j] * per_nat
            drop += pull[j]
        room = target - need + drop
        if power_w == limit_w and room * (1 + SLACK) < drop:
            if need >= 1:
                return limit_w, 0.0, drop, need
            return limit_w * (need - drop), limit_w, drop, need
        growth = drop / max(room, drop / 16)
        if 0.8 < growth < 1.25 and power_w * growth <= limit_w * (1 + 2 * SLACK):
            break
        power_w *= growth
    return 0.0, target * power_w / room, drop, 0.0


@kernel
def _four(members: np.ndarray, start: int, stop: int) -> tuple[int, int, int, int]:
    """The next four UEs, with the last repeated if they run out. Four rows at a time keep the memory busy."""
    last = stop - 1
    return (
        members[start],
        members[min(start + 1, last)],
        members[min(start + 2, last)],
        members[min(start + 3, last)],
    )


@vector_kernel
def linearise(
    part: int,
    parts: int,
    gain: np.ndarray,
    demand_bps: np.ndarray,
    noise_w: float,
    bandwidth_hz: float,
    first: np.ndarray,
    members: np.ndarray,
    limit_w: np.ndarray,
    target: float,
    sent_w: np.ndarray,
    tangent: np.ndarray,
    coupling: np.ndarray,
    heard_w: np.ndarray,
) -> None:
    """The tangent at q = `sent_w` of what each cell should send, in one pass over the gains:

        F_i(q) ≤ base_i + slope_i Σ_k coupling_ik q_k,    coupling_ik = ∂f_i/∂q_k = Σ_j pull_j g_jk / I_j

    Fills `tangent` with the rows base, slope, F and need, `coupling`, and `heard_w` with I_j.
    """
    cells = len(sent_w)
    others_w = sent_w.copy()
    nats, floor_w, pull = np.empty(len(members)), np.empty(len(members)), np.empty(len(members) + 3)
    for cell in range(part, cells, parts):
        start, stop = first[cell], first[cell + 1]
        others_w[cell] = 0  # subtracting the cell's own signal afterwards would lose digits
        for j in range(start, stop, 4):
            a, b, c, d = _four(members, j, stop)
            a_w = b_w = c_w = d_w = noise_w
            for k in range(cells):
                a_w += gain[a, k] * others_w[k]
                b_w += gain[b, k] * others_w[k]
                c_w += gain[c, k] * others_w[k]
                d_w += gain[d, k] * others_w[k]
            heard_w[d], heard_w[c], heard_w[b], heard_w[a] = d_w, c_w, b_w, a_w
        others_w[cell] = sent_w[cell]

        count = stop - start
        for j in range(count):
            ue = members[start + j]
            floor_w[j] = heard_w[ue] / max(gain[ue, cell], TINY)
            nats[j] = demand_bps[ue] * (math.log(2) / bandwidth_hz)
        base_w, slope_w, drop, need = fit_cell(
            count, nats, floor_w, pull, sent_w[cell], limit_w[cell], target
        )
        tangent[1, cell], tangent[2, cell], tangent[3, cell] = slope_w, base_w + slope_w * drop, need
        for j in range(count):
            pull[j] /= heard_w[members[start + j]]
            base_w += slope_w * pull[j] * noise_w
        tangent[0, cell] = base_w

        pull[count] = pull[count + 1] = pull[count + 2] = 0
        for k in range(cells):
            coupling[cell, k] = 0
        for j in range(0, count, 4):
            a, b, c, d = _four(members, start + j, stop)
            a_pull, b_pull, c_pull, d_pull = pull[j], pull[j + 1], pull[j + 2], pull[j + 3]
            for k in range(cells):
                pair = a_pull * gain[a, k] + b_pull * gain[b, k]
                coupling[cell, k] += pair + c_pull * gain[c, k] + d_pull * gain[d, k]
        coupling[cell, cell] = 0


@kernel
def first_guess(
    gain: np.ndarray,
    demand_bps: np.ndarray,
    noise_w: float,
    bandwidth_hz: float,
    first: np.ndarray,
    members: np.ndarray,
    limit_w: np.ndarray,
    target: float,
) -> np.ndarray:
    """Roughly what each cell would send under a fixed rise of interference over noise. It costs no pass."""
    sent_w = np.zeros(len(limit_w))
    for cell in range(len(limit_w)):
        for j in range(first[cell], first[cell + 1]):
            ue = members[j]
            sent_w[cell] += (
                GUESSED_RISE * noise_w * demand_bps[ue] / (bandwidth_hz * max(gain[ue, cell], TINY))
            )
        sent_w[cell] = min(sent_w[cell], min(limit_w[cell], UNLIMITED_W) * (target or 1.0))
    return sent_w


@kernel
def operating_point(
    sent_w: np.ndarray, need: np.ndarray, limit_w: np.ndarray, target: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each cell's power, load and served share, from what it sends and what it needs at its limit."""
    power_w, load, share = np.zeros(len(need)), np.zeros(len(need)), np.zeros(len(need))
    for cell in range(len(need)):
        share[cell] = 1 / need[cell] if need[cell] > 1 + SLACK else 1.0
        if need[cell] > 0:
            power_w[cell], load[cell] = min(limit_w[cell], UNLIMITED_W), min(need[cell], 1.0)
        elif sent_w[cell] > 0:
            power_w[cell], load[cell] = sent_w[cell] / target, target
    return power_w, load, share
