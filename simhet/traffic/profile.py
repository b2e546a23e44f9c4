"""How the arrival rate changes over time."""

from dataclasses import dataclass

import numpy as np

# The EARTH project's daily traffic, hourly from midnight, as digitised by tmc-calc/mob-traffic-ds.
EARTH_DAY = (
    *(0.790, 0.618, 0.416, 0.283, 0.196, 0.156, 0.148, 0.188, 0.262, 0.392, 0.511, 0.594),
    *(0.640, 0.654, 0.685, 0.723, 0.754, 0.783, 0.807, 0.860, 0.936, 0.993, 0.997, 0.925),
)


@dataclass(frozen=True)
class Profile:
    """A share of the peak rate that is constant between samples and repeats.

    `level[k]` holds from `edges_s[k]` up to `edges_s[k + 1]`. The edges run from 0 to the period.
    """

    edges_s: np.ndarray
    level: np.ndarray

    @classmethod
    def even(cls, values: tuple[float, ...], step_s: float) -> "Profile":
        """Evenly spaced samples, scaled so that the largest is 1."""
        return cls(np.arange(len(values) + 1) * step_s, np.array(values) / max(values))

    def _area_s(self) -> np.ndarray:
        return np.concatenate([[0], np.cumsum(self.level * np.diff(self.edges_s))])

    def peak_seconds(self, time_s: float) -> float:
        """∫ level dt from 0: how long the peak rate takes to bring the arrivals expected by `time_s`."""
        area_s = self._area_s()
        periods, rest_s = divmod(time_s, self.edges_s[-1])
        return float(periods * area_s[-1] + np.interp(rest_s, self.edges_s, area_s))

    def time_s(self, peak_seconds: np.ndarray) -> np.ndarray:
        """The inverse of `peak_seconds`, which turns arrivals at the peak rate into the profile's."""
        area_s = self._area_s()
        periods, rest_s = np.divmod(peak_seconds, area_s[-1])
        sample = np.searchsorted(area_s, rest_s, side="right") - 1
        within_s = (rest_s - area_s[sample]) / self.level[sample]
        return periods * self.edges_s[-1] + self.edges_s[sample] + within_s


@dataclass(frozen=True)
class Series:
    """Traffic at several places. Row k of `values` holds from `edges_s[k]` to the next edge."""

    names: list[str]
    edges_s: np.ndarray
    values: np.ndarray  # (samples, places)

    def total(self) -> Profile:
        total = self.values.sum(axis=1)
        return Profile(self.edges_s, total / total.max())

    def parts(self) -> list[tuple[str, float, Profile]]:
        """For each place with any traffic: its name, its own peak over the total's, and its profile."""
        peak = self.values.sum(axis=1).max()
        return [
            (name, own.max() / peak, Profile(self.edges_s, own / own.max()))
            for name, own in sorted(
                zip(self.names, self.values.T, strict=True)
            )  # so a table's order moves no UE
            if own.any()
        ]


FLAT = Profile.even((1.0,), 86400.0)
