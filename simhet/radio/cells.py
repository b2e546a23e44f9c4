"""The cells of a network."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Cells:
    """Every array has one entry for each cell."""

    name: np.ndarray  # text
    tier: np.ndarray  # "macro" or "small"
    xy_m: np.ndarray  # (cells, 2)
    height_m: np.ndarray
    max_power_w: np.ndarray  # per resource unit
    pilot_dbm: np.ndarray
    azimuth_deg: np.ndarray  # of a sector, clockwise from north; NaN for an omnidirectional cell

    @property
    def tunable(self) -> np.ndarray:
        """The cells that take an offset: the small ones."""
        return self.tier == "small"

    @property
    def mast(self) -> np.ndarray:
        """0, 1, … for each mast. Sectors at one position share theirs, and any other cell has its own."""
        own = np.where(np.isnan(self.azimuth_deg), np.arange(len(self)), len(self))
        return np.unique(np.column_stack([own, self.xy_m]), axis=0, return_inverse=True)[1].ravel()

    @property
    def sectors(self) -> np.ndarray:
        """How many cells share each cell's mast."""
        return np.bincount(self.mast)[self.mast]

    def __len__(self) -> int:
        return len(self.name)


def numbered_names(tiers: Iterable[str]) -> np.ndarray:
    """M1, M2, … for the macro cells and S1, S2, … for the small ones."""
    seen: Counter[str] = Counter()
    names = []
    for tier in tiers:
        seen[tier] += 1
        names.append(f"{tier[0].upper()}{seen[tier]}")
    return np.array(names)
