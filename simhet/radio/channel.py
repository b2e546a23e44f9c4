"""The gain of every link between UEs and cells."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from simhet.model.compiled import kernel
from simhet.radio.antenna import Sectors, pattern_loss_db
from simhet.radio.hexagons import WrapAround, shortest_step_m
from simhet.radio.path_loss import PathLoss, joined
from simhet.radio.shadowing import Shadowing

# Many UEs are worked on in blocks of this many links, which stay in the processor's cache.
BLOCK_LINKS = 16_384


def ues_per_block(cells: int) -> int:
    return max(1, BLOCK_LINKS // cells)


class Channel(Protocol):
    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """The randomness that stays with each of `count` UEs for life, as rows of float32."""

    def sample_in_turn(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """The rows that `count` calls of `sample` for one UE would give."""

    def gain_db(self, xy_m: np.ndarray, randoms: np.ndarray) -> np.ndarray:
        """The (UEs, cells) gains of UEs at the (UEs, 2) positions `xy_m`, given their rows of `sample`."""


@dataclass
class Modelled:
    """gain = −path loss + shadowing − the sector's pattern + a constant for each cell, and at most 0 dB"""

    cells_m: np.ndarray  # (cells, 2)
    least_m: np.ndarray  # a shorter link counts as this long
    models: list[tuple[np.ndarray, PathLoss]]  # each with the indices of its cells
    shadowing: Shadowing
    sight: Shadowing  # decides which links are in line of sight
    constant_db: np.ndarray  # antenna gain less penetration loss
    sectors: Sectors | None
    wrap: WrapAround | None

    def __post_init__(self) -> None:
        self._cells_m = np.ascontiguousarray(self.cells_m.T, float)
        self._least_m2 = self.least_m**2
        self._shift_m = self.wrap.shift_m if self.wrap else None
        self.models = joined(self.models)
        self._block_ues = ues_per_block(len(self.cells_m))

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        randoms = self.shadowing.sample(rng, count)
        return (
            np.concatenate([randoms, self.sight.sample(rng, count)], axis=1) if self.sight.width else randoms
        )

    def sample_in_turn(self, rng: np.random.Generator, count: int) -> np.ndarray:
        if self.shadowing.in_turn and not self.sight.width:
            return self.sample(rng, count)
        return np.concatenate([self.sample(rng, 1) for _ in range(count)])

    def gain_db(self, xy_m: np.ndarray, randoms: np.ndarray) -> np.ndarray:
        if len(xy_m) <= self._block_ues:
            return self._block_gain_db(xy_m, randoms)
        gain_db = np.empty((len(xy_m), len(self.cells_m)))
        for start in range(0, len(xy_m), self._block_ues):
            block = slice(start, start + self._block_ues)
            gain_db[block] = self._block_gain_db(xy_m[block], randoms[block])
        return gain_db

    def _block_gain_db(self, xy_m: np.ndarray, randoms: np.ndarray) -> np.ndarray:
        xy_m = np.ascontiguousarray(xy_m, float)
        shape = len(xy_m), len(self.cells_m)
        squared_m2, pattern_db = np.empty(shape), np.empty(shape)
        _measure(xy_m, self._cells_m, self._least_m2, self._shift_m, self.sectors, squared_m2, pattern_db)
        split = self.shadowing.width
        own, other = (randoms[:, :split], randoms[:, split:]) if self.sight.width else (randoms, randoms)
        shadow_db, sight = self.shadowing.values(xy_m, own), self.sight.values(xy_m, other)
        gain_db = self._path_gain_db(squared_m2, shadow_db, sight)
        _add_antennas(gain_db, pattern_db, self.constant_db)
        return gain_db

    def _path_gain_db(self, squared_m2: np.ndarray, shadow_db: Any, sight: Any) -> np.ndarray:
        if len(self.models) == 1:
            return self.models[0][1].gain_db(squared_m2, shadow_db, sight)
        gain_db = np.empty_like(squared_m2)
        for cells, model in self.models:
            parts = (part[:, cells] if np.ndim(part) else part for part in (squared_m2, shadow_db, sight))
            gain_db[:, cells] = model.gain_db(*parts)
        return gain_db


@kernel()
def _measure(
    xy_m: np.ndarray,
    cells_m: np.ndarray,
    least_m2: np.ndarray,
    shift_m: complex | None,
    sectors: Sectors | None,
    squared_m2: np.ndarray,
    loss_db: np.ndarray,
) -> None:
    """Fill in each link's squared length, and the loss by its sector's pattern."""
    for ue in range(len(xy_m)):
        x_m, y_m = xy_m[ue, 0], xy_m[ue, 1]
        for cell in range(len(least_m2)):
            step_m = complex(x_m - cells_m[0, cell], y_m - cells_m[1, cell])
            if shift_m is not None:
                step_m = shortest_step_m(step_m, shift_m)
            apart_m2 = step_m.real**2 + step_m.imag**2
            apart_m2 = apart_m2 if apart_m2 > least_m2[cell] else least_m2[cell]
            squared_m2[ue, cell] = apart_m2
            loss_db[ue, cell] = 0.0
            if sectors is not None:
                loss_db[ue, cell] = pattern_loss_db(sectors, cell, step_m.real, step_m.imag, apart_m2)


@kernel()
def _add_antennas(gain_db: np.ndarray, loss_db: np.ndarray, constant_db: np.ndarray) -> None:
    for ue in range(len(gain_db)):
        for cell in range(len(constant_db)):
            whole_db = gain_db[ue, cell] - loss_db[ue, cell] + constant_db[cell]
            gain_db[ue, cell] = whole_db if whole_db < 0 else 0.0


class Measured:
    """Gains that are known at some points. A UE has those of the nearest one."""

    def __init__(self, xy_m: np.ndarray, gain_db: np.ndarray, located: bool) -> None:
        from scipy.spatial import KDTree

        self.xy_m, self.located = xy_m, located  # if not located, the positions only tell the points apart
        self._gain_db, self._tree = np.ascontiguousarray(gain_db, float), KDTree(xy_m)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return np.empty((count, 0), np.float32)

    sample_in_turn = sample

    def gain_db(self, xy_m: np.ndarray, randoms: np.ndarray) -> np.ndarray:
        return self._gain_db[self._tree.query(xy_m)[1]]
