"""The offsets from which each tunable cell may choose."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from simhet.arguments import checked_offsets
from simhet.errors import InputError

OFF = -np.inf
CONSTANTS = ("zero_offset", "max_offset", "no_small_cells")
# The cell individual offsets that equipment accepts: Q-OffsetRange.
Q_OFFSETS_DB = tuple(map(float, (*range(-24, -6, 2), *range(-6, 6), *range(6, 25, 2))))


class Levels:
    """A choice of offsets is an index for each tunable cell, into its own ascending levels."""

    def __init__(self, each_db: Sequence[np.ndarray]) -> None:
        self.counts = np.array([len(own_db) for own_db in each_db], np.int64)
        self.db = np.empty((len(each_db), self.counts.max(initial=1)))  # a row repeats its highest level
        for row_db, own_db in zip(self.db, each_db, strict=True):
            row_db[:] = own_db[-1]
            row_db[: len(own_db)] = own_db
        self.rows = np.arange(len(each_db))

    @classmethod
    def checked(cls, levels_db: Any, tunables: int) -> "Levels":
        """From one list for all cells, or a list for each."""
        if isinstance(levels_db, str):
            if levels_db.lower() != "3gpp":
                raise InputError(f'levels_db is "{levels_db}". Give a list of numbers, or "3gpp".')
            levels_db = Q_OFFSETS_DB
        given = list(levels_db) if isinstance(levels_db, Iterable) else [levels_db]
        if not any(isinstance(own, Iterable) and not isinstance(own, str) for own in given):
            return cls([_ascending(given, "levels_db")] * tunables)
        if len(given) != tunables:
            raise InputError(
                f"levels_db has {len(given)} lists. Give one for each of {tunables} tunable cells."
            )
        return cls([_ascending(own, f"levels_db[{position}]") for position, own in enumerate(given)])

    def __len__(self) -> int:
        return len(self.counts)

    def __getitem__(self, position: int) -> np.ndarray:
        return self.db[position, : self.counts[position]]

    def offsets_db(self, index: np.ndarray) -> np.ndarray:
        return self.db[self.rows, index]

    def nearest(self, offsets_db: np.ndarray | float) -> np.ndarray:
        """The index of the level that is nearest to each cell's offset."""
        wanted_db = np.maximum(offsets_db, -1e9)[..., None]
        return np.abs(wanted_db - np.maximum(self.db, -1e9)).argmin(axis=1)

    @cached_property
    def uniform(self) -> list[np.ndarray]:
        """For each level that any cell has, the choice in which all have it, or their nearest to it."""
        return [self.nearest(level_db) for level_db in (np.unique(self.db) if len(self) else [0.0])]

    def constant_db(self, baseline: str, small: np.ndarray | bool = True) -> np.ndarray:
        """The offsets of one of the CONSTANTS. `small` marks the small cells among the tunable ones."""
        if baseline == "max_offset":
            return self.db[:, -1].copy()
        return np.where(small & np.full(len(self), baseline == "no_small_cells"), OFF, 0.0)


def _ascending(given: Any, name: str) -> np.ndarray:
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    numeric = [OFF if isinstance(level, str) and level == "off" else level for level in listed]
    levels_db = np.unique(checked_offsets(numeric, None, name))
    if not len(levels_db):
        raise InputError(f"{name} is empty. Give at least one level.")
    return levels_db
