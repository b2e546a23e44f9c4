"""What a run leaves."""

import html
import math
import os
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simhet.disk import MANIFEST, located
from simhet.errors import InputError, SimhetWarning
from simhet.measures import names
from simhet.result import json_text, store
from simhet.result.saving import Saving, saved_and_paid, worst_burst
from simhet.result.store import TABLES
from simhet.result.wording import headlines, in_notebook, kwh
from simhet.result.writer import FolderWriter
from simhet.scenario import yaml_text
from simhet.scenario.schema import Scenario
from simhet.sim.sampling import no_downloads
from simhet.spec import validated


class Result:
    """Tidy tables and a summary. One that was streamed to a folder reads each table at its first use.

    Attributes:
        baseline: the result of the scenario's `baseline`, or None if it has none or the run stopped early.
    """

    def __init__(
        self,
        manifest: dict[str, Any],
        scenario_yaml: str,
        tables: dict[str, pd.DataFrame],
        folder: Path | None = None,
        baseline: "Result | None" = None,
    ) -> None:
        self.manifest = manifest
        self.folder = folder
        self.baseline = baseline
        self._scenario_yaml, self._tables = scenario_yaml, tables

    @property
    def cells(self) -> pd.DataFrame:
        """One row per record interval and cell."""
        return self._table("cells")

    @property
    def network(self) -> pd.DataFrame:
        """One row per record interval."""
        return self._table("network")

    @property
    def decisions(self) -> pd.DataFrame:
        """One row per run of the controller."""
        return self._table("decisions")

    @property
    def ues(self) -> pd.DataFrame:
        """One row per arrival, in the order in which they left."""
        return self._table("ues")

    @property
    def sites(self) -> pd.DataFrame:
        """One row per cell: where it is, and its settings."""
        return self._table("sites")

    @property
    def downloads(self) -> pd.DataFrame:
        """One row per file of the samples that `record.downloads` asks for. Empty without that block."""
        return self._table(store.DOWNLOADS) if store.DOWNLOADS in self._names else no_downloads()

    @property
    def summary(self) -> dict[str, float]:
        """The totals and means of the whole run, by name."""
        stored = self.manifest["summary"]
        lacking = _lacking("summary", stored)
        return stored | lacking if lacking else stored

    @property
    def complete(self) -> bool:
        """False if the run was interrupted or failed. The tables then end where it stopped."""
        return self.manifest["complete"]

    @cached_property
    def saving(self) -> Saving | None:
        """What the run saved against its baseline, and at what price. None if there is no baseline."""
        if self.baseline is None:
            return None
        worst, worst_before = (worst_burst(run._batches("cells")) for run in (self, self.baseline))
        before = saved_and_paid(self.baseline.summary, self.baseline.sites, worst_before)
        saving = Saving._of(self.scenario, before, saved_and_paid(self.summary, self.sites, worst), worst)
        holds_power = self._held_powers() != self.baseline._held_powers()
        return replace(saving, _warnings=self.manifest.get("warnings", ()), _holds_power=holds_power)

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario that was run."""
        return stored_scenario(self._scenario_yaml)

    def save(self, folder: str | os.PathLike, force: bool = False) -> None:
        """Write a result folder. `force` lets it replace an earlier result, and nothing else."""
        writer = FolderWriter(folder, force, self._scenario_yaml, self.manifest.get("inputs", ()))
        try:
            for table in self._names:
                writer.write(table, self._table(table))
            if self.baseline:
                self.baseline.save(writer.subfolder(store.BASELINE))
            writer.finish(self.manifest, self._scenario_yaml)
        finally:
            writer.abandon()

    @property
    def _names(self) -> tuple[str, ...]:
        """Of the tables that it has."""
        return (*TABLES, store.DOWNLOADS) if "files" in self.manifest["summary"] else TABLES

    def _held_powers(self) -> set[int]:
        """A hash of each decision that held a cell below its limit."""
        pairs = (zip(rows.applied_s, rows.backoff_db, strict=True) for rows in self._batches("decisions"))
        return {hash((time_s, own.tobytes())) for batch in pairs for time_s, own in batch if (own > 0).any()}

    def _table(self, table: str) -> pd.DataFrame:
        if table not in self._tables:
            self._tables[table] = _upgraded(table, store.read_table(self._file(table)))
        return self._tables[table]

    def _batches(self, table: str) -> Iterator[pd.DataFrame]:
        """A table in pieces, without holding all of one that is only on disk."""
        if self.folder is None or table in self._tables or not self.manifest["rows"][table]:
            yield self._table(table)
            return
        for rows in store.read_batches(self._file(table)):
            yield _upgraded(table, rows)

    def _file(self, table: str) -> Path:
        folder, name = self.folder, f"{table}.parquet"
        assert folder is not None
        if json_text.dump(store.read_manifest(folder)) != json_text.dump(self.manifest):
            raise InputError(f"{folder} now holds another result than this one. Use simhet.load to open it.")
        return store.checked(folder, name, store.hashes(self.manifest).get(name))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_tables": {table: self._table(table) for table in self._names}}

    def __repr__(self) -> str:
        summary = self.summary
        return (
            f"<Result{'' if self.complete else ' (incomplete)'}: {summary['duration_s']:g} s, "
            f"{kwh(summary['site_energy_j'])} drawn, "
            f"{summary['energy_j']:.4g} J transmitted, {summary['unserved_share']:.2%} unserved>"
        )

    def _repr_html_(self) -> str:
        notes = [("Warning", text) for text in self.manifest.get("warnings", ())]
        left, title = 'style="text-align: left"', "Result" if self.complete else "Result (incomplete)"
        lines = headlines(self.summary, self.scenario.currency)
        saving = f"<pre>{html.escape(str(self.saving))}</pre>" if self.saving else ""
        rows = "".join(
            f"<tr><th {left}>{label}</th><td {left}>{html.escape(text)}</td></tr>"
            for label, text in (*lines, *notes, ("Tables", ", ".join(self._names)))
        )
        return in_notebook(f"{saving}<table><caption>{title}</caption>{rows}</table>")


def _upgraded(table: str, rows: pd.DataFrame) -> pd.DataFrame:
    """Stored rows with today's columns."""
    lacking = _lacking(table, rows)
    return rows.assign(**lacking) if lacking else rows


def _lacking(place: str, stored: Any) -> dict[str, Any]:
    """What an earlier release did not record in a table or the summary: NaN, unless its model tells."""
    known: dict[str, Any] = dict.fromkeys(names(place), math.nan)
    if "radio_energy_j" in known:  # there was nothing else at the meter
        known["radio_energy_j"] = stored.get("site_energy_j", math.nan)
    elif place == "sites":  # the small cells took offsets, and each cell had a radio of its own
        known = {"tunable": stored.tier == "small", "radio": stored.index}
    elif place == "ues":
        known = {"download_bps": math.nan}
    elif place == "decisions":
        known = {"backoff_db": pd.Series([np.empty(0)] * len(stored), stored.index, object)}
    return {name: values for name, values in known.items() if name not in stored}


def stored_scenario(text: str) -> Scenario:
    data = yaml_text.parse(text, store.SCENARIO, yaml_text.StoredLoader)
    return validated(Scenario, data, store.SCENARIO, stored=True)


def open_result(folder: str | os.PathLike) -> Result:
    """The result in `folder`, with its files checked and its tables still on disk."""
    home = store.home(folder)
    manifest = store.read_manifest(home)
    if missing := {"complete", "summary", "rows"} - manifest.keys():
        raise InputError(f"{home / MANIFEST} has lost its {min(missing)}. {store.MEND}")
    if manifest.get("summary_sha256") not in (None, json_text.digest(manifest["summary"])):
        raise InputError(f"{home / MANIFEST} is damaged: its summary is not the run's. {store.MEND}")
    for table, rows in manifest["rows"].items():
        store.check_rows(located(home, f"{table}.parquet"), rows)
    for name, expected in store.hashes(manifest).items():
        store.checked(home, name, expected)
    has_baseline = f"{store.BASELINE}/{MANIFEST}" in store.hashes(manifest)
    baseline = open_result(located(home, store.BASELINE)) if has_baseline else None
    try:
        return Result(manifest, located(home, store.SCENARIO).read_text(encoding="utf-8"), {}, home, baseline)
    except (OSError, ValueError) as error:
        raise InputError(f"{home / store.SCENARIO} is missing or damaged ({error}). {store.MEND}") from None


def load(folder: str | os.PathLike) -> Result:
    """Read a result folder. It warns if the run was incomplete."""
    result = open_result(folder)
    for run in filter(None, (result, result.baseline)):
        for table in run._names:
            run._table(table)
    if not result.complete:
        message = f"{folder} is incomplete: its run stopped at {result.summary['duration_s']:g} s."
        warnings.warn(message, SimhetWarning, stacklevel=2)
    return result
