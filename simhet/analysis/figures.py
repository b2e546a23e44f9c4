"""Figures of a run."""

import math

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from simhet.result import Result

MAX_BINS = 500


def run_figure(result: Result) -> Figure:
    """Each cell's transmit energy over time. A long run is read in pieces, and binned."""
    sites, interval_s, end_s = result.sites, result.scenario.record.interval, result.summary["duration_s"]
    bin_s = interval_s * math.ceil(end_s / interval_s / MAX_BINS)
    edges_s = np.append(np.arange(0, end_s - 1e-9, bin_s), end_s)
    energy_j = np.zeros((len(sites), len(edges_s) - 1))
    for cells in result._batches("cells"):
        place = (
            pd.Index(sites.cell).get_indexer(cells.cell),
            ((cells.time_s + interval_s / 2) // bin_s).astype(int),
        )
        np.add.at(energy_j, place, cells.energy_j)
    figure = Figure(figsize=(10, 6), layout="constrained")
    ax = figure.subplots()
    mesh = ax.pcolormesh(
        edges_s / 3600, np.arange(len(sites) + 1), energy_j, norm=LogNorm() if energy_j.any() else None
    )
    figure.colorbar(mesh, label="Transmit energy per interval (J)")
    ax.set(xlabel="Time (h)", ylabel="Cell")
    return figure
