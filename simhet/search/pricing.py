"""What every move would cost, estimated without solving it."""

import math

import numpy as np

from simhet.model.compiled import kernel
from simhet.model.kernels import TINY, fit_cell

COST, SENT, SLOPE, PER_LOAD, COUPLING = range(5)  # what a fit tells of a cell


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
    first, link_ue, link_cell, link_db, link_gain = links
    tunable, gain, pilot_dbm, limit_w, demand_bps, bandwidth_hz, noise_w, target = network
    choice, choice_db, sent_w, heard_w, coupling = point
    marginal, awake, per_bps_short, per_handover, home, hopeless = costs
    serving, cells = choice[0].copy(), len(sent_w)

    total_w = heard_w.copy()  # all that a UE hears, with its own cell's signal
    for link in range(len(link_ue)):
        if serving[link_ue[link]] == link_cell[link]:
            total_w[link_ue[link]] += sent_w[link_cell[link]] * link_gain[link]
    link_floor_w = np.empty(len(link_ue))
    for link in range(len(link_ue)):
        others_w = max(total_w[link_ue[link]] - sent_w[link_cell[link]] * link_gain[link], noise_w)
        link_floor_w[link] = others_w / max(link_gain[link], TINY)
    nats, floor_w, pull = np.empty(len(serving)), np.empty(len(serving)), np.empty(len(serving))
    members, new = np.empty(len(serving), np.int64), np.zeros((cells, 5))

    def fit(cell: int) -> int:
        count, wanted_bps = cell - cell, 0.0  # a literal 0 would compile fit_cell a second time
        for link in range(first[cell], first[cell + 1]):
            ue = link_ue[link]
            nats[count], floor_w[count] = demand_bps[ue] * (math.log(2) / bandwidth_hz), link_floor_w[link]
            members[count], inside = link, serving[ue] == cell
            count, wanted_bps = count + inside, wanted_bps + inside * demand_bps[ue]
        base_w, slope_w, drop, need = fit_cell(
            count, nats, floor_w, pull, sent_w[cell], limit_w[cell], target
        )
        new[cell, SENT], new[cell, SLOPE] = base_w + slope_w * drop, slope_w
        new[cell, COST] = marginal[cell] * new[cell, SENT] + (awake[cell] if count else 0.0)
        new[cell, PER_LOAD] = marginal[cell] * slope_w
        if need:
            new[cell, COST] += per_bps_short * wanted_bps * (1 - target / need)
            new[cell, PER_LOAD] += per_bps_short * wanted_bps * target / need**2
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

    for cell in range(cells):
        fit(cell)
    old = new.copy()
    rivals, listed, stale = np.empty(cells, np.int64), np.zeros(cells, np.bool_), np.zeros(cells, np.bool_)
    for position, mover in enumerate(tunable):
        for way, end in ((1, len(levels_db)), (-1, -1)):
            price, direct, traded = 0.0, 0.0, 0
            for level in range(index[position] + way, end, way):
                bias_db, changed = pilot_dbm[mover] + levels_db[level], False
                for link in range(first[mover], first[mover + 1]):
                    ue, own_db = link_ue[link], link_db[link] + bias_db
                    place = 1 if choice[0, ue] == mover else 0
                    rival, rival_db = choice[place, ue], choice_db[place, ue]
                    cell = mover if own_db > rival_db or (own_db == rival_db and mover < rival) else rival
                    if cell != serving[ue]:
                        direct += per_handover * (int(serving[ue] == home[ue]) - int(cell == home[ue]))
                        direct += per_bps_short * demand_bps[ue] * (int(cell < 0) - int(serving[ue] < 0))
                        serving[ue], changed = cell, True
                        if rival >= 0:
                            rivals[traded], traded = rival, traded + (not listed[rival])
                            listed[rival] = stale[rival] = True
                if changed and price < hopeless:
                    distinct[position, level] = True
                    for k in range(traded):
                        if stale[rivals[k]]:
                            new[rivals[k], COUPLING], stale[rivals[k]] = coupled(fit(rivals[k]), mover), False
                    count = fit(mover)
                    price = direct + new[mover, COST] - old[mover, COST]
                    step_w, loop, per_step = new[mover, SENT] - old[mover, SENT], 0.0, 0.0
                    for k in range(traded):
                        r = rivals[k]
                        to_mover, rival_step_w = coupled(count, r), new[r, SENT] - old[r, SENT]
                        answer = new[r, SLOPE] * new[r, COUPLING]
                        per_rival = (
                            new[mover, PER_LOAD] * to_mover - old[mover, PER_LOAD] * coupling[mover, r]
                        )
                        price += new[r, COST] - old[r, COST] + per_rival * rival_step_w
                        per_step += (
                            new[r, PER_LOAD] * new[r, COUPLING] - old[r, PER_LOAD] * coupling[r, mover]
                        )
                        per_step += per_rival * answer
                        step_w += new[mover, SLOPE] * to_mover * rival_step_w
                        loop += new[mover, SLOPE] * to_mover * answer
                    price += per_step * step_w / max(1 - loop, 0.05)
                prices[position, level] += price
            for link in range(first[mover], first[mover + 1]):
                serving[link_ue[link]] = choice[0, link_ue[link]]
            for k in range(traded):
                listed[rivals[k]] = stale[rivals[k]] = False
