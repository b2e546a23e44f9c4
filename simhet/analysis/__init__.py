"""Summaries and figures: from tidy tables to tidy tables, and to Matplotlib axes."""

from simhet.analysis.comparison import compare
from simhet.analysis.curves import plot_bars, plot_convergence, plot_curves
from simhet.analysis.figures import run_figure
from simhet.analysis.maps import cell_ranges, plot_map
from simhet.analysis.operation import plot_burst, plot_download, plot_power, plot_sleep
from simhet.analysis.replay import plan
from simhet.analysis.study_figures import study_figure
from simhet.analysis.tables import energy_by, energy_per_bit, overload_episodes, resample, with_timestamps
from simhet.analysis.timelines import plot_demand, plot_heatmap, plot_offsets, plot_traces

__all__ = [
    "cell_ranges",
    "compare",
    "energy_by",
    "energy_per_bit",
    "overload_episodes",
    "plan",
    "plot_bars",
    "plot_burst",
    "plot_convergence",
    "plot_curves",
    "plot_demand",
    "plot_download",
    "plot_heatmap",
    "plot_map",
    "plot_offsets",
    "plot_power",
    "plot_sleep",
    "plot_traces",
    "resample",
    "run_figure",
    "study_figure",
    "with_timestamps",
]
