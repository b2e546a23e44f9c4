"""The slow loop: the processes that ask the controller for offsets, and apply them."""

import functools
import itertools
from collections import deque
from collections.abc import Iterable

import numpy as np
import simpy

from simhet.arguments import checked_backoffs, checked_offsets
from simhet.control.protocol import Controller, Decision, Observation, Timing
from simhet.errors import InputError, RunError
from simhet.model.point import SENT
from simhet.model.snapshot import Snapshot
from simhet.sim.clock import CONTROL, GUARD, WATCH
from simhet.sim.network import Network
from simhet.sim.overload import strained
from simhet.traffic.source import Process


class ControlLoop:
    def __init__(self, network: Network, controller: Controller, timing: Timing) -> None:
        self.network, self.clock, self.controller, self.timing = network, network.clock, controller, timing
        self.applied: simpy.Event = self.clock.env.event()  # comes when the next decision takes effect
        self._history: deque[Snapshot] = deque(maxlen=timing.samples)
        self._again: simpy.Event | None = None  # when the last decision wants the next
        self._decided_s = 0.0
        self._load_s = network.load_s()  # at that time
        self._known: set[int] = set()  # the cells that were strained then, and have been ever since

    def processes(self) -> list[Process]:
        timing, times_s = self.timing, self.timing.times_s
        if timing.period_s:
            times_s = (tick * timing.period_s for tick in itertools.count())
        processes = [self._watch() if times_s is None else self._tick(times_s)]
        if timing.guard:
            processes.append(self._guard())
        if timing.samples:
            processes.append(self._sample())
        return processes

    def _tick(self, times_s: Iterable[float]) -> Process:
        """Decide at each of these times."""
        for time_s in times_s:
            yield self.clock.at(time_s, CONTROL)
            self._act("period")

    def _guard(self) -> Process:
        """Decide between the ticks too, when a cell comes under strain, but not within the least gap.

        For a cell that a decision did not relieve, the gap doubles each time.
        """
        yield self.clock.at(0, GUARD)
        least_s = patience_s = max(self.timing.min_gap_s, self.timing.delay_s)
        while True:
            cells = strained(self.network)
            self._known &= cells
            if len(cells) > len(self._known) or not cells:
                patience_s = least_s
            due_s = self.clock.rounded_s(self._decided_s + patience_s) if cells else np.inf
            if due_s <= self.clock.now_s:
                self._act("guard")
                patience_s *= 2
            else:
                yield self._next_look(min(due_s, self.network.next_solve_s))

    def _next_look(self, at_latest_s: float) -> simpy.Event:
        change = self.network.changed(GUARD)
        return change if at_latest_s == np.inf else change | self.clock.at(at_latest_s, GUARD)

    def _watch(self) -> Process:
        """Decide at time 0, and again whenever a change gives a reason to, but not within the least gap."""
        yield self.clock.at(0, CONTROL)
        reason = "start"
        while True:
            decision = self._decide(reason)
            change = self.network.changed()
            if self.timing.delay_s:
                yield self._after_delay()
            missed = change.triggered  # a change during the delay counts, but that of the offsets does not
            self._apply(decision)
            if self.timing.drift is None:
                return
            if not missed:
                change = self.network.changed()
            reference_w, reason = self._transmit_w(), ""
            while not reason:
                yield change
                yield self.clock.at(max(self.clock.now_s, self._decided_s + self.timing.min_gap_s), CONTROL)
                change = self.network.changed()
                reason = self._reason(self.timing.drift, reference_w)

    def _reason(self, drift: float, reference_w: float) -> str:
        if drift == 0:
            return "event"
        if strained(self.network):
            return "overload"
        return "drift" if abs(self._transmit_w() - reference_w) > drift * reference_w else ""

    def _transmit_w(self) -> float:
        return float((self.network.outcome().point[SENT] * self.network.switches.cells.resource_units).sum())

    def _sample(self) -> Process:
        """Keep the most recent snapshots, taken at even steps."""
        for tick in itertools.count():
            yield self.clock.at(tick * self.timing.sample_s, WATCH)
            self._history.append(self.network.snapshot(copy=True))

    def _act(self, reason: str) -> None:
        decision = self._decide(reason)
        if self.timing.delay_s:
            self._after_delay().callbacks.append(functools.partial(self._apply, decision))
        else:
            self._apply(decision)

    def _decide(self, reason: str) -> Decision:
        network, time_s = self.network, self.clock.now_s
        if self.timing.guard:
            self._known = strained(network)
        decision = self._ask(self._observe(time_s, reason))
        offsets_db, self._decided_s, self._again = decision.offsets_db, time_s, None
        if decision.again_after_s is not None:
            self._again = self.clock.at(time_s + decision.again_after_s, CONTROL)
            self._again.callbacks.append(self._ask_again)
        applied_s = self.clock.rounded_s(time_s + self.timing.delay_s)
        changes = int(np.count_nonzero(offsets_db != network.switches.offsets_db)) if applied_s else 0
        network.recorder.add_decision(time_s, applied_s, reason, network.ues.count, changes, decision)
        return decision

    def _ask_again(self, due: simpy.Event) -> None:
        if due is self._again:  # or else a later decision has taken its place
            self._act("woken")

    def _after_delay(self) -> simpy.Event:
        return self.clock.at(self.clock.now_s + self.timing.delay_s, CONTROL)

    def _observe(self, time_s: float, reason: str) -> Observation:
        network, before_s = self.network, self._load_s
        self._load_s = network.load_s()
        return Observation(
            time_s=time_s,
            snapshot=network.snapshot(copy=getattr(self.controller, "keeps_snapshot", True)),
            offsets_db=network.switches.offsets_db.copy(),
            history=tuple(self._history),
            mean_load=(self._load_s - before_s) / (time_s - self._decided_s or 1.0),
            reason=reason,
        )

    def _ask(self, seen: Observation) -> Decision:
        name = getattr(self.controller, "name", type(self.controller).__name__)
        try:
            answer = self.controller.decide(seen)
        except MemoryError:
            raise
        except Exception as error:
            raise RunError(f'Controller "{name}" failed at {seen.time_s:.10g} s: {error!r}') from error
        try:
            offsets_db = checked_offsets(answer, len(seen.offsets_db), "the answer")
            if not isinstance(answer, Decision):
                return Decision(offsets_db)
            backoff_db = answer.backoff_db
            if backoff_db is not None:
                backoff_db = checked_backoffs(backoff_db, len(seen.snapshot.pilot_dbm))
            return Decision(offsets_db, answer.again_after_s, backoff_db)
        except InputError as error:
            raise RunError(
                f'Controller "{name}" returned bad offsets at {seen.time_s:.10g} s: {error}'
            ) from None

    def _apply(self, decision: Decision, _: simpy.Event | None = None) -> None:
        self.network.apply(decision.offsets_db, decision.backoff_db)
        applied, self.applied = self.applied, self.clock.env.event()
        applied.succeed(decision.offsets_db.copy())
