"""The few links of a snapshot on which the offsets have a say."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from simhet.model.association import NO_CELL, biases_db
from simhet.model.compiled import kernel
from simhet.model.kernels import TINY
from simhet.model.snapshot import Snapshot


class Links(NamedTuple):
    """Every pair of a UE with demand and a cell that serves it at some offsets, sorted by cell."""

    first: np.ndarray  # cell i has the links first[i] to first[i + 1]
    ue: np.ndarray
    cell: np.ndarray
    gain_db: np.ndarray
    gain: np.ndarray


def possible_links(snapshot: Snapshot, levels_db: np.ndarray) -> Links:
    """A cell can serve a UE only if, at its highest level, it matches every rival at their lowest."""
    tunables = np.count_nonzero(snapshot.tunable)
    low_db, high_db = (
        biases_db(snapshot.pilot_dbm, snapshot.tunable, np.full(tunables, x)) for x in levels_db[[0, -1]]
    )
    possible = np.empty(snapshot.gain.shape, bool)
    for start in range(0, len(possible), 256):  # in blocks, to make no second matrix of floats
        gain_db = snapshot.gain_db[start : start + 256]
        rival_db = (gain_db + low_db).max(axis=1, keepdims=True, initial=np.finfo(float).min)
        possible[start : start + 256] = gain_db + high_db >= rival_db
    possible[snapshot.demand_bps <= TINY] = False
    ue, cell = np.divmod(np.flatnonzero(possible), len(low_db))
    order = np.argsort(cell, kind="stable")
    ue, cell = ue[order], cell[order]
    first = np.searchsorted(cell, np.arange(len(low_db) + 1))
    return Links(first, ue, cell, snapshot.gain_db[ue, cell], snapshot.gain[ue, cell])


@kernel
def rank(
    ue: np.ndarray, cell: np.ndarray, gain_db: np.ndarray, bias_db: np.ndarray, ues: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each UE's first and second choice of cell, shape (2, UEs), and their levels of gain + bias."""
    choice, level_db = np.full((2, ues), NO_CELL), np.full((2, ues), -np.inf)
    for link in range(len(ue)):
        j, heard_db = ue[link], gain_db[link] + bias_db[cell[link]]
        if heard_db > level_db[0, j]:
            choice[1, j], level_db[1, j] = choice[0, j], level_db[0, j]
            choice[0, j], level_db[0, j] = cell[link], heard_db
        elif heard_db > level_db[1, j]:
            choice[1, j], level_db[1, j] = cell[link], heard_db
    return choice, level_db


def shared_ues(links: Links) -> sparse.csr_array:
    """For each pair of cells, the number of UEs that either could serve."""
    shape = (len(links.first) - 1, links.ue.max(initial=0) + 1)
    can_serve = sparse.csr_array((np.ones(len(links.ue), np.float32), links.ue, links.first), shape)
    return can_serve @ can_serve.T
