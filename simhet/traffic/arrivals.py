"""Populations of random UEs."""

import math
from dataclasses import dataclass

import numpy as np

from simhet.traffic.callers import Callers
from simhet.traffic.holding import Holding
from simhet.traffic.movement import RandomWaypoint, Sample
from simhet.traffic.profile import FLAT, Profile
from simhet.traffic.source import Host, Process, behind_changes

BATCH = 256  # arrivals drawn at once


@dataclass(frozen=True)
class Crowd:
    """Where, when and how many UEs appear: the whole network's, a hotspot's, or one cell's."""

    name: str
    ues: float  # on average at the profile's peak, or exactly if they are static
    places: Sample
    profile: Profile = FLAT
    start_s: float = 0.0
    end_s: float = math.inf
    first: Sample | None = None  # places all static UEs at once, if they are not independent draws


@dataclass
class PoissonArrivals:
    """Calls that arrive at the rate `share × ues / holding time × profile`, while the crowd is there.

    A crowd that is there at time 0 begins in its steady state.
    """

    crowd: Crowd
    share: float
    callers: Callers
    holding: Holding
    resumes = True
    _begun = False

    def run(self, sim: Host, rng: np.random.Generator) -> Process:
        crowd, mean_ues = self.crowd, self.share * self.crowd.ues
        # Calls draw from a stream of their own, so that demand changes do not shift the arrivals.
        during = rng.spawn(1)[0]
        sim.env.process(self.callers.follow_steps(sim))
        if self._begun:  # in a fork, where the calls under way keep their ages and get new ends
            left_s = self.holding.other_part_s(rng, self.callers.ages_s(sim.now_s))
            self.callers.resume(sim, during, sim.now_s + left_s)
        else:
            yield from behind_changes(sim, 0)
            self._begin(sim, rng, during)
        peak_s = np.array([crowd.profile.peak_seconds(max(crowd.start_s, sim.now_s))])
        while mean_ues:
            peak_s = peak_s[-1] + rng.exponential(self.holding.mean_s / mean_ues, BATCH).cumsum()
            starts_s = crowd.profile.time_s(peak_s)
            calls = np.column_stack(
                [starts_s, starts_s + self.holding.whole_s(rng, BATCH), crowd.places(rng, BATCH)]
            )
            for start_s, end_s, x_m, y_m in map(np.ndarray.tolist, calls):
                if start_s >= crowd.end_s:
                    return
                yield sim.at(start_s)
                sim.env.process(self.callers.call(sim, during, x_m, y_m, end_s))

    def _begin(self, sim: Host, rng: np.random.Generator, during: np.random.Generator) -> None:
        """Bring the calls that are under way at time 0."""
        self._begun, crowd, before = True, self.crowd, rng.spawn(1)[0]
        present = 0 if crowd.start_s else rng.poisson(self.share * crowd.ues * crowd.profile.level_at(0))
        xy_m, ends_s = crowd.places(rng, present), self.holding.remaining_s(rng, present)
        ages_s = self.holding.other_part_s(before, ends_s)
        if isinstance(walk := self.callers.mover, RandomWaypoint) and present:
            xy_m = walk.walk_ahead(xy_m, ages_s, before)
        for (x_m, y_m), end_s, age_s in zip(xy_m, ends_s, ages_s, strict=True):
            sim.env.process(self.callers.call(sim, during, x_m, y_m, end_s, age_s=age_s))


@dataclass
class StaticPopulation:
    """UEs that all come at the crowd's start and stay until its end, in classes of fixed shares.

    Those that walk from time 0 are in their steady state, unless the crowd says where they start.
    """

    crowd: Crowd
    shares: list[float]
    classes: list[Callers]
    resumes = True
    _begun = False

    def run(self, sim: Host, rng: np.random.Generator) -> Process:
        crowd, count = self.crowd, int(self.crowd.ues)
        of_class = np.searchsorted(np.cumsum(self.shares)[:-1] * count, np.arange(count) + 0.5)
        rng.spawn(1)[0].shuffle(of_class)  # from a stream of its own, so that classes move nobody
        for callers in self.classes:
            sim.env.process(callers.follow_steps(sim))
            callers.resume(sim, rng, crowd.end_s)
        if self._begun:
            return
        yield from behind_changes(sim, crowd.start_s)
        self._begun = True
        xy_m = (crowd.first or crowd.places)(rng, count)
        for index, callers in enumerate(self.classes):
            own = of_class == index
            if isinstance(callers.mover, RandomWaypoint) and not (crowd.first or crowd.start_s) and own.any():
                xy_m[own] = callers.mover.walk_ahead(xy_m[own], np.full(own.sum(), np.inf), rng.spawn(1)[0])
        for (x_m, y_m), index in zip(xy_m, of_class, strict=True):
            sim.env.process(self.classes[index].call(sim, rng, x_m, y_m, crowd.end_s))
