"""A twin of a network, and its folder."""

import contextlib
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simhet import disk
from simhet.analysis.export import write_csv
from simhet.analysis.fit import SitePowerFit, Source, as_block
from simhet.errors import InputError
from simhet.inputs.counters import COUNTERS, PLACES, network_cells, read_counters
from simhet.inputs.samples import TimedFile
from simhet.planning.fitting import Fit
from simhet.planning.record import share_awake
from simhet.planning.twin_page import write_twin_page
from simhet.scenario.schema import Scenario, as_yaml, input_files
from simhet.spec import keys_of, validated
from simhet.tables.reader import read_table
from simhet.tables.report import FileReport

# The file of each table that a twin's scenario may hold
TABLES = {
    "network.layout": "sites.csv",
    "traffic": "traffic.csv",
    "traffic.homes": "homes.csv",
    "traffic.positions": "places.csv",
    "controller": "shutdowns.csv",
    "site_power.cells": "site_power.csv",
}
FILES = ("scenario.yaml", "report.html", "cells.csv", *TABLES.values())
HEAD = "# A twin, made by simhet calibrate. report.html tells how well it fits, and what it assumes.\n"
OUTAGES = "# The outages count from start. If you change that, move them or take them out.\n"
NAMES = ["cell", "carrier", "radio"]  # columns that stay text, whatever they look like
FORM = ("time_format", "time_unit", "decimal")  # how the counters were written
GIVEN = ("volume_bps", "asleep_share", "availability")  # the counters that a prediction is made from


@dataclass(frozen=True, repr=False)
class Twin:
    """What `calibrate` made."""

    scenario: Scenario  #: The recorded days, as they were operated.
    #: A row for each cell: what was fitted, its `load_error` and `rate_error` on later days, and a `note` if
    #: it is not explained.
    cells: pd.DataFrame
    #: For the later days: time, cell, load, download_bps, and what a fit without those days predicts.
    checks: pd.DataFrame
    assumptions: list[str]  #: In sentences.
    power: SitePowerFit | None  #: The fit of the energy, if the counters have it.
    reports: list[FileReport]  #: How the counters were read.
    _fit: Fit
    _table: TimedFile
    _interval_s: float
    _volume_scales: dict[str, float]  # by heading, where the loads showed another unit

    def predict(self, table: Source, **settings: Any) -> pd.DataFrame:
        """The rows of a table of time, cell, volume and asleep_share, with `load` and `download_bps`.

        It is read as the counters were, unless `settings` say otherwise. The volume of a cell that is asleep
        throughout goes to the cells that its UEs would choose. A cell with no volume has its usual share
        of the others', and NaN if none has any.
        """
        names, file = list(map(str, self.cells.cell)), self._like_the_counters(as_block(table) | settings)
        counters = read_counters(
            file, GIVEN[:1], GIVEN[1:], lambda own: network_cells(own, names), self._interval_s
        )
        cell = pd.Index(names).get_indexer(counters.ids)
        intervals, interval = np.unique(counters.interval, return_inverse=True)
        volume_bps, asleep, down = (
            counters.by_interval(name, cell, len(names))[intervals]
            for name in ("volume_bps", "asleep_share", "down_share")
        )
        awake_share = share_awake(asleep, down)
        read = counters.table
        scale = self._volume_scales.get(read.names[read.used["volume_mb"]], 1.0)
        load, download_bps = self._fit.predict(volume_bps * scale, awake_share)
        untold = np.isnan(volume_bps).all(axis=1, keepdims=True) & (awake_share > 0)
        load[untold] = download_bps[untold] = np.nan
        found = {"load": load[interval, cell], "download_bps": download_bps[interval, cell]}
        if isinstance(table, pd.DataFrame):
            return table.iloc[read.row_numbers - 1].assign(**found)
        return pd.DataFrame({name: read.text(column) for column, name in enumerate(read.names)} | found)

    def save(self, folder: str | os.PathLike, force: bool = False) -> Path:
        """Write scenario.yaml with its tables, cells.csv and report.html. `force` replaces earlier ones."""
        folder, keys = disk.user_path(folder), keys_of(self.scenario, only_given=True)
        tables = {name: _taken_out(keys, key, name) for key, name in TABLES.items()}
        tables["cells.csv"] = self.cells.round(4)
        refuse_taken(folder, force, [*input_files(self.scenario), *input_files(self._table)])
        text = HEAD + (OUTAGES if self.scenario.outages else "") + as_yaml(keys, folder)
        earlier = _holds_a_twin(folder)
        with disk.writing(folder), disk.Staging(folder) as staging:
            for name, rows in tables.items():
                if rows is not None:
                    write_csv([rows], staging.path / name)
            (staging.path / "scenario.yaml").write_text(text, encoding="utf-8")
            facts = self.reports[0].facts
            write_twin_page(self.cells, self.checks, self.assumptions, facts, staging.path / "report.html")
            staging.commit(stale=[name for name, rows in tables.items() if rows is None and earlier])
        return folder

    def __repr__(self) -> str:
        return f"<Twin of {len(self.cells):,} cells over {self.scenario.duration / 86_400:.3g} days>"

    def _like_the_counters(self, block: dict[str, Any]) -> TimedFile:
        """With the counters' names for the columns that this table has too."""
        file = validated(TimedFile, {"timezone": self._table.timezone} | block, "")
        roles = [*PLACES, *(role for counter in GIVEN for role in COUNTERS[counter])]
        headings = read_table(file.model_copy(update={"columns": {}}), PLACES).names
        columns = {
            role: name for role, name in self._table.columns.items() if role in roles and name in headings
        }
        alike = file.path is not None or (self._table.path is None and not _has_dates(block["data"]))
        same_form = {key: getattr(self._table, key) for key in FORM if alike}
        return file.model_copy(
            update=same_form
            | {key: getattr(file, key) for key in block}
            | {"columns": columns | file.columns}
        )


def refuse_taken(folder: Path, force: bool, inputs: list[Path]) -> None:
    """Raise unless a twin may be written there."""
    targets = [folder / name for name in FILES]
    disk.spare_inputs(targets, inputs)
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder for the twin.")
    if not force and (taken := [path for path in targets if path.exists()]):
        raise InputError(
            f"{taken[0]} exists. Choose another folder, or replace it with --force (force=True)."
        )


def _has_dates(data: Any) -> bool:
    """Whether pandas has parsed them, so that their format no longer holds."""
    rows = pd.DataFrame(data)
    return any(dtype.kind == "M" for dtype in (*rows.dtypes, *rows.index.to_frame().dtypes))


def _holds_a_twin(folder: Path) -> bool:
    path = folder / "scenario.yaml"
    return path.is_file() and path.read_bytes().startswith(HEAD.strip().encode())


def _taken_out(keys: dict[str, Any], dotted: str, name: str) -> pd.DataFrame | None:
    """The table that a block holds as `data`, whose place the name of a file takes."""
    block = keys
    for key in dotted.split("."):
        block = block.get(key) or {}
    if not block.get("data"):
        return None
    rows = pd.DataFrame(block["data"], dtype=object)
    guarded = [column for column in rows if rows[column].str.match(r"\s*[=+\-@]").any()]
    if dotted == "network.layout" and set(guarded) & set(NAMES):
        return None  # the guard against formulas would rename the cells
    del block["data"]
    block["path"] = name
    for column in set(guarded) - set(NAMES):
        with contextlib.suppress(ValueError):  # as text, a negative number would be guarded like a formula
            rows[column] = pd.to_numeric(rows[column])
    return rows
