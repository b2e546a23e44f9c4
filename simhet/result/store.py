"""The result folder. Its manifest is written last, so a folder that has one is whole."""

import contextlib
import hashlib
import json
import os
import platform
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from simhet.errors import InputError, RunError

FORMAT, FORMAT_VERSION = "simhet-result", 1
STUDY_FORMAT = "simhet-study"
MANIFEST, SCENARIO = "manifest.json", "scenario.yaml"
DERIVED = ("energy.png", "report.html")  # drawn from the tables, and stale once those are replaced
PARTIAL = ".partial-"
LIBRARIES = ("simhet", "numpy", "scipy", "numba", "simpy", "pandas", "pyarrow")


def provenance(seed: int, inputs: Iterable[Path]) -> dict[str, Any]:
    """What it takes to repeat a run, beside its scenario."""
    versions = {"python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in LIBRARIES}
    return {
        "seed": seed,
        "versions": versions,
        "inputs": {str(path): f"sha256:{sha256(path)}" for path in inputs},
    }


def sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def stored_manifest(folder: Path) -> dict[str, Any]:
    """A folder's manifest, of any format. It is empty if there is none to read."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError):
        return {}
    return manifest if isinstance(manifest, dict) else {}


def read_manifest(folder: Path) -> dict[str, Any]:
    manifest = stored_manifest(folder)
    if manifest.get("format") != FORMAT:
        if manifest.get("format") == STUDY_FORMAT:
            why = "it is a study. Open it with simhet.load_study; its traces/RUN folders are results"
        elif any(folder.glob(f"{PARTIAL}*")):
            why = "its run is still going, or was killed"
        else:
            why = f"it has no {MANIFEST} of ours" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder} is not a simhet result: {why}.")
    check_version(folder, manifest, FORMAT_VERSION)
    return manifest


def check_version(folder: Path, manifest: dict[str, Any], known: int) -> None:
    if manifest.get("format_version") != known:
        raise InputError(
            f"{folder} has format version {manifest.get('format_version')}. Upgrade simhet to open it."
        )


def is_empty(folder: Path) -> bool:
    """Whether it is a folder with nothing in it but what a killed writer left."""
    return folder.is_dir() and all(path.name.startswith(PARTIAL) for path in folder.iterdir())


def read_table(folder: Path, table: str, rows: int) -> pd.DataFrame:
    path = folder / f"{table}.parquet"
    try:
        # pandas would hand Arrow's threads a Python file, which can abort a program that ends soon after.
        with pq.ParquetFile(path) as file:
            frame = file.read().to_pandas()
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{path} is missing or damaged ({error}). Restore it, or run again.") from None
    if len(frame) != rows:
        raise InputError(
            f"{path} has {len(frame):,} rows, but its run wrote {rows:,}. Restore it, or run again."
        )
    return frame


def read_batches(folder: Path, table: str) -> Iterator[pd.DataFrame]:
    """A table in pieces, for one that may not fit in memory."""
    with pq.ParquetFile(folder / f"{table}.parquet") as file:
        for group in range(file.num_row_groups):
            yield file.read_row_group(group).to_pandas()


class FolderWriter:
    """Streams tables into a hidden folder inside `folder`, and moves them up once all is written."""

    def __init__(self, folder: str | os.PathLike, force: bool) -> None:
        self.folder, self._force = Path(folder).expanduser(), force
        self._writers: dict[str, pq.ParquetWriter] = {}
        self._rows: dict[str, int] = {}
        self.failed = False
        with self._writing():
            self._holds_a_result()
            self.folder.mkdir(parents=True, exist_ok=True)
            self._partial = Path(tempfile.mkdtemp(prefix=PARTIAL, dir=self.folder))

    def write(self, table: str, frame: pd.DataFrame) -> None:
        with self._writing():
            data = pa.Table.from_pandas(frame, preserve_index=False)
            if table not in self._writers:
                self._writers[table] = pq.ParquetWriter(self._partial / f"{table}.parquet", data.schema)
            if len(frame):
                self._writers[table].write_table(data)
            self._rows[table] = self._rows.get(table, 0) + len(frame)

    def finish(self, manifest: dict[str, Any], scenario_yaml: str) -> None:
        """Put the result in place. An incomplete one goes beside an earlier result, never over it."""
        manifest = {"format": FORMAT, "format_version": FORMAT_VERSION} | manifest | {"rows": self._rows}
        with self._writing():
            for writer in self._writers.values():
                writer.close()
            (self._partial / SCENARIO).write_text(scenario_yaml, encoding="utf-8")
            (self._partial / MANIFEST).write_text(json.dumps(manifest, indent=2), encoding="utf-8")
            files = sorted(self._partial.iterdir(), key=lambda path: path.name == MANIFEST)
            for path in files:
                with path.open("r+b") as stream:
                    os.fsync(stream.fileno())  # a full disk may only show itself here
            if self._holds_a_result() and not manifest["complete"]:
                home = self.folder.resolve()
                self.folder = home.with_name(f"{home.name}-incomplete-{self._partial.name[len(PARTIAL) :]}")
                self.folder.mkdir()
            for name in (MANIFEST, *DERIVED):
                (self.folder / name).unlink(missing_ok=True)
            for path in files:
                path.replace(self.folder / path.name)
            for leftover in (self._partial, *self.folder.glob(f"{PARTIAL}*")):
                shutil.rmtree(leftover, ignore_errors=True)

    def abandon(self) -> None:
        """Remove all that was written."""
        for writer in self._writers.values():
            with contextlib.suppress(OSError, pa.ArrowException):
                writer.close()
        shutil.rmtree(self._partial, ignore_errors=True)

    def _holds_a_result(self) -> bool:
        """Whether there is a result to replace. Raises if what is there may not be replaced."""
        if not self.folder.exists() or is_empty(self.folder):
            return False
        try:
            read_manifest(self.folder)
        except InputError:
            raise InputError(
                f"{self.folder} exists and is not a result that simhet can replace. Choose a new folder."
            ) from None
        if not self._force:
            raise InputError(
                f"{self.folder} already holds a result. Choose a new folder, or add --force (force=True)."
            )
        return True

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failed = True
            raise RunError(f"Cannot write the result to {self.folder}: {error.strerror or error}.") from error
