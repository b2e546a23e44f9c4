"""The figures of a plan's page. Each function takes a `Plan`."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from simhet.analysis import style
from simhet.planning.findings import ALL_LEVERS, RULE, SLEEP_ALONE

NAMES = {RULE: "Switching off by load", SLEEP_ALONE: "Switching off by the clock", ALL_LEVERS: "All measures"}
COLOURS = {RULE: style.COLOURS[1], SLEEP_ALONE: style.COLOURS[2], ALL_LEVERS: style.COLOURS[0]}
MOST_ROWS = 70  # of cells. With more, a row is a carrier.
LEAST_SHOWN = 0.7  # of the speed kept, unless the promise is lower
HOURS = np.arange(25)


def curve_figure(plan: Any) -> Figure:
    """The saving against the lower of the two shares kept: of the schedules tried, and as promised."""
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    ax, entries = style.axes(figure.subplots()), []
    least = min(LEAST_SHOWN, _kept(plan.choices).min() - 0.1)
    for marker, (name, choice) in zip(style.MARKERS, plan.choices.iterrows(), strict=False):
        front = plan.curve[(plan.curve.choice == name) & (_kept(plan.curve) >= least)]
        ax.plot(100 * _kept(front), 100 * front.saving_share, color=COLOURS[name], linewidth=1.5)
        promised = 100 * min(choice.download_share, choice.download_p5_share), 100 * choice.saving_share
        look: style.Look = {"color": COLOURS[name], "markersize": 9, "markeredgecolor": "white", "zorder": 3}
        entries.append((ax.plot(*promised, marker, clip_on=False, **look)[0], NAMES[name]))
    if asked := plan.wishes.keep_share:
        entries.append((ax.axvline(100 * asked, color=style.ALARM, linestyle=":"), "The least to keep"))
    ax.set(xlabel="Download speed that users keep (%)", ylabel="Electricity saved (%)", ylim=(0, None))
    style.legend(figure, entries)
    return figure


def hours_figure(plan: Any) -> Figure:
    """Who sleeps when, on weekdays and at weekends if those differ, above users' speed."""
    weekdays, weekends = (_asleep_rows(plan, days) for days in ("weekdays", "weekends"))
    days = (
        {"Every day": weekdays} if weekdays.equals(weekends) else {"Weekdays": weekdays, "Weekends": weekends}
    )
    height_in = 0.6 + 0.17 * max(len(weekdays), 3)
    figure = Figure(figsize=(10, height_in + 2.6), layout="constrained")
    above, below = figure.subfigures(2, 1, height_ratios=(height_in, 2.6))  # type: ignore[misc]
    for ax, (title, rows) in zip(
        above.subplots(1, len(days), sharey=True, squeeze=False)[0], days.items(), strict=True
    ):
        _plot_sleep(ax, rows)
        ax.set_title(title, loc="left", size="medium")
    ax, entries = style.axes(below.subplots()), []
    for column, label, colour in (
        ("present_bps", "Today", style.GREY),
        ("download_bps", "With the plan", COLOURS[ALL_LEVERS]),
    ):
        entries.append(
            (ax.stairs(plan.hours[column] / 1e6, HOURS, baseline=None, color=colour, linewidth=1.8), label)
        )
    top_mbps = 1.1 * plan.hours[["present_bps", "download_bps"]].max(axis=None) / 1e6
    ax.set(
        ylabel="Average speed (Mbit/s)",
        xlabel="Hour of the day",
        xlim=(0, 24),
        xticks=HOURS[::3],
        ylim=(0, top_mbps),
    )
    style.legend(ax, entries)
    return figure


def _kept(rows: pd.DataFrame) -> pd.Series:
    return rows[["download_share", "download_p5_share"]].min(axis=1)


def _asleep_rows(plan: Any, days: str) -> pd.DataFrame:
    """(rows, hours): each cell that ever sleeps, or the share of each carrier's cells that do."""
    asleep = plan.asleep.astype(float)
    own = asleep[asleep.index.get_level_values("days") == days].droplevel("days")
    ever = asleep.groupby("cell", sort=False).max().any(axis=1)
    if ever.sum() <= MOST_ROWS:
        return own[ever]
    return own.groupby(plan.cells.set_index("cell").carrier[own.index].to_numpy()).mean()


def _plot_sleep(ax: Axes, rows: pd.DataFrame) -> None:
    ax.set(xlim=(0, 24), xticks=HOURS[::3])
    if rows.empty:
        ax.set_yticks([])
        ax.text(0.5, 0.5, "Nothing is switched off", ha="center", va="center", transform=ax.transAxes)
        return
    shades = LinearSegmentedColormap.from_list("", ["#eef2f6", COLOURS[ALL_LEVERS]])
    ax.pcolormesh(
        HOURS, range(len(rows) + 1), rows, cmap=shades, vmin=0, vmax=1, edgecolor="white", linewidth=0.4
    )
    ax.set_ylim(len(rows), 0)
    ax.set_yticks(
        np.arange(len(rows)) + 0.5, list(map(style.short, rows.index)), size="small", **style.LITERAL
    )
    ax.tick_params(axis="y", length=0)
    ax.spines[:].set_visible(False)
