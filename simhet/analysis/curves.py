"""Figures that compare: curves with bands, bars for each cell, and a search's progress."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from simhet.analysis import style
from simhet.analysis.tables import Columns, listed, require, require_one_row_each

HATCHES = ("", "////", "....", "xxxx", "\\\\\\\\")
MAX_BARS = 130


def plot_curves(
    table: pd.DataFrame,
    x: str,
    y: str,
    by: Columns | None = None,
    *,
    band: tuple[str, str] | None = None,
    log: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """`y` against `x`, with a curve for each value of `by`, which is a column or several. A NaN leaves a gap.

    Args:
        band: the columns of the lower and the upper edge. If `x` is not a number, they give error bars.
    """
    require(table, y, *(band or ()))
    ax, groups = style.axes(ax), _groups(table, x, by)
    numeric = pd.api.types.is_numeric_dtype(table[x]) and not pd.api.types.is_bool_dtype(table[x])
    numeric = numeric and bool(np.isfinite(table[x]).all())
    values = pd.Index(np.unique(table[x]) if numeric else table[x].unique())
    entries = []
    for n, (name, rows) in enumerate(groups):
        rows, look = rows.set_index(x).reindex(values), curve_look(n, joined=numeric)
        colour = look["color"]
        places = values if numeric else np.arange(len(values)) + 0.5 * ((n + 0.5) / len(groups) - 0.5)
        entries.append((ax.plot(places, rows[y].astype(float), markersize=5, **look)[0], name))
        if band:
            low, high = (rows[edge].to_numpy(float) for edge in band)
            ax.vlines(
                places, low, high, color=colour, alpha=0.35 if numeric else 1
            )  # a lone point has no area
            if numeric:
                ax.fill_between(places, low, high, color=colour, alpha=0.15, linewidth=0)
    if numeric:  # the axis also spans the places where every curve has a gap
        ax.update_datalim(np.column_stack([values, values]), updatey=False)
    else:
        slanted: style.Look = (
            {"rotation": 30, "ha": "right"} if sum(len(str(value)) for value in values) > 50 else {}
        )
        style.name_ticks(ax.xaxis, list(values), **slanted)
        ax.set_xlim(-0.5, len(values) - 0.5)
    ax.set_xlabel(style.label(x), **style.LITERAL)
    return _finish(ax, table, y, log, entries if by else [])


def curve_look(n: int, joined: bool) -> style.Look:
    """The colour, marker and dashes of the nth curve."""
    return {
        "color": style.COLOURS[n % len(style.COLOURS)],
        "marker": style.MARKERS[n % len(style.MARKERS)],
        "linestyle": style.DASHES[n % len(style.DASHES)] if joined else "none",
    }


def plot_bars(
    table: pd.DataFrame,
    y: str = "energy_j",
    by: Columns | None = None,
    *,
    log: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """A bar for each cell and value of `by`. Too many for bars become a curve each, in descending order."""
    require(table, y)
    ax, groups = style.axes(ax), _groups(table, "cell", by)
    names, width = pd.Index(table.cell.unique()), 0.8 / max(len(groups), 1)
    entries: list[tuple[object, object]] = []
    few = len(names) * len(groups) <= MAX_BARS
    for n, (name, rows) in enumerate(groups):
        colour = style.COLOURS[n % len(style.COLOURS)]
        if few:
            places = names.get_indexer(rows.cell) + (n + 0.5) * width - 0.4
            look: style.Look = {
                "color": colour,
                "hatch": HATCHES[n % len(HATCHES)],
                "edgecolor": "white",
                "linewidth": 0,
            }
            entries.append((ax.bar(places, rows[y], width, **look), name))
        else:
            ranked, dashes = rows[y].sort_values(ascending=False), style.DASHES[n % len(style.DASHES)]
            entries.append((ax.plot(np.arange(len(rows)) + 1, ranked, dashes, color=colour)[0], name))
    if few:
        upright = sum(len(str(name)) + 1 for name in names[: style.MAX_NAMES]) > 80
        style.name_ticks(ax.xaxis, list(names), fontsize="small", rotation=90 * upright)
    ax.set_xlabel("Cell" if few else "Cells, each curve in descending order")
    return _finish(ax, table, y, log, entries if by else [])


def plot_convergence(history: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The present and the best total power at each step of `optimize_offsets(...).history`."""
    require(history, "step", "current_w", "best_w", "current_feasible", "best_feasible")
    ax, failed = style.axes(ax), history[~history.current_feasible.astype(bool)]
    best_w = history.best_w.where(history.best_feasible.astype(bool))
    last: style.Look = {"marker": "o", "markevery": [-1] if len(history) else [], "drawstyle": "steps-post"}
    entries = [
        (ax.plot(history.step, history.current_w, color=style.GREY, linewidth=0.8)[0], "Present"),
        (ax.plot(history.step, best_w, color=style.COLOURS[0], linewidth=2, **last)[0], "Best feasible"),
    ]
    if len(failed):
        marks = ax.plot(failed.step, failed.current_w, "x", color=style.ALARM, markersize=4)
        entries.append((marks[0], "Infeasible"))
    ax.set(xlabel="Step", ylabel=style.label("total_w"))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    style.legend(ax, entries)
    return ax


def _groups(table: pd.DataFrame, x: str, by: Columns | None) -> list[tuple[str, pd.DataFrame]]:
    keys = listed(by or None)
    require_one_row_each(table, [x, *keys], "Sum or average them, or tell them apart with `by`")
    groups = table.groupby(keys, sort=False, dropna=False, observed=True) if keys else [((), table)]
    return [(", ".join(map(str, values)), rows) for values, rows in groups]


def _y_label(table: pd.DataFrame, y: str) -> str:
    """A study's table names what it estimates in the column `metric`."""
    if y not in ("mean", "low", "high") or "metric" not in table or table.metric.nunique() != 1:
        return style.label(y)
    label = style.label(str(table.metric.iloc[0]))
    name = label.partition(" (")[0]  # without the unit, which a table of unknown origin may not have
    labels = {"mean": label, "difference": f"{label}, paired change", "relative": f"{name}, relative change"}
    return labels.get(table.attrs.get("estimate", ""), name)


def _finish(ax: Axes, table: pd.DataFrame, y: str, log: bool, entries: list) -> Axes:
    if log and (table[y] > 0).any():
        ax.set_yscale("log")
    ax.set_ylabel(_y_label(table, y), **style.LITERAL)
    ax.grid(axis="y", color="#e5e5e5")
    ax.set_axisbelow(True)
    if entries:
        style.legend(ax, entries)
    return ax
