"""Lines and heat maps over time, from `cells` and `network`. A `timestamp` column gives a clock axis."""

import math
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from simhet.analysis import style
from simhet.analysis.tables import ROUNDING_S, require, require_one_row_each
from simhet.errors import InputError
from simhet.result.wording import time_unit

# A sum is plotted per second, so that a shorter last interval or another record.interval looks no different.
RATES = {
    "energy_j": "Transmit energy per second (W)",
    "site_energy_j": "Site energy per second (W)",
    "offered_bits": "Offered traffic (bit/s)",
    "served_bits": "Served traffic (bit/s)",
    "overload_s": "Share of time in overload",
}
NAMED_TRACES = 4
MAX_ROWS = 200  # more would be thinner than a pixel, and some would not show at all
DECADES = 3  # of a logarithmic colour scale
LEAST_GROUP = 0.16  # of the height, so that every group has room for its name


def plot_traces(cells: pd.DataFrame, column: str = "energy_j", *, ax: Axes | None = None) -> Axes:
    """A line for each cell. The four highest are named; pass the rows of other cells to see those."""
    ax = style.axes(ax)
    edges, values = time_axis(ax, cells), by_cell(cells, column)
    values = values.loc[values.mean(axis=1).sort_values(ascending=False).index]
    # The lines pass through the middle of each interval, and run level to both ends.
    x = np.concatenate([edges[:1], (edges[1:] + edges[:-1]) / 2, edges[-1:]])
    lines = [np.column_stack([x, np.pad(row, 1, "edge")]) for row in values.to_numpy()]
    entries: list[tuple[Any, object]] = []
    for n, name in enumerate(values.index[:NAMED_TRACES]):
        look: style.Look = {"color": style.COLOURS[n], "linestyle": style.DASHES[n], "zorder": 3 - n / 10}
        entries.append((ax.plot(*lines[n].T, linewidth=1.5, **look)[0], style.short(name, 20)))
    if rest := lines[NAMED_TRACES:]:
        alpha, many = max(0.12, min(0.5, 2 / len(rest) ** 0.5)), values.size > 20_000
        faint = LineCollection(rest, colors=style.GREY, linewidths=0.5, alpha=alpha, rasterized=many)
        ax.add_collection(faint)
        entries.append((Line2D([], [], color=style.GREY, linewidth=0.5), f"{len(rest):,} more"))
    ax.autoscale(axis="y")
    ax.set_ylim(bottom=min(0, np.nan_to_num(values).min(initial=0)))
    ax.set_ylabel(rate_label(column), **style.LITERAL)
    style.legend(ax, entries)
    return ax


def plot_demand(network: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The traffic that was offered, and the part of it that went unserved. Rows of cells are added up."""
    require(network, "offered_bits", "served_bits")
    ax = style.axes(ax)
    edges = time_axis(ax, network)
    require_one_row_each(
        network, ["time_s", *network.columns.intersection(["cell"])], "Plot one run at a time"
    )
    mbps = network[["offered_bits", "served_bits"]].div(network.duration_s * 1e6, axis=0)
    offered, served = mbps.groupby(network.time_s.to_numpy()).sum().to_numpy().T
    entries: list[tuple[Any, object]] = []
    if len(offered):
        entries.append((ax.stairs(offered, edges, baseline=None, color="black", zorder=3), "Offered"))
        entries.append((ax.stairs(served, edges, fill=True, color="#d5dbe1"), "Served"))
        lost = ax.stairs(offered, edges, baseline=served, fill=True, color=style.ALARM, linewidth=0)
        share = 1 - network.served_bits.sum() / network.offered_bits.sum() if offered.any() else 0
        entries.append((lost, f"Unserved: {100 * max(share, 0):.2g}%" if share > 1e-12 else "Unserved: none"))
        # A sliver of unserved traffic would not show, so its intervals are marked along the foot too.
        middles = ((edges[1:] + edges[:-1]) / 2)[served < offered * (1 - 1e-12)]
        if len(middles):
            foot: style.Look = {"transform": ax.get_xaxis_transform(), "color": style.ALARM}
            entries.append((ax.plot(middles, np.full(len(middles), 0.03), "|", **foot)[0], "Overload"))
    ax.set(ylabel="Traffic (Mbit/s)", ylim=(0, 1.05 * offered.max(initial=0) or 1))
    style.legend(ax, entries)
    return ax


def rate_label(column: str) -> str:
    return RATES.get(column) or style.label(column)


def by_cell(cells: pd.DataFrame, column: str) -> pd.DataFrame:
    """Cells down, with the macro cells first, and time across. NaN where there is no value."""
    require(cells, "duration_s", "tier", column)
    require_one_row_each(cells, ["time_s", "cell"], "Plot one run at a time")
    values = cells[column] / cells.duration_s if column in RATES else cells[column].astype(float)
    wide = cells[["cell", "time_s"]].assign(value=values.replace(-np.inf, np.nan))
    order = cells.drop_duplicates("cell").sort_values("tier", kind="stable").cell
    return wide.pivot(index="cell", columns="time_s", values="value").loc[order]


def time_axis(ax: Axes, table: pd.DataFrame) -> np.ndarray:
    """Label the x axis, and return the edges of the table's intervals on it."""
    require(table, "time_s", "duration_s")
    rows = table.drop_duplicates("time_s").sort_values("time_s")
    edges_s = np.append(rows.time_s, (rows.time_s + rows.duration_s).max() if len(rows) else 0)
    if (np.diff(edges_s) > rows.duration_s + ROUNDING_S).any():
        raise InputError("The table skips some intervals. Plot one unbroken stretch of time.")
    if "timestamp" in rows and len(rows):
        first = rows.timestamp.iloc[0]
        edges = dates.date2num(first) + (edges_s - edges_s[0]) / 86400
        ticks = dates.AutoDateLocator(tz=first.tz)
        ax.xaxis.set(major_locator=ticks, major_formatter=dates.ConciseDateFormatter(ticks, tz=first.tz))
        ax.set_xlabel(f"Time ({first.tz})" if first.tz else "Time")
    else:
        unit_s, unit = time_unit(edges_s[-1])
        edges = edges_s / unit_s
        ax.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 3, 6, 10] if unit == "h" else [1, 2, 5, 10]))
        ax.set_xlabel(f"Time ({unit})")
    if len(rows):
        ax.set_xlim(edges[0], edges[-1])
    return edges


def plot_heatmap(cells: pd.DataFrame, column: str = "energy_j", *, ax: Axes | None = None) -> Axes:
    """A row for each cell, by carrier and tier. Transmit energy and power have a logarithmic scale.

    More than 30 cells are ranked by their mean, and more than 200 are averaged with their neighbours in rank.
    """
    return _heatmap(style.axes(ax, (8, 5)), cells, column, "Cell", "rocket_r")


def plot_offsets(cells: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The heat map of the offsets: of the small cells, and of any macro cell that had one other than 0 dB."""
    require(cells, "cell", "tier", "offset_db")
    biased = cells.cell[(cells.tier != "small") & np.isfinite(cells.offset_db) & (cells.offset_db != 0)]
    rows, noun = (
        cells[(cells.tier == "small") | cells.cell.isin(biased)],
        "Cell" if len(biased) else "Small cell",
    )
    return _heatmap(style.axes(ax), rows, "offset_db", noun, "viridis_r")


def _heatmap(ax: Axes, cells: pd.DataFrame, column: str, noun: str, palette: str) -> Axes:
    values, edges = by_cell(cells, column), time_axis(ax, cells)
    if values.empty:
        ax.set(ylabel=noun, yticks=[])
        return ax
    values, rows = grouped_rows(ax, values, cells, noun)
    grid, blank = values.to_numpy(), "Nothing served" if column.endswith("_bps") else "Off"
    known = grid[~np.isnan(grid)]
    top = known.max(initial=0)
    scale = Normalize(known.min(initial=0), top or 1)
    if column in ("energy_j", "power_w") and top > 0:
        least = np.clip(np.quantile(known[known > 0], 0.02), top / 10**DECADES, top / 10)
        grid, blank, scale = np.where(grid > 0, grid, np.nan), "Nothing sent", LogNorm(least, top)
    colours = sns.color_palette(palette, as_cmap=True).with_extremes(bad="white")
    mesh = ax.pcolormesh(edges, rows, grid, cmap=colours, norm=scale, rasterized=True)
    ax.set_ylim(rows[-1], 0)
    extend = "min" if (grid < scale.vmin).any() else "neither"
    bar = ax.figure.colorbar(mesh, ax=ax, pad=0.015, aspect=30, extend=extend)
    bar.set_label(rate_label(column), **style.LITERAL)
    if np.isnan(grid).any():
        style.legend(ax, [(Patch(facecolor="white", edgecolor=style.GREY), blank)])
    return ax


def grouped_rows(
    ax: Axes, values: pd.DataFrame, cells: pd.DataFrame, noun: str = "Cell"
) -> tuple[pd.DataFrame, np.ndarray]:
    """Label the y axis, and return the rows to plot and their edges on it."""
    members = style.cell_groups(cells)
    if len(values) <= style.MAX_NAMES:
        names = [name for group in members.values() for name in group]
        style.name_ticks(ax.yaxis, names, 0.5, fontsize="small" if len(names) <= 16 else "x-small")
        ax.set_ylabel(noun)
        _divide(ax, np.cumsum(list(map(len, members.values()))))
        return values.loc[names], np.arange(len(names) + 1)
    size, bands, heights = math.ceil(len(values) / MAX_ROWS), [], []
    for group in members.values():
        ranked = values.loc[values.loc[group].mean(axis=1).sort_values(ascending=False, kind="stable").index]
        neighbours = ranked.groupby(np.arange(len(ranked)) // size)
        bands.append(neighbours.mean().set_axis(ranked.index[::size]))
        heights.append(neighbours.size().to_numpy() * max(1, LEAST_GROUP * len(values) / len(group)))
    ends = np.cumsum([own.sum() for own in heights])
    labels = [f"{style.short(name, 14)}\n({len(group):,})" for name, group in members.items()]
    ax.set_yticks((ends + np.append(0, ends[:-1])) / 2, labels, fontsize="small", **style.LITERAL)
    ax.tick_params(axis="y", length=0)
    ax.set_ylabel(f"{noun}s, ranked" + f", {size} to a row" * (size > 1))
    _divide(ax, ends)
    return pd.concat(bands), np.append(0, np.concatenate(heights).cumsum())


def _divide(ax: Axes, ends: np.ndarray) -> None:
    for end in ends[:-1]:
        ax.axhline(end, color="black", linewidth=0.7, zorder=3)
