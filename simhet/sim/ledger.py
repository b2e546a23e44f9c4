"""Exact integrals of a state that is constant between events, compiled.

There is a book for each cell, and two more: indices -1 and -2, NO_CELL and UNCOVERED, find those.
A book is counted up only when it is about to change, so a cell at rest costs no time.
"""

from typing import NamedTuple

import numpy as np

from simhet.measures import BINS_PER_OCTAVE, RATE_BINS
from simhet.model.arrays import CellArrays
from simhet.model.association import UNCOVERED
from simhet.model.compiled import kernel, record, subkernel
from simhet.model.point import LOAD, POWER, SENT, SERVED
from simhet.model.rate import download_bps

AWAKE, WAKING, ASLEEP, DOWN = range(4)  # a cell's mode
MODES = ("awake", "waking", "asleep", "down")
BIN_SHIFT = 53 - BINS_PER_OCTAVE.bit_length()  # the bits of a float that lie within one bin of rates

BOOK = record(
    ("carrier", "i8"),
    ("factor", "f8"),  # as in `download_bps`, as is the next
    ("at_full_load", "f8"),
    ("mode", "i8"),
    ("radio_sleeps", "?"),
    ("offset_db", "f8"),
    ("demand_bps", "f8"),
    ("ues", "i8"),
    ("wanting", "i8"),  # the UEs with demand
    ("sent_w", "f8"),
    ("power_w", "f8"),
    ("load", "f8"),
    ("share", "f8"),  # of its demand that is served
    ("watched", "i8"),  # a shortfall here is overload, which that beyond the end of the cover is not
    ("overloaded", "i8"),
    ("counted_s", "f8"),  # its totals, and the next two, run up to this time
    ("lost_s", "f8"),  # ∫ (1 − served share) dt since time 0, from which each UE's loss follows
    ("load_s", "f8"),  # ∫ load dt since time 0
)
# The totals from which `measures.py` works. `download_s` is the time that UEs spent downloading.
INTEGRALS = (
    "sent_j",
    "power_w_s",
    "load_s",
    "ue_s",
    "offset_db_s",
    "offered_bits",
    "served_bits",
    "served_burst",
)
TIMES = ("on_s", "busy_s", "working_s", "asleep_s", "radio_on_s", "radio_off_s", "overload_s", "download_s")
TOTALS = record(*((name, "f8") for name in (*INTEGRALS, *TIMES)))
WHOLE = record(
    ("ues", "i8"),  # on the books. They have the first rows.
    ("overloaded_books", "i8"),
    ("counted_s", "f8"),
    ("overload_s", "f8"),
    ("bits_by_rate", f"{RATE_BINS}f8"),  # the served bits, by the download rate that their UEs had
)


class Accounts(NamedTuple):
    """Which UE is on which cell's book, and what the books have added up in this record interval."""

    books: np.ndarray
    totals: np.ndarray  # by book
    whole: np.ndarray  # one entry, for the network
    stale: np.ndarray  # by carrier, with a last entry for none: it has changed since it was solved
    serving: np.ndarray  # by UE, as are the next two
    demand_bps: np.ndarray
    records: np.ndarray


def new_books(cells: CellArrays) -> np.ndarray:
    books = np.zeros(len(cells) + 2, BOOK)
    books["carrier"] = [*cells.carrier, -1, -1]
    books["factor"][:-2], books["at_full_load"] = cells.download_factor, cells.download_at_full_load
    books["share"][:-2] = books["watched"] = 1
    books["watched"][UNCOVERED] = not cells.cover_ends
    return books


@subkernel()
def _count_up(accounts: Accounts, cell: int, time_s: float) -> None:
    """totals += state × the time since they were last counted."""
    book, total = accounts.books[cell], accounts.totals[cell]
    span_s, load = time_s - book.counted_s, book.load
    served_bps = book.demand_bps * book.share
    book.counted_s = time_s
    book.load_s += load * span_s
    total.load_s += load * span_s
    total.sent_j += book.sent_w * span_s
    total.power_w_s += book.power_w * span_s
    total.ue_s += book.ues * span_s
    total.offered_bits += book.demand_bps * span_s
    total.served_bits += served_bps * span_s
    if load > 0:
        total.served_burst += served_bps * (served_bps * (1 - load) / load) * span_s
    if book.wanting:
        total.busy_s += span_s
        if book.share < 1:
            total.overload_s += span_s
            book.lost_s += (1 - book.share) * span_s
    if book.offset_db > -np.inf:
        total.offset_db_s += book.offset_db * span_s
        total.on_s += span_s
    if book.mode == ASLEEP:
        total.asleep_s += span_s
    elif book.mode == WAKING or book.wanting:
        total.working_s += span_s
    if book.mode != DOWN:
        total.radio_off_s += span_s * book.radio_sleeps
        total.radio_on_s += span_s * (not book.radio_sleeps)


@subkernel()
def _count_downloads(accounts: Accounts, start: int, stop: int, time_s: float, all_carriers: bool) -> None:
    """Of the UEs in these rows, or of those among them whose carriers are stale."""
    books, totals, whole, stale, serving, demand_bps, records = accounts
    bits_by_rate = whole[0].bits_by_rate
    for row in range(start, stop):
        ue, book = records[row], books[serving[row]]
        if all_carriers or stale[book.carrier]:
            served_bps, span_s = demand_bps[row] * book.share, time_s - ue.downloads_counted_s
            ue.downloads_counted_s = time_s
            if served_bps > 0:
                rate_bps = download_bps(served_bps, ue.rate_bps, book.load, book.factor, book.at_full_load)
                download_s = served_bps * span_s / rate_bps
                ue.download_s += download_s
                totals[serving[row]].download_s += download_s
                bits_by_rate[_rate_bin(rate_bps)] += served_bps * span_s


@subkernel()
def _rate_bin(rate_bps: float) -> int:
    """The bin of `measures.RATE_EDGES_BPS`, read off the float's exponent and its first bits."""
    index = (np.float64(rate_bps).view(np.int64) >> BIN_SHIFT) - 1023 * BINS_PER_OCTAVE
    return min(max(int(index), 0), RATE_BINS - 1)


@subkernel()
def _count_overload(accounts: Accounts, time_s: float) -> None:
    whole = accounts.whole[0]
    if whole.overloaded_books:
        whole.overload_s += time_s - whole.counted_s
    whole.counted_s = time_s


@subkernel()
def _check_overload(accounts: Accounts, cell: int, time_s: float) -> None:
    book = accounts.books[cell]
    overloaded = int(book.watched > 0 and book.wanting > 0 and book.share < 1)
    if overloaded != book.overloaded:
        _count_overload(accounts, time_s)
        accounts.whole[0].overloaded_books += overloaded - book.overloaded
        book.overloaded = overloaded


@kernel()
def count_all(accounts: Accounts, time_s: float) -> None:
    _count_overload(accounts, time_s)
    _count_downloads(accounts, 0, accounts.whole[0].ues, time_s, True)
    for cell in range(len(accounts.books)):
        _count_up(accounts, cell, time_s)


@kernel()
def post(accounts: Accounts, point: np.ndarray, rate_bps: np.ndarray, time_s: float) -> None:
    """Enter a new operating point, and the rates of the stale carriers' UEs. After it, none is stale."""
    _count_downloads(accounts, 0, accounts.whole[0].ues, time_s, False)
    for row in range(accounts.whole[0].ues):
        if accounts.stale[accounts.books[accounts.serving[row]].carrier]:
            accounts.records[row].rate_bps = rate_bps[row]
    for cell in range(point.shape[1]):
        book = accounts.books[cell]
        new = point[SENT, cell], point[POWER, cell], point[LOAD, cell], point[SERVED, cell]
        if new != (book.sent_w, book.power_w, book.load, book.share):
            _count_up(accounts, cell, time_s)
            book.sent_w, book.power_w, book.load, book.share = new
            _check_overload(accounts, cell, time_s)
    for carrier in range(len(accounts.stale)):
        accounts.stale[carrier] = False


@kernel()
def enter(accounts: Accounts, row: int, time_s: float) -> None:
    """Put a UE on its cell's book."""
    ue, cell = accounts.records[row], accounts.serving[row]
    book = accounts.books[cell]
    _count_up(accounts, cell, time_s)
    ue.booked_s = ue.downloads_counted_s = time_s
    accounts.whole[0].ues += 1
    ue.booked_lost_s = book.lost_s
    book.ues += 1
    book.wanting += accounts.demand_bps[row] > 0
    book.demand_bps += accounts.demand_bps[row]
    _check_overload(accounts, cell, time_s)
    accounts.stale[book.carrier] = True


@kernel()
def leave(accounts: Accounts, row: int, time_s: float) -> None:
    """Take a UE off its cell's book, and count its bits up to now."""
    ue, cell, demand_bps = accounts.records[row], accounts.serving[row], accounts.demand_bps[row]
    book = accounts.books[cell]
    _count_up(accounts, cell, time_s)
    _count_downloads(accounts, row, row + 1, time_s, True)
    accounts.whole[0].ues -= 1
    ue.offered_bits += demand_bps * (time_s - ue.booked_s)
    ue.lost_bits += demand_bps * (book.lost_s - ue.booked_lost_s)
    book.ues -= 1
    book.wanting -= demand_bps > 0
    book.demand_bps = book.demand_bps - demand_bps if book.wanting else 0.0
    _check_overload(accounts, cell, time_s)
    accounts.stale[book.carrier] = True


@kernel()
def change_demand(accounts: Accounts, row: int, time_s: float, demand_bps: float) -> None:
    leave(accounts, row, time_s)
    accounts.demand_bps[row] = demand_bps
    enter(accounts, row, time_s)


@kernel()
def leave_all(accounts: Accounts, time_s: float) -> None:
    for row in range(len(accounts.serving)):
        leave(accounts, row, time_s)
