"""The active UEs, as the first rows of arrays that have room to spare."""

from collections.abc import Iterable

import numpy as np

from simhet.errors import InputError, RunError
from simhet.model.arrays import UeArrays, freeze
from simhet.model.compiled import inner_kernel
from simhet.sim.ledger import BOOK, Accounts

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
        ("best", "i8"),  # the cell that it would choose afresh, at the offsets of the last instant
        ("trigger_s", "f8"),  # when its first time to trigger runs out
        ("unsettled", "i8"),  # it is to choose its cell again at the end of this instant
    ]
)
NONE = -3  # in `left_cell`
COLUMNS = ("gain_db", "gain", "preference_db", "draws", "leads_s", "demand_bps", "serving", "records")


class Population:
    """An arrival writes one row, and a departure moves the last row into the gap."""

    def __init__(self, carrier: np.ndarray, carriers: int, draws: int, timed: bool, room: int) -> None:
        """`carrier` is by cell. `timed` makes room for the timers of handovers."""
        cells = len(carrier)
        self.count = 0
        self.row: dict[int, int] = {}
        self.labels: dict[int, tuple[str, str]] = {}  # name and group
        # Pages of np.empty take no memory until they are written.
        self.gain_db, self.gain = np.empty((room, cells)), np.empty((room, cells))
        self.preference_db = np.zeros((room, carriers))
        self.draws = np.empty((room, draws), np.float32)
        self.leads_s = np.empty((room, cells if timed else 0))  # since when each cell has beaten the UE's own
        self.demand_bps, self.serving = np.empty(room), np.empty(room, np.int64)
        self.records = np.empty(room, RECORD)
        self.books = np.zeros(cells + 2, BOOK)
        self.books["carrier"] = [*carrier, -1, -1]
        self.stale = np.zeros(carriers + 1, bool)
        self._bundle()

    def add(self, ue: int, time_s: float, x_m: float, y_m: float, labels: tuple[str, str]) -> int:
        """Open a row for a UE. The caller fills in its links."""
        row = self.count
        if row == len(self.records):
            self._grow()
        self.records[row] = (ue, time_s, x_m, y_m, 0, 0, 0, time_s, 0, NONE, 0, NONE, np.inf, 0)
        if self.leads_s.size:
            self.leads_s[row] = np.inf
        self.row[ue] = row
        self.labels[ue] = labels
        self.count += 1
        return row

    def remove(self, ue: int) -> None:
        row = self.row.pop(ue)
        del self.labels[ue]
        last = self.count = self.count - 1
        if row != last:
            _copy_row(self._bytes, last, row)
            self.row[self.ids.item(row)] = row

    def find(self, ue: int) -> int:
        try:
            return self.row[ue]
        except (KeyError, TypeError):
            raise InputError(
                f"UE {ue!r} is not active: it has left, was blocked, or was never added."
            ) from None

    def find_all(self, ues: Iterable[int]) -> np.ndarray:
        ids = ues if isinstance(ues, np.ndarray) else np.array(list(ues))
        if ids.shape == (self.count,) and (ids == self.ids[: self.count]).all():
            return np.arange(self.count)  # the usual case, with no look-ups
        rows = list(map(self.find, ids.tolist()))
        if len(set(rows)) < len(rows):
            raise InputError("A UE stands twice among those to move. Name each UE once.")
        return np.array(rows, np.int64)

    def arrays(self, copy: bool) -> UeArrays:
        """Of the active UEs. Without a copy, they are good until the next change."""
        return UeArrays(*(array[: self.count].copy() if copy else array[: self.count] for array in self.room))

    def copy_accounts(self) -> Accounts:
        by_ue = (array[: self.count].copy() for array in (self.serving, self.demand_bps, self.records))
        return Accounts(self.books.copy(), *by_ue, self.stale.copy())  # type: ignore[call-arg]

    def _grow(self) -> None:
        cells = self.gain.shape[1]
        room = min(4 * self.count, MAX_LINKS // cells)
        if room <= self.count:
            raise RunError(f"{self.count:,} UEs and {cells:,} cells reach the limit of {MAX_LINKS:,} links.")
        for name in COLUMNS:
            old = getattr(self, name)
            new = np.zeros((room, *old.shape[1:]), old.dtype)
            new[: self.count] = old
            setattr(self, name, new)
        self._bundle()

    def _bundle(self) -> None:
        """Views of all rows, used or not, so that an event need not make any."""
        self.ids, self.best = self.records["ue"], self.records["best"]
        self.accounts = Accounts(self.books, self.serving, self.demand_bps, self.records, self.stale)
        self.room = UeArrays(*(getattr(self, name)[:] for name in UeArrays._fields))
        freeze(self.room)
        used = (getattr(self, name) for name in COLUMNS if getattr(self, name).size)
        self._bytes = tuple(column.reshape(len(column), -1).view(np.uint8) for column in used)


@inner_kernel
def _copy_row(columns: tuple[np.ndarray, ...], source: int, target: int) -> None:
    for column in columns:
        source_row, target_row = column[source], column[target]
        for byte in range(len(source_row)):
            target_row[byte] = source_row[byte]
