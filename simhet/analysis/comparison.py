"""Two runs, side by side."""

import os
import warnings

import numpy as np
import pandas as pd

from simhet.errors import SimhetWarning
from simhet.measures import MEASURES, PERCENTILES, Lowest, names, totals, value, without_empty_ratios
from simhet.result import Result, open_result
from simhet.result.saving import CLOSE

LOWEST = {name: how.column for name in names("compare") if isinstance(how := MEASURES[name].how, Lowest)}


def compare(a: Result | str | os.PathLike, b: Result | str | os.PathLike) -> pd.DataFrame:
    """A row for each metric, with `difference` = b − a, and `relative` = (b − a) / abs(a).

    The runs are also paired interval by interval: `b_lower` and `b_higher` count those, of `intervals`
    in all, in which b was below or above a. It warns unless both runs saw the same traffic.

    A percentile is left out unless the runs are equally long, and is paired only in equal intervals.
    """
    first, second = (run if isinstance(run, Result) else open_result(run) for run in (a, b))
    for doubt in _doubts(first, second):
        warnings.warn(doubt, SimhetWarning, stacklevel=2)
    networks = [_with_lowest(run) for run in (first, second)]
    summaries = pd.DataFrame([first.summary, second.summary], ["a", "b"])
    recorded = summaries.columns[summaries.notna().all()]  # a run may have no tariff, or be older
    if first.summary["duration_s"] != second.summary["duration_s"]:
        recorded = recorded.difference(PERCENTILES)
    metrics = [name for name in names("compare") if LOWEST.get(name, name) in recorded]
    summaries = summaries.assign(**{name: [rows[name].min() for rows in networks] for name in LOWEST})
    of_files = [name for name in names("files") if name in recorded]  # these have no intervals
    table = without_empty_ratios(summaries)[metrics + of_files].T.rename_axis("metric")
    table["difference"] = (table.b - table.a).mask(np.isclose(table.a, table.b, rtol=CLOSE, atol=0), 0)
    table["relative"] = table.difference / table.a.abs().where(table.a != 0)
    of_a, of_b = _paired(networks, metrics)
    table["intervals"] = len(of_a)
    for name in {*PERCENTILES} & {*metrics}:
        table.loc[name, "intervals"] = (of_a[name].notna() & of_b[name].notna()).sum()
    trace = CLOSE * of_a.abs()
    table["b_lower"] = (of_b < of_a - trace).sum().reindex(table.index, fill_value=0)
    table["b_higher"] = (of_b > of_a + trace).sum().reindex(table.index, fill_value=0)
    table.loc[of_files, "intervals"] = 0
    return table.reset_index()


def _with_lowest(run: Result) -> pd.DataFrame:
    """The network's table, with the values of the worst cell in each interval."""
    pieces = (batch.groupby("time_s")[[*LOWEST.values()]].min() for batch in run._batches("cells"))
    lowest = pd.concat(pieces).groupby(level=0).min()
    return run.network.join(lowest.set_axis([*LOWEST], axis=1), on="time_s")


def _paired(networks: list[pd.DataFrame], metrics: list[str]) -> list[pd.DataFrame]:
    """Each run's metrics between the interval edges that the runs share."""
    ends_s = [(network.time_s + network.duration_s).round(7).to_numpy() for network in networks]
    shared_s, paired = np.intersect1d(*ends_s), []
    for network, own_s in zip(networks, ends_s, strict=True):
        stretch = np.searchsorted(shared_s, own_s)
        sums = totals(network).groupby(stretch).sum().join(network[[*LOWEST]].groupby(stretch).min())
        unmerged = network[PERCENTILES].groupby(stretch).first()[np.bincount(stretch) == 1]
        sums = sums.join(unmerged)
        total = {name: sums[name].to_numpy()[: len(shared_s)] for name in sums}
        rows = pd.DataFrame({name: total[name] if name in total else value(name, total) for name in metrics})
        paired.append(rows.round({"unserved_share": 12}))  # a difference of two sums leaves a trace
    return paired


def _doubts(a: Result, b: Result) -> list[str]:
    doubts = [f"Run {name} is incomplete." for name, run in (("A", a), ("B", b)) if not run.complete]
    seeds = f"{a.manifest['seed']} and {b.manifest['seed']}"
    if unlike := _unlike_traffic(a, b):
        doubts.append(
            f"The runs did not see the same traffic: {unlike}. So the difference is not that of the settings "
            "alone. Give both the same seed, duration and traffic."
        )
    elif a.manifest["seed"] != b.manifest["seed"]:
        doubts.append(
            f"The runs have the same calls, but seeds {seeds}, so their shadowing and layout may differ."
        )
    return doubts


def _unlike_traffic(a: Result, b: Result) -> str:
    """How the runs' UEs differ, judged by what they did and not by what the scenarios say."""
    for key, unit in (("duration_s", "s"), ("arrivals", "arrivals")):
        if a.summary[key] != b.summary[key]:
            return f"A has {a.summary[key]:,.10g} {unit}, and B has {b.summary[key]:,.10g}"
    of_a, of_b = (run.ues.sort_values("ue", ignore_index=True) for run in (a, b))
    admitted = ~(of_a.blocked | of_b.blocked)  # a blocked call leaves no more than its arrival
    for key in ("arrival_s", "departure_s", "x_m", "y_m", "demand_bps", "offered_bits"):
        differs = ~np.isclose(of_a[key], of_b[key], rtol=CLOSE, atol=1e-6, equal_nan=True)
        if count := np.count_nonzero(differs & (admitted | (key == "arrival_s"))):
            return f"{count:,} of {len(of_a):,} UEs differ in {key}"
    return ""
