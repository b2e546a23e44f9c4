"""The `traffic` block: who calls, when, where, and for how much."""

import functools
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from simhet.errors import InputError, SimhetWarning
from simhet.inputs.calls import read_calls
from simhet.inputs.home_traffic import HomesFile, read_home_traffic, read_rate_ratios
from simhet.inputs.samples import TimedFile
from simhet.inputs.tracks import TracksFile, read_tracks
from simhet.radio.layout import Layout
from simhet.radio.places import Points
from simhet.scenario.callers import (
    Demands,
    Exponential,
    HoldingSpec,
    MobilitySpec,
    PoissonClass,
    StaticClass,
    holding_sigma,
)
from simhet.scenario.homes import Homes
from simhet.scenario.peak_load import PeakLoad, Propagation, Sizing, find_mean_ues
from simhet.scenario.places import PlacesSpec, PoissonHotspot, StaticHotspot, UniformPlaces, sampler
from simhet.scenario.plugins import Plugin
from simhet.scenario.profiles import FlatProfile, PerAreaProfile, PerCellProfile, TrafficProfileSpec
from simhet.spec import Count, NonNegative, Period, Positive, Spec, kinds
from simhet.tables.coordinates import LocatedFile
from simhet.tables.report import FileReport
from simhet.traffic.arrivals import Crowd, PoissonArrivals, StaticPopulation
from simhet.traffic.callers import Callers
from simhet.traffic.holding import Holding
from simhet.traffic.homes import HomeTraffic
from simhet.traffic.movement import RandomWaypoint, Steps
from simhet.traffic.profile import Profile
from simhet.traffic.replay import Replay
from simhet.traffic.source import TrafficSource, as_source
from simhet.traffic.tracks import TrackedCalls
from simhet.wall_clock import WallClock


@dataclass
class Traffic:
    """Built sources, with the estimates that the limits are checked against."""

    sources: list[TrafficSource] = field(default_factory=list)
    peak_ues: float = 0.0
    events: float = 0.0
    sizing: Sizing | None = None  # what `peak_load` was found to stand for
    known_ue: Callable[[str], tuple[np.ndarray, np.ndarray] | None] | None = None  # as in `Parts`

    def move(self, callers: list[Callers], step_s: float, duration_s: float) -> None:
        """Add the one source that moves all these callers."""
        if movers := [own.mover for own in callers if own.mover]:
            self.sources.append(Steps(movers, step_s))
            self.events += duration_s / step_s


class RandomTraffic(Demands):
    """The keys that all generated UEs share."""

    positions: PlacesSpec = UniformPlaces()
    mobility: MobilitySpec | None = None
    classes: tuple[StaticClass, ...] = ()

    @model_validator(mode="after")
    def _usable_classes(self) -> Self:
        if len({own.name for own in self.classes}) < len(self.classes):
            raise ValueError("two classes have the same name. Rename one")
        if self.classes and not any(own.share for own in self.classes):
            raise ValueError("every class has a share of 0. Raise one")
        if self.mobility is None and any(own.speed_mps and own.speed_mps[1] for own in self.classes):
            raise ValueError("a class has speed_mps, but nothing moves. Set mobility to random_waypoint")
        return self

    def mix(self, crowd: Crowd) -> list[tuple[StaticClass | None, float, Callers]]:
        """Each class, with its share of a crowd and its callers there."""
        total = sum(own.share for own in self.classes)
        mix = []
        for own in self.classes or [None]:
            mover, walk = None, self.mobility
            if walk and (speed_mps := (own and own.speed_mps) or walk.speed_mps)[1]:
                mover = RandomWaypoint(crowd.places, speed_mps, walk.pause, walk.step)
            group = "/".join(filter(None, [crowd.name, own.name if own else ""]))
            mix.append((own, own.share / total if own else 1.0, self.callers(own, group, mover)))
        return mix


class PoissonTraffic(RandomTraffic):
    kind: Literal["poisson"] = "poisson"
    mean_ues: NonNegative | None = 210.0  # at the profile's peak
    peak_load: PeakLoad | None = None  # in place of mean_ues
    holding_time: Period = 120.0
    holding: HoldingSpec = Exponential()
    profile: TrafficProfileSpec = FlatProfile()
    classes: tuple[PoissonClass, ...] = ()
    hotspots: tuple[PoissonHotspot, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _no_default_beside_a_load(cls, data: Any) -> Any:
        sized = isinstance(data, dict) and data.get("peak_load") is not None
        return {"mean_ues": None} | data if sized else data

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        if self.mean_ues is None and self.peak_load is None:
            raise ValueError("mean_ues is empty. Give a number of UEs, or else peak_load")
        if self.mean_ues is not None and self.peak_load is not None:
            raise ValueError("mean_ues and peak_load both say how much traffic there is. Keep one")
        return self

    def build(
        self, layout: Layout, clock: WallClock, reports: list[FileReport], propagation: Propagation
    ) -> Traffic:
        shares, usual = self._shares(layout, reports)
        hotspots = [
            crowd
            for index, hotspot in enumerate(self.hotspots)
            for crowd in hotspot.build(index, usual, layout, reports)
        ]
        shares = [replace(crowd, profile=crowd.profile.on(clock)) for crowd in shares]
        hotspots = [replace(crowd, profile=crowd.profile.on(clock)) for crowd in hotspots]
        traffic, mean_ues, duration_s = Traffic(), self.mean_ues or 0.0, clock.duration_s
        if self.peak_load:
            scaled, fixed = self._streams(shares), self._streams(hotspots)
            traffic.sizing = find_mean_ues(self.peak_load, scaled, fixed, usual.on(clock), propagation)
            mean_ues = traffic.sizing.mean_ues
        crowds = [replace(crowd, ues=mean_ues * crowd.ues) for crowd in shares] + hotspots
        streams = self._streams(crowds)
        traffic.sources += streams
        traffic.peak_ues = sum(crowd.ues for crowd in crowds)
        traffic.events = sum(_events(stream, duration_s) for stream in streams)
        if self.mobility:
            traffic.move([stream.callers for stream in streams], self.mobility.step, duration_s)
        return traffic

    def _shares(self, layout: Layout, reports: list[FileReport]) -> tuple[list[Crowd], Profile]:
        """The crowds for a `mean_ues` of 1, and the profile of them all."""
        places = self.positions.build(layout, reports)
        if not isinstance(self.profile, PerCellProfile | PerAreaProfile):
            profile = self.profile.build(reports)
            return [Crowd("", 1.0, sampler(places, layout), profile)], profile
        series, areas = self.profile.build(layout, places, reports)
        crowds = [
            Crowd(name, share, sampler(areas[name], layout), profile)
            for name, share, profile in series.parts()
        ]
        return crowds, series.total()

    def _streams(self, crowds: list[Crowd]) -> list[PoissonArrivals]:
        """One for each class of each crowd."""
        streams = []
        for crowd in crowds:
            for own, share, callers in self.mix(crowd):
                sigma = holding_sigma(self.of_class(own, "holding"))
                holding = Holding(self.of_class(own, "holding_time"), sigma)
                streams.append(PoissonArrivals(crowd, share, callers, holding))
        return streams


def _events(stream: PoissonArrivals, duration_s: float) -> float:
    crowd, callers = stream.crowd, stream.callers
    start_s, end_s = min(crowd.start_s, duration_s), min(crowd.end_s, duration_s)
    busy_s = crowd.profile.peak_seconds(end_s) - crowd.profile.peak_seconds(start_s)
    per_ue = 1 + busy_s * (2 / stream.holding.mean_s + 1 / callers.change_s) + len(callers.steps)
    return stream.share * crowd.ues * per_ue


class StaticTraffic(RandomTraffic):
    kind: Literal["static"] = "static"
    ues: Count | None = None  # with neither this nor the next: one at each given point, or else 210
    ues_per_hexagon: Count | None = None
    hotspots: tuple[StaticHotspot, ...] = ()

    def build(
        self, layout: Layout, clock: WallClock, reports: list[FileReport], propagation: Propagation
    ) -> Traffic:
        crowds = [self._crowd(layout, reports)]
        for index, hotspot in enumerate(self.hotspots):
            crowds += hotspot.build(index, layout)
        traffic, everyone, duration_s = Traffic(), [], clock.duration_s
        for crowd in crowds:
            _, shares, classes = map(list, zip(*self.mix(crowd), strict=True))
            traffic.sources.append(StaticPopulation(crowd, shares, classes))
            for share, callers in zip(shares, classes, strict=True):
                traffic.events += share * crowd.ues * (1 + duration_s / callers.change_s + len(callers.steps))
            traffic.peak_ues += crowd.ues
            everyone += classes
        if self.mobility:
            traffic.move(everyone, self.mobility.step, duration_s)
        return traffic

    def _crowd(self, layout: Layout, reports: list[FileReport]) -> Crowd:
        each, hexagons, places = self.ues_per_hexagon, layout.hexagons, self.positions.build(layout, reports)
        if each is None and self.ues is None and isinstance(places, Points):
            return Crowd("", len(places.xy_m), places.sample, first=lambda rng, count: places.xy_m)
        if each is None:
            return Crowd("", 210 if self.ues is None else self.ues, sampler(places, layout))
        if places is not hexagons or hexagons is None or self.ues is not None:
            raise InputError(
                "traffic.ues_per_hexagon needs a hex layout, and no ues or positions. Set it to null."
            )
        first = functools.partial(layout.draw_clear, lambda rng, count: hexagons.each(rng, each))
        return Crowd("", each * len(hexagons.centres_m), sampler(places, layout), first=first)


class ReplayTraffic(LocatedFile):
    kind: Literal["replay"] = "replay"

    def build(
        self, layout: Layout, clock: WallClock, reports: list[FileReport], propagation: Propagation
    ) -> Traffic:
        calls = read_calls(self, layout, reports)
        return Traffic([Replay(calls)], _most_at_once(calls.start_s, calls.end_s), 2 * len(calls.start_s))


class TrackTraffic(Demands, TracksFile):
    """A UE on each track of a file."""

    kind: Literal["tracks"] = "tracks"

    def build(
        self, layout: Layout, clock: WallClock, reports: list[FileReport], propagation: Propagation
    ) -> Traffic:
        duration_s = clock.duration_s
        tracks = read_tracks(self, layout, duration_s, reports)
        callers, peak_ues = self.callers(None, "", tracks), _most_at_once(tracks.start_s, tracks.end_s)
        events = 2 * len(tracks.names) + peak_ues * (duration_s / callers.change_s + len(callers.steps))
        traffic = Traffic([TrackedCalls(callers, tracks)], peak_ues, events)
        traffic.move([callers], self.step, duration_s)
        return traffic


class CountedTraffic(TimedFile):
    """A twin's: a table of the demand of the UEs that each cell would serve with all cells awake."""

    kind: Literal["counters"] = "counters"
    homes: HomesFile | None = None  # each cell's `rate_ratio`
    positions: PlacesSpec = UniformPlaces()
    places_seed: Count = 0  # pins the places at which UEs can be, whatever the scenario's seed
    hotspot_share: Annotated[NonNegative, Field(le=1)] = 0.0  # of each cell's demand, from one random spot
    draw: Literal["exact", "poisson"] = "exact"
    step: Period | None = None  # between draws; by default the table's interval
    ue_size: Positive = 1.0  # 2 gives half as many UEs, each twice as large
    assumed_sites: bool = False  # the counters came with no network, so a plan may use only sleep

    def build(
        self, layout: Layout, clock: WallClock, reports: list[FileReport], propagation: Propagation
    ) -> Traffic:
        names = list(map(str, layout.cells.name))
        table = read_home_traffic(self, names, reports)
        places = self.positions.build(layout, reports)
        homes = Homes.drawn(layout, places, propagation, self.places_seed, self.hotspot_share)
        if len(lost := layout.cells.name[table.demand_bps.any(axis=0) & (homes.counts == 0)]):
            message = (
                f'{self.label}: the traffic of {len(lost):,} of the cells, such as "{lost[0]}", is left out. '
                "They are nowhere the strongest of their carrier. Check their positions, azimuths and pilots."
            )
            warnings.warn(message, SimhetWarning, stacklevel=2)
        ratios = read_rate_ratios(self.homes, names, reports) if self.homes else np.ones(len(names))
        source = HomeTraffic(
            residents=homes.residents(ratios),
            demand_bps=table.demand_bps,
            ues=table.ues / self.ue_size,
            interval_s=table.interval_s,
            step_s=min(self.step or table.interval_s, table.interval_s),
            timeline=clock.timeline(table.origin, table.interval_s * len(table.ues)),
            poisson=self.draw == "poisson",
        )
        peak_ues = float(np.maximum(source.ues, table.demand_bps > 0).sum(axis=1).max())
        events = 2 * peak_ues * clock.duration_s / source.step_s
        return Traffic([source], peak_ues, events, known_ue=homes.known_ue)


def _most_at_once(starts_s: np.ndarray, ends_s: np.ndarray) -> int:
    ended = np.searchsorted(np.sort(ends_s), np.sort(starts_s), side="right")
    return int((np.arange(1, len(starts_s) + 1) - ended).max(initial=0))


class NoTraffic(Spec):
    """Only the UEs that a program adds."""

    kind: Literal["none"] = "none"

    def build(
        self, layout: Layout, clock: WallClock, reports: list[FileReport], propagation: Propagation
    ) -> Traffic:
        return Traffic()


class TrafficPlugin(Plugin):
    group = "simhet.traffic"

    def build(
        self, layout: Layout, clock: WallClock, reports: list[FileReport], propagation: Propagation
    ) -> Traffic:
        return Traffic([as_source(self.make())])


TrafficSpec = Annotated[
    PoissonTraffic
    | StaticTraffic
    | ReplayTraffic
    | TrackTraffic
    | CountedTraffic
    | NoTraffic
    | TrafficPlugin,
    kinds(
        PoissonTraffic,
        StaticTraffic,
        ReplayTraffic,
        TrackTraffic,
        CountedTraffic,
        NoTraffic,
        plugin=TrafficPlugin,
    ),
]
