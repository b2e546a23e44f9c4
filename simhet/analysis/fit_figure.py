"""The figure of a fit of site power."""

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simhet.analysis import style

_MAX_POINTS = 5000
_MEASURED, _FITTED = style.COLOURS[:2]


def fit_figure(readings: pd.DataFrame, unit: str, error: float) -> Figure:
    figure, panels = plt.subplot_mosaic("tt;lu", figsize=(9, 6.5), layout="constrained")
    unit = "relative units" if unit == "relative" else unit
    if wild := readings.wild.sum():  # one of them would flatten all the rest
        figure.supxlabel(f"Wild readings, which are not shown: {wild:,}", fontsize="small")
    readings = readings[~readings.wild]
    _over_time(style.axes(panels["t"]), readings, unit)
    _against_load(style.axes(panels["l"]), readings, unit)
    _unseen(style.axes(panels["u"]), readings[~readings.seen], unit, error)
    return figure


def _over_time(ax: Axes, readings: pd.DataFrame, unit: str) -> None:
    means = readings.groupby("time_s")[["measured_w", "fitted_w"]].mean()
    days = means.index / 86_400
    (measured,) = ax.plot(days, means.measured_w, color=_MEASURED)
    (fitted,) = ax.plot(days, means.fitted_w, color=_FITTED, linestyle="--")
    unseen = ax.axvspan(readings.time_s[readings.seen].max() / 86_400, days[-1], color="0.92", zorder=0)
    ax.set(xlabel="Time (days)", ylabel=f"Mean draw of a meter ({unit})", xmargin=0)
    style.legend(ax, [(measured, "Measured"), (fitted, "Fitted"), (unseen, "Not seen by the fit")])


def _against_load(ax: Axes, readings: pd.DataFrame, unit: str) -> None:
    """One meter, of middling error, since the lines of many would hide one another."""
    misses_w = (readings.fitted_w - readings.measured_w).abs()
    errors = misses_w.groupby(readings.meter).sum() / readings.groupby("meter").measured_w.sum()
    meter = errors.sort_values().index[len(errors) // 2]
    own = readings[readings.meter == meter]
    ax.scatter(own.load, own.measured_w, s=10, color=_MEASURED, linewidths=0)
    ax.scatter(own.load, own.fitted_w, s=10, color=_FITTED, marker="x", linewidths=0.7)
    ax.set(xlabel="Load", ylabel=f"Draw ({unit})", xlim=(-0.02, 1), ylim=(0, None))
    ax.set_title(f"{style.short(meter)}, the meter of median error", fontsize="medium", **style.LITERAL)


def _unseen(ax: Axes, unseen: pd.DataFrame, unit: str, error: float) -> None:
    shown = unseen.iloc[:: len(unseen) // _MAX_POINTS + 1]
    ax.scatter(shown.measured_w, shown.fitted_w, s=6, color=_MEASURED, alpha=0.4, linewidths=0)
    ax.axline((0, 0), slope=1, color=style.GREY, linewidth=0.8)
    ax.set(xlabel=f"Measured ({unit})", ylabel=f"Fitted ({unit})", xlim=(0, None), ylim=(0, None))
    title = f"Readings not seen: {error:.1%} error" if len(unseen) else "No readings are left for a test"
    ax.set_title(title, fontsize="medium")
