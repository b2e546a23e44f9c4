"""The slow loop: the processes that ask the controller for offsets, and apply them."""

import functools
import itertools
from collections import deque

import numpy as np
import simpy

from simhet.arguments import checked_offsets
from simhet.control.controllers import FixedController, SearchController
from simhet.control.protocol import Controller, Observation, Timing
from simhet.errors import InputError, RunError
from simhet.model.snapshot import Snapshot
from simhet.sim.clock import CONTROL, WATCH, rounded_s
from simhet.sim.network import Network
from simhet.traffic.source import Process


class ControlLoop:
    def __init__(self, network: Network, controller: Controller, timing: Timing) -> None:
        self.network, self.clock, self.controller, self.timing = network, network.clock, controller, timing
        self.applied: simpy.Event = self.clock.env.event()  # comes when the next decision takes effect
        self.failed = False
        self._history: deque[Snapshot] = deque(maxlen=timing.samples)
        self.clock.env.process(self._tick(timing.period_s) if timing.period_s else self._watch())
        if timing.samples:
            self.clock.env.process(self._sample())

    def _tick(self, period_s: float) -> Process:
        """Decide at every multiple of the period."""
        for tick in itertools.count():
            yield self.clock.at(tick * period_s, CONTROL)
            offsets_db = self._decide("period")
            if self.timing.delay_s:
                self._after_delay().callbacks.append(functools.partial(self._apply, offsets_db))
            else:
                self._apply(offsets_db)

    def _watch(self) -> Process:
        """Decide at time 0, and again whenever a change gives a reason to, but not within the least gap."""
        yield self.clock.at(0, CONTROL)
        reason = "start"
        while True:
            last_s, offsets_db, change = self.clock.now_s, self._decide(reason), self.network.changed()
            if self.timing.delay_s:
                yield self._after_delay()
            missed = change.triggered  # a change during the delay counts, but that of the offsets does not
            self._apply(offsets_db)
            if self.timing.drift is None:
                return
            reference_w, change, reason = self._total_w(), change if missed else self.network.changed(), ""
            while not reason:
                yield change
                yield self.clock.at(max(self.clock.now_s, last_s + self.timing.min_gap_s), CONTROL)
                change, reason = self.network.changed(), self._reason(self.timing.drift, reference_w)

    def _reason(self, drift: float, reference_w: float) -> str:
        if drift == 0:
            return "event"
        drifted = abs(self._total_w() - reference_w) > drift * reference_w
        return "overload" if not self.network.power.feasible else "drift" if drifted else ""

    def _total_w(self) -> float:
        self.network.settle()
        return float((self.network.state["power_w"] * self.network.state["load"]).sum())

    def _sample(self) -> Process:
        """Keep the most recent snapshots, taken at even steps."""
        for tick in itertools.count():
            yield self.clock.at(tick * self.timing.sample_s, WATCH)
            self._history.append(self.network.snapshot())

    def _decide(self, reason: str) -> np.ndarray:
        network, time_s = self.network, self.clock.now_s
        offsets_db = self._ask(time_s)
        applied_s = rounded_s(time_s + self.timing.delay_s)
        changes = int(np.count_nonzero(offsets_db != network.offsets_db)) if applied_s else 0
        network.recorder.add_decision(time_s, applied_s, reason, network.ues.count, changes, offsets_db)
        return offsets_db

    def _after_delay(self) -> simpy.Event:
        return self.clock.at(self.clock.now_s + self.timing.delay_s, CONTROL)

    def _ask(self, time_s: float) -> np.ndarray:
        # Our own controllers keep no snapshot, which spares a large network the copy.
        ours = type(self.controller) in (FixedController, SearchController)
        snapshot = self.network.view() if ours else self.network.snapshot()
        seen = Observation(time_s, snapshot, self.network.offsets_db.copy(), tuple(self._history))
        name = getattr(self.controller, "name", type(self.controller).__name__)
        try:
            answer = self.controller.decide(seen)
        except Exception as error:
            self.failed = True
            raise RunError(f'Controller "{name}" failed at {time_s:.10g} s: {error!r}') from error
        try:
            return checked_offsets(answer, len(seen.offsets_db), "the answer")
        except InputError as error:
            self.failed = True
            raise RunError(f'Controller "{name}" returned bad offsets at {time_s:.10g} s: {error}') from None

    def _apply(self, offsets_db: np.ndarray, _: simpy.Event | None = None) -> None:
        self.network.set_offsets(offsets_db)
        applied, self.applied = self.applied, self.clock.env.event()
        applied.succeed(offsets_db.copy())
