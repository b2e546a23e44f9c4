"""A meter's readings as a sum of terms whose weights cannot be negative, and how well they are known."""

import numpy as np
from scipy.optimize import lsq_linear

METER_ERROR = 0.005  # no meter is better, however well a line happens to fit its readings
_RIDGE = 1e-5  # gives what the readings leave open the least weight and a vast error, and moves nothing else
_WILD_SIGMAS, _WILD_SHARE = 8, 0.15  # a wild reading misses by more than both


class Line:
    """Least squares over the `seen` readings that are not `wild`. `terms` is (readings, weights)."""

    def __init__(self, terms: np.ndarray, power_w: np.ndarray, seen: np.ndarray) -> None:
        self.wild = _wild(terms, power_w, seen)
        self.used = seen & ~self.wild
        self._terms, own_w = terms[self.used], power_w[self.used]
        ridge = _RIDGE * np.eye(terms.shape[1])[1:]
        wanted_w = np.append(own_w, np.zeros(len(ridge)))
        # Before SciPy 1.15, nnls gives up on some nearly singular terms.
        solved = lsq_linear(np.vstack([self._terms, ridge]), wanted_w, (0, np.inf), method="bvls")
        self.weights = solved.x.clip(0)
        self.fitted_w = terms @ self.weights
        self.mean_w = own_w.mean()
        self.spare = len(own_w) - np.linalg.matrix_rank(self._terms)  # readings beyond those that fix a line
        self._misses_w = own_w - self.fitted_w[self.used]
        self.noise_w = np.sqrt(self._misses_w @ self._misses_w / max(self.spare, 1))

    def error(self, sums: np.ndarray) -> np.ndarray:
        """Of `sums @ weights`: the standard error or, if that is more, what one reading alone decides."""
        count, width = self._terms.shape
        inverse = np.linalg.pinv(np.vstack([self._terms, _RIDGE * np.eye(width)]))
        noise_w = max(self.noise_w, METER_ERROR * self.mean_w) if self.spare else np.nan
        pull = sums @ inverse  # of each reading on each sum
        leverage = (self._terms * inverse.T[:count]).sum(axis=1)
        unchecked_w = np.maximum(np.abs(self._misses_w), noise_w) / np.maximum(1 - leverage, 1e-4)
        by_one = np.abs(pull[..., :count] * unchecked_w).max(axis=-1)
        return np.asarray(np.maximum(noise_w * np.linalg.norm(pull, axis=-1), by_one))


def _wild(terms: np.ndarray, power_w: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Far from the line of least absolute misses, which a few readings cannot move."""
    width, usual_w = terms.shape[1], np.quantile(power_w[seen], 0.6)
    if seen.sum() < 3 * width or not usual_w:
        return np.zeros(len(power_w), bool)
    own, own_w, trust = terms[seen], np.minimum(power_w[seen], 100 * usual_w), np.ones(seen.sum())
    for _ in range(20):
        weights = np.linalg.lstsq(own * trust[:, None], own_w * trust, rcond=1e-6)[0]
        trust = np.maximum(np.abs(own_w - own @ weights), 1e-3 * usual_w) ** -0.5
    fitted_w = terms @ weights
    misses_w = np.abs(power_w - fitted_w)
    # The line passes through as many readings as it has weights. A normal error's median size is 0.67 σ.
    sigma_w = np.median(np.sort(misses_w[seen])[width:]) / 0.67
    wild = misses_w > np.maximum(_WILD_SIGMAS * sigma_w, _WILD_SHARE * np.maximum(fitted_w, usual_w / 2))
    # Many misses in the test say that the line no longer holds, and its error shows that.
    return np.asarray(wild if wild[~seen].sum() <= max(1, 0.1 * (~seen).sum()) else wild & seen)
