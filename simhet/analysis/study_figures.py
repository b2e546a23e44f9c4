"""The figure of a study."""

import math

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simhet.analysis import style
from simhet.analysis.curves import curve_look, plot_curves
from simhet.measures import MEASURES, RATES, UPT, names, shown_rates
from simhet.result.wording import counted, percent
from simhet.study import Study
from simhet.study.equal_service import SHARES, frontier
from simhet.study.grid import describe, shown
from simhet.study.results import IN_PERCENT, compares_methods, estimates, heading, shown_metrics

TRADED = 0.01  # a rate that differs by less than this share between runs is not what energy is traded for
MAX_NAMED = 12  # points of one curve
TIME_KEYS = {"period", "delay", "window", "holding_time", "duration", "interval", "min_interval", "every"}


def study_figure(study: Study) -> Figure:
    """Means and paired differences with 95% bands, against the numeric key with the most values, if any.

    It opens with the site energy against users' download rate. A study with `equal_service` shows each
    method's saving against the share of that rate that it keeps.
    """
    if compares_methods(study):
        return _equal_service_figure(study)
    metrics = [name for name in shown_metrics(study) if name not in names("bill")]
    rate = _traded_rate(study)
    trades = rate in metrics and bool(study.runs[rate].min() < (1 - TRADED) * study.runs[rate].max())
    metrics = [name for name in metrics if trades or name not in RATES]
    panels: list[tuple[str, bool]] = []
    for metric in metrics:
        panels.append((metric, False))
        if study.baseline and metric in IN_PERCENT:
            panels.append((metric, True))
    numeric = [
        key for key, values in study.vary.items() if {*map(type, values)} <= {int, float} and values[1:]
    ]
    x = max(numeric or study.vary, key=lambda key: len(study.vary[key]), default="")
    others, rows = [key for key in study.vary if key != x], math.ceil((trades + len(panels)) / 2)
    points = study.means("energy_j").to_dict("records")
    curves = [describe({key: point[key] for key in others}) for point in points]
    figure = Figure(figsize=(10, (2.7 if rows > 3 else 3.2) * rows), layout="constrained")
    if trades:
        _plot_trade(figure.add_subplot(rows, 2, 1), study, curves, x, joined=bool(numeric))
    for place, (metric, paired) in enumerate(panels, 1 + trades):
        table = estimates(study, metric, paired, relative=paired)
        table = table.assign(curve=curves, **({} if x else {"": "All runs"}))
        ax = plot_curves(
            table, x, "mean", "curve", band=("low", "high"), ax=figure.add_subplot(rows, 2, place)
        )
        ax.set_ylabel(_label(study, metric, paired), **style.LITERAL)
        if not paired:
            _from_zero(ax, table)
        if numeric:
            _numeric_axis(ax, x, study.vary[x])
        if box := ax.get_legend():
            entries = list(zip(box.legend_handles, dict.fromkeys(curves), strict=True))
            box.remove()
    if others:
        style.legend(figure, entries)
    figure.suptitle(_title(study), **style.LITERAL)
    return figure


def _equal_service_figure(study: Study) -> Figure:
    """The frontiers, by the lesser of the two shares kept; and below them the same points by each share."""
    (spec, runs), answers = study._shares({}), study.at_equal_service()
    keys = [*spec.per, "method"]
    points = 100 * runs.groupby([*keys, "setting"], sort=False)[list(SHARES)].mean().dropna()
    points = points.assign(kept=points[["mean_kept", "p5_kept"]].min(axis=1)).reset_index()
    figure = Figure(figsize=(10, 8.5), layout="constrained")
    axes = figure.subplot_mosaic(
        [["kept", "kept"], ["mean_kept", "p5_kept"]], height_ratios=(2, 1), sharey=True
    )
    entries = []
    for n, (group, own) in enumerate(points.groupby(keys, sort=False)):
        best, look = frontier(own), curve_look(n, joined=True)
        for share, ax in axes.items():
            ax.plot(own[share], own.saving, markersize=4, alpha=0.3, **curve_look(n, joined=False))
            (line,) = ax.plot(best[share], best.saving, markersize=5, **look)
        entries.append(
            (line, ", ".join(filter(None, [group[-1], describe(dict(zip(spec.per, group, strict=False)))])))
        )
        found = answers[(answers[keys] == pd.Series(group, keys)).all(axis=1)].dropna(subset="saving")
        at = 100 * found[["mean_kept", "p5_kept"]].min(axis=1)
        ring: style.Look = {"color": look["color"], "fmt": "o", "mfc": "none", "markersize": 10, "capsize": 3}
        axes["kept"].errorbar(at, 100 * found.saving, 100 * (found.high - found.saving), **ring)
    about = {"kept": "Download rate kept: the lesser of the mean's and the 5th percentile's share (%)"}
    about |= {"mean_kept": "Mean kept (%)", "p5_kept": "5th percentile kept (%)"}
    for share, ax in axes.items():
        style.axes(ax).set(xlabel=about[share], ylabel="" if share == "p5_kept" else "Site energy saved (%)")
        ax.grid(color="#eeeeee")
        ax.axhline(0, color=style.GREY, linewidth=0.6)
        for keep in spec.keep:
            ax.axvline(100 * keep, color=style.GREY, linewidth=1, linestyle=":")
    top = axes["kept"].secondary_xaxis("top")
    top.set_xticks([100 * keep for keep in spec.keep], [percent(keep) for keep in spec.keep])
    top.spines["top"].set_visible(False)
    style.legend(figure, entries)
    key = "Rings are the savings at equal service. Pale points are settings that another beats."
    figure.suptitle(f"{_title(study)}\n{key}", size="medium", **style.LITERAL)
    return figure


def _traded_rate(study: Study) -> str:
    """The mean UPT if all runs sampled it, or else the formula's rate."""
    done = study.runs[study.runs.status == "done"]
    return UPT[0] if UPT[0] in done and done[UPT[0]].gt(0).all() else shown_rates(study.runs)[0]


def _plot_trade(ax: Axes, study: Study, curves: list[str], x: str, joined: bool) -> None:
    """Each point's energy against its users' rate, so that none wins by serving them worse."""
    energy, rate, paired = "site_energy_j", _traded_rate(study), bool(study.baseline)
    table = estimates(study, rate, paired=False).rename(columns={"mean": "_rate"})
    table = table.assign(_energy=estimates(study, energy, paired, relative=paired)["mean"], _curve=curves)
    for n, (_, rows) in enumerate(table.groupby("_curve", sort=False)):
        rows = rows.sort_values(x) if joined else rows
        ax.plot(rows["_rate"], rows["_energy"], markersize=5, **curve_look(n, joined))
        ends = rows.iloc[[0, -1]] if joined else rows
        for point in ends.to_dict("records") if x and len(ends) <= MAX_NAMED else ():
            place: style.Look = {"xytext": (4, 4), "textcoords": "offset points", "fontsize": "x-small"}
            name = style.short(shown(point[x]), 20)
            ax.annotate(name, (point["_rate"], point["_energy"]), **place, **style.LITERAL)
    style.axes(ax).margins(0.12)
    ax.set(xlabel=heading(study, rate, paired=False), ylabel=_label(study, energy, paired))
    ax.grid(color="#e5e5e5")


def _label(study: Study, metric: str, paired: bool) -> str:
    if paired and metric not in RATES:
        return f"{MEASURES[metric].label},\npaired change (%)"
    return heading(study, metric, paired, relative=paired)


def _title(study: Study) -> str:
    count, missing = study.manifest["replications"], int((study.runs.status != "done").sum())
    title = f"Means of {count:,} replications, with 95% intervals" if count > 1 else "One replication"
    if missing:
        title += f" (without {missing:,} of {counted(len(study.runs), 'run')})"
    if study.baseline:
        title += f"\nChanges are from {style.short(describe(study.baseline), 80)}"
    return title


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
