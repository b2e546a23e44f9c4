"""What every move would cost, estimated without solving it."""

import math

import numpy as np

from simhet.model.compiled import kernel
from simhet.model.kernels import TINY, fit_cell

# What a fit tells of a cell: c, F, ∂F/∂f, ∂c/∂f, and for a rival ∂f/∂q of the mover.
COST, SENT, SLOPE, PER_LOAD, COUPLING = range(5)


@kernel
def link_floors_w(
    links: tuple, serving: np.ndarray, sent_w: np.ndarray, heard_w: np.ndarray, noise_w: float
) -> np.ndarray:
    """x = I / g for every link, were its UE served over it."""
    _, ue, cell, _, gain = links
    total_w, floor_w = heard_w.copy(), np.empty(len(ue))
    for link in range(len(ue)):
        if serving[ue[link]] == cell[link]:
            total_w[ue[link]] += sent_w[cell[link]] * gain[link]
    for link in range(len(ue)):
        others_w = total_w[ue[link]] - sent_w[cell[link]] * gain[link]
        floor_w[link] = max(others_w, noise_w) / max(gain[link], TINY)
    return floor_w


@kernel
def price_moves(
    links: tuple,
    network: tuple,
    point: tuple,
    costs: tuple,
    levels_db: np.ndarray,
    index: np.ndarray,
    prices: np.ndarray,
    distinct: np.ndarray,
) -> None:
    """Add to `prices` the change in cost when one tunable cell, the mover, takes another level.

    Only the mover and the rivals with which it trades UEs are fitted again, at the solved q. The marginal
    costs λ stand for the answer of the whole network. With c_i = λ_i F_i + the costs of shortfall and waking,

        price = Σ_i c_i′ − c_i  +  Σ_ik (∂c_i′/∂q_k − ∂c_i/∂q_k) Δq_k  +  the cost of handovers

    The second sum runs over the pairs of the mover and a rival, and Δq is one Newton step among them. Without
    it, a UE that leaves a cell would go on hearing the power that it alone made that cell send.
    A level is `distinct` if a UE changes cell on the last step to it.
    """
    first, link_ue, _, link_db, link_gain = links
    tunable, gain, pilot_dbm, limit_w, demand_bps, bandwidth_hz, noise_w, target = network
    choice, choice_db, sent_w, heard_w, coupling = point
    marginal, awake, per_bps_short, per_handover, home, hopeless, feasible = costs
    serving, (ues, cells) = choice[0].copy(), gain.shape
    link_floor_w = link_floors_w(links, serving, sent_w, heard_w, noise_w)
    nats, floor_w, pull, members = np.empty(ues), np.empty(ues), np.empty(ues), np.empty(ues, np.int64)
    rivals, listed, stale = np.empty(cells, np.int64), np.zeros(cells, np.bool_), np.zeros(cells, np.bool_)
    old, new = np.zeros((cells, 5)), np.zeros((cells, 5))

    def fit(cell: int, into: np.ndarray) -> int:
        """Fit a cell to the UEs that `serving` gives it, and return their number."""
        count, wanted_bps = cell - cell, 0.0  # a literal 0 would compile fit_cell a second time
        for link in range(first[cell], first[cell + 1]):
            ue = link_ue[link]
            nats[count], floor_w[count] = demand_bps[ue] * (math.log(2) / bandwidth_hz), link_floor_w[link]
            members[count], inside = link, serving[ue] == cell
            count, wanted_bps = count + inside, wanted_bps + inside * demand_bps[ue]
        # From a feasible point, limits are judged after the step: frozen interference overstates powers.
        top_w = np.inf if feasible else limit_w[cell]
        base_w, slope_w, drop, need = fit_cell(count, nats, floor_w, pull, sent_w[cell], top_w, target)
        into[cell, SENT], into[cell, SLOPE] = base_w + slope_w * drop, slope_w
        into[cell, COST] = marginal[cell] * into[cell, SENT] + (awake[cell] if count else 0.0)
        into[cell, PER_LOAD] = marginal[cell] * slope_w
        if need:
            into[cell, COST] += per_bps_short * wanted_bps * (1 - target / need)
            into[cell, PER_LOAD] += per_bps_short * wanted_bps * target / need**2
        for j in range(count):
            pull[j] /= floor_w[j] * max(link_gain[members[j]], TINY)
            members[j] = link_ue[members[j]]
        return count

    def coupled(count: int, other: int) -> float:
        """∂f/∂q_other of the cell that was fitted last."""
        total = 0.0
        for j in range(count):
            total += pull[j] * gain[members[j], other]
        return total

    def trade(mover: int, bias_db: float, traded: int) -> tuple[bool, float, int]:
        """Move the UEs that this bias moves, and list their other cells. Also returns the direct cost."""
        changed, cost = False, 0.0
        for link in range(first[mover], first[mover + 1]):
            ue, own_db = link_ue[link], link_db[link] + bias_db
            place = 1 if choice[0, ue] == mover else 0
            rival, rival_db = choice[place, ue], choice_db[place, ue]
            cell = mover if own_db > rival_db or (own_db == rival_db and mover < rival) else rival
            if cell != serving[ue]:
                cost += per_handover * (int(serving[ue] == home[ue]) - int(cell == home[ue]))
                cost += per_bps_short * demand_bps[ue] * (int(cell < 0) - int(serving[ue] < 0))
                serving[ue], changed = cell, True
                if rival >= 0:
                    rivals[traded], traded = rival, traded + (not listed[rival])
                    listed[rival] = stale[rival] = True
        return changed, cost, traded

    def estimate(m: int, traded: int) -> float:
        """The two sums. The mover's step Δq_m is solved for, with each rival's step linear in it."""
        for k in range(traded):
            if stale[rivals[k]]:
                new[rivals[k], COUPLING], stale[rivals[k]] = coupled(fit(rivals[k], new), m), False
        count = fit(m, new)
        price, step_w, loop, per_step = new[m, COST] - old[m, COST], new[m, SENT] - old[m, SENT], 0.0, 0.0
        for k in range(traded):
            r = rivals[k]
            to_mover, rival_step_w = coupled(count, r), new[r, SENT] - old[r, SENT]
            answer = new[r, SLOPE] * new[r, COUPLING]
            per_rival = new[m, PER_LOAD] * to_mover - old[m, PER_LOAD] * coupling[m, r]
            price += new[r, COST] - old[r, COST] + per_rival * rival_step_w
            per_step += new[r, PER_LOAD] * new[r, COUPLING] - old[r, PER_LOAD] * coupling[r, m]
            per_step += per_rival * answer
            step_w += new[m, SLOPE] * to_mover * rival_step_w
            loop += new[m, SLOPE] * to_mover * answer
        step_w /= max(1 - loop, 0.05)
        over, most_saved = old[m, SENT] + step_w > target * limit_w[m], old[m, COST]
        for k in range(traded):
            r = rivals[k]
            over |= new[r, SENT] + new[r, SLOPE] * new[r, COUPLING] * step_w > target * limit_w[r]
            most_saved += old[r, COST]
        price += per_step * step_w
        return np.inf if feasible and (over or price < -most_saved) else max(price, -most_saved)

    for cell in range(cells):
        fit(cell, old)
    for position, mover in enumerate(tunable):
        for way, end in ((1, len(levels_db)), (-1, -1)):
            price, direct, traded = 0.0, 0.0, 0
            for level in range(index[position] + way, end, way):
                changed, cost, traded = trade(mover, pilot_dbm[mover] + levels_db[level], traded)
                direct += cost
                if changed and price < hopeless:
                    price, distinct[position, level] = direct + estimate(mover, traded), True
                prices[position, level] += price
            trade(mover, pilot_dbm[mover] + levels_db[index[position]], traded)  # back again
            for k in range(traded):
                listed[rivals[k]] = stale[rivals[k]] = False
