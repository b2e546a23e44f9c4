"""Running a scenario: whole, step by step inside another program, or up to one instant."""

import contextlib
import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import simpy
from numpy.typing import ArrayLike

from simhet.arguments import checked_offsets, checked_seed, number, numbers
from simhet.control.controllers import FixedController
from simhet.control.protocol import BuiltIn, Controller, Observation, as_controller
from simhet.errors import InputError, RunError, SimhetWarning
from simhet.model.point import LOAD, POWER, SERVED
from simhet.model.snapshot import Snapshot
from simhet.model.solution import Solution
from simhet.result import Result, store
from simhet.result.collector import Collector
from simhet.running import forking
from simhet.running.baseline import Baseline
from simhet.running.flapping import Switches
from simhet.running.interrupt import Interrupts, deferred_interrupt
from simhet.scenario.building import build
from simhet.scenario.loading import ScenarioLike, load_scenario, source_files
from simhet.scenario.plugins import Plugin
from simhet.scenario.schema import input_files, python_functions
from simhet.sim import reading
from simhet.sim.clock import HOST, PAUSE, Clock
from simhet.sim.control import ControlLoop
from simhet.sim.network import Network
from simhet.sim.overload import OverloadWatch
from simhet.sim.population import Arrival
from simhet.sim.processes import outage_process, traffic_process
from simhet.sim.recorder import Recorder
from simhet.sim.sampling import DownloadSampler, no_downloads
from simhet.sim.streams import Streams
from simhet.traffic.source import Process, TrafficSource, as_source

ControllerLike = Controller | Callable[[Observation], ArrayLike]
SourceLike = TrafficSource | Callable[[Any, np.random.Generator], Process | None]

FAR_M = 1e9
PROGRESS_STEPS = 500


class Simulation:
    """A scenario that runs on its own SimPy environment, or on yours from its present time on.

    Reading its state never changes the run.

    Args:
        controller: decides in place of the scenario's controller, at the times that the scenario sets.
        traffic: a source, or several, to run beside the scenario's traffic.
        seed: replaces the scenario's.
        baseline: whether `finish` runs the scenario's `baseline` too. That meets the same UEs only if your
            program adds and changes none, other than through `traffic`.

    Attributes:
        scenario_controller: the one that the scenario describes. A controller of yours can ask it for advice.
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        env: simpy.Environment | None = None,
        *,
        controller: ControllerLike | None = None,
        traffic: SourceLike | Sequence[SourceLike] = (),
        seed: int | None = None,
        baseline: bool = False,
    ) -> None:
        if not isinstance(env, simpy.Environment | None):
            raise InputError(f"env must be a simpy.Environment, not {env!r:.60}.")
        self.scenario = load_scenario(scenario, None if seed is None else {"seed": seed})
        self.env = simpy.Environment() if env is None else env
        sources = list(traffic) if isinstance(traffic, list | tuple) else [traffic]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SimhetWarning)
            built = build(self.scenario)
        for warning in caught:
            warnings.warn(warning.message, stacklevel=2)
        parts = self._parts = built.parts
        self.scenario_controller = parts.controller
        if controller is not None:
            parts.controller = as_controller(controller)
        parts.sources += map(as_source, sources)
        if isinstance(env, simpy.RealtimeEnvironment):
            _rehearse(self.scenario)

        from_python = [
            part for part in (controller, *sources, *python_functions(self.scenario)) if part is not None
        ]
        self._manifest = store.provenance(self.scenario.seed, input_files(self.scenario)) | {
            "warnings": [str(w.message) for w in caught if issubclass(w.category, SimhetWarning)],
            "from_python": [getattr(part, "__name__", type(part).__name__) for part in from_python],
        }
        self._read = [*source_files(scenario), *input_files(self.scenario)]
        self._collector = Collector(built.tariff)
        spec = self.scenario.controller if controller is None else None
        self._switches = Switches(parts.cells.name[parts.cells.tunable], spec)
        self._baseline = None
        if baseline and self.scenario.baseline:
            notes = self._manifest["warnings"]
            self._baseline = Baseline(Simulation, self.scenario, controller, traffic, notes)
        self._failed = False
        self._interrupts = Interrupts()
        self._final: reading.Rest | None = None  # the end of the record, once a change has come after it

        self._clock = Clock(self.env, parts.duration_s)
        self._network = Network(parts, self._clock, Recorder(parts, self._clock, self._write))
        self._control = ControlLoop(self._network, parts)
        self._sampler = None
        if parts.sampling:
            self._sampler = DownloadSampler(self._network, parts.sampling, parts.cells.name, self._write)
        self._arrivals = 0
        self._branch: tuple[int, ...] = ()  # the time in ns and the seed of each fork that led here
        self._start(parts.traffic_seed)

    def _start(self, traffic_seed: np.random.SeedSequence) -> None:
        """Start the processes, from where the parts stand."""
        parts, seeds = self._parts, traffic_seed.spawn(len(self._parts.sources))
        self._overload = OverloadWatch(self._network, parts.cells.name)
        self._streams = Streams(parts, f"\0{self._branch}" if self._branch else "")
        for process in (
            *self._control.processes(),
            *(outage_process(self._network, outage) for outage in parts.outages),
            *(traffic_process(self, *pair) for pair in zip(parts.sources, seeds, strict=True)),
            *([self._sampler.process()] if self._sampler else []),
        ):
            self.env.process(process).callbacks.append(self._note_failure)

    # Time

    @property
    def now_s(self) -> float:
        """Seconds since the simulation began, up to its duration. Scenarios and results use this time."""
        return self._clock.now_s

    def at(self, time_s: float) -> simpy.Event:
        """An event that comes exactly when `now_s` is `time_s`, or never if the simulation ends first."""
        return self._clock.at(time_s)

    def after_traffic(self, time_s: float) -> simpy.Event:
        """Like `at`, but after that instant's traffic changes, and just before the controller is asked."""
        return self._clock.at(time_s, HOST)

    def next_decision(self) -> simpy.Event:
        """An event that comes when the controller's next decision takes effect. Its value is the offsets."""
        return self._control.applied

    def next_overload(self) -> simpy.Event:
        """An event that comes when overload next begins. Its value is the overloaded cells' names."""
        return self._overload.next()

    # Changing UEs

    def add_ue(self, x_m: float, y_m: float, demand_bps: float, *, name: str = "", group: str = "") -> int:
        """Bring a UE in, and return its id. Under `admission: block`, ask `is_active` if it got in.

        `name` and `group` label it in `result.ues`. A UE that returns by name meets the same shadowing.
        """
        x_m, y_m = number("x_m", x_m, -FAR_M, FAR_M, "finite"), number("y_m", y_m, -FAR_M, FAR_M, "finite")
        demand_bps, labels = _checked_demand(demand_bps), (str(name), str(group))
        ue, self._arrivals = self._arrivals, self._arrivals + 1
        self._live().add(Arrival(ue, x_m, y_m, demand_bps, *self._streams.sample(labels[0])), labels)
        return ue

    def set_demand(self, ue: int, demand_bps: float) -> None:
        """Change the rate that a UE asks for."""
        self._live().set_demand(ue, _checked_demand(demand_bps))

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
        """End a UE's call."""
        self._live().remove(ue)

    # Reading the present

    def is_active(self, ue: int) -> bool:
        """False if the UE has left or was blocked."""
        return ue in self._network.ues.row

    @property
    def ues(self) -> np.ndarray:
        """The ids of the active UEs, in the order of the rows of `snapshot()` and `solution()`."""
        return self._network.ues.ids[: self._network.ues.count].copy()

    @property
    def sites(self) -> pd.DataFrame:
        """One row per cell, in the order of `power_w` and `load`: where it is, and its settings."""
        return reading.site_table(self._parts.cells)

    @property
    def cells(self) -> pd.DataFrame:
        """One row per cell: its present state, offset, UEs, demand, power, load and draw."""
        return reading.cell_table(self._network, self._parts.cells)

    @property
    def offsets_db(self) -> np.ndarray:
        """The offsets in force, one for each tunable cell."""
        return self._network.switches.offsets_db.copy()

    @property
    def power_w(self) -> np.ndarray:
        """Each cell's present power per resource unit."""
        return self._network.outcome().point[POWER].copy()

    @property
    def load(self) -> np.ndarray:
        """Each cell's present load."""
        return self._network.outcome().point[LOAD].copy()

    @property
    def summary(self) -> dict[str, float]:
        """The totals so far, as in `result().summary`, but without making the tables."""
        totals = dict(self._final[1]) if self._final else reading.summary(self._network)
        if self._sampler:
            totals |= self._sampler.summary()
        if self._collector.tariff is None:
            return totals
        rows = self._final[0]["network"] if self._final else reading.rest_of_network(self._network)
        return totals | self._collector.bill(rows)

    def served_bps(self, ue: int) -> float:
        """The rate that a UE gets at present."""
        row, outcome = self._network.ues.find(ue), self._network.outcome()
        cell = outcome.serving[row]
        return float(self._network.ues.demand_bps[row] * outcome.point[SERVED, cell]) if cell >= 0 else 0.0

    def snapshot(self, copy: bool = True) -> Snapshot:
        """The present gains and demands. Without a copy, they are good only until the next change."""
        return self._network.snapshot(copy)

    def solution(self) -> Solution:
        """A copy of the whole present state."""
        return reading.solution(self._network, copy=True)

    # Running

    def run(self, until: float | None = None) -> None:
        """Run the environment up to, but not including, its time `until`: by default, the scenario's end."""
        start_s, duration_s = self._clock.start_s, self._clock.duration_s
        if isinstance(until, str | simpy.Event):
            raise InputError(f"until is {until!r}. Give a number of seconds, or an event to sim.env.run.")
        if until is None:
            return self._run_to(duration_s, lambda: False)
        now_s, end_s = self.env.now, start_s + duration_s
        span = f"from the present, {now_s:.10g}, to the end of the scenario's duration, {end_s:.10g}"
        self._run_to(number("until", until, now_s - 1e-9, end_s + 1e-9, span) - start_s, lambda: False)

    def finish(
        self,
        out: str | os.PathLike | None = None,
        force: bool = False,
        progress: Callable[[float], object] | None = None,
    ) -> Result:
        """Run to the end, and return the result. The arguments, and Ctrl-C, are as for `simhet.run`."""
        baseline, self._baseline = self._baseline, None
        scenario_yaml = self.scenario.to_yaml()  # one that cannot be stored fails now, and not after the run
        with contextlib.ExitStack() as stack:
            writer = None if out is None else self._collector.stream_to(out, force, scenario_yaml, self._read)
            if writer:
                stack.callback(writer.abandon)
            if writer and baseline:
                baseline.folder = writer.subfolder(store.BASELINE)
            interrupts = self._interrupts = Interrupts()
            stack.enter_context(deferred_interrupt(interrupts))
            try:
                try:
                    before = self._run_both(baseline, progress, interrupts.came)
                finally:
                    interrupts.saving = True
            except BaseException as error:
                self._failed = True
                if baseline:
                    baseline.abandon()
                if isinstance(error, Exception | KeyboardInterrupt) and not (writer and writer.failed):
                    with contextlib.suppress(RunError):
                        error.result = self._result(scenario_yaml)  # type: ignore[union-attr]
                raise
            return self._result(scenario_yaml, before)

    def result(self) -> Result:
        """All that has been simulated so far. The simulation can go on afterwards."""
        if self._collector.writer:
            raise InputError("This run streams to a folder, so its result comes only when it ends.")
        return self._result(self.scenario.to_yaml())

    def fork(
        self, seed: int = 0, *, controller: ControllerLike | None = None, offsets_db: ArrayLike | None = None
    ) -> "Simulation":
        """An independent simulation that goes on from this instant, with a future drawn from `seed`.

        It has the same UEs, sleep, timers and record so far, on an environment of its own.

        Args:
            controller: takes over at once, and is then asked at the scenario's times. An object is copied.
            offsets_db: holds these offsets, in place of a controller.
        """
        control, seed = self._control, checked_seed(seed)
        if offsets_db is not None and controller is not None:
            raise InputError("controller and offsets_db both say who decides in the fork. Give one.")
        if offsets_db is not None:
            controller = FixedController(checked_offsets(offsets_db, len(self.offsets_db)))
        if controller is None:
            forking.refuse_controller(control, self)
        forking.refuse_sources(self._parts.sources)
        forking.refuse_foreign_processes(self.env, [control.applied, self._overload.begins])

        fork, branch = object.__new__(type(self)), (*self._branch, round(self.now_s * 1e9), seed)
        root = np.random.SeedSequence(self.scenario.seed, spawn_key=(forking.STREAM, *branch))
        traffic_seed, others_seed = root.spawn(2)
        replaced = [
            (self, fork),
            (self.env, simpy.Environment(self.env.now)),
            (self._collector, self._collector.twin()),
            (self._interrupts, Interrupts()),
            *((large, large) for large in (self._parts.channel, self._parts.covering, self._parts.known_ue)),
            *self._network.recorder.twins(),
        ]
        if controller is not None and control.controller is not self.scenario_controller:
            replaced.append((control.controller, None))  # so it need not be one that can be copied
        state = vars(self) | {"_branch": branch, "_baseline": None, "_overload": None, "_streams": None}
        timers = forking.timers(self.env, (self._network, control))
        state, timers, taker = forking.copied((state, timers, controller), replaced, others_seed)

        vars(fork).update(state)
        fork._manifest["forks"] = [*self._manifest.get("forks", ()), {"time_s": self.now_s, "seed": seed}]
        if taker is not None:
            built_in = isinstance(taker, BuiltIn)  # a wrapper would hide that it is frugal
            fork._control.hand_to(taker if built_in else as_controller(taker))
        for env_s, signal in timers:
            signal.come_at(env_s)
        fork._clock.alarm(fork._clock.duration_s, PAUSE)
        fork._start(traffic_seed)
        return fork

    def __reduce__(self) -> NoReturn:
        raise InputError(
            "A Simulation cannot be copied or pickled, because SimPy's processes cannot. sim.fork(seed) goes "
            "on from here with another future. To repeat this one, run sim.scenario with the same seed."
        )

    def _result(self, scenario_yaml: str, baseline: Result | None = None) -> Result:
        if self._collector.lacks_rows:
            raise RunError("This fork's earlier rows went to the original's folder. Use run() and summary.")
        tables, summary = self._final or reading.rest(self._network)
        tables, doubts = tables | {"sites": self.sites}, [self._switches.doubt(tables["decisions"], summary)]
        if self._sampler:
            tables[store.DOWNLOADS] = no_downloads()  # each sample was written at once
            summary = summary | self._sampler.summary()
            doubts.append(self._sampler.doubt())
        manifest = {"complete": not self._failed, "summary": dict(summary)} | self._manifest
        if told := list(filter(None, doubts)):
            manifest["warnings"] = [*self._manifest["warnings"], *told]
        result = self._collector.result(tables, manifest, scenario_yaml, baseline)
        for doubt in () if self._failed else told:  # only now: a program may turn warnings into errors
            warnings.warn(doubt, SimhetWarning, stacklevel=3)
        return result

    def _run_both(
        self,
        baseline: Baseline | None,
        progress: Callable[[float], object] | None,
        interrupted: Callable[[], bool],
    ) -> Result | None:
        """To the end. Returns the baseline's result."""
        report = progress or (lambda share: None)
        steps = PROGRESS_STEPS if progress or baseline else 1
        for step in range(1, steps + 1):
            self._run_to(self._clock.duration_s * (step / steps), interrupted)
            report(baseline.keep_up(step / steps) if baseline else step / steps)
        return baseline.finish(self.summary, interrupted, report) if baseline else None

    def _run_to(self, time_s: float, interrupted: Callable[[], bool]) -> None:
        pause, step = self._clock.alarm(self._clock.rounded_s(time_s), PAUSE), self.env.step
        try:
            while pause.callbacks is not None:
                step()
                if interrupted():
                    raise KeyboardInterrupt
        except BaseException:
            self._failed = True
            raise

    def _note_failure(self, process: simpy.Event) -> None:
        self._failed |= not process.ok

    def _write(self, table: str, frame: pd.DataFrame) -> None:
        if self._final is not None:
            return
        before, self._interrupts.saving = self._interrupts.saving, True  # half a batch would spoil the table
        try:
            self._collector.write(table, frame)
            if table == "decisions":
                self._switches.add(frame)
        finally:
            self._interrupts.saving = before

    def _live(self) -> Network:
        """The network, for a change. One after the end must leave the record as it was."""
        if self.env.now > self._clock.start_s + self._clock.duration_s and self._final is None:
            self._final = reading.rest(self._network)
            message = (
                f"The simulation ended at {self.now_s:g} s, and records no later time. Raise its duration."
            )
            warnings.warn(message, SimhetWarning, stacklevel=3)
        return self._network


def _checked_demand(demand_bps: float) -> float:
    return number("demand_bps", demand_bps, 0, 1e20, "finite and 0 or more")


def _rehearse(scenario: ScenarioLike) -> None:
    """Load or compile every kernel that a scenario can need, so that real time never waits for one."""
    given = load_scenario(scenario)
    own_controller = isinstance(given.controller, Plugin)
    brief = {"traffic": "none", "outages": [], "duration": 1, "baseline": None} | (
        {"controller": "tso"} if own_controller else {}
    )
    brief["controller.hide_gains"] = False
    if given.record.downloads:
        brief["record.downloads"] = {"at": [0], "every": None, "duration": 1e-3}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SimhetWarning)
        sim = Simulation(load_scenario(given, brief))
    places_m = sim.sites[["x_m", "y_m"]].to_numpy()[[0, -1]]
    ues = [sim.add_ue(x_m, y_m, 1.0) for x_m, y_m in places_m]
    sim.run(until=0.5)
    sim.move_ues(ues, places_m[::-1])
    sim.set_demand(ues[0], 2.0)
    sim.remove_ue(ues[1])
    sim.solution().cells  # noqa: B018
    sim.finish()
    Simulation({"duration": 1}).run()  # a search with real work to do


def run(
    scenario: ScenarioLike,
    out: str | os.PathLike | None = None,
    *,
    seed: int | None = None,
    force: bool = False,
    controller: ControllerLike | None = None,
    traffic: SourceLike | Sequence[SourceLike] = (),
    progress: Callable[[float], object] | None = None,
) -> Result:
    """Run a scenario to its end, and its `baseline` if it has one.

    If it fails or is interrupted, the exception's `result` holds what was simulated, marked incomplete.

    Args:
        out: a folder to stream to, so that memory does not grow. `force` may replace a result there.
        seed: replaces the scenario's.
        controller, traffic: as for `Simulation`.
        progress: is called now and then with the share of the duration that is done.
    """
    sim = Simulation(scenario, seed=seed, controller=controller, traffic=traffic, baseline=True)
    return sim.finish(out, force, progress)


def take_snapshot(scenario: ScenarioLike, time_s: float = 0.0) -> Snapshot:
    """The gains and demands of the UEs that a scenario has at `time_s`, with none of them blocked."""
    return paused_at(scenario, time_s).snapshot(copy=False)  # that simulation never goes on


def paused_at(scenario: ScenarioLike, time_s: float) -> Simulation:
    """A simulation of a scenario's traffic alone, paused after all changes at `time_s`."""
    time_s = number("time_s", time_s, 0, 1e9, "0 or more")
    given, once = load_scenario(scenario), time_s + 1
    quiet = {
        "controller": {"kind": "fixed", "period": once},
        "power.min_interval": once,
        "admission": "degrade",
        "duration": once,
        "baseline": None,
        "record": {"interval": once, "downloads": None},
        "outages": [outage for outage in given.outages if outage.start <= time_s],
    }
    sim = Simulation(load_scenario(given, quiet))
    sim.env.run(sim.after_traffic(time_s))
    return sim
