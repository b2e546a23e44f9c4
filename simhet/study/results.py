"""What a study leaves, the means and paired differences that follow from it, and how people see those."""

import html
import math
import os
import warnings
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from simhet.disk import MANIFEST, located
from simhet.errors import InputError, SimhetWarning, suggest
from simhet.measures import MEASURES, RATES, UPT, for_people, names, without_empty_ratios
from simhet.result import Result, load, store
from simhet.result.result import stored_scenario
from simhet.result.wording import PRICES, counted, in_notebook, plus_minus, size
from simhet.scenario.schema import Scenario
from simhet.spec import validated
from simhet.study import equal_service
from simhet.study.folder import MEND, POINTS, RUNS, TRACES, check_trace, finished, read_manifest, read_runs
from simhet.study.grid import CASE, EqualService, describe, named_baseline, shown

Metrics = str | Sequence[str] | None
SHOWN = (*names("saved"), "energy_j", *PRICES, "handovers")
ALWAYS = {"site_energy_j", "energy_j", "unserved_share", "handovers"}  # even if 0 in every run
IN_PERCENT = {*names("saved"), "energy_j", *RATES, *UPT}  # of the baseline's value, as a paired difference


class Interval(NamedTuple):
    n: int
    mean: float
    low: float
    high: float


def mean_interval(values: ArrayLike, confidence: float = 0.95) -> Interval:
    """The mean of the values that are not NaN, ± t × s / √n. With fewer than two, the bounds are NaN."""
    from scipy.special import stdtrit

    _check_confidence(confidence)
    known = np.asarray(values, float)
    known = known[~np.isnan(known)]
    n = len(known)
    mean = float(known.mean()) if n else math.nan
    half = float(stdtrit(n - 1, (1 + confidence) / 2) * known.std(ddof=1) / n**0.5) if n > 1 else math.nan
    return Interval(n, mean, mean - half, mean + half)


def _check_confidence(confidence: float) -> None:
    if not 0 < confidence < 1:
        raise InputError(f"confidence must lie between 0 and 1, such as 0.95, but it is {confidence}.")


class Study:
    """`runs` has a row for each run. `vary` has each varied key's values, as they stand in `runs`."""

    def __init__(self, folder: str | os.PathLike) -> None:
        self.folder = store.home(folder)
        self.manifest = read_manifest(self.folder)
        try:
            self.vary: dict[str, list[Any]] = self.manifest["vary"]
            self.baseline: dict[str, Any] = self.manifest["baseline"]
            self.runs = self._with_late_runs(read_runs(self.folder, self.manifest))
        except KeyError as key:
            raise InputError(f"{self.folder / MANIFEST} has lost its {key}. {MEND}") from None
        self.complete = bool((self.runs.status == "done").all())

    def means(self, metrics: Metrics = None, confidence: float = 0.95) -> pd.DataFrame:
        """A row for each point and metric, with the `mean` over `n` replications, from `low` to `high`.

        A run is left out of a ratio that has nothing below the line, such as energy per bit with no bits.
        """
        return self._intervals(without_empty_ratios(self.runs)[self._metrics(metrics)], confidence, "mean")

    def differences(
        self, metrics: Metrics = None, baseline: Any = None, relative: bool = False, confidence: float = 0.95
    ) -> pd.DataFrame:
        """As `means`, of each run minus the baseline's run in the same replication.

        Args:
            baseline: values for some varied keys, in place of the study's. The other keys stay the run's own.
            relative: divide each difference by the size of the baseline's value. It is left out if that is 0.
        """
        values, partners = self._paired(metrics, self._baseline(baseline))
        change = values - partners
        if relative:
            return self._intervals(change / partners.abs().replace(0, np.nan), confidence, "relative")
        return self._intervals(change, confidence, "difference")

    def at_equal_service(
        self,
        keep: float | str | Sequence[float | str] | None = None,
        *,
        method: str | None = None,
        per: str | Sequence[str] | None = None,
        baseline: Any = None,
        confidence: float = 0.95,
    ) -> pd.DataFrame:
        """Each method's saving of site energy, where it keeps a share of the baseline's download rate.

        Both the mean and the 5th percentile must keep it. Arguments replace the study's `equal_service`.

        Args:
            keep: one share or several, such as 0.9 or "90%".
            method: the varied key whose values are the methods. The other keys are their knobs.
            per: varied keys that are no knobs, such as the traffic. Each value gets its own comparison.
            baseline: a value for the method and for each knob, in place of the study's.
        """
        _check_confidence(confidence)
        spec, runs = self._shares({"keep": keep, "method": method, "per": per}, baseline)
        rows = [
            (*group, share, *equal_service.answer(own, share, confidence))
            for group, own in runs.groupby([*spec.per, "method"], sort=False)
            for share in spec.keep
        ]
        return pd.DataFrame(rows, columns=[*spec.per, "method", "keep", *equal_service.Answer._fields])

    def result(self, run: str) -> Result:
        """The tables of the run with this id, from the column `run`. They include the warm-up."""
        if run not in set(self.runs.run[self.runs.status == "done"]):
            raise InputError(f"The study has no finished run {run!r}. Take an id from its runs.run.")
        if not (self.folder / TRACES / run).is_dir():
            raise InputError(f"{self.folder} has no traces of {run}. Run again with --traces (traces=True).")
        try:
            check_trace(self.folder, run)
            return load(self.folder / TRACES / run)
        except InputError as error:
            raise InputError(str(error).replace(store.MEND, MEND)) from None

    def shortfall(self) -> str:
        """Which runs are not done, and why."""
        missing, places = self.runs[self.runs.status != "done"], defaultdict(list)
        for row in missing.to_dict("records"):
            place = describe({key: row[key] for key in (*self.vary, "seed")})
            places[row["error"] or "Not run yet."].append(place)
        rest = "is not done. The same command tries it again."
        if len(missing) != 1:
            rest = "are not done. The same command tries them again."
        lines = [f"{len(missing)} of {counted(len(self.runs), 'run')} {rest}"]
        for cause, where in list(places.items())[:10]:
            lines.append(f"  {where[0]}{f' and {len(where) - 1} more' * (len(where) > 1)}: {cause}")
        return "\n".join(lines + [f"  The other causes are in {RUNS}."] * (len(places) > 10))

    def _baseline(self, given: Any) -> dict[str, Any]:
        label = {key: {shown(value): value for value in values} for key, values in self.vary.items()}
        return self.baseline if given is None else named_baseline(given, label, "baseline")

    def _paired(self, metrics: Metrics, baseline: dict[str, Any]) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The metrics of each run, and those of its partner."""
        runs, keys = without_empty_ratios(self.runs), [*self.vary, "replication"]
        values = runs[self._metrics(metrics)]
        return values, runs[keys].assign(**baseline).merge(runs, how="left", on=keys)[values.columns]

    def _shares(self, given: dict[str, Any], baseline: Any = None) -> tuple[EqualService, pd.DataFrame]:
        """How to compare, and each run's method, setting and shares of its partner's values."""
        given = {key: value for key, value in given.items() if value is not None}
        spec = validated(EqualService, (self.manifest.get("equal_service") or {}) | given, "equal_service")
        chosen = self._baseline(baseline)
        spec = spec.for_study(self.vary, chosen, "equal_service")
        if "download_bps" not in self._metrics(None):
            raise InputError(f"{self.folder} is from before the download rate was recorded. Run it again.")
        values, partners = self._paired(list(equal_service.SHARES.values()), chosen)
        runs = (values / partners.replace(0, np.nan)).set_axis(list(equal_service.SHARES), axis=1)
        runs["saving"] = 1 - runs.saving
        labels = [
            self._method_and_setting(run, spec) for run in self.runs[list(self.vary)].to_dict("records")
        ]
        runs[["method", "setting"]] = labels
        runs = runs.join(self.runs[[*spec.per, "replication"]])
        is_baseline = (self.runs[list(chosen)] == pd.Series(chosen)).all(axis=1)
        return spec, runs[~is_baseline.groupby(runs.method).transform("all")]  # alone, it is no method

    def _method_and_setting(self, point: dict[str, Any], spec: EqualService) -> tuple[str, str]:
        label = shown(point[str(spec.method)])
        method = self.manifest.get("cases", {}).get(label, label) if spec.method == CASE else label
        knobs = describe({key: value for key, value in point.items() if key not in (spec.method, *spec.per)})
        return method, ", ".join(filter(None, [label[len(method) + len(": ") :], knobs]))

    def _point_yaml(self, run: str) -> str | None:
        """The scenario of a run's point, if it is still there."""
        path = located(self.folder, f"{POINTS}/{run.rpartition('-')[0]}.yaml")
        return path.read_text("utf-8") if path.is_file() else None

    @cached_property
    def _scenarios(self) -> list[Scenario]:
        texts = map(self._point_yaml, self.runs.run[self.runs.replication == 0])
        return [stored_scenario(text) for text in texts if text]

    def _with_late_runs(self, runs: pd.DataFrame) -> pd.DataFrame:
        """A study that was killed, or is still going, has finished runs that its table lacks."""
        pending = runs.run[runs.status == "pending"]
        traced = self.manifest["traces"]
        late = {
            row: summary
            for row, run in pending.items()
            if (summary := finished(self.folder, run))
            and (not traced or (self.folder / TRACES / run).is_dir())
        }
        if not late:
            return runs
        rows = runs.to_dict("records")
        for row, summary in late.items():
            rows[row] |= {"status": "done"} | summary
        return pd.DataFrame(rows)

    def _metrics(self, metrics: Metrics) -> list[str]:
        known = list(self.runs.columns[self.runs.columns.get_loc("error") + 1 :])
        if not known:
            raise InputError(f"{self.folder} has no finished run.")
        wanted = known if metrics is None else [metrics] if isinstance(metrics, str) else metrics
        for metric in wanted:
            if metric not in known:
                raise InputError(f'There is no metric "{metric}". {suggest(metric, known)}')
        return list(dict.fromkeys(wanted))

    def _intervals(self, values: pd.DataFrame, confidence: float, estimate: str) -> pd.DataFrame:
        """Of each column of `values`, which has a row for each run."""
        points = (
            values.groupby([self.runs[key] for key in self.vary], sort=False) if self.vary else [((), values)]
        )
        rows = [
            (*point, metric, *mean_interval(group[metric], confidence))
            for point, group in points
            for metric in values
        ]
        table = pd.DataFrame(rows, columns=[*self.vary, "metric", *Interval._fields])
        table.attrs["estimate"] = estimate  # for the label of an axis
        return table

    def __repr__(self) -> str:
        done = int((self.runs.status == "done").sum())
        return f"<Study in {self.folder}: {done} of {counted(len(self.runs), 'run')} done>"

    def _repr_html_(self) -> str:
        parts = [f"<pre>{html.escape(repr(self) if self.complete else self.shortfall())}</pre>"]
        tables = equal_service_table(self) | text_tables(self) if (self.runs.status == "done").any() else {}
        for title, (header, *rows) in tables.items():
            table = pd.DataFrame(rows, columns=header).to_html(index=False, border=0, max_rows=60)
            parts.append(f"<p>{html.escape(title)}</p>{table}")
        return in_notebook("".join(parts))


def load_study(folder: str | os.PathLike) -> Study:
    """Read a study folder. It warns if some runs are not done."""
    study = Study(folder)
    if not study.complete:
        warnings.warn(f"{folder}: {study.shortfall()}", SimhetWarning, stacklevel=2)
    return study


def shown_metrics(study: Study) -> list[str]:
    """Energy never stands without its price. What is 0 in every run, or was not recorded, is left out."""
    known = [name for name in for_people(SHOWN, study.runs) if name in study.runs]
    found = [name for name in known if name in ALWAYS or (study.runs[name].abs() / size(name) > 1e-6).any()]
    if any(MEASURES[name].unit == "Mbit/s" for name in found):  # the price then follows the site energy
        found.sort(key=lambda name: name in ("energy_j", "handovers"))
    return found


def estimates(study: Study, name: str, paired: bool, relative: bool = False) -> pd.DataFrame:
    """The means, or the paired differences, in the unit shown or in percent. A rate's is the share kept."""
    table = study.differences(name, relative=relative) if paired else study.means(name)
    table[["mean", "low", "high"]] *= 100 if relative else 1 / size(name)
    if relative and name in RATES:
        table[["mean", "low", "high"]] += 100
    return table


def heading(study: Study, name: str, paired: bool, relative: bool = False, brief: bool = False) -> str:
    measure = MEASURES[name]
    units = {"count": "", "%": "points" if paired else "%"}
    unit = "%" if relative else units.get(measure.unit, measure.unit)
    if unit == "money":
        unit = " or ".join(sorted({scenario.currency or "" for scenario in study._scenarios} - {""}))
    kept = " kept" * (relative and name in RATES)
    if brief:
        return f"{measure.brief or measure.label.split()[0]}{kept} {unit}".rstrip()
    return f"{measure.label}{kept} ({unit})" if unit else measure.label


def compares_methods(study: Study) -> bool:
    return bool(study.manifest.get("equal_service"))


def equal_service_table(study: Study) -> dict[str, list[list[str]]]:
    """By its title, if the study asks for one."""
    if not compares_methods(study):
        return {}
    answers = study.at_equal_service()
    title = f"Site energy saved at equal service, against {describe(study.baseline)}, with 95% intervals"
    if answers.n.between(1, equal_service.LEAST_REPLICATIONS - 1).any():
        title += " from 3 replications on. With fewer, luck can flatter a method"
    return {title: equal_service.text_rows(answers)}


def text_tables(study: Study, brief: bool = False) -> dict[str, list[list[str]]]:
    """The means, and the paired differences if there is a baseline, by their titles."""
    warm_up_s = study.manifest["warm_up_s"]
    title = "Means with 95% intervals" + (f", after a warm-up of {warm_up_s:g} s" if warm_up_s else "")
    tables = {title: _text_table(study, False, brief)}
    if study.baseline:
        tables[f"Paired differences from {describe(study.baseline)}"] = _text_table(study, True, brief)
    return tables


def _text_table(study: Study, paired: bool, brief: bool) -> list[list[str]]:
    """A header, and a row for each point. Paired differences leave out the baseline's own."""
    points = study.differences("energy_j") if paired else study.means("energy_j")
    columns = [[key, *map(shown, points[key])] for key in (*study.vary, "n")]
    for name in shown_metrics(study):
        if brief and name in names("bill") and _follows_site_energy(study, name):
            continue
        in_percent = paired and name in IN_PERCENT
        for relative in (True, False) if in_percent and name in names("saved") else (in_percent,):
            table = estimates(study, name, paired, relative)
            pairs = zip(table["mean"], table.high - table["mean"], strict=True)
            texts = [plus_minus(*pair, "+" * (paired and name not in RATES)) for pair in pairs]
            columns.append([heading(study, name, paired, relative, brief), *texts])
    header, *rows = map(list, zip(*columns, strict=True))
    own = [paired and study.baseline.items() <= point.items() for point in points.to_dict("records")]
    return [header, *(row for row, is_baseline in zip(rows, own, strict=True) if not is_baseline)]


def _follows_site_energy(study: Study, name: str) -> bool:
    """As it does under a flat tariff, where its column would say nothing new."""
    rate = study.runs[name] / study.runs.site_energy_j
    return bool(rate.max() - rate.min() <= 1e-9 * rate.abs().max())
