"""From the recorder's batches to a Result."""

import os
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simhet.result.result import Result, open_result
from simhet.result.writer import FolderWriter
from simhet.scenario.tariff import Tariff


class Collector:
    """Keeps the batches in memory, or streams them to a folder. A tariff bills the network's rows."""

    def __init__(self, tariff: Tariff | None = None) -> None:
        self.tariff = tariff
        self.writer: FolderWriter | None = None
        self.lacks_rows = False  # in a fork: they went to the original's folder
        self._batches: dict[str, list[pd.DataFrame]] = defaultdict(list)
        self._sums: dict[str, float] = {}  # the bill of the batches so far

    def stream_to(
        self, folder: str | os.PathLike, force: bool, scenario_yaml: str = "", read: Iterable[Path] = ()
    ) -> FolderWriter:
        self.writer = FolderWriter(folder, force, scenario_yaml, read)
        return self.writer

    def twin(self) -> "Collector":
        """One that goes on from here, in memory."""
        twin = Collector(self.tariff)
        twin._batches.update({table: list(batches) for table, batches in self._batches.items()})
        twin._sums, twin.lacks_rows = self._sums, self.lacks_rows or self.writer is not None
        return twin

    def write(self, table: str, frame: pd.DataFrame) -> None:
        if table == "network":
            frame, self._sums = self._billed(frame), self.bill(frame)
        self._keep(table, frame)

    def _keep(self, table: str, frame: pd.DataFrame) -> None:
        self._batches[table].append(frame)
        while self.writer and self._batches[table]:  # also those from before the folder was named
            self.writer.write(table, self._batches[table].pop(0))

    def bill(self, rest: pd.DataFrame) -> dict[str, float]:
        """The tariff's totals for the batches so far, and these further rows of the network's table."""
        return {key: self._sums.get(key, 0.0) + float(own.sum()) for key, own in self._columns(rest).items()}

    def result(
        self,
        rest: dict[str, pd.DataFrame],
        manifest: dict[str, Any],
        scenario_yaml: str,
        baseline: Result | None = None,
    ) -> Result:
        """The batches so far, followed by `rest`. This closes a folder, which holds its own baseline."""
        manifest = manifest | {"summary": manifest["summary"] | self.bill(rest["network"])}
        rest = rest | {"network": self._billed(rest["network"])}
        if not self.writer:
            whole = {
                table: pd.concat([*self._batches[table], rest[table]], ignore_index=True) for table in rest
            }
            return Result(manifest, scenario_yaml, whole, baseline=baseline)
        for table, frame in rest.items():
            self._keep(table, frame)
        self.writer.finish(manifest, scenario_yaml)
        return open_result(self.writer.folder)

    def _billed(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(**self._columns(rows))

    def _columns(self, rows: pd.DataFrame) -> dict[str, np.ndarray]:
        """Those that the tariff adds."""
        if self.tariff is None:
            return {}
        return self.tariff.bill(*rows[["time_s", "duration_s", "site_energy_j"]].to_numpy().T)
