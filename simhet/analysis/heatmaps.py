"""Cell-by-time heat maps."""

import math

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patches import Patch

from simhet.analysis import style
from simhet.analysis.tables import require
from simhet.analysis.timelines import by_cell, rate_label, time_axis

MAX_ROWS = 200  # more would be thinner than a pixel, and some would not show at all
DECADES = 3  # of a logarithmic colour scale


def plot_heatmap(cells: pd.DataFrame, column: str = "energy_j", *, ax: Axes | None = None) -> Axes:
    """A row for each cell, tier by tier. Transmit energy and power have a logarithmic scale.

    More than 30 cells are ranked by their mean, and more than 200 are averaged with their neighbours in rank.
    """
    return _heatmap(style.axes(ax, (8, 5)), cells, column, "Cell", "rocket_r")


def plot_offsets(cells: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The heat map of the small cells' offsets."""
    require(cells, "tier")
    return _heatmap(style.axes(ax), cells[cells.tier == "small"], "offset_db", "Small cell", "viridis_r")


def _heatmap(ax: Axes, cells: pd.DataFrame, column: str, noun: str, palette: str) -> Axes:
    values, edges = by_cell(cells, column), time_axis(ax, cells)
    if values.empty:
        ax.set(ylabel=noun, yticks=[])
        return ax
    values, rows = _rows(ax, values, cells.cell[cells.tier == "macro"].nunique(), noun)
    grid, blank = values.to_numpy(), "Off"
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


def _rows(ax: Axes, values: pd.DataFrame, macros: int, noun: str) -> tuple[pd.DataFrame, np.ndarray]:
    """Label the y axis, and return the rows to draw and their edges on it."""
    if 0 < macros < len(values):
        ax.axhline(macros, color="black", linewidth=1, zorder=3)
    if len(values) <= style.MAX_NAMES:
        style.name_ticks(ax.yaxis, list(values.index), 0.5, fontsize="small")
        ax.set_ylabel(noun)
        return values, np.arange(len(values) + 1)
    size, bands, counts = math.ceil(len(values) / MAX_ROWS), [], [0]
    for tier in (values[:macros], values[macros:]):
        ranked = tier.loc[tier.mean(axis=1).sort_values(ascending=False).index]
        groups = ranked.groupby(np.arange(len(ranked)) // size)
        bands.append(groups.mean())
        counts += groups.size().tolist()
    order = "macro above small, " * (0 < macros < len(values)) + "highest first"
    ax.set_ylabel(f"{noun}s{f', {size} to a row' * (size > 1)}\n({order})")
    return pd.concat(bands), np.cumsum(counts)
