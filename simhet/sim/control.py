"""The slow loop: the processes that ask the controller for offsets, and apply them."""

import functools
import itertools
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import simpy

from simhet.arguments import checked_backoffs, checked_offsets
from simhet.control.protocol import ROUNDING_S, Controller, Decision, Later, Observation
from simhet.errors import InputError, RunError
from simhet.model.point import SENT
from simhet.model.snapshot import Snapshot
from simhet.sim.clock import CONTROL, GUARD, WATCH
from simhet.sim.counters import Counters, means
from simhet.sim.network import Network
from simhet.sim.overload import strained
from simhet.sim.parts import Parts
from simhet.sim.reading import site_table
from simhet.traffic.source import Process


class ControlLoop:
    """Its processes keep no state of their own, so those of a copy go on from where it stands."""

    def __init__(self, network: Network, parts: Parts) -> None:
        self.network, self.clock, self._parts = network, network.clock, parts
        self.controller, self.timing, self.terms = parts.controller, parts.timing, parts.terms
        self.applied: simpy.Event = self.clock.env.event()  # comes when the next decision takes effect
        self._history: deque[Snapshot] = deque(maxlen=self.timing.samples)
        self._ticks = self._samples = 0  # so far
        self._counters, self._load_s, self._asked_s = Counters(network), network.load_s(), 0.0
        self._decided_s = 0.0  # as `_asked_s`, but a second step counts too
        self._again: simpy.Event | None = None  # when the last answer wants the next
        self._second_step: simpy.Event | None = None  # when the rest of that answer is due
        self.unanswered: Observation | None = None  # while the controller thinks
        self._is_new = False  # a fork has got another controller, which has not been asked yet

        # Of the guard
        self._least_gap_s = self._patience_s = max(self.timing.guard_gap_s or 0.0, self.timing.delay_s)
        self._known: set[int] = set()  # the cells strained at the last decision, and ever since

        # Of a triggered controller
        self._effect: simpy.Event | None = None  # the end of its last decision's delay
        self._change = self.clock.env.event()  # the first that it has not looked at
        self._reference_w = 0.0  # the transmit power when that decision took effect

    def processes(self) -> list[Process]:
        timing = self.timing
        processes = [self._decide()]
        if timing.guard_gap_s:
            processes.append(self._guard())
        if timing.samples and not self.terms.hide_gains:
            processes.append(self._sample())
        return processes

    def hand_to(self, controller: Controller) -> None:
        """Give a fork another controller, before its processes start."""
        if getattr(self.controller, "frugal", False) and not getattr(controller, "frugal", False):
            # The other counters were never read, so the load must count from time 0 too.
            self._load_s, self._asked_s = np.zeros_like(self._load_s), 0.0
        self.controller = self._parts.controller = controller
        self._is_new = True

    @property
    def is_deciding(self) -> bool:
        return self.unanswered is not None and not self._is_new

    def _decide(self) -> Process:
        """A fork's new controller is asked at once, unless a tick of this instant does that."""
        ticks, now_s = bool(self.timing.period_s or self.timing.times_s), self.clock.now_s
        is_due = next(self._coming_s(), np.inf) <= now_s + ROUNDING_S if ticks else not self._ticks
        if self._is_new and not is_due:
            yield self.clock.at(now_s, CONTROL)
            (self._act if ticks else self._react)(self.unanswered.reason if self.unanswered else "fork")
        yield from self._tick() if ticks else self._watch()

    def _tick(self) -> Process:
        """Decide at each of the set times."""
        for time_s in self._coming_s():
            yield self.clock.at(time_s, CONTROL)
            self._ticks += 1
            self._act("period")

    def _coming_s(self) -> Iterator[float]:
        if self.timing.times_s:
            return itertools.islice(self.timing.times_s(), self._ticks, None)
        return (tick * (self.timing.period_s or 0.0) for tick in itertools.count(self._ticks))

    def _guard(self) -> Process:
        """Decide between the ticks too, when a cell comes under strain, but not within the least gap.

        For a cell that a decision did not relieve, the gap doubles each time.
        """
        yield self.clock.at(0, GUARD)
        while True:
            cells = strained(self.network)
            self._known &= cells
            if len(cells) > len(self._known) or not cells:
                self._patience_s = self._least_gap_s
            due_s = self.clock.rounded_s(self._decided_s + self._patience_s) if cells else np.inf
            if due_s <= self.clock.now_s:
                self._patience_s *= 2
                self._act("guard")
            else:
                yield self._next_look(min(due_s, self.network.next_solve_s))

    def _next_look(self, at_latest_s: float) -> simpy.Event:
        change = self.network.changed(GUARD)
        return change if at_latest_s == np.inf else change | self.clock.at(at_latest_s, GUARD)

    def _watch(self) -> Process:
        """Decide at time 0, and again whenever a change gives a reason to, but not within the least gap."""
        if not self._ticks:
            yield self.clock.at(0, CONTROL)
            self._ticks += 1
            self._react("start")
        while self.timing.drift is not None:
            if self._effect:
                yield self._effect
            yield self._change
            yield self.clock.at(max(self.clock.now_s, self._decided_s + self.timing.min_gap_s), CONTROL)
            self._change = self.network.changed()
            if reason := self._reason(self.timing.drift):
                self._react(reason)

    def _react(self, reason: str) -> None:
        decision = self._bound(reason, self._ask(reason))
        self._change = self.network.changed()
        self._effect = self._after_delay(self._apply_and_watch, decision)

    def _apply_and_watch(self, decision: Decision, _: simpy.Event | None = None) -> None:
        missed = self._change.triggered  # a change during the delay counts, but that of the offsets does not
        self._apply(decision)
        if not missed:
            self._change = self.network.changed()
        self._reference_w = self._transmit_w()

    def _reason(self, drift: float) -> str:
        if drift == 0:
            return "event"
        if strained(self.network):
            return "overload"
        return "drift" if abs(self._transmit_w() - self._reference_w) > drift * self._reference_w else ""

    def _transmit_w(self) -> float:
        return float((self.network.outcome().point[SENT] * self.network.switches.cells.resource_units).sum())

    def _sample(self) -> Process:
        """Keep the most recent snapshots, taken at even steps."""
        while True:
            yield self.clock.at(self._samples * self.timing.sample_s, WATCH)
            self._samples += 1
            self._history.append(self.network.snapshot(copy=True))

    def _act(self, reason: str) -> None:
        answer = self._ask(reason)
        if isinstance(answer, Later):
            answer.give = functools.partial(self._follow, reason)
        else:
            self._follow(reason, answer)

    def _ask_again(self, due: simpy.Event) -> None:
        if due is self._again:  # or else a later decision has taken its place
            self._act("woken")

    def _ask(self, reason: str) -> Any:
        """The controller's answer, unchecked."""
        self._begin()
        self._again, self._is_new = None, False
        seen = self.unanswered = self.unanswered or self.observe(reason)
        try:
            return self.controller.decide(seen)
        except MemoryError:
            raise
        except Exception as error:
            cause = str(error) if isinstance(error, InputError) else repr(error)
            raise RunError(f"{self._title} failed at {seen.time_s:.10g} s: {cause}") from error

    def _begin(self) -> None:
        """Any decision takes the place of a second step, and starts the guard's gap anew."""
        self._decided_s, self._second_step = self.clock.now_s, None
        if self.timing.guard_gap_s:
            self._known = strained(self.network)

    def observe(self, reason: str) -> Observation:
        """What the terms show of the present. The counters start again."""
        network, time_s = self.network, self.clock.now_s
        frugal = getattr(self.controller, "frugal", False)
        before_s, self._load_s = self._load_s, network.load_s()
        span_s, self._asked_s = time_s - self._asked_s, time_s
        rest: dict[str, Any] = {}
        if not frugal:
            rest = means(self._counters.read()) | {key: own.copy() for key, own in self._cells.items()}
        seen = Observation(
            time_s=time_s,
            snapshot=None if self.terms.hide_gains else network.snapshot(copy=not frugal),
            offsets_db=network.switches.offsets_db.copy(),
            history=tuple(self._history),
            mean_load=(self._load_s - before_s) / (span_s or 1.0),
            reason=reason,
            in_service=network.switches.cells.pilot_dbm > -np.inf,
            **rest,
        )
        return self.terms.shown(seen)

    @functools.cached_property
    def _cells(self) -> dict[str, Any]:
        return {"cells": site_table(self._parts.cells), "covering": self._parts.covering()}

    @property
    def _title(self) -> str:
        return f'Controller "{getattr(self.controller, "name", type(self.controller).__name__)}"'

    def _follow(self, reason: str, answer: Any) -> None:
        self._after_delay(self._apply, self._bound(reason, answer))

    def _finish(self, offsets_db: np.ndarray, due: simpy.Event) -> None:
        if due is self._second_step:
            self._begin()
            self._follow("woken", offsets_db)

    def _bound(self, reason: str, answer: Any) -> Decision:
        """What the terms let through of an answer. It is recorded, and what must follow it is scheduled."""
        network, time_s, wanted = self.network, self.clock.now_s, self._checked(answer)
        self.unanswered = None
        offsets_db, second = self.terms.order(wanted.offsets_db, time_s)
        if second:
            self._second_step = self.clock.at(second.time_s, CONTROL)
            self._second_step.callbacks.append(functools.partial(self._finish, second.offsets_db))
        if wanted.again_after_s is not None:
            self._again = self.clock.at(time_s + wanted.again_after_s, CONTROL)
            self._again.callbacks.append(self._ask_again)
        decision = Decision(offsets_db, backoff_db=wanted.backoff_db)
        applied_s = self.clock.rounded_s(time_s + self.timing.delay_s)
        changes = int(np.count_nonzero(offsets_db != network.switches.offsets_db)) if applied_s else 0
        network.recorder.add_decision(time_s, applied_s, reason, network.ues.count, changes, decision)
        return decision

    def _checked(self, answer: Any) -> Decision:
        switches = self.network.switches
        try:
            offsets_db = checked_offsets(answer, len(switches.offsets_db), "the answer")
            if not isinstance(answer, Decision):
                return Decision(offsets_db)
            backoff_db = answer.backoff_db
            if backoff_db is not None:
                backoff_db = checked_backoffs(backoff_db, len(switches.cells))
            return Decision(offsets_db, answer.again_after_s, backoff_db)
        except InputError as error:
            raise RunError(
                f"{self._title} returned bad offsets at {self.clock.now_s:.10g} s: {error}"
            ) from None

    def _after_delay(self, apply: Callable[..., None], decision: Decision) -> simpy.Event | None:
        """Returns the end of the delay, if there is one."""
        if not self.timing.delay_s:
            apply(decision)
            return None
        due = self.clock.at(self.clock.now_s + self.timing.delay_s, CONTROL)
        due.callbacks.append(functools.partial(apply, decision))
        return due

    def _apply(self, decision: Decision, _: simpy.Event | None = None) -> None:
        self.network.apply(decision.offsets_db, decision.backoff_db)
        applied, self.applied = self.applied, self.clock.env.event()
        applied.succeed(decision.offsets_db.copy())
