"""Normal random values on the links, which stay with a UE or with a place."""

from typing import Any, Protocol

import numpy as np

WAVES = 256  # in a field. Its correlation at a given distance is off by about 1 / √(2 × WAVES).


class Shadowing(Protocol):
    """Values of deviation `sigma` (cells,). One mast's cells share theirs; two masts' have `correlation`."""

    width: int  # of a UE's draws

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray: ...
    def values(self, xy_m: np.ndarray, draws: np.ndarray) -> Any: ...


class NoShadowing:
    width = 0

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return np.empty((count, 0), np.float32)

    def values(self, xy_m: np.ndarray, draws: np.ndarray) -> float:
        return 0.0


class PerUe:
    """Drawn for each UE when it arrives, and kept wherever it goes."""

    def __init__(self, sigma: np.ndarray, mast: np.ndarray, correlation: float) -> None:
        self.width, self._sigma = len(sigma), sigma.astype(np.float32)
        self._masts, self._correlation = mast.max() + 1, correlation
        self._mast = None if self._masts == len(mast) else mast

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        draws = rng.standard_normal((count, self._masts), dtype=np.float32)
        if self._correlation:
            draws *= np.sqrt(1 - self._correlation)
            draws += np.sqrt(self._correlation) * rng.standard_normal((count, 1))
        if self._mast is not None:
            draws = draws[:, self._mast]
        draws *= self._sigma
        return draws

    def values(self, xy_m: np.ndarray, draws: np.ndarray) -> np.ndarray:
        return draws.astype(np.float64)


class Field(NoShadowing):
    """A fixed map for each mast, with correlation exp(−d / `distance_m`) between places d apart.

    A map is a sum of plane waves with normal amplitudes, so it has no edge and no grid. All maps use the same
    waves, which makes the values of all links one matrix product.
    """

    def __init__(
        self,
        sigma: np.ndarray,
        mast: np.ndarray,
        correlation: float,
        distance_m: float,
        rng: np.random.Generator,
    ) -> None:
        # In the spectrum of that correlation, the share of wave numbers above k is 1 / √(1 + (k distance)²).
        above = (np.arange(WAVES) + 1 - rng.random(WAVES)) / WAVES
        angle = 2 * np.pi * (rng.random() + np.arange(WAVES) * (np.sqrt(5) - 1) / 2)
        self._waves = np.sqrt(above**-2 - 1) / distance_m * np.array([np.cos(angle), np.sin(angle)])
        amplitudes = PerUe(sigma, mast, correlation).draw(rng, 2 * WAVES).astype(float) / np.sqrt(WAVES)
        self._amplitudes = _on_grid(amplitudes)

    def values(self, xy_m: np.ndarray, draws: np.ndarray) -> Any:
        turns = (xy_m[:, :1] * self._waves[0] + xy_m[:, 1:] * self._waves[1]) / (2 * np.pi)
        phase = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)  # whose sines are ten times as fast
        return _on_grid(np.hstack([np.cos(phase), np.sin(phase)])) @ self._amplitudes


def _on_grid(values: np.ndarray) -> np.ndarray:
    """Multiples of 2⁻²⁰, whose products add up exactly: the same in any order, batch or number of threads."""
    return (np.rint(values * 2**20) / 2**20).astype(np.float64)
