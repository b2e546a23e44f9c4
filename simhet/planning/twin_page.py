"""A twin's report: measured against predicted, on the days that were held out of its fit."""

from pathlib import Path
from typing import Any

import matplotlib.dates as mdates
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simhet.analysis import style
from simhet.analysis.page import svg, table, text_rows, write_page
from simhet.planning.judging import errors
from simhet.result.wording import counted

MOST_PANELS = 12  # cells that are drawn over time
MEASURED: style.Look = {"color": "black", "linewidth": 1.0}
PREDICTED: style.Look = {"color": style.COLOURS[3], "linewidth": 1.2, "linestyle": "--"}


def verdict(checks: pd.DataFrame) -> str:
    """How well the twin predicts, in a sentence."""
    if checks.empty:
        return "The counters hold too few days to test the twin."
    load_error, rate_error = errors(checks).load_error.mean(), errors(checks).rate_error.dropna()
    rate = f", and users' download rate by {rate_error.median():.0%}" if len(rate_error) else ""
    return f"On days that it was not fitted to, the twin misses a cell's load by {load_error:.3f}{rate}."


def write_twin_page(
    cells: pd.DataFrame, checks: pd.DataFrame, assumptions: list[str], facts: dict[str, str], path: Path
) -> None:
    figures = []
    if len(checks):
        figures = [("Each cell, and the network over time", svg(_overview(checks, cells)))]
        figures.append(
            ("Single cells over time, from the worst fit to the best", svg(_by_cell(checks, cells)))
        )
    unexplained = cells[cells.note != ""]
    content = {
        "title": f"A twin of {counted(len(cells), 'cell')}",
        "verdict": verdict(checks),
        "headlines": _headlines(checks),
        "unexplained": list(zip(unexplained.cell, unexplained.note, strict=True)),
        "figures": figures,
        "cells": _cell_table(cells),
        "assumptions": assumptions,
        "facts": facts,
    }
    write_page("twin.html", content, path, "simhet.planning")


def _headlines(checks: pd.DataFrame) -> list[tuple[str, str]]:
    if checks.empty:
        return []
    found = [
        ("Tested on", f"{counted(checks.time.dt.date.nunique(), 'date')}, {counted(len(checks), 'row')}"),
        ("Load: predicted over measured", f"{checks.predicted_load.sum() / (checks.load.sum() or 1):.2f}"),
    ]
    if len(ratio := (checks.predicted_download_bps / checks.download_bps).dropna()):
        found.append(("Rate: predicted over measured", f"{ratio.median():.2f}"))
    return found


def _cell_table(cells: pd.DataFrame) -> dict[str, Any]:
    forms = {
        "load": ("Mean load", "{:.2f}"),
        "asleep_share": ("Asleep", "{:.0%}"),
        "measured_share": ("Intervals measured", "{:.0%}"),
        "full_intervals": ("Intervals full", "{:,}"),
        "load_error": ("Error of the load", "{:.3f}"),
        "rate_error": ("Error of the rate", "{:.0%}"),
        "capacity_factor": ("Carrier's capacity factor", "{:.2f}"),
        "download_factor": ("Carrier's download factor", "{:.2f}"),
        "rate_ratio": ("Users' rate ratio", "{:.2f}"),
    }
    worst_first = cells.sort_values("load_error", ascending=False, kind="stable")
    texts = {"Cell": worst_first.cell, "Carrier": worst_first.carrier}
    for name, (label, form) in forms.items():
        texts[label] = worst_first[name].map(form.format, na_action="ignore").astype(object).fillna("")
    return table("", text_rows(pd.DataFrame(texts)), left=2)


def _measures(checks: pd.DataFrame) -> list[tuple[str, str, float]]:
    """Each column that was measured, with its label and its unit."""
    rate = [("download_bps", "Download rate (Mbit/s)", 1e6)] if checks.download_bps.notna().any() else []
    return [("load", "Load", 1.0), *rate]


def _overview(checks: pd.DataFrame, cells: pd.DataFrame) -> Figure:
    measures, carrier = _measures(checks), style.carrier_of(cells).set_axis(cells.cell)
    figure = Figure(figsize=(10, 0.5 + 3 * len(measures)), layout="constrained")
    rows = figure.subplots(len(measures), 2, width_ratios=(1, 2.3), squeeze=False)
    colours = style.carrier_colours(carrier)
    for (by_cell, over_time), (name, label, unit) in zip(rows, measures, strict=True):
        own = checks.dropna(subset=name)
        means = own.groupby("cell")[[name, f"predicted_{name}"]].mean() / unit
        dots = []
        for key, colour in colours.items():
            measured, predicted = means[carrier[means.index] == key].T.to_numpy()
            dots.append((style.axes(by_cell).scatter(measured, predicted, s=14, color=colour), key))
        top = 1.05 * (means.max().max() or 1)
        by_cell.plot([0, top], [0, top], color=style.GREY, linewidth=0.6, zorder=0)
        by_cell.set(xlabel=f"{label}, measured", ylabel="Predicted", xlim=(0, top), ylim=(0, top))
        lines = _over_time(over_time, own, name, unit)
        over_time.set_ylabel(f"{label},\nmean of the cells")
    style.legend(figure, [*((dot, f"Carrier {key}") for dot, key in dots), *lines])
    return figure


def _by_cell(checks: pd.DataFrame, cells: pd.DataFrame) -> Figure:
    ranked = cells.dropna(subset="load_error").sort_values("load_error", ascending=False, kind="stable").cell
    count = min(MOST_PANELS, len(ranked))
    shown = ranked.iloc[[round(n * (len(ranked) - 1) / max(count - 1, 1)) for n in range(count)]]
    measures = _measures(checks)
    figure = Figure(figsize=(10, 0.8 + 1.15 * count), layout="constrained")
    rows = figure.subplots(count, len(measures), squeeze=False)
    for row, cell in zip(rows, shown, strict=True):
        for ax, (name, label, unit) in zip(row, measures, strict=True):
            lines = _over_time(ax, checks[checks.cell == cell], name, unit)
            ax.tick_params(labelsize="x-small")
            ax.set_title(
                f"Cell {style.short(cell)}: {label[0].lower()}{label[1:]}",
                loc="left",
                size="small",
                **style.LITERAL,
            )
    style.legend(figure, lines)
    return figure


def _over_time(ax: Axes, rows: pd.DataFrame, name: str, unit: float) -> list[tuple[Any, str]]:
    """The mean of the rows at each time. A line breaks where there are none."""
    means = rows.groupby("time")[[name, f"predicted_{name}"]].mean() / unit
    if len(means) > 1:
        means = means.asfreq(means.index.to_series().diff().min())
    times = pd.DatetimeIndex(means.index).tz_localize(None)
    (measured,) = style.axes(ax).plot(times, means[name], **MEASURED)
    (predicted,) = ax.plot(times, means[f"predicted_{name}"], **PREDICTED)
    locator = mdates.AutoDateLocator(minticks=3, maxticks=7)
    ax.xaxis.set(
        major_locator=locator, major_formatter=mdates.ConciseDateFormatter(locator, show_offset=False)
    )
    ax.set_ylim(0)
    return [(measured, "Measured"), (predicted, "Predicted")]
