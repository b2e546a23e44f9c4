"""From the state over time to rows of the result tables."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from simhet.sim.clock import rounded_s
from simhet.sim.ledger import TOTALS, book, integrate
from simhet.sim.parts import Parts
from simhet.sim.population import Population
from simhet.sim.tables import COLUMNS, COUNTS, summarise

BATCH_ROWS = 20_000  # a table's rows are handed on in batches of about this many

Write = Callable[[str, pd.DataFrame], None]


class Recorder:
    """Integrates exactly, closes each interval as time passes its end, and hands batches to `write`."""

    def __init__(self, parts: Parts, write: Write) -> None:
        self._parts, self._write = parts, write
        self._names = [*map(str, parts.cells.name), ""]
        self._rows: dict[str, list[Any]] = {table: [] for table in COLUMNS}
        self._closed = dict.fromkeys((*COLUMNS["network"], "ue_s"), 0.0)  # sums over the closed intervals
        self._time_s, self._decisions = 0.0, 0
        self._open(0)

    def run_to(self, time_s: float, state: np.ndarray) -> None:
        """Record that the network has been in `state` since the last call."""
        while self._time_s < time_s:
            end_s = min(time_s, self._end_s)
            if integrate(state, self._totals, end_s - self._time_s):
                self._overload_s += end_s - self._time_s
            self._time_s = end_s
            if end_s == self._end_s:
                self._close()
                self._open(self._interval + 1)

    def so_far(self, time_s: float, state: np.ndarray) -> tuple[float, float]:
        """The transmit energy and the unserved bits up to `time_s`."""
        self.run_to(time_s, state)
        closed, rest = self._closed, self._totals
        lost_bits = closed["offered_bits"] - closed["served_bits"] + (rest["offered"] - rest["served"]).sum()
        return closed["energy_j"] + rest["sent"].sum() * self._parts.channel.resource_units, lost_bits

    def count(self, what: str, number: int = 1) -> None:
        self._counts[what] += number

    def add_decision(
        self, time_s: float, applied_s: float, reason: str, ues: int, changes: int, offsets_db: np.ndarray
    ) -> None:
        self._decisions += 1
        self._add(
            "decisions", (time_s, applied_s, reason, ues, changes, offsets_db), 1 + len(offsets_db) // 10
        )

    def add_ue(self, ues: Population, row: int, departure_s: float, blocked: bool) -> None:
        self._add("ues", self._ue_row(ues, row, ues.records[row].item(), departure_s, blocked))

    def rest(
        self, time_s: float, state: np.ndarray, ues: Population
    ) -> tuple[dict[str, pd.DataFrame], dict[str, float]]:
        """The rows not yet handed on, and the summary, as if the run ended at `time_s`.

        The open interval is closed in a copy, so that looking at a paused run does not even change rounding.
        """
        while self._end_s <= time_s:
            self.run_to(self._end_s, state)
        batches: dict[str, list[pd.DataFrame]] = {table: [] for table in COLUMNS}
        end = Recorder(self._parts, lambda table, frame: batches[table].append(frame))
        for key, value in vars(self).items():
            if key != "_write":
                setattr(end, key, value.copy() if hasattr(value, "copy") else value)
        end._rows = {table: list(rows) for table, rows in self._rows.items()}
        state, records = state.copy(), ues.records[: ues.count].copy()
        end.run_to(time_s, state)
        if time_s > end._start_s:
            end._close()
        else:  # what happened in the last instant has no interval to go in
            end._closed |= {key: end._closed[key] + end._counts[key] for key in COUNTS}
        book(np.arange(ues.count), -1, time_s, ues.serving, ues.demand_bps, records, state)
        end._rows["ues"] += [
            end._ue_row(ues, row, r, math.nan, False) for row, r in enumerate(records.tolist())
        ]
        for table in COLUMNS:
            end._flush(table)
        tables = {table: pd.concat(frames, ignore_index=True) for table, frames in batches.items()}
        return tables, summarise(end._closed) | {"active": ues.count, "decisions": self._decisions}

    def _open(self, interval: int) -> None:
        self._interval, self._start_s = interval, self._time_s
        self._end_s = rounded_s((interval + 1) * self._parts.interval_s)
        self._totals = np.zeros(len(self._names), TOTALS)
        self._counts, self._overload_s = dict.fromkeys(COUNTS, 0), 0.0

    def _close(self) -> None:
        span_s, total = rounded_s(self._time_s - self._start_s), self._totals[:-1]
        energy_j = total["sent"] * self._parts.channel.resource_units
        site_j = self._parts.site_power.energy_j(energy_j, total["busy_s"], total["up_s"])
        offset_db = np.divide(
            total["offset"], total["on_s"], out=np.full(len(total), -np.inf), where=total["on_s"] > 0
        )
        means = [total[key] / span_s for key in ("power", "load", "ues")]
        sums = [energy_j, site_j, total["offered"], total["served"], total["overload_s"]]
        self._add(
            "cells",
            (self._start_s, span_s, np.array([*sums, *means, offset_db, total["busy_s"] / span_s])),
            len(total),
        )

        offered_bits, served_bits, ue_s = (self._totals[key].sum() for key in ("offered", "served", "ues"))
        row = (
            self._start_s,
            span_s,
            energy_j.sum(),
            site_j.sum(),
            offered_bits,
            served_bits,
            self._overload_s,
        )
        row += (ue_s / span_s, *self._counts.values())
        self._add("network", row)
        for key, value in zip(self._closed, (*row, ue_s), strict=True):
            self._closed[key] += value

    def _ue_row(self, ues: Population, row: int, record: tuple, departure_s: float, blocked: bool) -> tuple:
        ue, arrival_s, x_m, y_m, offered_bits, lost_bits, handovers = record[:7]
        last = (x_m, y_m, self._names[ues.serving[row]], ues.demand_bps[row])
        bits = (offered_bits, max(offered_bits - lost_bits, 0.0))
        return (ue, *ues.labels[ue], arrival_s, departure_s, blocked, *last, *bits, handovers)

    def _add(self, table: str, row: tuple, weight: int = 1) -> None:
        self._rows[table].append(row)
        if len(self._rows[table]) * weight >= BATCH_ROWS:
            self._flush(table)

    def _flush(self, table: str) -> None:
        rows, self._rows[table] = self._rows[table], []
        if table == "cells" and rows:
            cells, (start_s, span_s, values) = self._parts.cells, zip(*rows, strict=True)
            times = [np.repeat(column, len(cells)) for column in (start_s, span_s)]
            labels = [np.tile(column, len(rows)) for column in (cells.name, cells.tier)]
            frame = pd.DataFrame(
                dict(zip(COLUMNS[table], (*times, *labels, *np.hstack(values)), strict=True))
            )
        else:
            frame = pd.DataFrame(rows, columns=list(COLUMNS[table]))
        self._write(table, frame.astype(COLUMNS[table]))
