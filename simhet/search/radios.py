"""Moves of a whole radio. It saves only when its last cell sleeps, which no move of one cell can foresee."""

import numpy as np

from simhet.model.association import NO_CELL
from simhet.model.compiled import kernel, subkernel
from simhet.search.levels import OFF, Levels
from simhet.search.links import Dials, Links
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
        self.positions = np.concatenate([np.empty(0, np.int64), *members])
        self.first = np.cumsum([0, *map(len, members)])  # radio r has positions[first[r]:first[r + 1]]
        self.awake = self._awake[self.positions]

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
        mates = self.positions[np.isin(self.of_position[self.positions], self.of_position[positions])]
        return np.union1d(positions, mates)


@kernel()
def price_radios(
    setting: Setting,
    links: Links,
    dials: Dials,
    solved: Solved,
    terms: Terms,
    trial: Trial,
    radios: tuple[np.ndarray, np.ndarray, np.ndarray],
    best: np.ndarray,
    best_db: np.ndarray,
    prices_w: np.ndarray,
    distinct: np.ndarray,
) -> None:
    """Fill in the last column of the prices, straight after `price_moves`.

    `radios` holds `first`, `positions` and `awake`. `best` and `best_db` are room, with an entry for each UE.
    """
    first, positions, awake = radios
    ranking, fits, lists = solved.ranking, trial.fits, trial.lists
    serving = ranking.cell[0]
    _best_of_other_radios(setting.weights, links, ranking.bias_db, serving, best, best_db)
    for wakes in (False, True):  # waking comes last, since it overwrites `best_db`
        for radio in range(len(first) - 1):
            own = range(first[radio], first[radio + 1])
            cells_on = 0
            for k in own:
                cells_on += ranking.bias_db[dials.tunable[positions[k]]] > -np.inf
            if not (cells_on == 0 if wakes else cells_on > 1):
                continue
            price_w = 0.0
            for k in own:
                mover = dials.tunable[positions[k]]
                for link in range(links.first[mover], links.first[mover + 1]):
                    ue = links.ue[link]
                    if not wakes:
                        if serving[ue] == mover:
                            price_w += trade(setting, terms, trial, ue, best[ue], best[ue])
                        continue
                    score_db = links.score_db[link] + dials.levels_dbm[positions[k], awake[k]]
                    if lists[SERVING, ue] != serving[ue]:  # a mate has taken it already
                        if score_db > best_db[ue]:
                            lists[SERVING, ue], best_db[ue] = mover, score_db
                    elif score_db > ranking.score_db[0, ue]:
                        price_w += trade(setting, terms, trial, ue, mover, serving[ue])
                        best_db[ue] = score_db
            for k in own:
                mover = dials.tunable[positions[k]]
                for rival in lists[RIVALS, : lists[RIVALS, -1]]:
                    fits[NEW, rival].stale = True
                price_w += estimate(setting, solved, terms, trial, mover, wakes)
                for rival in lists[
                    RIVALS, : lists[RIVALS, -1] * (k > first[radio])
                ]:  # counted once is enough
                    price_w -= fits[NEW, rival].cost_w - fits[OLD, rival].cost_w
            prices_w[positions[first[radio]], -1] += price_w + setting.weights[mover].radio_w * (
                1 if wakes else -1
            )
            distinct[positions[first[radio]], -1] = True
            undo(serving, fits, lists)


@subkernel()
def _best_of_other_radios(
    weights: np.ndarray,
    links: Links,
    bias_db: np.ndarray,
    serving: np.ndarray,
    best: np.ndarray,
    best_db: np.ndarray,
) -> None:
    """Where each UE would go if the radio of its cell slept."""
    for ue in range(len(serving)):
        best[ue], best_db[ue] = NO_CELL, -np.inf
    for cell in range(len(bias_db)):
        for link in range(links.first[cell], links.first[cell + 1]):
            ue, score_db = links.ue[link], links.score_db[link] + bias_db[cell]
            if score_db > best_db[ue] and weights[cell].radio != weights[serving[ue]].radio:
                best[ue], best_db[ue] = cell, score_db
