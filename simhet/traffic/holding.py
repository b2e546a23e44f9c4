"""How long calls last."""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Holding:
    """Holding times with mean `mean_s`: exponential, or log-normal with `sigma`, which is fixed at 0."""

    mean_s: float
    sigma: float | None = None  # of the logarithm

    def whole_s(self, rng: np.random.Generator, count: int) -> np.ndarray:
        if self.sigma is None:
            return rng.exponential(self.mean_s, count)
        return self.mean_s * rng.lognormal(-(self.sigma**2) / 2, self.sigma, count)

    def remaining_s(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """What is left of the calls found under way: a uniform part of a length-biased draw."""
        if self.sigma is None:
            return self.whole_s(rng, count)
        return rng.random(count) * self.whole_s(rng, count) * math.exp(self.sigma**2)

    def other_part_s(self, rng: np.random.Generator, part_s: np.ndarray) -> np.ndarray:
        """Calls' ages from what is left of them, or the reverse. Each call is longer than its part."""
        if self.sigma is None:
            return self.whole_s(rng, len(part_s))
        if not self.sigma:
            return self.mean_s - part_s
        from scipy.special import ndtr, ndtri

        median_s = self.mean_s * math.exp(-(self.sigma**2) / 2)
        longer = ndtr(np.log(median_s / np.maximum(part_s, 1e-100)) / self.sigma)
        whole_s = median_s * np.exp(-self.sigma * ndtri(longer * rng.random(len(longer))))
        return np.maximum(whole_s - part_s, 0)
