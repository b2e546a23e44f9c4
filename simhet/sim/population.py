"""The active UEs, as the first rows of arrays that have room to spare."""

from collections.abc import Iterable

import numpy as np

from simhet.errors import InputError, RunError

MAX_LINKS = 500_000_000

RECORD = np.dtype(
    [
        ("ue", "i8"),
        ("arrival_s", "f8"),
        ("x_m", "f8"),
        ("y_m", "f8"),
        ("offered_bits", "f8"),
        ("lost_bits", "f8"),
        ("handovers", "i8"),
        ("booked_s", "f8"),  # the bits above are counted up to this time,
        ("booked_lost_s", "f8"),  # when the cell's `lost_s` stood at this
        ("left_cell", "i8"),  # at the last handover
        ("left_s", "f8"),
        ("better_cell", "i8"),  # waiting out the time to trigger
        ("better_s", "f8"),
    ]
)
NONE = -2  # in `left_cell` and `better_cell`
COLUMNS = ("gain_db", "gain", "draws", "demand_bps", "serving", "records")


class Population:
    """An arrival writes one row, and a departure moves the last row into the gap."""

    def __init__(self, cells: int, draws: int, room: int) -> None:
        self.count = 0
        self.row: dict[int, int] = {}
        self.labels: dict[int, tuple[str, str]] = {}  # name and group
        # Pages of np.empty take no memory until they are written.
        self.gain_db, self.gain = np.empty((room, cells)), np.empty((room, cells))
        self.draws = np.empty((room, draws), np.float32)
        self.demand_bps, self.serving = np.empty(room), np.empty(room, np.int64)
        self.records = np.empty(room, RECORD)

    def add(self, ue: int, time_s: float, x_m: float, y_m: float, labels: tuple[str, str]) -> int:
        """Open a row for a UE. The caller fills in its links."""
        row = self.count
        if row == len(self.records):
            self._grow()
        self.records[row] = (ue, time_s, x_m, y_m, 0, 0, 0, time_s, 0, NONE, 0, NONE, 0)
        self.row[ue], self.labels[ue], self.count = row, labels, row + 1
        return row

    def remove(self, ue: int) -> None:
        row = self.row.pop(ue)
        del self.labels[ue]
        last = self.count = self.count - 1
        if row != last:
            for column in (self.gain_db, self.gain, self.draws, self.demand_bps, self.serving, self.records):
                column[row] = column[last]
            self.row[self.records[row].item()[0]] = row

    def find(self, ue: int) -> int:
        try:
            return self.row[ue]
        except (KeyError, TypeError):
            raise InputError(
                f"UE {ue!r} is not active: it has left, was blocked, or was never added."
            ) from None

    def find_all(self, ues: Iterable[int]) -> np.ndarray:
        ids = ues if isinstance(ues, np.ndarray) else np.array(list(ues))
        if ids.shape == (self.count,) and (ids == self.records["ue"][: self.count]).all():
            return np.arange(self.count)  # the usual case, with no look-ups
        rows = list(map(self.find, ids.tolist()))
        if len(set(rows)) < len(rows):
            raise InputError("A UE stands twice among those to move. Name each UE once.")
        return np.array(rows, np.int64)

    def _grow(self) -> None:
        cells = self.gain.shape[1]
        room = min(4 * self.count, MAX_LINKS // cells)
        if room <= self.count:
            raise RunError(f"{self.count:,} UEs and {cells:,} cells reach the limit of {MAX_LINKS:,} links.")
        for name in COLUMNS:
            old = getattr(self, name)
            new = np.empty((room, *old.shape[1:]), old.dtype)
            new[: self.count] = old
            setattr(self, name, new)
