"""Running a scenario: whole, or step by step inside another program."""

import contextlib
import os
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import simpy
from numpy.typing import ArrayLike

from simhet.arguments import number
from simhet.control.protocol import Controller, Observation, as_controller
from simhet.errors import InputError, RunError, SimhetWarning
from simhet.model.snapshot import Snapshot
from simhet.result import Result, store
from simhet.result.collector import Collector
from simhet.scenario.building import build
from simhet.scenario.loading import ScenarioLike, load_scenario
from simhet.scenario.path_loss import PythonPathLoss
from simhet.scenario.schema import input_files
from simhet.sim.clock import CONTROL, PAUSE, Alarm
from simhet.sim.engine import Engine
from simhet.sim.interrupt import deferred_interrupt
from simhet.traffic.source import Process, TrafficSource, as_source

ControllerLike = Controller | Callable[[Observation], ArrayLike]
SourceLike = TrafficSource | Callable[[Any, np.random.Generator], Process | None]


class Simulation(Engine):
    """A scenario that runs on its own SimPy environment, or on yours from its present time on.

    Args:
        controller: decides in place of the scenario's controller, at the times that the scenario sets.
        traffic: a source, or several, to run beside the scenario's traffic.
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        env: simpy.Environment | None = None,
        *,
        controller: ControllerLike | None = None,
        traffic: SourceLike | Sequence[SourceLike] = (),
    ) -> None:
        if not isinstance(env, simpy.Environment | None):
            raise InputError(f"env must be a simpy.Environment, not {env!r:.60}.")
        self.scenario = load_scenario(scenario)
        sources = list(traffic) if isinstance(traffic, list | tuple) else [traffic]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SimhetWarning)
            parts = build(self.scenario).parts
        for warning in caught:
            warnings.warn(warning.message, stacklevel=2)
        parts.controller = parts.controller if controller is None else as_controller(controller)
        parts.sources += map(as_source, sources)
        models = [self.scenario.radio.path_loss, *(tier.path_loss for _, tier in self.scenario.network.tiers)]
        self._manifest = store.provenance(self.scenario.seed, input_files(self.scenario)) | {
            "warnings": [str(w.message) for w in caught if issubclass(w.category, SimhetWarning)],
            "from_python": [
                getattr(part, "__name__", type(part).__name__)
                for part in (
                    controller,
                    *sources,
                    *(model.function for model in models if isinstance(model, PythonPathLoss)),
                )
                if part is not None
            ],
        }
        if isinstance(env, simpy.RealtimeEnvironment):
            Simulation({"duration": 2, "controller": {"period": 1}}).run()  # loads the solver ahead of time
        self._collector = Collector()
        super().__init__(parts, simpy.Environment() if env is None else env, self._collector.write)

    @property
    def sites(self) -> pd.DataFrame:
        """One row per cell, in the order of `power_w` and `load`."""
        cells = self._parts.cells
        place = {"cell": cells.name, "tier": cells.tier, "x_m": cells.xy_m[:, 0], "y_m": cells.xy_m[:, 1]}
        settings = {
            key: getattr(cells, key) for key in ("height_m", "azimuth_deg", "max_power_w", "pilot_dbm")
        }
        return pd.DataFrame(place | settings).astype({"cell": "str", "tier": "str"})

    def run(self, until: float | None = None) -> None:
        """Run the environment up to, but not including, its time `until`: by default, the scenario's end."""
        self._run(until, lambda: False)

    def result(self) -> Result:
        """All that has been simulated so far. The simulation can go on afterwards."""
        if self._collector.writer:
            raise InputError("This run streams to a folder, so its result comes only when it ends.")
        return self._result()

    def _result(self) -> Result:
        tables, summary = self._rest()
        manifest = {"complete": not (self._failed or self._control.failed), "summary": dict(summary)}
        return self._collector.result(
            tables | {"sites": self.sites}, manifest | self._manifest, self.scenario.to_yaml()
        )

    def _run(self, until: float | None, interrupted: Callable[[], bool]) -> None:
        start_s, end_s = self._clock.start_s, self._clock.start_s + self._clock.duration_s
        if until is None:
            until = end_s
        elif isinstance(until, str | simpy.Event):
            raise InputError(f"until is {until!r}. Give a number of seconds, or an event to sim.env.run.")
        else:
            span = (
                f"from the present, {self.env.now:.10g}, to the end of the scenario's duration, {end_s:.10g}"
            )
            until = start_s + self._clock.rounded_s(
                number("until", until, self.env.now - 1e-9, end_s + 1e-9, span) - start_s
            )
        pause, step = Alarm(self.env, until, PAUSE), self.env.step
        try:
            while pause.callbacks is not None:
                step()
                if interrupted():
                    raise KeyboardInterrupt
        except BaseException:
            self._failed = True
            raise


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
    """Run a scenario to its end.

    If it fails or is interrupted, the exception's `result` holds what was simulated, marked incomplete.

    Args:
        out: a folder to stream to, so that memory does not grow. `force` may replace a result there.
        seed: replaces the scenario's.
        controller, traffic: as for `Simulation`.
        progress: is called now and then with the share of the duration that is done.
    """
    loaded = load_scenario(scenario, None if seed is None else {"seed": seed})
    sim = Simulation(loaded, controller=controller, traffic=traffic)
    writer = None if out is None else sim._collector.stream_to(out, force)
    with contextlib.ExitStack() as stack:
        if writer:
            stack.callback(writer.abandon)
        interrupted = stack.enter_context(deferred_interrupt())
        try:
            for step in range(1, 501) if progress else ():
                sim._run(loaded.duration * step / 500, interrupted)
                progress(step / 500)  # type: ignore[misc]
            sim._run(None, interrupted)
        except (Exception, KeyboardInterrupt) as error:
            sim._failed = True
            if not (writer and writer.failed):
                with contextlib.suppress(RunError):
                    error.result = sim._result()  # type: ignore[union-attr]
            raise
        return sim._result()


def take_snapshot(scenario: ScenarioLike, time_s: float = 0.0) -> Snapshot:
    """The gains and demands of the UEs that a scenario has at `time_s`, with none of them blocked."""
    return paused_at(scenario, time_s)._network.view()  # no copy, since that simulation never goes on


def paused_at(scenario: ScenarioLike, time_s: float) -> Simulation:
    """A simulation of a scenario's traffic alone, paused after all changes at `time_s`."""
    time_s = number("time_s", time_s, 0, 1e9, "0 or more")
    once = time_s + 1
    quiet = {
        "controller": {"kind": "fixed", "period": once},
        "power": {"min_interval": once},
        "admission": "degrade",
    }
    sim = Simulation(load_scenario(scenario, quiet | {"duration": once, "record.interval": once}))
    sim.env.run(sim._clock.at(time_s, CONTROL))
    return sim
