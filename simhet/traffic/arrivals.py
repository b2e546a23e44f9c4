"""Populations of random UEs."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simhet.traffic.callers import Callers
from simhet.traffic.holding import Holding
from simhet.traffic.profile import Profile
from simhet.traffic.source import Host, Process

BATCH = 256  # arrivals drawn at once

Sample = Callable[[np.random.Generator, int], np.ndarray]  # that many positions


@dataclass
class PoissonArrivals:
    """Calls that arrive at the rate `mean_ues / holding time × profile`, starting in the steady state."""

    callers: Callers
    mean_ues: float
    holding: Holding
    places: Sample
    profile: Profile

    def run(self, sim: Host, rng: np.random.Generator) -> Process:
        # Calls draw from a stream of their own, so that demand changes do not shift the arrivals.
        during = rng.spawn(1)[0]
        sim.env.process(self.callers.follow_steps(sim))
        present = rng.poisson(self.mean_ues * self.profile.level[0])
        for (x_m, y_m), end_s in zip(
            self.places(rng, present), self.holding.remaining_s(rng, present), strict=True
        ):
            sim.env.process(self.callers.call(sim, during, x_m, y_m, end_s))
        peak_s = np.zeros(1)
        while self.mean_ues:
            peak_s = peak_s[-1] + rng.exponential(self.holding.mean_s / self.mean_ues, BATCH).cumsum()
            starts_s = self.profile.time_s(peak_s)
            calls = np.column_stack(
                [starts_s, starts_s + self.holding.whole_s(rng, BATCH), self.places(rng, BATCH)]
            )
            for start_s, end_s, x_m, y_m in calls.tolist():
                yield sim.at(start_s)
                sim.env.process(self.callers.call(sim, during, x_m, y_m, end_s))


@dataclass
class StaticPopulation:
    """UEs that are there from the start and never leave."""

    callers: Callers
    count: int
    places: Sample

    def run(self, sim: Host, rng: np.random.Generator) -> Process:
        for x_m, y_m in self.places(rng, self.count):
            sim.env.process(self.callers.call(sim, rng, x_m, y_m, math.inf))
        yield from self.callers.follow_steps(sim)
