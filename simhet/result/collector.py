"""From the recorder's batches to a Result."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from simhet.result.result import TABLES, Result, open_result
from simhet.result.writer import FolderWriter


class Collector:
    """Keeps the batches in memory, or streams them to a folder."""

    def __init__(self) -> None:
        self._batches: dict[str, list[pd.DataFrame]] = {table: [] for table in TABLES}
        self.writer: FolderWriter | None = None

    def stream_to(
        self, folder: str | os.PathLike, force: bool, scenario_yaml: str = "", read: Iterable[Path] = ()
    ) -> FolderWriter:
        self.writer = FolderWriter(folder, force, scenario_yaml, read)
        return self.writer

    def write(self, table: str, frame: pd.DataFrame) -> None:
        if self.writer:
            self.writer.write(table, frame)
        else:
            self._batches[table].append(frame)

    def result(self, rest: dict[str, pd.DataFrame], manifest: dict[str, Any], scenario_yaml: str) -> Result:
        """The batches so far, followed by `rest`. This closes a folder."""
        if not self.writer:
            whole = {
                table: pd.concat([*self._batches[table], rest[table]], ignore_index=True) for table in rest
            }
            return Result(manifest, scenario_yaml, whole)
        for table, frame in rest.items():
            self.writer.write(table, frame)
        self.writer.finish(manifest, scenario_yaml)
        return open_result(self.writer.folder)
