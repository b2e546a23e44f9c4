"""From the recorder's batches to a Result."""

import os
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from simhet.result.result import TABLES, Result, open_result
from simhet.result.writer import FolderWriter
from simhet.scenario.tariff import Tariff


class Collector:
    """Keeps the batches in memory, or streams them to a folder. A tariff bills the network's rows."""

    def __init__(self, tariff: Tariff | None = None) -> None:
        self.tariff = tariff
        self.writer: FolderWriter | None = None
        self._batches: dict[str, list[pd.DataFrame]] = {table: [] for table in TABLES}
        self._streamed: dict[str, float] = defaultdict(float)  # the bill of the rows in the folder

    def stream_to(
        self, folder: str | os.PathLike, force: bool, scenario_yaml: str = "", read: Iterable[Path] = ()
    ) -> FolderWriter:
        self.writer = FolderWriter(folder, force, scenario_yaml, read)
        return self.writer

    def write(self, table: str, frame: pd.DataFrame) -> None:
        self._batches[table].append(frame)
        while self.writer and self._batches[table]:  # also those from before the folder was named
            billed, sums = self._billed(table, self._batches[table].pop(0))
            self.writer.write(table, billed)
            for column, total in sums.items():
                self._streamed[column] += total

    def result(
        self,
        rest: dict[str, pd.DataFrame],
        manifest: dict[str, Any],
        scenario_yaml: str,
        baseline: Result | None = None,
    ) -> Result:
        """The batches so far, followed by `rest`. This closes a folder, which holds its own baseline."""
        if not self.writer:
            whole = {
                table: pd.concat([*self._batches[table], rest[table]], ignore_index=True) for table in rest
            }
            whole["network"], sums = self._billed("network", whole["network"])
            return Result(_with_bill(manifest, sums), scenario_yaml, whole, baseline=baseline)
        for table, frame in rest.items():
            self.write(table, frame)
        self.writer.finish(_with_bill(manifest, self._streamed), scenario_yaml)
        return open_result(self.writer.folder)

    def _billed(self, table: str, rows: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, float]]:
        """The rows with the tariff's columns, and the sums of those."""
        if table != "network" or self.tariff is None:
            return rows, {}
        bill = self.tariff.bill(*rows[["time_s", "duration_s", "site_energy_j"]].to_numpy().T)
        return rows.assign(**bill), {column: float(values.sum()) for column, values in bill.items()}


def _with_bill(manifest: dict[str, Any], sums: dict[str, float]) -> dict[str, Any]:
    return manifest | {"summary": manifest["summary"] | sums}
