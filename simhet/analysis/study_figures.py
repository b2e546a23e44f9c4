"""The figure of a study."""

import math

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simhet.analysis import style
from simhet.analysis.curves import plot_curves
from simhet.result.units import counted
from simhet.study import Study
from simhet.study.metrics import Metric, shown_metrics
from simhet.study.settings import describe

ENERGIES, BILL = ("site_energy_j", "energy_j"), ("cost", "co2_g")
TIME_KEYS = {"period", "delay", "window", "holding_time", "duration", "interval", "min_interval", "every"}


def study_figure(study: Study) -> Figure:
    """Means and paired differences with 95% bands, against the numeric key with the most values, if any."""
    panels: list[tuple[Metric, bool]] = []
    for metric in shown_metrics(study):
        if metric.key not in BILL:  # which follows the site energy
            panels.append((metric, False))
        if study.baseline and metric.key in ENERGIES:
            panels.append((metric, True))
    numeric = [
        key for key, values in study.vary.items() if {*map(type, values)} <= {int, float} and values[1:]
    ]
    x = max(numeric or study.vary, key=lambda key: len(study.vary[key]), default="")
    others, rows = [key for key in study.vary if key != x], math.ceil(len(panels) / 2)
    figure = Figure(figsize=(10, 3.2 * rows), layout="constrained")
    for n, (metric, paired) in enumerate(panels):
        table = metric.estimates(study, paired)
        curves = [describe({key: row[key] for key in others}) for row in table.to_dict("records")]
        table = table.assign(curve=curves, **({} if x else {"": "All runs"}))
        ax = plot_curves(
            table, x, "mean", "curve", band=("low", "high"), ax=figure.add_subplot(rows, 2, n + 1)
        )
        label = metric.heading(paired=False)
        if paired:
            label = f"Paired change (%) from\n{style.short(describe(study.baseline), 40)}"
        else:
            _from_zero(ax, table)
        ax.set_ylabel(label, **style.LITERAL)
        if numeric:
            _numeric_axis(ax, x, study.vary[x])
        if box := ax.get_legend():
            entries = list(zip(box.legend_handles, dict.fromkeys(curves), strict=True))
            box.remove()
    if others:
        style.legend(figure, entries)
    count, missing = study.manifest["replications"], int((study.runs.status != "done").sum())
    title = f"Means of {count:,} replications, with 95% intervals" if count > 1 else "One replication"
    figure.suptitle(title + f" (without {missing:,} of {counted(len(study.runs), 'run')})" * bool(missing))
    return figure


def _from_zero(ax: Axes, table: pd.DataFrame) -> None:
    """A band may reach below zero, but what it estimates cannot."""
    top = ax.get_ylim()[1] if table["mean"].any() else 1
    ax.set_ylim(max(ax.get_ylim()[0], -0.03 * top), top)


def _numeric_axis(ax: Axes, key: str, values: list[float]) -> None:
    ax.set_xlabel(key + " (s)" * (key.split(".")[-1] in TIME_KEYS), **style.LITERAL)
    if 0 < 10 * min(values) < max(values) < math.inf:
        ax.set_xscale("log")
        if len(values) <= 8:
            ax.set_xticks(values, [f"{value:g}" for value in values])
            ax.minorticks_off()
