"""The figures that the commands write."""

import math

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from simhet.analysis import style
from simhet.analysis.curves import plot_curves
from simhet.analysis.tables import resample, resample_batches, with_timestamps
from simhet.analysis.timelines import plot_demand, plot_heatmap, plot_traces
from simhet.headlines import si, span
from simhet.result import Result
from simhet.study import Study
from simhet.study.settings import describe

MAX_INTERVALS, MAX_ROWS = 360, 500_000  # that a figure draws
TRACE_POINTS = 48  # more would tangle the lines
TIME_KEYS = {"period", "delay", "window", "holding_time", "duration", "interval", "min_interval", "every"}


def coarse(result: Result, table: str) -> pd.DataFrame:
    """`cells` or `network` with no more intervals than a figure can show, read in pieces."""
    interval_s, start = result.scenario.record.interval, result.scenario.start
    most = max(1, min(MAX_INTERVALS, MAX_ROWS // len(result.sites)))
    period_s = interval_s * max(1, math.ceil(result.summary["duration_s"] / interval_s / most))
    rows = pd.concat(resample_batches(result._batches(table), period_s), ignore_index=True)
    return rows if start is None else with_timestamps(rows, start)


def run_figure(result: Result) -> Figure:
    """The traffic, and each cell's transmit energy, over time."""
    cells, summary = coarse(result, "cells"), result.summary
    steps = math.ceil(cells.time_s.nunique() / TRACE_POINTS)
    fewer = resample(cells, cells.duration_s.max() * steps) if steps > 1 else cells
    figure = Figure(figsize=(10, 8), layout="constrained")
    top, middle, bottom = figure.subplots(3, sharex=True, height_ratios=(1, 1.5, 2.8))
    plot_demand(coarse(result, "network"), ax=top)
    plot_traces(fewer, ax=middle).set_ylabel("Transmit energy\nper second (W)")
    middle.set_title(
        f"Means over {span(fewer.duration_s.max())}" * bool(len(fewer)), loc="right", size="small"
    )
    plot_heatmap(cells, ax=bottom)
    for ax in (top, middle):
        ax.set_xlabel("")
    count, stopped = len(result.sites), "" if result.complete else " (incomplete)"
    figure.align_ylabels()
    figure.suptitle(
        f"{count:,} cell{'s' * (count > 1)} transmitted {si(summary['energy_j'], 'J')} "
        f"in {span(summary['duration_s'])}{stopped}"
    )
    return figure


def study_metrics(study: Study) -> list[str]:
    """Energy never stands without the traffic that was lost for it."""
    blocked = ["blocked_share"] if "blocked" in study.runs and study.runs.blocked.any() else []
    return ["energy_j", "unserved_share", *blocked, "site_energy_j", "handovers"]


def study_figure(study: Study) -> Figure:
    """Means with 95% confidence bands, against the numeric key that has the most values, if there is one."""
    metrics = study_metrics(study)
    numeric = {key: all(type(value) in (int, float) for value in study.vary[key]) for key in study.vary}
    x = max(
        study.vary,
        key=lambda key: (numeric[key] and len(study.vary[key]) > 1, len(study.vary[key])),
        default="",
    )
    others = [key for key in study.vary if key != x]
    figure = Figure(figsize=(10, 3.5 * math.ceil(len(metrics) / 2)), layout="constrained")
    for n, metric in enumerate(metrics):
        ax, means = figure.add_subplot(math.ceil(len(metrics) / 2), 2, n + 1), study.means(metric)
        curves = [describe({key: row[key] for key in others}) for row in means.to_dict("records")]
        means = means.assign(**{metric: means["mean"], "curve": curves}, **({} if x else {"": "All runs"}))
        plot_curves(means, x, metric, "curve" if others else None, band=("low", "high"), ax=ax)
        ax.set_ylim(bottom=max(ax.get_ylim()[0], 0))
        if metric.endswith("_share"):
            ax.set_ylim(0, None if means[metric].any() else 0.01)
            ax.yaxis.set_major_formatter(PercentFormatter(1))
        if numeric.get(x):
            ax.set_xlabel(x + " (s)" * (x.split(".")[-1] in TIME_KEYS))
            if 0 < 20 * means[x].min() <= means[x].max():
                ax.set_xscale("log")
        if box := ax.get_legend():
            entries = list(zip(box.legend_handles, dict.fromkeys(curves), strict=True))
            box.remove()
    if others:
        style.legend(figure, entries)
    done, runs = int((study.runs.status == "done").sum()), len(study.runs)
    missing = f" ({runs - done:,} of {runs:,} runs are missing)" * (done < runs)
    count = study.manifest["replications"]
    what = (
        f"Means of {count:,} replications, with 95% intervals"
        if count > 1
        else "One replication, so no intervals"
    )
    figure.suptitle(what + missing)
    return figure
