"""Confidence intervals over independent replications."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simhet.errors import InputError


class Interval(NamedTuple):
    n: int
    mean: float
    low: float
    high: float


def mean_interval(values: ArrayLike, confidence: float = 0.95) -> Interval:
    """The mean of the values that are not NaN, ± t × s / √n. With fewer than two, the bounds are NaN."""
    from scipy.special import stdtrit

    if not 0 < confidence < 1:
        raise InputError(f"confidence must lie between 0 and 1, such as 0.95, but it is {confidence}.")
    known = np.asarray(values, float)
    known = known[~np.isnan(known)]
    n = len(known)
    mean = float(known.mean()) if n else math.nan
    half = float(stdtrit(n - 1, (1 + confidence) / 2) * known.std(ddof=1) / n**0.5) if n > 1 else math.nan
    return Interval(n, mean, mean - half, mean + half)
