"""The active UEs, as the first rows of arrays that have room to spare."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from simhet.errors import InputError, RunError
from simhet.model.arrays import CellArrays, UeArrays, freeze, linear
from simhet.model.association import Beacons, best_cell
from simhet.model.compiled import kernel, record, subkernel
from simhet.model.elementary import fill_ratios
from simhet.model.tangent import HEARD_ROWS
from simhet.sim.ledger import TOTALS, WHOLE, Accounts, new_books

MAX_LINKS = 500_000_000

# The recorder reads the first eight fields in this order.
RECORD = record(
    ("ue", "i8"),
    ("arrival_s", "f8"),
    ("x_m", "f8"),
    ("y_m", "f8"),
    ("offered_bits", "f8"),
    ("lost_bits", "f8"),
    ("handovers", "i8"),
    ("download_s", "f8"),  # the time that it has spent downloading,
    ("downloads_counted_s", "f8"),  # up to this time
    ("rate_bps", "f8"),  # on all of its cell's resources, at the last solve
    ("booked_s", "f8"),  # the bits above are counted up to this time,
    ("booked_lost_s", "f8"),  # when the cell's `lost_s` stood at this
    ("left_cell", "i8"),  # at the last handover
    ("left_s", "f8"),
    ("best", "i8"),  # the cell that it would choose afresh, at the offsets of the last instant
    ("trigger_s", "f8"),  # when its first time to trigger runs out
    ("carrier", "i8"),  # whose cells its row of `gain` is for
    ("unsettled", "i8"),  # it is to choose its cell again at the end of this instant
)
NONE = -3  # in `left_cell`
COLUMNS = ("gain_db", "gain", "preference_db", "randoms", "leads_s", "demand_bps", "serving", "records")


class Arrival(NamedTuple):
    ue: int
    x_m: float
    y_m: float
    demand_bps: float
    randoms: np.ndarray  # its own shadowing and line of sight, as a matrix of one row
    preference_db: np.ndarray  # for each carrier


class Gains(NamedTuple):
    """The arrays that follow from the UEs' places, and what it takes to fill them."""

    gain_db: np.ndarray
    gain: np.ndarray
    preference_db: np.ndarray
    randoms: np.ndarray
    cells_of: np.ndarray  # (carriers, columns of `gain`)
    ranks: np.ndarray  # room for a row, as is the next
    own_db: np.ndarray


class Population:
    """An arrival writes one row, and a departure moves the last row into the gap.

    `gain` holds a UE's links only to the cells of its own carrier. A solve needs no others, and is much
    slower if they lie in between.
    """

    def __init__(self, cell_arrays: CellArrays, carriers: int, randoms: int, timed: bool, room: int) -> None:
        """`timed` makes room for the timers of handovers."""
        cells = len(cell_arrays)
        self.count = 0
        self.row: dict[int, int] = {}
        self.labels: dict[int, tuple[str, str]] = {}  # name and group
        self._cells_of = _cells_by_carrier(cell_arrays.carrier)
        # Pages of np.empty take no memory until they are written.
        self.gain_db, self.gain = np.empty((room, cells)), np.empty((room, self._cells_of.shape[1]))
        self.preference_db = np.zeros((room, carriers))
        self.randoms = np.empty((room, randoms), np.float32)
        self.leads_s = np.empty((room, cells if timed else 0))  # since when each cell has beaten the UE's own
        self.demand_bps, self.serving = np.empty(room), np.empty(room, np.int64)
        self.records = np.empty(room, RECORD)
        self.books, self.stale = new_books(cell_arrays), np.zeros(carriers + 1, bool)
        self._sums = np.zeros(len(self.books), TOTALS), np.zeros(1, WHOLE)
        self._bundle()

    def add(
        self, arrival: Arrival, labels: tuple[str, str], time_s: float, gain_db: np.ndarray, cells: Beacons
    ) -> int:
        """Give a UE a row and its best cell. It is on no book yet."""
        row = self.count
        if row == len(self.records):
            self._grow()
        _fill_row(self.accounts, self._gains, row, arrival, time_s, gain_db, cells)
        if self.leads_s.size:
            self.leads_s[row] = np.inf
        self.row[arrival.ue] = row
        self.labels[arrival.ue] = labels
        self.count += 1
        return row

    def place(self, rows: np.ndarray, gain_db: np.ndarray, cells: Beacons) -> None:
        """Give UEs these gains, and note their best cells."""
        _link_all(self.records, self._gains, rows, gain_db, cells)

    def tune(self, rows: np.ndarray, serving: np.ndarray, cells: Beacons) -> None:
        """Have `gain` ready for these UEs to be served by these cells."""
        _tune_all(self.records, self._gains, rows, serving, cells)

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
        ues = UeArrays(*(array[: self.count].copy() if copy else array[: self.count] for array in self.room))
        return ues if ues.gain.shape == ues.gain_db.shape else ues._replace(gain=linear(ues.gain_db))

    def copy_accounts(self) -> Accounts:
        by_cell = (array.copy() for array in (self.books, *self._sums, self.stale))
        by_ue = (array[: self.count].copy() for array in (self.serving, self.demand_bps, self.records))
        return Accounts(*by_cell, *by_ue)

    def __getstate__(self) -> dict[str, Any]:
        """Without the views, which in a copy would be arrays of their own."""
        kept = (*COLUMNS, "count", "row", "labels", "books", "stale", "_cells_of", "_sums")
        return {name: getattr(self, name) for name in kept}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._bundle()

    def _grow(self) -> None:
        cells = self.gain_db.shape[1]
        room = min(4 * self.count, MAX_LINKS // cells)
        if room <= self.count:
            raise RunError(f"{self.count:,} UEs and {cells:,} cells reach the limit of {MAX_LINKS:,} gains.")
        for name in COLUMNS:
            old = getattr(self, name)
            new = np.zeros((room, *old.shape[1:]), old.dtype)
            new[: self.count] = old
            setattr(self, name, new)
        self._bundle()

    def _bundle(self) -> None:
        """Views of all rows, used or not, so that an event need not make any."""
        self.ids, self.best = self.records["ue"], self.records["best"]
        self.accounts = Accounts(
            self.books, *self._sums, self.stale, self.serving, self.demand_bps, self.records
        )
        spare = np.empty(self.gain_db.shape[1], np.int64), np.empty(self.gain.shape[1])
        self._gains = Gains(self.gain_db, self.gain, self.preference_db, self.randoms, self._cells_of, *spare)
        self.room = UeArrays(*(getattr(self, name)[:] for name in UeArrays._fields))
        freeze(self.room)
        self.heard = np.empty((HEARD_ROWS, len(self.records)))  # room for the solver, as is the next
        self.rate_bps = np.zeros(len(self.records))
        used = (getattr(self, name) for name in COLUMNS if getattr(self, name).size)
        self._bytes = tuple(column.reshape(len(column), -1).view(np.uint8) for column in used)


def _cells_by_carrier(carrier: np.ndarray) -> np.ndarray:
    counts = np.bincount(carrier)
    cells = np.zeros((len(counts), counts.max()), np.int64)
    cells[np.arange(counts.max()) < counts[:, None]] = np.argsort(carrier, kind="stable")
    return cells


@kernel()
def _tune(records: np.ndarray, gains: Gains, row: int, carrier: int) -> None:
    own_db = gains.gain_db[row]
    if len(gains.own_db) < len(own_db):
        for column, cell in enumerate(gains.cells_of[carrier]):
            gains.own_db[column] = own_db[cell]
        own_db = gains.own_db
    fill_ratios(own_db, gains.gain[row])
    records[row].carrier = carrier


@kernel()
def _tune_all(
    records: np.ndarray, gains: Gains, rows: np.ndarray, serving: np.ndarray, cells: Beacons
) -> None:
    for k, row in enumerate(rows):
        if serving[k] >= 0 and cells.carrier[serving[k]] != records[row].carrier:
            _tune(records, gains, row, cells.carrier[serving[k]])


@subkernel()
def _link(records: np.ndarray, gains: Gains, row: int, gain_db: np.ndarray, cells: Beacons) -> None:
    """Store a UE's gains, and its best cell."""
    _copy(gain_db, gains.gain_db[row])
    best = records[row].best = best_cell(cells, gain_db, gains.preference_db[row], gains.ranks)
    _tune(records, gains, row, cells.carrier[max(best, 0)])


@kernel()
def _link_all(
    records: np.ndarray, gains: Gains, rows: np.ndarray, gain_db: np.ndarray, cells: Beacons
) -> None:
    for k, row in enumerate(rows):
        _link(records, gains, row, gain_db[k], cells)


@kernel()
def _fill_row(
    accounts: Accounts,
    gains: Gains,
    row: int,
    arrival: Arrival,
    time_s: float,
    gain_db: np.ndarray,
    cells: Beacons,
) -> None:
    _copy(arrival.randoms[0], gains.randoms[row])
    _copy(arrival.preference_db, gains.preference_db[row])
    accounts.demand_bps[row] = arrival.demand_bps
    ue = accounts.records[row]
    ue.ue, ue.x_m, ue.y_m, ue.arrival_s = arrival.ue, arrival.x_m, arrival.y_m, time_s
    ue.offered_bits = ue.lost_bits = ue.left_s = ue.download_s = ue.rate_bps = 0.0
    ue.handovers = ue.unsettled = 0
    ue.left_cell, ue.trigger_s = NONE, np.inf
    _link(accounts.records, gains, row, gain_db[0], cells)
    accounts.serving[row] = ue.best


@kernel()
def _copy_row(columns: tuple[np.ndarray, ...], source: int, target: int) -> None:
    for column in columns:
        _copy(column[source], column[target])


@subkernel()
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    """`target[:] = source` would make Numba check for overlap, and compile for seconds."""
    for k in range(len(source)):
        target[k] = source[k]
