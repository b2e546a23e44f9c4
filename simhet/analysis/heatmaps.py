"""Cell-by-time heat maps."""

import math

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patches import Patch

from simhet.analysis import style
from simhet.analysis.carriers import groups
from simhet.analysis.tables import require
from simhet.analysis.timelines import by_cell, rate_label, time_axis

MAX_ROWS = 200  # more would be thinner than a pixel, and some would not show at all
DECADES = 3  # of a logarithmic colour scale
LEAST_GROUP = 0.16  # of the height, so that every group has room for its name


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
    """Label the y axis, and return the rows to draw and their edges on it."""
    members = groups(cells)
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
