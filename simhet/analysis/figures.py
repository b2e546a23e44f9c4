"""The figure of a run."""

import math
import textwrap

import pandas as pd
from matplotlib.figure import Figure

from simhet.analysis import style
from simhet.analysis.operation import plot_download, plot_power, plot_sleep
from simhet.analysis.tables import resample, resample_batches, with_timestamps
from simhet.analysis.timelines import plot_demand, plot_heatmap, plot_traces
from simhet.measures import RATES, shown_rates
from simhet.result import Result
from simhet.result.saving import against, price_lines, remarks, verdict
from simhet.result.wording import counted, kwh, si, span

MAX_INTERVALS, MAX_ROWS = 360, 500_000  # that a figure shows
TRACE_POINTS = 48  # more would tangle the lines
WIDTH_IN, LINE_IN = 10, 0.22


def run_figure(result: Result) -> Figure:
    """The site power, the sleep and the download rate of a run with a baseline or several carriers.

    For any other run, it is each cell's transmit energy.
    """
    return site_figure(result) if is_about_sites(result) else transmit_figure(result)


def is_about_sites(result: Result) -> bool:
    return bool(result.baseline) or has_carriers(result)


def has_carriers(result: Result) -> bool:
    return len(result.scenario.radio.carriers) > 1


def coarse(result: Result, table: str, like: Result | None = None) -> pd.DataFrame:
    """`cells` or `network` with no more intervals than a figure of it, or of `like`, can show."""
    like = like or result
    interval_s, start = like.scenario.record.interval, like.scenario.start
    most = max(1, min(MAX_INTERVALS, MAX_ROWS // len(like.sites)))
    period_s = interval_s * max(1, math.ceil(like.summary["duration_s"] / interval_s / most))
    rows = pd.concat(resample_batches(result._batches(table), period_s), ignore_index=True)
    return in_order(rows if start is None else with_timestamps(rows, start), result)


def in_order(table: pd.DataFrame, result: Result) -> pd.DataFrame:
    """The table with its carriers as categories: first those that give cover, and each kind by frequency."""
    carriers = sorted(result.scenario.radio.carriers, key=lambda one: (one.role == "capacity", one.mhz))
    if not carriers or "carrier" not in table:
        return table
    return table.astype({"carrier": pd.CategoricalDtype([carrier.name for carrier in carriers])})


def site_figure(result: Result, titled: bool = True) -> Figure:
    """Power against the baseline, who slept when, the download rate, and the traffic."""
    cells, sleepers = coarse(result, "cells"), result.sites.cell[result.sites.tunable]
    before = coarse(result.baseline, "cells", like=result) if result.baseline else None
    runs = [run for run in (result, result.baseline) if run]
    has_rate = any(run.summary[shown_rates(run.summary)[0]] >= 1 for run in runs)
    panels = [
        (2.6, True, lambda ax: plot_power(cells, before, ax=ax)),
        (2.4, cells.asleep_share.any(), lambda ax: plot_sleep(cells[cells.cell.isin(sleepers)], ax=ax)),
        (1.6, has_rate, lambda ax: plot_download(*(_networks(runs, cells) or (cells, before)), ax=ax)),
        (0.9, True, lambda ax: plot_demand(coarse(result, "network"), ax=ax)),
    ]
    heights_in, plots = zip(*((height, plot) for height, wanted, plot in panels if wanted), strict=True)
    figure = Figure(figsize=(WIDTH_IN, sum(heights_in) + 0.4 * len(plots) + 0.4), layout="constrained")
    for ax, plot in zip(
        figure.subplots(len(plots), sharex=True, height_ratios=heights_in), plots, strict=True
    ):
        plot(ax)
    for ax in figure.axes[:-1]:
        ax.set_xlabel("")
    if (step_s := cells.duration_s.max()) > result.scenario.record.interval:
        ax = figure.axes[-1]
        ax.set_xlabel(f"{ax.get_xlabel()}, in means over {span(step_s)}")
    figure.axes[-1].set_ylabel("Traffic\n(Mbit/s)")
    figure.align_ylabels()
    if titled:
        _head(figure, *_site_title(result))
    return figure


def _networks(runs: list[Result], cells: pd.DataFrame) -> list[pd.DataFrame]:
    """The runs' tables with a percentile, unless it would have to be merged to the intervals of `cells`."""
    step_s, start = cells.duration_s.max(), runs[0].scenario.start
    if any(step_s > run.scenario.record.interval or shown_rates(run.summary) != RATES for run in runs):
        return []
    return [run.network if start is None else with_timestamps(run.network, start) for run in runs]


def transmit_figure(result: Result) -> Figure:
    """The traffic, and each cell's transmit energy, over time."""
    cells = coarse(result, "cells")
    steps = math.ceil(cells.time_s.nunique() / TRACE_POINTS)
    fewer = resample(cells, cells.duration_s.max() * steps) if steps > 1 else cells
    figure = Figure(figsize=(WIDTH_IN, 8), layout="constrained")
    top, middle, bottom = figure.subplots(3, sharex=True, height_ratios=(1, 1.5, 2.8))
    plot_demand(coarse(result, "network"), ax=top)
    means = f",\nmeans over {span(fewer.duration_s.max())}" if steps > 1 else ""
    plot_traces(fewer, ax=middle).set_ylabel(f"Transmit energy\nper second (W){means}")
    plot_heatmap(cells, ax=bottom)
    for ax in (top, middle):
        ax.set_xlabel("")
    figure.align_ylabels()
    figure.suptitle(_total(result, f"transmitted {si(result.summary['energy_j'], 'J')}"))
    return figure


def _total(result: Result, deed: str) -> str:
    stopped = "" if result.complete else " (incomplete)"
    return f"{counted(len(result.sites), 'cell')} {deed} in {span(result.summary['duration_s'])}{stopped}"


def _site_title(result: Result) -> tuple[str, list[str], list[str]]:
    """The title, the lines below it, and the small print."""
    saving = result.saving
    if saving is None:
        return _total(result, f"drew {kwh(result.summary['site_energy_j'])}"), [], []
    return verdict(saving), price_lines(saving), [style.short(f"{against(saving)}.", 300), *remarks(saving)]


def _head(figure: Figure, title: str, lines: list[str], small_print: list[str]) -> None:
    """Make the figure taller by a head of text."""
    rows: list[tuple[str, float, style.Look]] = [
        (style.short(title, 90), 1.6, {"size": 15 if len(title) <= 74 else 12, "weight": "bold"})
    ]
    rows += [(line, 1, {"size": 10.5}) for line in lines]
    fine = [line for text in small_print for line in textwrap.wrap(text, 150)]
    rows += [(line, 0.8, {"size": 8.5, "color": style.GREY}) for line in fine]
    body_in = figure.get_figheight()
    height_in = body_in + LINE_IN * (sum(space for _, space, _ in rows) + 0.8)
    figure.set_figheight(height_in)
    figure.set_layout_engine("constrained", rect=(0, 0, 1, body_in / height_in))
    top_in = height_in - 0.1
    for text, space, look in rows:
        figure.text(0.01, top_in / height_in, text, va="top", **look, **style.LITERAL)
        top_in -= LINE_IN * space
