"""Exact integrals of a state that is constant between events, compiled.

There is a book for each cell, and two more: indices -1 and -2, NO_CELL and UNCOVERED, find those.
"""

from typing import NamedTuple

import numpy as np

from simhet.model.association import UNCOVERED
from simhet.model.balance import LOAD, POWER, SENT, SERVED
from simhet.model.compiled import direct, inner_kernel

AWAKE, WAKING, ASLEEP, DOWN = range(4)  # a cell's mode
MODES = ("awake", "waking", "asleep", "down")

BOOK = np.dtype(
    [
        ("carrier", "i8"),
        ("mode", "i8"),
        ("offset_db", "f8"),
        ("demand_bps", "f8"),
        ("ues", "i8"),
        ("wanting", "i8"),  # the UEs with demand
        ("lost_s", "f8"),  # ∫ (1 − served share) dt since time 0, from which each UE's loss follows
        ("load_s", "f8"),  # ∫ load dt since time 0
    ]
)
RATES = ("sent", "power", "load", "ues", "offset", "offered", "served", "served_burst")
TIMES = ("on_s", "busy_s", "working_s", "empty_s", "asleep_s", "overload_s")
TOTALS = np.dtype([(name, "f8") for name in (*RATES, *TIMES)])


class Accounts(NamedTuple):
    """Which UE is on which cell's book."""

    books: np.ndarray
    serving: np.ndarray  # by UE, as are the next two
    demand_bps: np.ndarray
    records: np.ndarray
    stale: np.ndarray  # by carrier, with a last entry for none: it has changed since it was solved


@direct
@inner_kernel
def integrate(
    books: np.ndarray, point: np.ndarray, totals: np.ndarray, span_s: float, cover_ends: bool
) -> bool:
    """totals += state × span_s. True if demand goes unserved, other than that beyond where the cover ends."""
    overloaded, cells = False, point.shape[1]
    for i in range(len(books)):
        book, total = books[i], totals[i]
        share = point[SERVED, i] if i < cells else 0.0
        served_bps = book["demand_bps"] * share
        total["ues"] += book["ues"] * span_s
        total["offered"] += book["demand_bps"] * span_s
        total["served"] += served_bps * span_s
        if book["wanting"]:
            total["busy_s"] += span_s
            if share < 1:
                total["overload_s"] += span_s
                book["lost_s"] += (1 - share) * span_s
                overloaded |= not (cover_ends and i == len(books) + UNCOVERED)
        if i >= cells:
            continue
        load = point[LOAD, i]
        book["load_s"] += load * span_s
        total["load"] += load * span_s
        total["sent"] += point[SENT, i] * span_s
        total["power"] += point[POWER, i] * span_s
        if load > 0:
            total["served_burst"] += served_bps * (served_bps * (1 - load) / load) * span_s
        if book["offset_db"] > -np.inf:
            total["offset"] += book["offset_db"] * span_s
            total["on_s"] += span_s
        if book["mode"] == ASLEEP:
            total["asleep_s"] += span_s
        elif book["mode"] == WAKING or book["wanting"]:
            total["working_s"] += span_s
        elif book["mode"] == AWAKE:
            total["empty_s"] += span_s
    return overloaded


@inner_kernel
def enter(accounts: Accounts, row: int, time_s: float) -> None:
    """Put a UE on its cell's book."""
    ue, book = accounts.records[row], accounts.books[accounts.serving[row]]
    ue["booked_s"] = time_s
    ue["booked_lost_s"] = book["lost_s"]
    book["ues"] += 1
    book["wanting"] += accounts.demand_bps[row] > 0
    book["demand_bps"] += accounts.demand_bps[row]
    accounts.stale[book["carrier"]] = True


@inner_kernel
def leave(accounts: Accounts, row: int, time_s: float) -> None:
    """Take a UE off its cell's book, and count its bits up to now."""
    ue, book, demand_bps = (
        accounts.records[row],
        accounts.books[accounts.serving[row]],
        accounts.demand_bps[row],
    )
    ue["offered_bits"] += demand_bps * (time_s - ue["booked_s"])
    ue["lost_bits"] += demand_bps * (book["lost_s"] - ue["booked_lost_s"])
    book["ues"] -= 1
    book["wanting"] -= demand_bps > 0
    book["demand_bps"] = book["demand_bps"] - demand_bps if book["wanting"] else 0.0
    accounts.stale[book["carrier"]] = True


@direct
@inner_kernel
def change_demand(accounts: Accounts, row: int, time_s: float, demand_bps: float) -> None:
    leave(accounts, row, time_s)
    accounts.demand_bps[row] = demand_bps
    enter(accounts, row, time_s)


arrive, depart = direct(enter), direct(leave)  # for Python's calls


@inner_kernel
def leave_all(accounts: Accounts, time_s: float) -> None:
    for row in range(len(accounts.serving)):
        leave(accounts, row, time_s)
