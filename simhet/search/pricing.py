"""What every move would cost, estimated without solving it.

Only the mover and its rivals are fitted again, at the solved q. Each cell's harm, what a watt from it costs
the others, stands for the answer of the whole network.
With q_i what a cell emits, and c_i = its own cost + harm_i × q_i,

    price = Σ_i c_i′ − c_i  +  Σ_ik (∂c_i′/∂q_k − ∂c_i/∂q_k) Δq_k  +  the cost of handovers

The second sum runs over the pairs of the mover and a rival, and Δq is one Newton step among them. Without it,
a UE that leaves a cell would go on hearing the power that it alone made that cell send.
"""

from typing import Any

import numpy as np

from simhet.model.compiled import kernel, subkernel
from simhet.search.links import Dials, Links, contest
from simhet.search.objective import awake_mates
from simhet.search.sample import Setting, Solved
from simhet.search.trial import (
    NEW,
    OLD,
    RIVALS,
    SERVING,
    TRADED,
    Terms,
    Trial,
    begin,
    coupling,
    refit,
    trade,
    undo,
)


@kernel()
def price_moves(
    setting: Setting,
    links: Links,
    dials: Dials,
    solved: Solved,
    terms: Terms,
    trial: Trial,
    present: np.ndarray,
    prices_w: np.ndarray,
    distinct: np.ndarray,
) -> None:
    """Add this snapshot's prices of taking each tunable cell from its `present` level to each other one.

    The last two arrays are (tunable cells, levels). A move is `distinct` if its last step changes something.
    """
    ranking, lists = solved.ranking, trial.lists
    begin(setting, solved, terms, trial)
    for position in range(len(present)):
        mover = dials.tunable[position]
        weights, is_on = setting.weights[mover], ranking.bias_db[mover] > -np.inf
        radio_w = 0.0 if awake_mates(setting.weights, ranking.bias_db, mover) else weights.radio_w
        sleep_counts = radio_w + weights.per_switch_w + setting.cells[mover].reference_w > 0
        for way in (1, -1):
            price_w, direct_w = 0.0, 0.0
            was_on = is_on
            level = present[position] + way
            while 0 <= level < dials.counts[position]:
                bias_db = dials.levels_dbm[position, level]
                traded, on = lists[TRADED, -1], bias_db > -np.inf
                switches = on != was_on and sleep_counts
                if switches or price_w < terms.hopeless_w:
                    for link in range(links.first[mover], links.first[mover + 1]):
                        ue = links.ue[link]
                        cell, rival = contest(ranking, ue, mover, links.score_db[link] + bias_db)
                        if cell != lists[SERVING, ue]:
                            direct_w += trade(setting, terms, trial, ue, cell, rival)
                if switches or lists[TRADED, -1] > traded:
                    price_w = direct_w + estimate(setting, solved, terms, trial, mover, on)
                    price_w += radio_w * (int(on) - int(is_on))
                    distinct[position, level] = True
                prices_w[position, level] += price_w
                level, was_on = level + way, on
            undo(ranking.cell[0], trial.fits, lists)


@kernel()
def finish_prices(prices_w: np.ndarray, distinct: np.ndarray, snapshots: int, grain_w: float) -> None:
    """Turn the sums into means, in whole grains. What is no new move gets an infinite price."""
    for position in range(len(prices_w)):
        for level in range(prices_w.shape[1]):
            grains = np.rint(prices_w[position, level] / (snapshots * grain_w))
            prices_w[position, level] = grains * grain_w if distinct[position, level] else np.inf


@subkernel()
def estimate(setting: Setting, solved: Solved, terms: Terms, trial: Trial, mover: int, on: bool) -> float:
    """The two sums. The mover's step Δq is solved for, with each rival's step linear in it."""
    fits, rivals = trial.fits, trial.lists[RIVALS, : trial.lists[RIVALS, -1]]
    for k in range(len(rivals) + 1):  # the mover comes last, so that its members stay listed
        cell = rivals[k] if k < len(rivals) else mover
        new = fits[NEW, cell]
        if new.stale or cell == mover:
            refit(setting, solved, terms, trial, cell, on or cell != mover, new)
            new.hears_mover, new.stale = coupling(setting, trial, NEW, cell, mover), False

    mover_was, mover_is = fits[OLD, mover], fits[NEW, mover]
    price_w = mover_is.cost_w - mover_was.cost_w
    step_w = mover_is.emitted_w - mover_was.emitted_w
    per_step = 0.0  # what a watt of the mover's step adds to the price
    echo = 0.0  # the share of the mover's step that comes back to it through its rivals
    most_saved_w = mover_was.cost_w
    for rival in rivals:
        old, new = fits[OLD, rival], fits[NEW, rival]
        rival_step_w = new.emitted_w - old.emitted_w
        answer = new.slope_w * new.hears_mover  # the rival's step for a watt of the mover's
        hears_rival = coupling(setting, trial, NEW, mover, rival)
        per_rival_step = mover_is.per_load_w * hears_rival
        per_rival_step -= mover_was.per_load_w * coupling(setting, trial, OLD, mover, rival)
        price_w += new.cost_w - old.cost_w + per_rival_step * rival_step_w
        per_step += new.per_load_w * new.hears_mover + per_rival_step * answer
        per_step -= old.per_load_w * coupling(setting, trial, OLD, rival, mover)
        step_w += mover_is.slope_w * hears_rival * rival_step_w
        echo += mover_is.slope_w * hears_rival * answer
        most_saved_w += old.cost_w
    step_w /= max(1 - echo, 0.05)
    price_w += per_step * step_w

    passes_a_limit = mover_was.emitted_w + step_w > _most_emitted_w(setting.cells[mover])
    for rival in rivals:
        new = fits[NEW, rival]
        passes_a_limit |= new.emitted_w + new.slope_w * new.hears_mover * step_w > _most_emitted_w(
            setting.cells[rival]
        )
    if terms.feasible and (passes_a_limit or price_w < -1.000001 * most_saved_w):
        return np.inf
    return max(price_w, -most_saved_w)


@subkernel()
def _most_emitted_w(cell: Any) -> float:
    return cell.data_share * cell.target_load * cell.limit_w + cell.reference_w
