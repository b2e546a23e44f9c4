"""The gain of every link between UEs and cells."""

import numpy as np

from simhet.radio.cells import Cells
from simhet.radio.path_loss import PathLoss

# Many UEs are worked on in blocks of this many links, which stay in the processor's cache.
_BLOCK_LINKS = 16_384


class Channel:
    """Path loss, and log-normal shadowing that is independent for each link."""

    def __init__(
        self,
        cells: Cells,
        path_loss: PathLoss,
        *,
        shadowing_db: float,
        resource_units: int,
        resource_unit_hz: float,
        noise_dbm_per_hz: float,
    ) -> None:
        self.path_loss = path_loss
        self.shadowing_db = shadowing_db
        self.resource_units = resource_units
        self.bandwidth_hz = resource_units * resource_unit_hz
        self.noise_w = 10 ** (noise_dbm_per_hz / 10 - 3) * resource_unit_hz  # in one resource unit
        self._cell_count = len(cells)
        self._cells_m = np.ascontiguousarray(cells.xy_m.T[:, None, :])  # (2, 1, cells)
        self._block_ues = max(1, _BLOCK_LINKS // len(cells))

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """The randomness that stays with each of `count` UEs for life: its shadowing to each cell, in dB."""
        links = self._cell_count if self.shadowing_db else 0
        draws = rng.standard_normal((count, links), dtype=np.float32)
        draws *= self.shadowing_db
        return draws

    def gain_db(self, xy_m: np.ndarray, draws: np.ndarray) -> np.ndarray:
        """The (UEs, cells) gains of UEs at the (UEs, 2) positions `xy_m`, given their rows of `draw`."""
        if len(xy_m) <= self._block_ues:
            return self._block_gain_db(xy_m, draws)
        gain_db = np.empty((len(xy_m), self._cell_count))
        for start in range(0, len(xy_m), self._block_ues):
            block = slice(start, start + self._block_ues)
            gain_db[block] = self._block_gain_db(xy_m[block], draws[block])
        return gain_db

    def _block_gain_db(self, xy_m: np.ndarray, draws: np.ndarray) -> np.ndarray:
        apart = np.subtract(xy_m.T[:, :, None], self._cells_m, order="C")
        apart *= apart
        gain_db = self.path_loss.gain_db(apart[0] + apart[1])
        if self.shadowing_db:
            gain_db += draws.astype(np.float64)
        return gain_db
