"""The figures that the commands write."""

import math

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from simhet.analysis import style
from simhet.analysis.curves import plot_curves
from simhet.analysis.heatmaps import plot_heatmap
from simhet.analysis.tables import resample, resample_batches, with_timestamps
from simhet.analysis.timelines import plot_demand, plot_traces
from simhet.result import Result
from simhet.result.units import si, span
from simhet.study import Study
from simhet.study.settings import describe

MAX_INTERVALS, MAX_ROWS = 360, 500_000  # that a figure draws
TRACE_POINTS = 48  # more would tangle the lines
ENERGIES = ("energy_j", "site_energy_j")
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
    means = f",\nmeans over {span(fewer.duration_s.max())}" if steps > 1 else ""
    plot_traces(fewer, ax=middle).set_ylabel(f"Transmit energy\nper second (W){means}")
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
    return [*ENERGIES, "unserved_share", *blocked, "handovers"]


def study_figure(study: Study) -> Figure:
    """Means and paired differences with 95% bands, against the numeric key with the most values, if any."""
    panels = []
    for metric in study_metrics(study):
        panels.append((style.label(metric), study.means(metric), "share" if "share" in metric else "sum"))
        if study.baseline and metric in ENERGIES:
            label = f"Paired change from\n{style.short(describe(study.baseline), 40)}"
            panels.append((label, study.differences(metric, relative=True), "change"))
    numeric = [
        key for key, values in study.vary.items() if {*map(type, values)} <= {int, float} and values[1:]
    ]
    x = max(numeric or study.vary, key=lambda key: len(study.vary[key]), default="")
    others, rows = [key for key in study.vary if key != x], math.ceil(len(panels) / 2)
    figure = Figure(figsize=(10, 3.2 * rows), layout="constrained")
    for n, (label, table, kind) in enumerate(panels):
        curves = [describe({key: row[key] for key in others}) for row in table.to_dict("records")]
        table = table.assign(curve=curves, **({} if x else {"": "All runs"}))
        ax = plot_curves(
            table, x, "mean", "curve", band=("low", "high"), ax=figure.add_subplot(rows, 2, n + 1)
        )
        ax.set_ylabel(label, **style.LITERAL)
        if kind != "sum":
            ax.yaxis.set_major_formatter(PercentFormatter(1))
        if kind != "change":  # a band may reach below zero, but what it estimates cannot
            top = ax.get_ylim()[1] if table["mean"].any() else 0.01 if kind == "share" else 1
            ax.set_ylim(max(ax.get_ylim()[0], -0.03 * top), top)
        if numeric:
            _numeric_axis(ax, x, study.vary[x])
        if box := ax.get_legend():
            entries = list(zip(box.legend_handles, dict.fromkeys(curves), strict=True))
            box.remove()
    if others:
        style.legend(figure, entries)
    count, missing = study.manifest["replications"], int((study.runs.status != "done").sum())
    title = f"Means of {count:,} replications, with 95% intervals" if count > 1 else "One replication"
    figure.suptitle(title + f" ({missing:,} of {len(study.runs):,} runs are missing)" * bool(missing))
    return figure


def _numeric_axis(ax: Axes, key: str, values: list[float]) -> None:
    ax.set_xlabel(key + " (s)" * (key.split(".")[-1] in TIME_KEYS), **style.LITERAL)
    if 0 < 10 * min(values) < max(values) < math.inf:
        ax.set_xscale("log")
        if len(values) <= 8:
            ax.set_xticks(values, [f"{value:g}" for value in values])
            ax.minorticks_off()
