"""What every move would cost, estimated without solving it."""

import math

import numpy as np

from simhet.model.compiled import kernel
from simhet.model.kernels import TINY, fit_cell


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
    """Add to `prices` the change in cost when one tunable cell takes another level:

        price = Σ_i λ_i (F_i^new(q) − F_i(q)),    plus the changes in shortfall, cells awake and handovers

    Interference stays at the solved q, so only the cells that gain or lose UEs are fitted again, and λ
    stands for the answer of the others. A level is `distinct` if a UE changes cell on the last step to it.
    """
    first, link_ue, link_cell, link_db, link_gain = links
    tunable, pilot_dbm, limit_w, demand_bps, bandwidth_hz, noise_w, target = network
    choice, choice_db, sent_w, heard_w = point
    marginal, awake, per_bps_short, per_handover, home = costs
    serving = choice[0].copy()

    total_w = heard_w.copy()  # all that a UE hears, with its own cell's signal
    for link in range(len(link_ue)):
        if serving[link_ue[link]] == link_cell[link]:
            total_w[link_ue[link]] += sent_w[link_cell[link]] * link_gain[link]
    link_floor_w = np.empty(len(link_ue))
    for link in range(len(link_ue)):
        others_w = max(total_w[link_ue[link]] - sent_w[link_cell[link]] * link_gain[link], noise_w)
        link_floor_w[link] = others_w / max(link_gain[link], TINY)
    nats, floor_w, pull = np.empty(len(serving)), np.empty(len(serving)), np.empty(len(serving))

    def cell_cost(cell: int) -> float:
        count, wanted_bps = 0, 0.0
        for link in range(first[cell], first[cell + 1]):
            ue = link_ue[link]
            nats[count] = demand_bps[ue] * (math.log(2) / bandwidth_hz)
            floor_w[count] = link_floor_w[link]
            if serving[ue] == cell:
                count, wanted_bps = count + 1, wanted_bps + demand_bps[ue]
        if count == 0:
            return 0.0
        base_w, slope_w, drop, need = fit_cell(
            count, nats, floor_w, pull, sent_w[cell], limit_w[cell], target
        )
        short_bps = wanted_bps * (1 - target / need) if need else 0.0
        return marginal[cell] * (base_w + slope_w * drop) + awake[cell] + per_bps_short * short_bps

    cost, stale = np.empty(len(sent_w)), np.zeros(len(sent_w) + 1, np.bool_)
    for cell in range(len(cost)):
        cost[cell] = cell_cost(cell)
    moved_cost, changed = cost.copy(), np.empty(len(cost) + 1, np.int64)
    for position, mover in enumerate(tunable):
        for way, end in ((1, len(levels_db)), (-1, -1)):
            price = 0.0
            for level in range(index[position] + way, end, way):
                bias_db, changes = pilot_dbm[mover] + levels_db[level], 0
                for link in range(first[mover], first[mover + 1]):
                    ue, own_db = link_ue[link], link_db[link] + bias_db
                    place = 1 if choice[0, ue] == mover else 0
                    rival, rival_db = choice[place, ue], choice_db[place, ue]
                    new = mover if own_db > rival_db or (own_db == rival_db and mover < rival) else rival
                    if new != serving[ue]:
                        price += per_handover * (int(serving[ue] == home[ue]) - int(new == home[ue]))
                        price += per_bps_short * demand_bps[ue] * (int(new < 0) - int(serving[ue] < 0))
                        serving[ue] = new
                        for cell in (mover, rival):
                            if cell >= 0 and not stale[cell]:
                                stale[cell], changed[changes], changes = True, cell, changes + 1
                for k in range(changes):
                    cell = changed[k]
                    price -= moved_cost[cell]
                    moved_cost[cell], stale[cell] = cell_cost(cell), False
                    price += moved_cost[cell]
                prices[position, level] += price
                distinct[position, level] |= changes > 0
            for link in range(first[mover], first[mover + 1]):
                ue = link_ue[link]
                serving[ue] = choice[0, ue]
                for cell in (mover, max(choice[0, ue], 0), max(choice[1, ue], 0)):
                    moved_cost[cell] = cost[cell]
