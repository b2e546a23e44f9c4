"""Which moves can be made together, because the price of each holds beside the others."""

import numpy as np

from simhet.model.compiled import direct, kernel
from simhet.search.links import Links, Ranking, contest


@direct
@kernel
def mark_clashes(
    links: Links, ranking: Ranking, movers: np.ndarray, bias_db: np.ndarray, clash: np.ndarray
) -> None:
    """Two moves clash if one trades a UE with the other's mover, or if both move the same UE."""
    first, link_ue, link_db = links
    move_of_cell = np.full(len(first), -1)  # with a last entry for NO_CELL
    move_of_ue = np.full(ranking.cell.shape[1], -1)
    for move, mover in enumerate(movers):
        move_of_cell[mover] = move
    for move, mover in enumerate(movers):
        for link in range(first[mover], first[mover + 1]):
            ue = link_ue[link]
            cell, rival = contest(ranking, ue, mover, link_db[link] + bias_db[move])
            if cell != ranking.cell[0, ue]:
                for other in (move_of_cell[rival], move_of_ue[ue]):
                    if other >= 0:
                        clash[move, other] = clash[other, move] = True
                if move_of_ue[ue] < 0:
                    move_of_ue[ue] = move


@direct
@kernel
def pick_apart(clash: np.ndarray) -> np.ndarray:
    """Whether to keep each move: it is kept unless it clashes with an earlier one that is."""
    kept = np.empty(len(clash), np.bool_)
    for move in range(len(clash)):
        kept[move] = True
        for earlier in range(move):
            kept[move] &= not (kept[earlier] and clash[move, earlier])
    return kept
