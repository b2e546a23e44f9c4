"""From the state over time to rows of the result tables."""

import copy
import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from simhet.control.protocol import Decision
from simhet.measures import COUNTS, names, summarise, value
from simhet.model.association import UNCOVERED
from simhet.model.draw import cell_draw, meter_draw, radio_draw
from simhet.sim.clock import Clock
from simhet.sim.ledger import Accounts, count_all, leave_all
from simhet.sim.parts import Parts
from simhet.sim.population import Population

BATCH_ROWS = 20_000  # a table's rows are handed on in batches of about this many
CELLS, NETWORK, SUMMARY = names("cells"), names("network"), names("summary")
COUNTERS = ("ue_s", "served_bits", "download_s", "asleep_s")  # the totals of a cell that controllers read
INTERVAL = {"time_s": "float64", "duration_s": "float64"}
COLUMNS = {
    "cells": INTERVAL | {"cell": "str", "tier": "str"} | dict.fromkeys(CELLS, "float64") | {"carrier": "str"},
    "network": INTERVAL | {name: "int64" if name in COUNTS else "float64" for name in NETWORK},
    "decisions": {
        "time_s": "float64",
        "applied_s": "float64",
        "reason": "str",
        "ues": "int64",
        "changes": "int64",
        "offsets_db": "object",
        "backoff_db": "object",
    },
    "ues": {
        "ue": "int64",
        "name": "str",
        "group": "str",
        "arrival_s": "float64",
        "departure_s": "float64",
        "blocked": "bool",
        "x_m": "float64",
        "y_m": "float64",
        "cell": "str",
        "demand_bps": "float64",
        "offered_bits": "float64",
        "served_bits": "float64",
        "handovers": "int64",
        "download_bps": "float64",
    },
}

Write = Callable[[str, pd.DataFrame], None]


class Recorder:
    """Closes each interval as time passes its end, and hands batches to `write`."""

    def __init__(self, parts: Parts, clock: Clock, write: Write) -> None:
        self._parts, self._clock = parts, clock
        self._write: Write | None = write  # None keeps all rows
        self._names = [*map(str, parts.cells.name), "", ""]
        self._rows: dict[str, list[Any]] = {table: [] for table in COLUMNS}
        self._closed: dict[str, float] = defaultdict(float)  # sums over the closed intervals
        self._counters: dict[str, Any] = {}  # the same, of `since_start`
        self._decisions = 0
        self.warm_up_s = 0.0  # the percentiles of the summary leave out the intervals before this
        self._open(0, 0.0)

    def close_intervals(self, time_s: float, accounts: Accounts) -> None:
        """Those that have ended by `time_s`. Call this before the books change at that time."""
        while self._end_s <= time_s:
            self._close(self._end_s, accounts)

    def count(self, what: str, number: int = 1) -> None:
        self._counts[what] += number

    def add_decision(
        self, time_s: float, applied_s: float, reason: str, ues: int, changes: int, decision: Decision
    ) -> None:
        self._decisions += 1
        backoff_db = np.empty(0) if decision.backoff_db is None else decision.backoff_db
        row = (time_s, applied_s, reason, ues, changes, decision.offsets_db, backoff_db)
        self._add("decisions", row, 1 + (len(decision) + len(backoff_db)) // 10)

    def add_ue(self, ues: Population, row: int, departure_s: float, blocked: bool) -> None:
        self._add("ues", self._ue_row(ues.accounts, ues.labels, row, departure_s, blocked))

    def since_start(self, accounts: Accounts) -> dict[str, np.ndarray]:
        """Each cell's COUNTERS and the network's `bits_by_rate`, as far as the accounts are counted up."""
        found = {name: accounts.totals[name][:-2] for name in COUNTERS}
        found["bits_by_rate"] = accounts.whole["bits_by_rate"][0]
        return {name: self._counters.get(name, 0) + total for name, total in found.items()}

    def ended(self, time_s: float, accounts: Accounts, counts: dict[str, int]) -> "Recorder":
        """A copy whose open interval ends at `time_s`, as if the run did. It books into `accounts`."""
        end = copy.copy(self)
        end._write = None
        end._counts, end._closed = self._counts.copy(), self._closed.copy()
        end._rows = {table: list(rows) for table, rows in self._rows.items()}
        for what, number in counts.items():
            end.count(what, number)
        if time_s > end._start_s:
            end._close(time_s, accounts)
        else:  # what happened in the last instant has no interval to go in
            end._add_up(end._counts)
        return end

    @property
    def totals(self) -> dict[str, Any]:
        """Of the closed intervals."""
        return dict(self._closed)

    def summary(self, active: int) -> dict[str, float]:
        """Of the closed intervals."""
        return summarise(self._closed, SUMMARY) | {"active": active, "decisions": self._decisions}

    def rest(self, accounts: Accounts, labels: dict[int, tuple[str, str]]) -> dict[str, pd.DataFrame]:
        """Of an ended copy: the rows not yet handed on, with those of the UEs that are still there."""
        leave_all(accounts, self._start_s)
        rows = range(len(accounts.records))
        self._rows["ues"] += [self._ue_row(accounts, labels, row, math.nan, False) for row in rows]
        return {table: self._frame(table, rows) for table, rows in self._rows.items()}

    def twins(self) -> list[tuple[list, list]]:
        """Each list of rows beside a copy, for a fork. The rows never change, so they need no copies."""
        return [(rows, list(rows)) for rows in self._rows.values()]

    def waiting(self, table: str) -> pd.DataFrame:
        """The rows of one table that are not yet handed on."""
        return self._frame(table, self._rows[table])

    def _open(self, interval: int, start_s: float) -> None:
        self._interval, self._start_s = interval, start_s
        self._end_s = self._clock.rounded_s((interval + 1) * self._parts.interval_s)
        self._counts = dict.fromkeys(COUNTS, 0)

    def _close(self, end_s: float, accounts: Accounts) -> None:
        count_all(accounts, end_s)
        self._counters = self.since_start(accounts)
        span_s, total = self._clock.rounded_s(end_s - self._start_s), accounts.totals
        books = {field: total[field] for field in total.dtype.names or ()}
        own = self._cell_columns(total[:-2], span_s)
        cells = {name: column[:-2] for name, column in books.items()} | own
        values = np.array([value(name, cells) for name in CELLS])
        self._add("cells", (self._start_s, span_s, values), len(total) - 2)
        sums = {name: column.sum(axis=0) for name, column in (books | own).items()} | self._counts
        sums["duration_s"] = span_s
        sums["uncovered_bits"] = books["offered_bits"][UNCOVERED]
        sums["overload_s"] = accounts.whole["overload_s"].item()
        sums["bits_by_rate"] = accounts.whole["bits_by_rate"][0]
        self._add_up(sums | {"bits_by_rate": sums["bits_by_rate"] * (self._start_s >= self.warm_up_s)})
        self._add("network", (self._start_s, span_s, *(float(value(name, sums)) for name in NETWORK)))
        accounts.totals[:] = accounts.whole["overload_s"] = accounts.whole["bits_by_rate"] = 0
        self._open(self._interval + 1, end_s)

    def _cell_columns(self, total: np.ndarray, span_s: float) -> dict[str, np.ndarray]:
        """The totals of each cell that do not stand in the ledger as they are."""
        cells, power = self._parts.cell_arrays, self._parts.cell_arrays.site_power
        assert power is not None
        energy_j = total["sent_j"] * cells.resource_units
        radio_j = radio_draw(power, total["radio_on_s"], total["radio_off_s"])
        radio_j += cell_draw(power, total["working_s"], total["load_s"], energy_j)
        return {
            "energy_j": energy_j,
            "radio_energy_j": radio_j,
            "site_energy_j": meter_draw(power, radio_j, span_s),
            "duration_s": np.full(len(total), span_s),
            "asleep_s": np.minimum(total["asleep_s"], span_s),
        }

    def _add_up(self, sums: dict[str, Any]) -> None:
        for name, amount in sums.items():
            self._closed[name] = self._closed[name] + amount

    def _ue_row(
        self,
        accounts: Accounts,
        labels: dict[int, tuple[str, str]],
        row: int,
        departure_s: float,
        blocked: bool,
    ) -> tuple:
        fields = accounts.records.item(row)
        ue, arrival_s, x_m, y_m, offered_bits, lost_bits, handovers, download_s = fields[:8]
        last = (x_m, y_m, self._names[accounts.serving.item(row)], accounts.demand_bps.item(row))
        served_bits = max(offered_bits - lost_bits, 0.0)
        counted = (offered_bits, served_bits, handovers, served_bits / download_s if download_s else math.nan)
        return (ue, *labels[ue], arrival_s, departure_s, blocked, *last, *counted)

    def _add(self, table: str, row: tuple, weight: int = 1) -> None:
        rows = self._rows[table]
        rows.append(row)
        if len(rows) * weight >= BATCH_ROWS and self._write:
            self._rows[table] = []
            self._write(table, self._frame(table, rows))

    def _frame(self, table: str, rows: list[Any]) -> pd.DataFrame:
        if table != "cells" or not rows:
            return pd.DataFrame(rows, columns=list(COLUMNS[table])).astype(COLUMNS[table])
        cells = self._parts.cells
        start_s, span_s, values = zip(*rows, strict=True)
        columns = dict(zip(CELLS, np.hstack(values), strict=True))
        columns["time_s"], columns["duration_s"] = np.repeat([start_s, span_s], len(cells), axis=1)
        for key, labels in (("cell", cells.name), ("tier", cells.tier), ("carrier", cells.carrier_name)):
            columns[key] = np.tile(labels, len(rows))
        return pd.DataFrame(columns, columns=list(COLUMNS[table])).astype(COLUMNS[table])
