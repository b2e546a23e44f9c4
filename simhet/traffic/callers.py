"""One kind of caller, and the life of a call."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from simhet.traffic.movement import Mover
from simhet.traffic.source import Host, Process


@dataclass
class Callers:
    """UEs that each want `demand_bps` × their own level × the network-wide scale.

    A blocked call runs on unseen and draws its random numbers, so the other calls do not change.
    """

    demand_bps: float
    group: str = ""
    levels: tuple[float, ...] = (1.0,)
    change_s: float = math.inf  # the mean time between draws of a level
    steps: tuple[tuple[float, float], ...] = ()  # (time_s, scale), in order
    mover: Mover | None = None
    _scale: float = field(default=1.0, init=False)
    _steps_done: int = field(default=0, init=False)
    _level: dict[int, float] = field(default_factory=dict, init=False)  # of every call under way,
    _start_s: dict[int, float] = field(default_factory=dict, init=False)  # as is this

    def call(
        self,
        sim: Host,
        rng: np.random.Generator,
        x_m: float,
        y_m: float,
        end_s: float,
        name: str = "",
        age_s: float = 0.0,
    ) -> Process:
        """Arrive, change level at random times, and leave. A call of time 0 may have an age."""
        level = self._draw_level(rng)
        ue = sim.add_ue(x_m, y_m, self.demand_bps * self._scale * level, name=name, group=self.group)
        self._level[ue], self._start_s[ue] = level, sim.now_s - age_s
        if self.mover:
            self.mover.join(ue, name, sim.now_s, x_m, y_m)
        yield from self._go_on(sim, rng, ue, end_s)

    def ages_s(self, time_s: float) -> np.ndarray:
        """Of the calls under way."""
        return time_s - np.fromiter(self._start_s.values(), float)

    def resume(self, sim: Host, rng: np.random.Generator, ends_s: ArrayLike) -> None:
        """In a fork, go on with the calls under way, until one end for each or for all."""
        for ue, end_s in zip(
            self._start_s, np.broadcast_to(ends_s, len(self._start_s)).tolist(), strict=True
        ):
            sim.env.process(self._go_on(sim, rng, ue, end_s))

    def _go_on(self, sim: Host, rng: np.random.Generator, ue: int, end_s: float) -> Process:
        while self.change_s < math.inf and (time_s := sim.now_s + rng.exponential(self.change_s)) < end_s:
            yield sim.at(time_s)
            self._level[ue] = self._draw_level(rng)
            self._tell(sim, ue)
        yield sim.at(end_s)
        del self._level[ue], self._start_s[ue]
        if self.mover:
            self.mover.leave(ue)
        if sim.is_active(ue):
            sim.remove_ue(ue)

    def follow_steps(self, sim: Host) -> Process:
        """Rescale every call, under way or to come, at each scheduled step."""
        for time_s, scale in self.steps[self._steps_done :]:
            yield sim.at(time_s)
            self._scale, self._steps_done = scale, self._steps_done + 1
            for ue in self._level:
                self._tell(sim, ue)

    def _draw_level(self, rng: np.random.Generator) -> float:
        return self.levels[int(rng.random() * len(self.levels))]

    def _tell(self, sim: Host, ue: int) -> None:
        if sim.is_active(ue):
            sim.set_demand(ue, self.demand_bps * self._scale * self._level[ue])
