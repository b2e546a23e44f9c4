"""Normal random values on the links, which stay with a UE or with a place."""

from typing import Any, Protocol

import numpy as np

from simhet.model.compiled import SUMS, kernel

WAVES = (
    256  # in a field. Its correlation at a given distance is off by 0.01 nearby, and by up to 0.04 far away.
)


class Shadowing(Protocol):
    """Values of deviation `sigma` (cells,). One mast's cells share theirs; two masts' have `correlation`."""

    width: int  # of a UE's randoms
    in_turn: bool  # one sample for several UEs gives what a sample for each would

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray: ...
    def values(self, xy_m: np.ndarray, randoms: np.ndarray) -> Any: ...


class NoShadowing:
    width, in_turn = 0, True

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return np.empty((count, 0), np.float32)

    def values(self, xy_m: np.ndarray, randoms: np.ndarray) -> float:
        return 0.0


class PerUe:
    """Drawn for each UE when it arrives, and kept wherever it goes."""

    def __init__(self, sigma: np.ndarray, mast: np.ndarray, correlation: float) -> None:
        self.width, self._sigma = len(sigma), sigma.astype(np.float32)
        self._masts, self._correlation = mast.max() + 1, correlation
        self.in_turn = not correlation
        self._mast = None if self._masts == len(mast) else mast

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        randoms = rng.standard_normal((count, self._masts), dtype=np.float32)
        if self._correlation:
            randoms *= np.sqrt(1 - self._correlation)
            randoms += np.sqrt(self._correlation) * rng.standard_normal((count, 1))
        if self._mast is not None:
            randoms = randoms.take(self._mast, axis=1)
        randoms *= self._sigma
        return randoms

    def values(self, xy_m: np.ndarray, randoms: np.ndarray) -> np.ndarray:
        return randoms.astype(np.float64)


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
        angle = np.pi * (rng.random() + np.arange(WAVES) * (np.sqrt(5) - 1) / 2)
        per_m = np.sqrt(above**-2 - 1) / (2 * np.pi * distance_m)
        self._turns_per_m = per_m * np.array([np.cos(angle), np.sin(angle)])
        amplitudes = PerUe(sigma / np.sqrt(WAVES), mast, correlation).sample(rng, 2 * WAVES)
        self._amplitudes = np.ascontiguousarray(amplitudes.T)

    def values(self, xy_m: np.ndarray, randoms: np.ndarray) -> Any:
        phase = _phases(np.ascontiguousarray(xy_m, float), self._turns_per_m)
        return _sums(np.hstack([np.cos(phase), np.sin(phase)]), self._amplitudes)


@kernel(allocates=True)
def _phases(xy_m: np.ndarray, turns_per_m: np.ndarray) -> np.ndarray:
    """Within ±π, where single precision is enough. Its sines are ten times as fast."""
    phase = np.empty((len(xy_m), turns_per_m.shape[1]), np.float32)
    for ue in range(len(xy_m)):
        for wave in range(phase.shape[1]):
            turns = xy_m[ue, 0] * turns_per_m[0, wave] + xy_m[ue, 1] * turns_per_m[1, wave]
            phase[ue, wave] = 2 * np.pi * (turns - np.rint(turns))
    return phase


@kernel(allocates=True, fastmath=SUMS)
def _sums(waves: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
    """waves @ amplitudes.T, which BLAS would round differently for each number of UEs and threads."""
    values = np.empty((len(waves), len(amplitudes)))
    for ue in range(len(waves)):
        for cell in range(len(amplitudes)):
            total = np.float32(0)
            for wave in range(waves.shape[1]):
                total += waves[ue, wave] * amplitudes[cell, wave]
            values[ue, cell] = total
    return values
