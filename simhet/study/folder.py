"""The study folder. Each file is replaced whole, so a kill at any moment leaves one that can be resumed."""

import contextlib
import os
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from simhet import disk
from simhet.errors import InputError
from simhet.result import Result, json_text, open_result, store
from simhet.study.identity import digest
from simhet.study.jobs import Outcome

FORMAT, FORMAT_VERSION = store.STUDY_FORMAT, 1
RUNS, POINTS, FINISHED, TRACES, FIGURE = "runs.parquet", "points", "finished", "traces", "study.png"
MEND = "The study's command writes it again."


def is_study(folder: str | os.PathLike) -> bool:
    """Whether a folder holds a study."""
    return store.stored_manifest(disk.user_path(folder)).get("format") == FORMAT


def read_manifest(folder: Path) -> dict[str, Any]:
    manifest = store.stored_manifest(folder)
    if manifest.get("format") != FORMAT:
        raise InputError(f"{folder} is not a simhet study: {store.why_no_manifest(folder)}.")
    store.check_version(folder, manifest, FORMAT_VERSION)
    return manifest


def read_runs(folder: Path, manifest: dict[str, Any]) -> pd.DataFrame:
    """The table of runs, once it and the points' scenarios are found to be as they were written."""
    for name, expected in store.hashes(manifest).items():
        store.checked(folder, name, expected, MEND)
    runs = store.read_table(store.checked(folder, RUNS, manifest["runs_sha256"], MEND))
    if runs.seed.dtype.kind == "O":
        runs["seed"] = pd.Series(map(int, runs.seed), dtype=object)
    return runs


def finished(folder: Path, run: str) -> dict[str, float] | None:
    """The summary of a run, if it is here and undamaged."""
    record = _record(folder, run)
    if "energy_j" in record:
        return record  # the first release kept the summary alone
    return record["summary"] if record.pop("sha256", None) == json_text.digest([run, record]) else None


def check_trace(folder: Path, run: str) -> None:
    """Refuse tables that are damaged, or are another run's."""
    trace = open_result(folder / TRACES / run)
    if _record(folder, run).get("trace") not in (None, store.hashes(trace.manifest)):
        raise InputError(f"{trace.folder} holds the tables of another run. {MEND}")


def _record(folder: Path, run: str) -> dict[str, Any]:
    return json_text.read(folder / FINISHED / f"{run}.json")


class StudyFolder:
    """Runs are filed by their ids, so those of an earlier study are kept, and never mistaken.

    It holds the folder's lock until it is closed. `read` are the files that the study read.
    """

    def __init__(self, path: str | os.PathLike, read: Iterable[Path]) -> None:
        self.path = store.home(path)
        with self._writing():
            damaged = not store.stored_manifest(self.path) and all(
                (self.path / name).exists() for name in (RUNS, POINTS, FINISHED)
            )
            if is_study(self.path):
                read_manifest(self.path)
            elif self.path.exists() and not (damaged or disk.is_empty(self.path)):
                raise InputError(f"{path} exists and is not a simhet study. Choose a new folder.")
            disk.spare_inputs([self.path / name for name in (disk.MANIFEST, RUNS, POINTS, TRACES)], read)
            self._staging = disk.Staging(self.path)
        self._points: dict[str, str] = {}

    def finished(self, run: str, traces: bool) -> Outcome | None:
        """The outcome of a run, if all that is wanted of it is here and undamaged."""
        summary = finished(self.path, run)
        if summary and self.wants_trace(run, traces):
            try:
                check_trace(self.path, run)
            except InputError:
                return None
        return Outcome(summary) if summary else None

    def wants_trace(self, run: str, asked: bool) -> bool:
        return asked or (self.path / TRACES / run).exists()

    def stage_points(self, scenarios_yaml: Mapping[str, str]) -> None:
        """They enter the folder with the next table."""
        with self._writing():
            (self._staging.path / POINTS).mkdir()
            for point, text in scenarios_yaml.items():
                name = f"{POINTS}/{point}.yaml"
                (self._staging.path / name).write_bytes(text.encode())
                self._points[name] = digest(text.encode())

    def keep_run(self, run: str, outcome: Outcome) -> None:
        record: dict[str, Any] = {"summary": outcome.summary}
        if outcome.result:
            trace = self.path / TRACES / run
            self._keep_trace(outcome.result, trace)
            record["trace"] = store.hashes(store.read_manifest(trace))
        record["sha256"] = json_text.digest([run, record])
        with self._writing():
            (self.path / FINISHED).mkdir(exist_ok=True)
        with disk.whole(self.path / FINISHED / f"{run}.json") as partial:
            partial.write_bytes(json_text.dump(record))

    def _keep_trace(self, result: Result, trace: Path) -> None:
        """Over whatever a kill or damage left there. A user's own files stay."""
        staged = self._staging.path / trace.name
        result.save(staged)
        with self._writing():
            trace.mkdir(parents=True, exist_ok=True)
            for name in (disk.MANIFEST, *store.DERIVED):
                (trace / name).unlink(missing_ok=True)
            for path in sorted(staged.iterdir(), key=lambda path: path.name == disk.MANIFEST):
                shutil.move(path, trace / path.name)
            staged.rmdir()

    def keep_table(self, runs: pd.DataFrame, manifest: dict[str, Any]) -> None:
        if runs.seed.dtype.kind == "O":
            runs = runs.astype({"seed": str})  # Parquet's integers end at 64 bits
        table = runs.to_parquet(index=False)
        hashes = {"runs_sha256": digest(table), "sha256": self._points}
        manifest = {"format": FORMAT, "format_version": FORMAT_VERSION} | manifest | hashes
        changed = manifest["runs_sha256"] != store.stored_manifest(self.path).get("runs_sha256")
        with self._writing():
            (self._staging.path / RUNS).write_bytes(table)
            (self._staging.path / disk.MANIFEST).write_bytes(json_text.dump(manifest))
            self._staging.commit(stale=(FIGURE, *store.DERIVED) if changed else ())

    def close(self) -> None:
        self._staging.close()

    def _writing(self) -> contextlib.AbstractContextManager[None]:
        return disk.writing(f"the study to {self.path}")
