"""Moves of a whole radio. It saves only when its last cell sleeps, which no move of one cell can foresee."""

from typing import NamedTuple

import numpy as np

from simhet.model.association import NO_CELL
from simhet.model.compiled import kernel, subkernel
from simhet.search.levels import OFF, Levels
from simhet.search.links import Dials, Links, Ranking
from simhet.search.pricing import estimate
from simhet.search.sample import Setting, Solved
from simhet.search.trial import NEW, OLD, RIVALS, SERVING, Terms, Trial, trade, undo


class Radios:
    """The radios that have several cells, all of which may sleep.

    Such a radio's move puts them all to sleep, or if they all sleep, wakes them at their levels nearest 0 dB.
    It stands among the moves of the radio's first cell, as one level more than there are.
    """

    def __init__(self, radio: np.ndarray, tunable: np.ndarray, levels: Levels) -> None:
        self.of_position, self.level = radio[tunable], levels.db.shape[1]
        self._awake = np.maximum(levels.nearest(0.0), 1)
        free = (levels.db[:, 0] == OFF) & (levels.counts > 1)
        sizes = np.bincount(radio)
        whole = (np.bincount(self.of_position[free], minlength=len(sizes)) == sizes) & (sizes > 1)
        members = [np.flatnonzero(self.of_position == one) for one in np.flatnonzero(whole)]
        self._members = {int(own[0]): own for own in members}
        self._positions = np.concatenate([np.empty(0, np.int64), *members])
        # For the kernel: radio r has the positions from first[r] to first[r + 1], which wake at these levels.
        first = np.cumsum([0, *map(len, members)])
        self.lists = first, self._positions, self._awake[self._positions]

    def __bool__(self) -> bool:
        return bool(self._members)

    def steps(self, index: np.ndarray, moves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The moves of single cells that these moves consist of, and the move that each belongs to."""
        if not self:
            return moves, np.arange(len(moves))
        rows = []
        for move, (position, level) in enumerate(moves.tolist()):
            if level == self.level:
                own = self._members[position]
                rows += [(one, 0 if index[own].any() else self._awake[one], move) for one in own]
            else:
                rows.append((position, level, move))
        table = np.array(rows)
        return table[:, :2].copy(), table[:, 2].copy()

    def with_mates(self, positions: np.ndarray) -> np.ndarray:
        """These tunable cells, and the others of their radios."""
        mates = self._positions[np.isin(self.of_position[self._positions], self.of_position[positions])]
        return np.union1d(positions, mates)


class Best(NamedTuple):
    """Room for a cell and its score, for each UE."""

    cell: np.ndarray
    score_db: np.ndarray


@kernel()
def price_radios(
    setting: Setting,
    links: Links,
    dials: Dials,
    solved: Solved,
    terms: Terms,
    trial: Trial,
    radios: tuple[np.ndarray, np.ndarray, np.ndarray],
    best: Best,
    prices_w: np.ndarray,
    distinct: np.ndarray,
) -> None:
    """Fill in the last column of the prices, straight after `price_moves`. `radios` is `Radios.lists`."""
    first, positions, awake = radios
    ranking, serving = solved.ranking, solved.ranking.cell[0]
    _find_other_radios(setting.weights, links, ranking, best)
    for wakes in (False, True):  # waking comes last, since it overwrites `best`
        for radio in range(len(first) - 1):
            own, cells_on = range(first[radio], first[radio + 1]), 0
            for k in own:
                cells_on += ranking.bias_db[dials.tunable[positions[k]]] > -np.inf
            if cells_on > 0 if wakes else cells_on < 2:
                continue
            leader = positions[first[radio]]
            radio_w = setting.weights[dials.tunable[leader]].radio_w
            price_w = radio_w if wakes else -radio_w
            for k in own:
                bias_db = dials.levels_dbm[positions[k], awake[k]] if wakes else -np.inf
                mover = dials.tunable[positions[k]]
                price_w += _trade_all(setting, links, ranking, terms, trial, best, mover, bias_db)
            for k in own:
                price_w += estimate(setting, solved, terms, trial, dials.tunable[positions[k]], wakes)
                rivals_w = _forget_rivals(trial)
                price_w -= rivals_w if k > first[radio] else 0.0  # each estimate holds their change
            prices_w[leader, -1] += price_w
            distinct[leader, -1] = True
            undo(serving, trial.fits, trial.lists)


@subkernel()
def _find_other_radios(weights: np.ndarray, links: Links, ranking: Ranking, best: Best) -> None:
    """Where each UE would go if the radio of its cell slept."""
    for ue in range(len(best.cell)):
        best.cell[ue], best.score_db[ue] = NO_CELL, -np.inf
    for cell in range(len(weights)):
        for link in range(links.first[cell], links.first[cell + 1]):
            ue, score_db = links.ue[link], links.score_db[link] + ranking.bias_db[cell]
            if score_db > best.score_db[ue] and weights[cell].radio != weights[ranking.cell[0, ue]].radio:
                best.cell[ue], best.score_db[ue] = cell, score_db


@subkernel()
def _trade_all(
    setting: Setting,
    links: Links,
    ranking: Ranking,
    terms: Terms,
    trial: Trial,
    best: Best,
    mover: int,
    bias_db: float,
) -> float:
    """Move the UEs that one cell of the radio loses by sleeping, or wins at this bias."""
    cost_w = 0.0
    for link in range(links.first[mover], links.first[mover + 1]):
        ue, score_db = links.ue[link], links.score_db[link] + bias_db
        before = ranking.cell[0, ue]
        if before == mover:
            cost_w += trade(setting, terms, trial, ue, best.cell[ue], best.cell[ue])
        elif trial.lists[SERVING, ue] == before:
            if score_db > ranking.score_db[0, ue]:
                cost_w += trade(setting, terms, trial, ue, mover, before)
                best.score_db[ue] = score_db
        elif score_db > best.score_db[ue]:  # it beats another cell of the radio, which had won it
            trial.lists[SERVING, ue], best.score_db[ue] = mover, score_db
    return cost_w


@subkernel()
def _forget_rivals(trial: Trial) -> float:
    """Have them fitted again, for the next mover. Returns the change in their costs."""
    change_w = 0.0
    for rival in trial.lists[RIVALS, : trial.lists[RIVALS, -1]]:
        trial.fits[NEW, rival].stale = True
        change_w += trial.fits[NEW, rival].cost_w - trial.fits[OLD, rival].cost_w
    return change_w
