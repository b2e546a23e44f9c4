"""Where a twin's traffic is served, and how fast, for many intervals at once.

Given the loads, the interference is known, so nothing needs solving. Each UE keeps only its strongest links,
which lets the work grow with the cells and not with their square.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from simhet.model.arrays import linear
from simhet.model.association import can_serve
from simhet.scenario.homes import Homes, Progress, silent

CHOICES = 12  # cells that a UE tries in turn, before the best of those that never sleep
HEARD = 32  # cells of each carrier that interfere with a UE
MOST_VALUES = 2_000_000  # in one array of links by intervals


class Paths(NamedTuple):
    """The ways that traffic takes while the same cells are awake. A path leads from a home to a cell."""

    home: np.ndarray  # by path, as is the next
    cell: np.ndarray
    links: sparse.csr_array  # (paths, links): the share of the home's demand that takes each UE's link
    link_cell: np.ndarray  # by link, as is the next
    signal_w: np.ndarray
    heard: sparse.csr_array  # (links, cells): the gains of the cells that interfere
    awake_share: np.ndarray  # by cell

    @property
    def share(self) -> np.ndarray:
        """(paths, 1): of the home's demand."""
        return self.links.sum(axis=1)[:, None]

    def by_home(self, values: np.ndarray) -> np.ndarray:
        """(cells, intervals): the sums of (paths, intervals) values, as is the next."""
        return summed(self.home, values, len(self.awake_share))

    def by_cell(self, values: np.ndarray) -> np.ndarray:
        return summed(self.cell, values, len(self.awake_share))


class Pool:
    """The links of all the residents of some `Homes`."""

    def __init__(self, homes: Homes, progress: Progress = silent) -> None:
        self.homes, self.cells = homes, homes.propagation.cells
        blocks = []
        for rows, gain_db in homes.gains_db():
            progress(rows.start / len(homes.home))
            blocks.append(self._links(gain_db, homes.preference_db[rows]))
        choices, gains, heard = zip(*blocks, strict=True)
        self._choice, self._gain = np.vstack(choices), np.vstack(gains)  # (UEs, choices), best first
        self._heard = sparse.vstack(heard, format="csr")  # a row for each carrier of each UE

    def paths(self, awake_share: np.ndarray, weight: np.ndarray) -> Iterator[tuple[np.ndarray, Paths]]:
        """Groups of the intervals of an (intervals, cells) array, each with its paths."""
        patterns, pattern = np.unique(awake_share, axis=0, return_inverse=True)
        for index, own in enumerate(patterns):
            paths, intervals = self._paths(own, weight), np.flatnonzero(pattern.ravel() == index)
            parts = min(1 + len(intervals) * len(paths.signal_w) // MOST_VALUES, len(intervals))
            for part in np.array_split(intervals, parts):
                yield part, paths

    def load_per_bps(self, paths: Paths, load: np.ndarray) -> np.ndarray:
        """(paths, intervals): the load on the cell for 1 bit/s of the home's, at (cells, intervals) loads."""
        cells, serving = self.cells, paths.link_cell
        data_w = (1 - cells.reference_share) * cells.max_power_w
        emitted_w = (cells.reference_w * paths.awake_share)[:, None] + data_w[:, None] * load
        noise_w = np.broadcast_to(cells.noise_w, len(cells))[serving, None]
        sinr = paths.signal_w[:, None] / (noise_w + paths.heard @ emitted_w)
        bandwidth_hz = np.broadcast_to(cells.bandwidth_hz, len(cells))[paths.cell, None]
        return np.asarray(paths.links @ (1 / cells.rate.bps_per_hz(sinr)) / bandwidth_hz)

    def _links(
        self, gain_db: np.ndarray, liked_db: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, sparse.csr_array]:
        cells, gain, ue = self.cells, linear(gain_db), np.arange(len(gain_db))[:, None]
        liked_db = liked_db[:, cells.carrier]
        able = can_serve(gain_db, liked_db, cells.least_gain_db) & (gain > 0)
        score_db = np.where(able, gain_db + liked_db + cells.pilot_dbm, -np.inf)
        best = highest(score_db, CHOICES)
        choice = np.column_stack([best, np.where(cells.tunable, -np.inf, score_db).argmax(axis=1)])
        rows, columns = [], []
        for carrier in np.unique(cells.carrier):
            own = np.flatnonzero(cells.carrier == carrier)
            columns.append(own[highest(gain[:, own] * cells.max_power_w[own], HEARD)])
            rows.append(np.broadcast_to(ue * cells.carriers + carrier, columns[-1].shape))
        row, column = np.hstack(rows).ravel().astype(np.int32), np.hstack(columns).ravel().astype(np.int32)
        shape = len(gain) * cells.carriers, len(cells)
        heard = sparse.csr_array((gain[row // cells.carriers, column], (row, column)), shape)
        return choice, np.where(able[ue, choice], gain[ue, choice], 0.0), heard

    def _paths(self, awake_share: np.ndarray, weight: np.ndarray) -> Paths:
        """A UE is with a cell for as long as that is awake and none of its earlier choices is."""
        cells = self.cells
        so_far = np.maximum.accumulate(awake_share[self._choice] * (self._gain > 0), axis=1)
        time_share = np.diff(so_far, axis=1, prepend=0)
        ue, choice = np.nonzero(time_share)
        cell = self._choice[ue, choice]
        pairs, path = np.unique(self.homes.home[ue] * len(cells) + cell, return_inverse=True)
        shares = weight[ue] * time_share[ue, choice]
        links = sparse.csr_array((shares, (path, np.arange(len(ue)))), (len(pairs), len(ue)))
        heard = self._heard[ue * cells.carriers + cells.carrier[cell]]
        heard.data[heard.indices == np.repeat(cell, np.diff(heard.indptr))] = 0
        signal_w = self._gain[ue, choice] * cells.max_power_w[cell]
        return Paths(pairs // len(cells), pairs % len(cells), links, cell, signal_w, heard, awake_share)


def highest(values: np.ndarray, count: int) -> np.ndarray:
    """The columns of each row's highest values, in descending order."""
    if values.shape[1] <= count:
        return np.argsort(-values, axis=1, kind="stable")
    top = np.argpartition(-values, count, axis=1)[:, :count]
    return np.take_along_axis(top, highest(np.take_along_axis(values, top, axis=1), count), axis=1)


def summed(index: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
    """The rows of `values`, added into the rows that `index` names."""
    columns = values.shape[1]
    place = index[:, None] * columns + np.arange(columns)
    return np.bincount(place.ravel(), values.ravel(), size * columns).reshape(size, columns)
