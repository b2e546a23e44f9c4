"""The study folder. Each file is replaced whole, so a kill at any moment leaves one that can be resumed."""

import contextlib
import json
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from simhet.errors import InputError, RunError
from simhet.result import store
from simhet.study.identity import digest
from simhet.study.jobs import Outcome

FORMAT, FORMAT_VERSION = store.STUDY_FORMAT, 1
RUNS, POINTS, FINISHED, TRACES, FIGURE = "runs.parquet", "points", "finished", "traces", "study.png"


def is_study(folder: str | os.PathLike) -> bool:
    return store.stored_manifest(Path(folder).expanduser()).get("format") == FORMAT


def read_manifest(folder: Path) -> dict[str, Any]:
    manifest = store.stored_manifest(folder)
    if manifest.get("format") != FORMAT:
        why = f"it has no {store.MANIFEST} of one" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder} is not a simhet study: {why}.")
    store.check_version(folder, manifest, FORMAT_VERSION)
    return manifest


class StudyFolder:
    """Runs are filed by their ids, so those of an earlier study are kept, and never mistaken."""

    def __init__(self, path: str | os.PathLike) -> None:
        self.path = Path(path).expanduser().absolute()
        with self._writing():
            if is_study(self.path):
                read_manifest(self.path)
            elif self.path.exists() and not store.is_empty(self.path):
                raise InputError(f"{path} exists and is not a simhet study. Choose a new folder.")

    def finished(self, run: str, traces: bool) -> Outcome | None:
        """The outcome of a run, if all that is wanted of it is here."""
        if traces and not store.stored_manifest(self.path / TRACES / run):
            return None
        try:
            return Outcome(dict(json.loads((self.path / FINISHED / f"{run}.json").read_bytes())))
        except (OSError, ValueError, TypeError):
            return None

    def keep_point(self, point: str, scenario_yaml: str) -> None:
        self._replace(f"{POINTS}/{point}.yaml", scenario_yaml.encode())

    def keep_run(self, run: str, outcome: Outcome) -> None:
        if outcome.result:
            shutil.rmtree(self.path / TRACES / run, ignore_errors=True)  # what a kill left of it
            outcome.result.save(self.path / TRACES / run)
        self._replace(f"{FINISHED}/{run}.json", json.dumps(outcome.summary).encode())

    def keep_table(self, runs: pd.DataFrame, manifest: dict[str, Any]) -> None:
        table = runs.to_parquet(index=False)
        manifest = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            **manifest,
            "runs_sha256": digest(table),
        }
        if manifest["runs_sha256"] != store.stored_manifest(self.path).get("runs_sha256"):
            with self._writing():
                for name in (FIGURE, *store.DERIVED):
                    (self.path / name).unlink(missing_ok=True)
        self._replace(store.MANIFEST, json.dumps(manifest, indent=2).encode())
        self._replace(RUNS, table)

    def _replace(self, name: str, content: bytes) -> None:
        path = self.path / name
        partial = path.with_name(f"{store.PARTIAL}{os.getpid()}")
        with self._writing():
            path.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            partial.replace(path)

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RunError(f"Cannot write the study to {self.path}: {error.strerror or error}.") from error
