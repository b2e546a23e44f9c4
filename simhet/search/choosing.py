"""Which moves a step makes: those that improve, as far as the price of each holds beside the others.

A list of moves is an array with a row for each: the position of its tunable cell, and its level.
"""

import numpy as np

from simhet.model.compiled import kernel
from simhet.search.links import Dials, Links, Ranking, contest


@kernel()
def list_improving(prices_w: np.ndarray, tabu: np.ndarray, record_w: float, moves: np.ndarray) -> int:
    """List each cell's best move if it improves, cheapest first, and return how many do.

    Those of tabu cells count only if their price is below `record_w`, or if no other improves.
    """
    count = 0
    for heed_tabu in (True, False):
        for position in range(len(prices_w)):
            level = prices_w[position].argmin()
            price_w = prices_w[position, level]
            if price_w < 0 and not (heed_tabu and tabu[position] and price_w >= record_w):
                place = count
                while place and prices_w[moves[place - 1, 0], moves[place - 1, 1]] > price_w:
                    moves[place, 0], moves[place, 1] = moves[place - 1, 0], moves[place - 1, 1]
                    place -= 1
                moves[place, 0], moves[place, 1] = position, level
                count += 1
        if count:
            break
    return count


@kernel(allocates=True)
def mark_clashes(
    links: Links, dials: Dials, ranking: Ranking, steps: np.ndarray, owner: np.ndarray, clash: np.ndarray
) -> None:
    """Two moves clash if one trades a UE with the other's mover, or if both move the same UE.

    `steps` lists the moves of single cells that they consist of, and `owner` the move that each belongs to.
    """
    first, link_ue, link_db = links
    move_of_cell = np.full(len(first), -1)  # with a last entry for NO_CELL
    move_of_ue = np.full(ranking.cell.shape[1], -1)
    for step in range(len(steps)):
        move_of_cell[dials.tunable[steps[step, 0]]] = owner[step]
    for step in range(len(steps)):
        move, position = owner[step], steps[step, 0]
        mover, bias_db = dials.tunable[position], dials.levels_dbm[position, steps[step, 1]]
        for link in range(first[mover], first[mover + 1]):
            ue = link_ue[link]
            cell, rival = contest(ranking, ue, mover, link_db[link] + bias_db)
            if cell != ranking.cell[0, ue]:
                for other in (move_of_cell[rival], move_of_ue[ue]):
                    if other >= 0:
                        clash[move, other] = clash[other, move] = True
                if move_of_ue[ue] < 0:
                    move_of_ue[ue] = move


@kernel()
def keep_apart(clash: np.ndarray, moves: np.ndarray) -> int:
    """Close the list up over each move that clashes with an earlier one that is kept. Returns its length.

    The diagonal of `clash` notes which are kept.
    """
    count = 0
    for move in range(len(clash)):
        kept = True
        for earlier in range(move):
            kept &= not (clash[earlier, earlier] and clash[move, earlier])
        clash[move, move] = kept
        moves[count, 0], moves[count, 1] = moves[move, 0], moves[move, 1]
        count += kept
    return count
