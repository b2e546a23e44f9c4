"""Writing a result folder. A kill at any moment leaves the earlier result or the new one."""

import contextlib
import os
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from simhet import disk
from simhet.errors import InputError, RunError
from simhet.result import json_text, store

TABLE_FILES = tuple(f"{table}.parquet" for table in store.TABLES)
OWN_FILES = (disk.MANIFEST, store.SCENARIO, *TABLE_FILES, f"{store.DOWNLOADS}.parquet", *store.DERIVED)


class FolderWriter:
    """Streams tables into a hidden folder inside `folder`, and moves them up once all is written.

    It holds the folder's lock until `finish` or `abandon`.

    Args:
        scenario_yaml: tells whether this run repeats one that was killed as it finished.
        read: the files that the run read.
    """

    def __init__(
        self, folder: str | os.PathLike, force: bool, scenario_yaml: str = "", read: Iterable[str | Path] = ()
    ) -> None:
        self.folder = store.home(folder)
        self._writers: dict[str, pq.ParquetWriter] = {}
        self._rows: dict[str, int] = {}
        self.failed = False
        with self._writing():
            self._holds_a_result()  # before anything is written in a stranger's folder
            spare_inputs(self.folder, scenario_yaml, read)
            self._staging = disk.Staging(self.folder, scenario_yaml)
            if not (force or self._staging.repeats or disk.is_empty(self.folder)):
                self.abandon()
                raise InputError(
                    f"{folder} already holds a result. Choose a new folder, or add --force (force=True)."
                )

    def write(self, table: str, frame: pd.DataFrame) -> None:
        with self._writing():
            data = pa.Table.from_pandas(frame, preserve_index=False)
            if table not in self._writers:
                self._writers[table] = pq.ParquetWriter(self._staging.path / f"{table}.parquet", data.schema)
            if len(frame):
                self._writers[table].write_table(data)
            self._rows[table] = self._rows.get(table, 0) + len(frame)

    def subfolder(self, name: str) -> Path:
        """Where to write a result that is part of this one. It is hashed, moved and replaced with it."""
        place, replaced = self.folder / name, _replaced(self.folder)
        if f"{name}/{disk.MANIFEST}" not in replaced and (
            place.is_file() or place.is_symlink() or any((place / own).exists() for own in OWN_FILES)
        ):
            raise InputError(f"{place} is in the way. Move it, or choose a new folder.")
        return self._staging.path / name

    def finish(self, manifest: dict[str, Any], scenario_yaml: str) -> None:
        """Put the result in place. An incomplete one goes beside an earlier result, never over it."""
        staged = self._staging.path
        manifest = {"format": store.FORMAT, "format_version": store.FORMAT_VERSION} | manifest
        with self._writing():
            for writer in self._writers.values():
                writer.close()
            (staged / store.SCENARIO).write_bytes(scenario_yaml.encode())
            files = sorted(filter(Path.is_file, staged.rglob("*")))
            manifest["rows"] = self._rows
            manifest["sha256"] = {path.relative_to(staged).as_posix(): disk.sha256(path) for path in files}
            manifest["summary_sha256"] = json_text.digest(manifest["summary"])
            (staged / disk.MANIFEST).write_bytes(json_text.dump(manifest))
            if self._holds_a_result() and not manifest["complete"]:
                home = self.folder.resolve()
                self.folder = home.with_name(
                    f"{home.name}-incomplete-{staged.name.removeprefix(disk.PARTIAL)}"
                )
                shutil.move(staged, self.folder)
            else:
                self._staging.commit(stale=_replaced(self.folder))
        self._staging.close()

    def abandon(self) -> None:
        """Remove all that was written and not finished."""
        for writer in self._writers.values():
            with contextlib.suppress(OSError, pa.ArrowException):
                writer.close()
        self._staging.close()

    def _holds_a_result(self) -> bool:
        """Whether there is a result to replace. Raises if something else is there."""
        if not self.folder.exists() or disk.is_empty(self.folder):
            return False
        manifest = store.stored_manifest(self.folder)
        ours = (manifest.get("format"), manifest.get("format_version")) == (
            store.FORMAT,
            store.FORMAT_VERSION,
        )
        damaged = not manifest and all((self.folder / name).exists() for name in TABLE_FILES)
        if not (ours or damaged):
            raise InputError(
                f"{self.folder} exists and is not a result that simhet can replace. Choose a new folder."
            )
        return True

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            with disk.writing(f"the result to {self.folder}"):
                yield
        except RunError:
            self.failed = True
            raise


def spare_inputs(folder: Path, scenario_yaml: str, read: Iterable[str | Path]) -> None:
    """Refuse a run whose result, in `folder`, would replace a file that it read."""
    names = _replaced(folder)
    with contextlib.suppress(OSError):
        if (folder / store.SCENARIO).read_bytes() == scenario_yaml.encode():
            names.remove(store.SCENARIO)  # a stored scenario may run again in its own folder
    with disk.writing(f"the result to {folder}"):
        disk.spare_inputs([folder / name for name in sorted(names)], read)


def _replaced(folder: Path) -> set[str]:
    """The files that a new result takes away, also from the baseline's folder. Users' own files stay."""
    parts = {name.partition("/")[0] for name in store.hashes(store.stored_manifest(folder)) if "/" in name}
    return {*OWN_FILES, *(f"{part}/{name}" for part in parts for name in OWN_FILES)}
