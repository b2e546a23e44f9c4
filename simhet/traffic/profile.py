"""How the arrival rate changes over time."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from simhet.wall_clock import DAY_S, FROM_ZERO, Origin, Timeline, WallClock, origin_of_days

# The EARTH project's daily traffic, hourly from midnight, as digitised by tmc-calc/mob-traffic-ds.
EARTH_DAY = (
    *(0.790, 0.618, 0.416, 0.283, 0.196, 0.156, 0.148, 0.188, 0.262, 0.392, 0.511, 0.594),
    *(0.640, 0.654, 0.685, 0.723, 0.754, 0.783, 0.807, 0.860, 0.936, 0.993, 0.997, 0.925),
)


@dataclass(frozen=True)
class Profile:
    """A share of the peak rate that is constant between samples and repeats.

    `level[k]` holds from `edges_s[k]` up to `edges_s[k + 1]`. The edges run from 0 to the period, and count
    from the `origin`. The methods speak of the run's time.
    """

    edges_s: np.ndarray
    level: np.ndarray
    origin: Origin | None = None
    timeline: Timeline = FROM_ZERO

    @classmethod
    def even(cls, values: tuple[float, ...], step_s: float, label: str = "") -> "Profile":
        """Evenly spaced samples, scaled so that the largest is 1."""
        edges_s = np.arange(len(values) + 1) * step_s
        return cls(edges_s, np.array(values) / max(values), origin_of_days(label, edges_s[-1]))

    def on(self, clock: WallClock) -> "Profile":
        """At its times of day or dates, if the run follows the clock."""
        if self.origin is None or (np.ptp(self.level) == 0 and not self.origin.date):
            return self
        return replace(self, timeline=clock.timeline(self.origin, float(self.edges_s[-1])))

    def level_at(self, time_s: float) -> float:
        own_s = self.timeline.own_s(time_s) % self.edges_s[-1]
        return float(self.level[self.edges_s[1:-1].searchsorted(own_s, side="right")])

    def peak_seconds(self, time_s: float | np.ndarray) -> Any:
        """∫ level dt from 0: how long the peak rate takes to bring the arrivals expected by `time_s`."""
        line = self.timeline
        return self._own_area_s(line.own_s(time_s)) - self._skipped_s[line.stretch(time_s)]

    def time_s(self, peak_seconds: np.ndarray) -> np.ndarray:
        """The inverse of `peak_seconds`, which turns arrivals at the peak rate into the profile's."""
        line, area_s = self.timeline, self._area_s
        stretch = np.searchsorted(self.peak_seconds(line.begins_s[1:]), peak_seconds, side="right")
        periods, rest_s = np.divmod(peak_seconds + self._skipped_s[stretch], area_s[-1])
        sample = np.searchsorted(area_s, rest_s, side="right") - 1
        within_s = (rest_s - area_s[sample]) / self.level[sample]
        own_s = periods * self.edges_s[-1] + self.edges_s[sample] + within_s
        return own_s + (line.begins_s - line.shown_s)[stretch]

    @cached_property
    def _area_s(self) -> np.ndarray:
        return np.concatenate([[0], np.cumsum(self.level * np.diff(self.edges_s))])

    def _own_area_s(self, own_s: np.ndarray) -> np.ndarray:
        periods, rest_s = np.divmod(own_s, self.edges_s[-1])
        return periods * self._area_s[-1] + np.interp(rest_s, self.edges_s, self._area_s)

    @cached_property
    def _skipped_s(self) -> np.ndarray:
        """By each stretch: the area that lay before the run, or that the clocks have jumped over."""
        line = self.timeline
        return np.cumsum(self._own_area_s(line.shown_s) - self._own_area_s(np.append(0, line.left_s)))


@dataclass(frozen=True)
class Series:
    """Traffic at several places. Row k of `values` holds from `edges_s[k]` to the next edge."""

    names: list[str]
    edges_s: np.ndarray
    values: np.ndarray  # (samples, places)
    origin: Origin | None = None

    def total(self) -> Profile:
        total = self.values.sum(axis=1)
        return Profile(self.edges_s, total / total.max(), self.origin)

    def parts(self) -> list[tuple[str, float, Profile]]:
        """For each place with any traffic: its name, its own peak over the total's, and its profile."""
        peak = self.values.sum(axis=1).max()
        return [
            (name, own.max() / peak, Profile(self.edges_s, own / own.max(), self.origin))
            for name, own in sorted(
                zip(self.names, self.values.T, strict=True)
            )  # so a table's order moves no UE
            if own.any()
        ]


FLAT = Profile.even((1.0,), DAY_S)
