"""The figures that the commands write."""

import math

import pandas as pd
from matplotlib.figure import Figure

from simhet.analysis.tables import resample, resample_batches, with_timestamps
from simhet.analysis.timelines import plot_demand, plot_heatmap, plot_traces
from simhet.headlines import si, span
from simhet.result import Result

MAX_INTERVALS, MAX_ROWS = 360, 500_000  # that a figure draws
TRACE_POINTS = 48  # more would tangle the lines


def coarse(result: Result, table: str) -> pd.DataFrame:
    """`cells` or `network` with no more intervals than a figure can show, read in pieces."""
    interval_s, start = result.scenario.record.interval, result.scenario.start
    most = max(1, min(MAX_INTERVALS, MAX_ROWS // len(result.sites)))
    period_s = interval_s * max(1, math.ceil(result.summary["duration_s"] / interval_s / most))
    rows = pd.concat(resample_batches(result._batches(table), period_s), ignore_index=True)
    return rows if start is None else with_timestamps(rows, start)


def smoothed(cells: pd.DataFrame) -> pd.DataFrame:
    steps = math.ceil(cells.time_s.nunique() / TRACE_POINTS)
    return resample(cells, cells.duration_s.max() * steps) if steps > 1 else cells


def run_figure(result: Result) -> Figure:
    """The traffic, and each cell's transmit energy, over time."""
    cells, summary = coarse(result, "cells"), result.summary
    figure = Figure(figsize=(10, 8), layout="constrained")
    top, middle, bottom = figure.subplots(3, sharex=True, height_ratios=(1, 1.5, 2.8))
    plot_demand(coarse(result, "network"), ax=top)
    plot_traces(smoothed(cells), ax=middle).set_ylabel("Transmit energy\nper second (W)")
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
