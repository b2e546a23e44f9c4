"""The parts, running: what a host and a traffic source can do and see."""

import itertools
import warnings
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import simpy
from numpy.typing import ArrayLike

from simhet.arguments import number, numbers
from simhet.errors import InputError, RunError, SimhetWarning
from simhet.model.snapshot import Snapshot
from simhet.model.solution import Solution
from simhet.sim.clock import Clock
from simhet.sim.control import ControlLoop
from simhet.sim.network import Network
from simhet.sim.overload import OverloadWatch
from simhet.sim.parts import Outage, Parts
from simhet.sim.recorder import Recorder, Write
from simhet.traffic.source import Process, TrafficSource

FAR_M = 1e9

Rest = tuple[dict[str, pd.DataFrame], dict[str, float]]


class Engine:
    def __init__(self, parts: Parts, env: simpy.Environment, write: Write) -> None:
        self.env = env
        self._parts, self._clock = parts, Clock(env, parts.duration_s)
        self._final: Rest | None = None
        recorder = Recorder(parts, lambda table, frame: None if self._final else write(table, frame))
        self._network = Network(parts, self._clock, recorder)
        self._overload = OverloadWatch(self._network)
        self._control = ControlLoop(self._network, parts.controller, parts.timing)
        self._ids = itertools.count()
        self._shadowing = np.random.default_rng(parts.shadowing_seed)
        self._failed = False
        for outage in parts.outages:
            env.process(self._outage(outage))
        for source, seed in zip(parts.sources, parts.traffic_seed.spawn(len(parts.sources)), strict=True):
            env.process(self._traffic(source, np.random.default_rng(seed)))

    @property
    def now_s(self) -> float:
        """Seconds since the simulation began, up to its duration. Scenarios and results use this time."""
        return self._clock.now_s

    def at(self, time_s: float) -> simpy.Event:
        """An event that comes exactly when `now_s` is `time_s`, or never if the simulation ends first."""
        return self._clock.at(time_s)

    def add_ue(self, x_m: float, y_m: float, demand_bps: float, *, name: str = "", group: str = "") -> int:
        """Bring a UE in, and return its id. Under `admission: block`, ask `is_active` if it got in.

        `name` and `group` label it in `result.ues`. A UE that returns by name meets the same shadowing.
        """
        x_m, y_m = number("x_m", x_m, -FAR_M, FAR_M, "finite"), number("y_m", y_m, -FAR_M, FAR_M, "finite")
        demand_bps, rng = self._demand(demand_bps), self._shadowing
        if name:
            seed = self._parts.shadowing_seed
            rng = np.random.default_rng(
                np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, *str(name).encode()))
            )
        ue = next(self._ids)
        self._live().add(ue, x_m, y_m, demand_bps, self._parts.channel.draw(rng, 1), (str(name), str(group)))
        return ue

    def is_active(self, ue: int) -> bool:
        """False if the UE has left or was blocked."""
        return ue in self._network.ues.row

    def set_demand(self, ue: int, demand_bps: float) -> None:
        self._live().set_demand(ue, self._demand(demand_bps))

    def move_ues(self, ues: Sequence[int], xy_m: ArrayLike) -> None:
        """Put each UE at its row of `xy_m`, and hand it over if the rules say so."""
        if not isinstance(ues, Iterable):
            raise InputError(f"ues is {ues!r}. Give a list of ids, as in move_ues([ue], [(x_m, y_m)]).")
        rows, places_m = self._network.ues.find_all(ues), numbers("xy_m", xy_m, None, -FAR_M, FAR_M, "finite")
        if places_m.shape != (len(rows), 2) and (len(rows) or places_m.size):
            raise InputError(f"xy_m has shape {places_m.shape}. Give one (x, y) for each UE.")
        if len(rows):
            self._live().move(rows, places_m)

    def remove_ue(self, ue: int) -> None:
        self._live().remove(ue)

    @property
    def ues(self) -> np.ndarray:
        """The ids of the active UEs, in the order of the rows of `snapshot()` and `solution()`."""
        return self._network.ues.records["ue"][: self._network.ues.count].copy()

    @property
    def power_w(self) -> np.ndarray:
        """Each cell's present power per resource unit."""
        return self._present("power_w")[:-1].copy()

    @property
    def load(self) -> np.ndarray:
        """Each cell's present load."""
        return self._present("load")[:-1].copy()

    def served_bps(self, ue: int) -> float:
        """The rate that a UE gets at present."""
        ues = self._network.ues
        row = ues.find(ue)
        return float(ues.demand_bps[row] * self._present("served_share")[ues.serving[row]])

    def snapshot(self) -> Snapshot:
        """A copy of the present gains and demands."""
        return self._network.snapshot()

    def solution(self) -> Solution:
        """A copy of the whole present state."""
        network, rules = self._network, self._network.rules
        return Solution(
            snapshot=self.snapshot(),
            offsets_db=network.offsets_db.copy(),
            serving=network.ues.serving[: network.ues.count].copy(),
            power_w=self.power_w,
            load=self.load,
            served_share=self._present("served_share")[:-1].copy(),
            feasible=network.power.feasible,
            target_load=None if rules.hold_power else rules.target_load,
        )

    def next_decision(self) -> simpy.Event:
        """An event that comes when the controller's next decision takes effect. Its value is the offsets."""
        return self._control.applied

    def next_overload(self) -> simpy.Event:
        """An event that comes when overload next begins. Its value is the overloaded cells' names."""
        return self._overload.next()

    def _present(self, field: str) -> np.ndarray:
        self._network.settle()
        return self._network.state[field]

    def _traffic(self, source: TrafficSource, rng: np.random.Generator) -> Process:
        try:
            yield from source.run(self, rng) or ()  # a function that only adds UEs has nothing to yield
        except Exception as error:
            self._failed = True
            if isinstance(error, RunError) or type(source).__module__.startswith("simhet."):
                raise
            run = getattr(source.run, "func", source.run)  # a plug-in's function comes with its settings
            name = getattr(run, "__qualname__", type(run).__name__).removesuffix(".run").split(".")[-1]
            raise RunError(f'Traffic source "{name}" failed at {self.now_s:.10g} s: {error!r}') from error

    def _outage(self, outage: Outage) -> Process:
        yield self.at(outage.start_s)
        self._network.count_outage(outage.cell, +1)
        yield self.at(outage.end_s)
        self._network.count_outage(outage.cell, -1)

    def _live(self) -> Network:
        """The network, for a change. One after the end must leave the record as it was."""
        if self._final is None and self.env.now > self._clock.start_s + self._clock.duration_s:
            self._final = self._rest()
            message = (
                f"The simulation ended at {self.now_s:g} s, and records no later time. Raise its duration."
            )
            warnings.warn(message, SimhetWarning, stacklevel=3)
        return self._network

    def _rest(self) -> Rest:
        """The rows that the recorder has not handed on yet, and the summary."""
        network = self._network
        network.catch_up()
        return self._final or network.recorder.rest(self.now_s, network.state, network.ues)

    @staticmethod
    def _demand(demand_bps: float) -> float:
        return number("demand_bps", demand_bps, 0, 1e20, "finite and 0 or more")
