"""Totals of energy and service that add up over snapshots and runs, and a plan's shares of the present ones.

A tally is a vector, so any number of them stack, and a weighted sum of them is one again.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from simhet.measures import RATE_BINS, RATE_EDGES_BPS, Percentile
from simhet.model.solution import Solution

ENERGY, SERVED, DOWNLOADING = range(3)
BINS = slice(3, None)  # the served bits in each bin of rates
SIZE = 3 + RATE_BINS


class Shares(NamedTuple):
    """Against the present operation."""

    saving_share: float
    download_share: float
    download_p5_share: float

    @property
    def kept_share(self) -> float:
        return min(self.download_share, self.download_p5_share)


def tally_of(solution: Solution) -> tuple[np.ndarray, np.ndarray]:
    """For one second. Also each UE's share of that spent downloading."""
    served_bps, rate_bps = solution.served_bps, solution.download_bps
    downloading = solution._downloading(rate_bps)
    bins = np.clip(RATE_EDGES_BPS.searchsorted(rate_bps, side="right") - 1, 0, RATE_BINS - 1)
    totals = solution.site_w.sum(), served_bps.sum(), downloading.sum()
    return np.concatenate([totals, np.bincount(bins, served_bps, RATE_BINS)]), downloading


def mean_bps(tally: np.ndarray) -> float:
    return float(tally[SERVED] / (tally[DOWNLOADING] or 1))


def p5_bps(tally: np.ndarray) -> float:
    return Percentile(0.05)({"bits_by_rate": tally[BINS]}, 0.0)


def shares(tally: np.ndarray, present: np.ndarray) -> Shares:
    kept = (rate(tally) / rate(present) if rate(present) else 1.0 for rate in (mean_bps, p5_bps))
    return Shares(float(1 - tally[ENERGY] / present[ENERGY]), *kept)


def lost_share(tally: np.ndarray, present: np.ndarray) -> float:
    """Of the traffic that is served at present. No rate counts it."""
    return float(1 - tally[SERVED] / present[SERVED]) if present[SERVED] else 0.0


def front(points: Iterable[Shares]) -> list[Shares]:
    """Those that no other beats in both the saving and the rate kept, from the highest rate down."""
    best: list[Shares] = []
    for point in sorted(points, key=lambda point: (-point.kept_share, -point.saving_share)):
        if not best or point.saving_share > best[-1].saving_share:
            best.append(point)
    return best
