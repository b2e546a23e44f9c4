"""The few links of a snapshot on which the offsets have a say."""

from typing import NamedTuple

import numpy as np

from simhet.model.association import NO_CELL, beacons, can_serve
from simhet.model.cell import TINY
from simhet.model.compiled import kernel, subkernel
from simhet.model.snapshot import Snapshot
from simhet.search.levels import Levels


class Links(NamedTuple):
    """Every pair of a UE with demand and a cell that serves it at some offsets, sorted by cell."""

    first: np.ndarray  # cell i has the links first[i] to first[i + 1]
    ue: np.ndarray
    score_db: np.ndarray  # before the cell's bias is added


class Dials(NamedTuple):
    """The biases that the cells can have."""

    pilot_dbm: np.ndarray  # by cell: the bias of one that takes no offset
    tunable: np.ndarray  # the cells that do
    levels_dbm: np.ndarray  # (tunable cells, levels)
    counts: np.ndarray  # of each one's levels


class Ranking(NamedTuple):
    """At each cell's bias: each UE's first and second choice of cell, shape (2, UEs), and their scores."""

    bias_db: np.ndarray
    cell: np.ndarray
    score_db: np.ndarray


def possible_links(snapshot: Snapshot, levels: Levels) -> Links:
    """A cell can serve a UE only if, at its highest level, it matches every rival at their lowest."""
    cells, ues = snapshot.cell_arrays, snapshot.ue_arrays
    lowest = beacons(cells, cells.spread(levels.db[:, 0]))
    highest = beacons(cells, cells.spread(levels.db[:, -1]))
    places, scores_db = [np.empty(0, np.int64)], [np.empty(0)]
    size = 1 + 2**15 // len(cells)  # in blocks, to make no second matrix
    for start in range(0, len(ues.gain), size):
        rows = slice(start, start + size)
        gain_db, liked_db = ues.gain_db[rows], ues.preference_db[rows].take(cells.carrier, axis=1)
        score_db = gain_db + liked_db
        score_db[~can_serve(gain_db, liked_db, cells.least_gain_db)] = -np.inf
        rival_db = (score_db + lowest.bias_db).max(axis=1, initial=np.finfo(float).min)
        rival_db[ues.demand_bps[rows] <= TINY] = np.inf
        possible = np.flatnonzero(score_db + highest.bias_db >= rival_db[:, None])
        places.append(possible + start * len(cells))
        scores_db.append(score_db.take(possible))
    ue, cell = np.divmod(np.concatenate(places), len(cells))
    order = np.argsort(cell.astype(np.int16), kind="stable")  # 16 bits get a radix sort
    first = np.searchsorted(cell[order], np.arange(len(cells) + 1))
    return Links(first, ue[order], np.concatenate(scores_db)[order])


@kernel()
def rank(
    links: Links,
    dials: Dials,
    index: np.ndarray,
    bias_db: np.ndarray,
    choice: np.ndarray,
    score_db: np.ndarray,
) -> None:
    """At these levels, fill in the arrays of a `Ranking`."""
    for cell in range(len(bias_db)):
        bias_db[cell] = dials.pilot_dbm[cell]
    for position in range(len(index)):
        bias_db[dials.tunable[position]] = dials.levels_dbm[position, index[position]]
    for ue in range(choice.shape[1]):
        choice[0, ue] = choice[1, ue] = NO_CELL
        score_db[0, ue] = score_db[1, ue] = -np.inf
    first, link_ue, link_db = links
    for cell in range(len(bias_db)):
        for link in range(first[cell], first[cell + 1] if bias_db[cell] > -np.inf else 0):
            ue, own_db = link_ue[link], link_db[link] + bias_db[cell]
            if own_db > score_db[0, ue]:
                choice[1, ue], score_db[1, ue] = choice[0, ue], score_db[0, ue]
                choice[0, ue], score_db[0, ue] = cell, own_db
            elif own_db > score_db[1, ue]:
                choice[1, ue], score_db[1, ue] = cell, own_db


@subkernel()
def contest(ranking: Ranking, ue: int, mover: int, score_db: float) -> tuple[int, int]:
    """The UE's cell if the mover alone had this score with it, and its best cell other than the mover."""
    place = 1 if ranking.cell[0, ue] == mover else 0
    rival, rival_db = ranking.cell[place, ue], ranking.score_db[place, ue]
    wins = score_db > rival_db or (score_db == rival_db and mover < rival)
    return (mover if wins else rival), rival


@kernel()
def add_nearness(links: Links, cell: int, own: np.ndarray, weight: np.ndarray, nearness: np.ndarray) -> None:
    """How near each cell is to this one: Σ over all cells c of the UEs that each of the two shares with c.

    `own` and `weight` are zeros, one for each UE.
    """
    first, link_ue, _ = links
    for link in range(first[cell], first[cell + 1]):
        own[link_ue[link]] = 1
    for between in range(len(nearness)):
        shared = 0.0
        for link in range(first[between], first[between + 1]):
            shared += own[link_ue[link]]
        for link in range(first[between], first[between + 1] if shared else 0):
            weight[link_ue[link]] += shared
    for other in range(len(nearness)):
        for link in range(first[other], first[other + 1]):
            nearness[other] += weight[link_ue[link]]
