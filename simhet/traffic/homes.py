"""Traffic with a home: standing UEs that carry each cell's demand, and change once a step."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simhet.traffic.source import Host, Process, behind_changes
from simhet.wall_clock import Timeline

GOLDEN = (math.sqrt(5) - 1) / 2  # any run of its multiples spreads evenly over 0 to 1
RENEWED = 8  # of a cell's UEs in one step, at most. More would cost time, and add little.


class Residents(NamedTuple):
    """The UEs that one cell could have, from the lowest rate to the highest."""

    cell: str
    names: list[str]
    xy_m: np.ndarray
    rate_bps: np.ndarray  # on all of the cell's resources, at a usual interference
    weight: np.ndarray  # each one's share of the cell's demand in the long run


@dataclass
class HomeTraffic:
    """In each step, a cell has about `ues` of its residents, who ask for about `demand_bps` together.

    By default each takes an equal part of the load that the demand stands for, so that a few lucky or unlucky
    UEs do not change the load. With `poisson`, their number is random and their demands are equal.
    """

    residents: list[Residents]  # by cell
    demand_bps: np.ndarray  # (intervals, cells), as is the next. They repeat.
    ues: np.ndarray
    interval_s: float
    step_s: float
    timeline: Timeline
    poisson: bool
    resumes = True
    _next_s = 0.0  # when its next step is due

    def __post_init__(self) -> None:
        self._present: list[deque[tuple[int, int]]] = [deque() for _ in self.residents]  # UE and resident

    def run(self, sim: Host, rng: np.random.Generator) -> Process:
        phase = rng.random(len(self.residents))
        while True:
            time_s = self._next_s
            yield from behind_changes(sim, time_s)
            own_s = float(self.timeline.own_s(time_s)) + 1e-6
            interval = int(own_s // self.interval_s) % len(self.ues)
            for cell, residents in enumerate(self.residents):
                if residents.names:
                    self._change(sim, rng, cell, interval, phase)
            within_s = own_s % self.interval_s
            left_s = min(self.step_s - within_s % self.step_s, self.interval_s - within_s)
            self._next_s = round(time_s + left_s + 1e-6, 6)

    def _change(
        self, sim: Host, rng: np.random.Generator, cell: int, interval: int, phase: np.ndarray
    ) -> None:
        own, present = self.residents[cell], self._present[cell]
        demand_bps, mean_ues = self.demand_bps[interval, cell], self.ues[interval, cell]
        if not demand_bps:
            count = 0
        else:
            count = rng.poisson(mean_ues) if self.poisson else max(int(mean_ues + rng.random()), 1)
        staying = 0 if self.poisson else max(min(len(present), count) - RENEWED, 0)
        while len(present) > staying:
            if sim.is_active(ue := present.popleft()[0]):
                sim.remove_ue(ue)
        if not count:
            return
        if self.poisson:
            chance, at = own.weight, rng.random(count)
            each_bps = np.full(len(chance), demand_bps / mean_ues)
        else:
            chance, at = own.weight / own.rate_bps, (phase[cell] + GOLDEN * np.arange(count - staying)) % 1
            phase[cell] += GOLDEN * len(at)
            each_bps = demand_bps * chance.sum() / count * own.rate_bps
        for ue, resident in present:
            if sim.is_active(ue):
                sim.set_demand(ue, each_bps[resident])
        for resident in np.searchsorted(chance.cumsum()[:-1], at * chance.sum()).tolist():
            x_m, y_m = own.xy_m[resident]
            ue = sim.add_ue(x_m, y_m, each_bps[resident], name=own.names[resident], group=own.cell)
            present.append((ue, resident))
