"""What an operator asks of a day: the power drawn, who slept when, and the rate that was left for users."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from simhet.analysis import style
from simhet.analysis.tables import require, require_one_row_each
from simhet.analysis.timelines import by_cell, grouped_rows, time_axis
from simhet.errors import InputError
from simhet.measures import FORMER_RATES, MEASURES, RATES, merged, shown_rates

ASLEEP = "#f1f1f1"


def plot_power(cells: pd.DataFrame, baseline: pd.DataFrame | None = None, *, ax: Axes | None = None) -> Axes:
    """The electric power of the sites, stacked by carrier.

    Args:
        baseline: the cells of another run over the same intervals, such as `result.baseline.cells`.
    """
    ax = style.axes(ax)
    edges, by_carrier = time_axis(ax, cells), _power_kw(cells)
    ax.set_ylabel("Site power (kW)")
    if by_carrier.empty:
        return ax
    entries: list[tuple[Any, object]] = []
    total_kw, colour = np.zeros(len(by_carrier)), style.carrier_colours(style.carrier_of(cells))
    for carrier, own_kw in by_carrier.items():
        below_kw, total_kw = total_kw, total_kw + own_kw.to_numpy()
        layer = ax.stairs(total_kw, edges, baseline=below_kw, fill=True, color=colour[carrier], linewidth=0)
        entries.append((layer, style.short(carrier, 20) if len(colour) > 1 else "This run"))
    top_kw = total_kw.max()
    if baseline is not None:
        before_kw = _power_kw(_same_intervals(cells, baseline)).sum(axis=1).to_numpy()
        gap: style.Look = {"fill": True, "facecolor": "#f4f4f4", "edgecolor": "#bbbbbb", "linewidth": 0}
        saved = ax.stairs(np.maximum(before_kw, total_kw), edges, baseline=total_kw, hatch="////", **gap)
        line = ax.stairs(before_kw, edges, baseline=None, color="black", linewidth=1.4, zorder=3)
        entries += [(saved, "Saved")] * bool((before_kw > total_kw).any()) + [(line, "Baseline")]
        top_kw = max(top_kw, before_kw.max())
    ax.set_ylim(0, 1.04 * top_kw or 1)
    style.legend(ax, entries)
    return ax


def plot_sleep(cells: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """A row for each cell: in its carrier's colour while it is awake, and pale while it sleeps."""
    ax = style.axes(ax)
    edges, asleep = time_axis(ax, cells), by_cell(cells, "asleep_share")
    if asleep.empty:
        ax.set(ylabel="Cell", yticks=[])
        return ax
    if cells.asleep_share.isna().all():
        raise InputError("The table's asleep_share is empty. Run the scenario again to record it.")
    carrier = style.carrier_of(cells)
    palette = {name: to_rgb(colour) for name, colour in style.carrier_colours(carrier).items()}
    own = dict(zip(cells.cell, carrier, strict=True))
    awake, rows = grouped_rows(ax, 1 - asleep, cells)
    full = np.array([palette[own[cell]] for cell in awake.index])[:, None]
    share = awake.to_numpy()[..., None]
    ax.pcolormesh(edges, rows, np.clip(share * full + (1 - share) * to_rgb(ASLEEP), 0, 1), rasterized=True)
    ax.set_ylim(0, rows[-1])  # upwards, as the power is stacked
    key = [
        (Patch(facecolor=full[0, 0]), "Awake, in its carrier's colour" if len(palette) > 1 else "Awake"),
        (
            Patch(facecolor=ASLEEP, edgecolor="#bbbbbb"),
            f"Asleep: {_time_mean(asleep, edges):.0%} of the time",
        ),
    ]
    style.legend(ax, key)
    return ax


def plot_download(
    table: pd.DataFrame, baseline: pd.DataFrame | None = None, *, ax: Axes | None = None
) -> Axes:
    """The mean download rate in each interval, with the 5th percentile of `network` or the worst of `cells`.

    A result from before the download rate shows its burst rate.

    Args:
        baseline: the same table of another run over the same intervals.
    """
    require(table)
    return _plot_rate(shown_rates(table)[0] if len(table) else RATES[0], table, baseline, ax)


def plot_burst(cells: pd.DataFrame, baseline: pd.DataFrame | None = None, *, ax: Axes | None = None) -> Axes:
    """As `plot_download`, of the burst rate."""
    return _plot_rate(FORMER_RATES[0], cells, baseline, ax)


def _plot_rate(rate: str, table: pd.DataFrame, baseline: pd.DataFrame | None, ax: Axes | None) -> Axes:
    ax, entries = style.axes(ax), []
    edges, runs = time_axis(ax, table), [("", table, style.RUN, 0.5)]
    if baseline is not None:
        runs = [("This run, ", *runs[0][1:]), ("Baseline, ", _same_intervals(table, baseline), "black", 0.12)]
    top = 0.0
    for name, rows, colour, alpha in runs if len(table) else ():
        mbps = _rates_bps(rate, rows) / 1e6
        line = ax.stairs(mbps["mean"], edges, baseline=None, color=colour, linewidth=1.5, zorder=3)
        entries.append((line, f"{name}mean".capitalize()))
        for low in mbps.columns[1:]:
            area = ax.stairs(mbps[low].fillna(0), edges, fill=True, color=colour, alpha=alpha, lw=0)
            entries.append((area, f"{name}{low}".capitalize()))
        top = max(top, mbps["mean"].fillna(0).max())
    ax.set(ylabel=f"{MEASURES[rate].label}\n(Mbit/s)", ylim=(0, 1.05 * top if top > 1e-6 else 1))
    ax.grid(axis="y", color="#e5e5e5")
    ax.set_axisbelow(True)
    style.legend(ax, entries)
    return ax


def _power_kw(cells: pd.DataFrame) -> pd.DataFrame:
    """Time down, and carriers across."""
    require(cells, "site_energy_j", "duration_s")
    require_one_row_each(cells, ["time_s", "cell"], "Plot one run at a time")
    power_kw, carrier = cells.site_energy_j / cells.duration_s / 1000, style.carrier_of(cells)
    return power_kw.groupby([cells.time_s, carrier], observed=True).sum().unstack(fill_value=0)


def _rates_bps(rate: str, table: pd.DataFrame) -> pd.DataFrame:
    """Time down; the mean across, and the low end if the table tells it."""
    require(table, rate, "served_bits")
    require_one_row_each(table, [key for key in ("time_s", "cell") if key in table], "Plot one run at a time")
    rates = {"mean": merged(table[["served_bits", rate]], table.time_s)[rate]}
    if "cell" in table:
        rates["worst cell"] = table.groupby("time_s")[rate].min()
    elif rate == RATES[0] and RATES[1] in table:
        rates[MEASURES[RATES[1]].label] = table.set_index("time_s")[RATES[1]]
    return pd.DataFrame(rates).sort_index()


def _same_intervals(cells: pd.DataFrame, baseline: pd.DataFrame) -> pd.DataFrame:
    require(baseline, "time_s")
    if set(cells.time_s) != set(baseline.time_s):
        raise InputError("The baseline has other intervals than the cells. Select or resample both alike.")
    return baseline


def _time_mean(values: pd.DataFrame, edges: np.ndarray) -> float:
    return float(np.average(values.mean(), weights=np.diff(edges)))
