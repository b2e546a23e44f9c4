"""The powers of the cells behind one meter, and which of them the readings can tell.

Over an interval, a cell draws  idle_w + (full_w − idle_w) × load − (idle_w − sleep_w) × asleep_share,
and the meter reads the sum over its cells.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear

MAX_ERROR = 0.2  # a power is told if its standard error is within this share of it, or of a cell's mean draw
_METER_ERROR = 0.005  # no meter is better, however well a line happens to fit its readings
_RIDGE = 1e-5  # gives what the readings leave open the least weight and a vast error, and moves nothing else


@dataclass(frozen=True)
class Line:
    """A meter's draw, in terms that cannot be negative. So 0 ≤ sleep_w ≤ idle_w ≤ full_w."""

    floor_w: float  # with every cell asleep
    wake_w: np.ndarray  # (cells,) idle_w − sleep_w
    rise_w: np.ndarray  # (cells,) full_w − idle_w

    def draw_w(self, load: np.ndarray, asleep_share: np.ndarray) -> np.ndarray:
        return np.asarray(self.floor_w + (1 - asleep_share) @ self.wake_w + load @ self.rise_w)


def fit_line(load: np.ndarray, asleep_share: np.ndarray, power_w: np.ndarray) -> Line:
    """Non-negative least squares. `load` and `asleep_share` are (intervals, cells)."""
    terms = _terms(load, asleep_share)
    ridge = _RIDGE * np.eye(terms.shape[1])[1:]
    wanted_w = np.append(power_w, np.zeros(len(ridge)))
    # Before SciPy 1.15, nnls gives up on some nearly singular terms.
    weights = lsq_linear(np.vstack([terms, ridge]), wanted_w, (0, np.inf), method="bvls").x.clip(0)
    wake_w, rise_w = np.split(weights[1:], 2)
    return Line(weights[0], wake_w, rise_w)


def cell_powers_w(line: Line, load: np.ndarray, asleep_share: np.ndarray, power_w: np.ndarray) -> np.ndarray:
    """(cells, 3): idle, full and sleep power, and NaN for each that the readings cannot tell."""
    cells = load.shape[1]
    idle_w = _share_out(line.floor_w + line.wake_w.sum(), line.wake_w)
    powers_w = np.column_stack([idle_w, idle_w + line.rise_w, idle_w - line.wake_w])

    # Each power as a sum of the line's weights, from which its standard error follows.
    idle = np.tile(np.concatenate([np.ones(1 + cells), np.zeros(cells)]) / cells, (cells, 1))
    wake, rise = np.split(np.eye(1 + 2 * cells)[1:], 2)
    sums = np.stack([idle, idle + rise, idle - wake], axis=1)
    terms = _terms(load, asleep_share)
    spare = len(terms) - np.linalg.matrix_rank(terms)
    if spare < 1:
        return np.full_like(powers_w, np.nan)
    misses_w = power_w - line.draw_w(load, asleep_share)
    noise_w = max(np.sqrt(misses_w @ misses_w / spare), _METER_ERROR * power_w.mean())
    inverse = np.linalg.pinv(np.vstack([terms, _RIDGE * np.eye(terms.shape[1])]))
    error_w = noise_w * np.linalg.norm(sums @ inverse, axis=2)
    told = error_w < MAX_ERROR * np.maximum(powers_w, power_w.mean() / cells)
    return np.where(told, powers_w, np.nan)


def _terms(load: np.ndarray, asleep_share: np.ndarray) -> np.ndarray:
    return np.column_stack([np.ones(len(load)), 1 - asleep_share, load])


def _share_out(total_w: float, least_w: np.ndarray) -> np.ndarray:
    """Equal shares, except that none is below its `least_w`."""
    largest_first = np.sort(least_w)[::-1]
    taken_w = np.cumsum(largest_first) - largest_first
    level_w = ((total_w - taken_w) / np.arange(len(least_w), 0, -1)).min()
    return np.asarray(np.maximum(least_w, level_w))
