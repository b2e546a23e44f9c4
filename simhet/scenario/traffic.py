"""The `traffic` block: who calls, when, where, and for how much."""

import math
from dataclasses import dataclass, field
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, field_validator

from simhet.errors import InputError
from simhet.files.calls import read_calls
from simhet.files.coordinates import LocatedFile
from simhet.files.report import FileReport
from simhet.radio.layout import Layout
from simhet.scenario.places import PlacesSpec, UniformPlaces
from simhet.scenario.plugins import Plugin
from simhet.scenario.profiles import FlatProfile, ProfileSpec
from simhet.spec import Count, NonNegative, Period, Seconds, Spec, kinds
from simhet.traffic.arrivals import PoissonArrivals, Sample, StaticPopulation
from simhet.traffic.callers import Callers
from simhet.traffic.holding import Holding
from simhet.traffic.replay import Replay
from simhet.traffic.source import TrafficSource, as_source

Kbps = Annotated[NonNegative, Field(le=1e9)]
Factor = Annotated[NonNegative, Field(le=1e6)]


@dataclass
class Traffic:
    """Built sources, with the estimates that the limits are checked against."""

    sources: list[TrafficSource] = field(default_factory=list)
    peak_ues: float = 0.0
    events: float = 0.0


class DemandChanges(Spec):
    """A call draws one of the levels when it arrives, and again at random times."""

    every: Period = 60.0  # on average
    levels: tuple[Factor, ...] = Field((0.5, 1.0, 1.5), min_length=1)  # multiples of demand_kbps


class DemandStep(Spec):
    """From this time on, all demands are `scale` times what they would be without any step."""

    at: Seconds
    scale: Factor


class RandomTraffic(Spec):
    """The keys that all generated UEs share."""

    kind: str
    demand_kbps: Kbps = 400.0
    demand_changes: DemandChanges | None = None
    demand_steps: tuple[DemandStep, ...] = ()
    positions: PlacesSpec = UniformPlaces()

    @field_validator("demand_steps")
    @classmethod
    def _one_step_at_a_time(cls, steps: tuple[DemandStep, ...]) -> tuple[DemandStep, ...]:
        if len({step.at for step in steps}) < len(steps):
            raise ValueError("two steps have the same time. Keep one of them")
        return steps

    def callers(self) -> Callers:
        steps = tuple(sorted((step.at, step.scale) for step in self.demand_steps))
        levels, change_s = (
            (self.demand_changes.levels, self.demand_changes.every)
            if self.demand_changes
            else ((1.0,), math.inf)
        )
        return Callers(self.demand_kbps * 1e3, levels=levels, change_s=change_s, steps=steps)


class PoissonTraffic(RandomTraffic):
    kind: Literal["poisson"] = "poisson"
    mean_ues: NonNegative = 210.0  # at the profile's peak
    holding_time: Period = 120.0
    profile: ProfileSpec = FlatProfile()

    def build(self, layout: Layout, duration_s: float, reports: list[FileReport]) -> Traffic:
        callers, profile = self.callers(), self.profile.build(reports)
        places = self.positions.build(layout, reports).sample
        source = PoissonArrivals(callers, self.mean_ues, Holding(self.holding_time), places, profile)
        per_ue = profile.peak_seconds(duration_s) * (2 / self.holding_time + 1 / callers.change_s)
        return Traffic([source], self.mean_ues, self.mean_ues * (1 + per_ue + len(callers.steps)))


class StaticTraffic(RandomTraffic):
    kind: Literal["static"] = "static"
    ues: Count | None = None  # 210 if neither this nor the next is given
    ues_per_hexagon: Count | None = None

    def build(self, layout: Layout, duration_s: float, reports: list[FileReport]) -> Traffic:
        callers, (count, places) = self.callers(), self._count_and_places(layout, reports)
        per_ue = duration_s / callers.change_s + len(callers.steps)
        return Traffic([StaticPopulation(callers, count, places)], count, count * (1 + per_ue))

    def _count_and_places(self, layout: Layout, reports: list[FileReport]) -> tuple[int, Sample]:
        each, hexagons = self.ues_per_hexagon, layout.hexagons
        if each is None:
            return 210 if self.ues is None else self.ues, self.positions.build(layout, reports).sample
        if hexagons is None or self.ues is not None or self.positions.kind != "uniform":
            raise InputError(
                "traffic.ues_per_hexagon needs a hex layout, and no ues or positions. Set it to null."
            )
        return each * len(hexagons.centres_m), lambda rng, count: hexagons.each(rng, each)


class ReplayTraffic(LocatedFile):
    kind: Literal["replay"] = "replay"

    def build(self, layout: Layout, duration_s: float, reports: list[FileReport]) -> Traffic:
        calls = read_calls(self, layout, reports)
        starts_s, ends_s = np.sort(calls.start_s), np.sort(calls.end_s)
        under_way = np.arange(1, len(starts_s) + 1) - np.searchsorted(ends_s, starts_s, side="right")
        return Traffic([Replay(calls)], under_way.max(initial=0), 2 * len(starts_s))


class NoTraffic(Spec):
    """Only the UEs that a program adds."""

    kind: Literal["none"] = "none"

    def build(self, layout: Layout, duration_s: float, reports: list[FileReport]) -> Traffic:
        return Traffic()


class TrafficPlugin(Plugin):
    group = "simhet.traffic"

    def build(self, layout: Layout, duration_s: float, reports: list[FileReport]) -> Traffic:
        return Traffic([as_source(self.make())])


TrafficSpec = Annotated[
    PoissonTraffic | StaticTraffic | ReplayTraffic | NoTraffic | TrafficPlugin,
    kinds(PoissonTraffic, StaticTraffic, ReplayTraffic, NoTraffic, plugin=TrafficPlugin),
]
