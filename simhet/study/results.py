"""What a study leaves, and the means and paired differences that follow from it."""

import os
import warnings
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simhet.errors import InputError, SimhetWarning, suggest
from simhet.result import Result, load, store
from simhet.study.folder import RUNS, TRACES, read_manifest
from simhet.study.grid import named_baseline
from simhet.study.settings import describe, shown
from simhet.study.statistics import Interval, mean_interval

Metrics = str | Sequence[str] | None


class Study:
    """`runs` has a row for each run. `vary` has each varied key's values, as they stand in `runs`."""

    def __init__(self, folder: str | os.PathLike) -> None:
        self.folder = Path(folder).expanduser().absolute()
        self.manifest = read_manifest(self.folder)
        path = self.folder / RUNS
        try:
            if not path.is_file() or store.sha256(path) != self.manifest["runs_sha256"]:
                raise InputError(f"{path} is missing or changed. The study's command writes it again.")
            self.vary: dict[str, list[Any]] = self.manifest["vary"]
            self.baseline: dict[str, Any] = self.manifest["baseline"]
            self.complete: bool = self.manifest["complete"]
            self.runs = store.read_table(self.folder, "runs", self.manifest["rows"]["runs"])
        except KeyError as key:
            raise InputError(
                f"{self.folder / store.MANIFEST} has lost its {key}. The study's command writes it again."
            ) from None

    def means(self, metrics: Metrics = None, confidence: float = 0.95) -> pd.DataFrame:
        """A row for each point and metric, with the `mean` over `n` replications, from `low` to `high`."""
        return self._intervals(self.runs[self._metrics(metrics)], confidence)

    def differences(
        self, metrics: Metrics = None, baseline: Any = None, relative: bool = False, confidence: float = 0.95
    ) -> pd.DataFrame:
        """As `means`, of each run minus the baseline's run in the same replication.

        Args:
            baseline: values for some varied keys, in place of the study's. The other keys stay the run's own.
            relative: divide each difference by the baseline's value, and leave it out where that is 0.
        """
        label = {key: {shown(value): value for value in values} for key, values in self.vary.items()}
        chosen = self.baseline if baseline is None else named_baseline(baseline, label, "baseline")
        keys, values = [*self.vary, "replication"], self.runs[self._metrics(metrics)]
        partners = self.runs[keys].assign(**chosen).merge(self.runs, how="left", on=keys)[values.columns]
        change = values - partners
        return self._intervals(change / partners.replace(0, np.nan) if relative else change, confidence)

    def result(self, run: str) -> Result:
        """The tables of the run with this id, from the column `run`. They include the warm-up."""
        if run not in set(self.runs.run[self.runs.status == "done"]):
            raise InputError(f"The study has no finished run {run!r}. Take an id from its runs.run.")
        if not (self.folder / TRACES / run).is_dir():
            raise InputError(f"{self.folder} has no traces of {run}. Run again with --traces (traces=True).")
        return load(self.folder / TRACES / run)

    def shortfall(self) -> str:
        """Which runs are not done, and why."""
        missing, places = self.runs[self.runs.status != "done"], defaultdict(list)
        for row in missing.to_dict("records"):
            place = describe({key: row[key] for key in (*self.vary, "seed")})
            places[row["error"] or "Not run yet."].append(place)
        lines = [f"{len(missing)} of {len(self.runs)} runs are not done. The same command tries them again."]
        for cause, where in list(places.items())[:10]:
            lines.append(f"  {where[0]}{f' and {len(where) - 1} more' * (len(where) > 1)}: {cause}")
        return "\n".join(lines + [f"  The other causes are in {RUNS}."] * (len(places) > 10))

    def _metrics(self, metrics: Metrics) -> list[str]:
        known = list(self.runs.columns[self.runs.columns.get_loc("error") + 1 :])
        if not known:
            raise InputError(f"{self.folder} has no finished run.")
        wanted = known if metrics is None else [metrics] if isinstance(metrics, str) else metrics
        for metric in wanted:
            if metric not in known:
                raise InputError(f'There is no metric "{metric}". {suggest(metric, known)}')
        return list(dict.fromkeys(wanted))

    def _intervals(self, values: pd.DataFrame, confidence: float) -> pd.DataFrame:
        """Of each column of `values`, which has a row for each run."""
        points = (
            values.groupby([self.runs[key] for key in self.vary], sort=False) if self.vary else [((), values)]
        )
        rows = [
            (*point, metric, *mean_interval(group[metric], confidence))
            for point, group in points
            for metric in values
        ]
        return pd.DataFrame(rows, columns=[*self.vary, "metric", *Interval._fields])

    def __repr__(self) -> str:
        done = int((self.runs.status == "done").sum())
        return f"<Study in {self.folder}: {done} of {len(self.runs)} runs done>"


def load_study(folder: str | os.PathLike) -> Study:
    """Read a study folder. It warns if some runs are not done."""
    study = Study(folder)
    if not study.complete:
        warnings.warn(f"{folder}: {study.shortfall()}", SimhetWarning, stacklevel=2)
    return study
