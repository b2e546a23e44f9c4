"""The network's present state, and every way in which it changes."""

from dataclasses import dataclass

import numpy as np
import simpy
from simpy.events import EventPriority

from simhet.model.arrays import freeze
from simhet.model.association import associate
from simhet.model.point import EMITTED, REFERENCE, SERVED, keeps_to_target
from simhet.model.snapshot import Snapshot
from simhet.radio.channel import ues_per_block
from simhet.sim import handover, ledger
from simhet.sim.clock import TIMERS, TRAFFIC, Clock, Signal
from simhet.sim.handover import Choices
from simhet.sim.parts import Parts
from simhet.sim.population import Arrival, Population
from simhet.sim.power import PowerControl
from simhet.sim.recorder import Recorder
from simhet.sim.switchboard import Switchboard


@dataclass(slots=True)
class Outcome:
    """How an instant ends, if nothing more happens in it."""

    time_s: float
    choices: Choices | None
    serving: np.ndarray
    point: np.ndarray
    tangents: list | None  # of its solve; None if the least interval keeps the old point


class Network:
    """A change first records the time since the last one, and then only notes what is new.

    An instant settles once, when time moves on. Its outcome follows from the last settled state and the
    changes since, in any order. Whoever looks earlier is shown that outcome, and leaves all as it was.

    Four flags say what is still to do. Settling clears the first three, and only a solve clears the last.

        _unsettled          something changed at `time_s`, and that instant has not settled
        _ues_must_choose    in it, some UE moved or its time to trigger ran out
        _solve_at_once      in it, a cell switched or a UE was admitted, which cannot wait for `min_interval`
        _solve_is_owed      an earlier instant settled without a solve, because of `min_interval`
    """

    def __init__(self, parts: Parts, clock: Clock, recorder: Recorder) -> None:
        self.channel, self.rules, self.clock, self.recorder = parts.channel, parts.rules, clock, recorder
        cells = parts.cell_arrays
        randoms = self.channel.sample(np.random.default_rng(0), 0).shape[1]
        timed = self.rules.handover.time_to_trigger_s > 0
        self.ues = Population(cells, parts.preferences.carriers, randoms, timed, parts.peak_ues)
        self.switches = Switchboard(cells, parts.wake_s, parts.offsets_db, clock)
        self.power = PowerControl(self.rules, cells, clock)
        self.time_s = 0.0  # of the last change or solve
        self._unsettled = self._ues_must_choose = self._solve_at_once = self._solve_is_owed = False
        self._outcome: Outcome | None = None
        self._waiting: list[Signal] = []
        self.power.point[REFERENCE] = self.power.point[EMITTED] = self.switches.reference_w
        self._book_modes(self.ues.accounts, 0.0)

    def add(self, arrival: Arrival, labels: tuple[str, str]) -> None:
        """Admit a UE, unless the rules block it. `labels` are its name and group."""
        gain_db = self.channel.gain_db(np.array([[arrival.x_m, arrival.y_m]]), arrival.randoms)
        ues, time_s = self.ues, self.catch_up()
        row = ues.add(arrival, labels, time_s, gain_db, self.switches.settled_beacons)
        outcome = None
        if self.rules.block and arrival.demand_bps > 0:
            outcome = self._outcome_with(row, time_s)
            if not self._admits(outcome, row):
                return self._block(arrival.ue, outcome.serving[row], time_s)
            self._solve_at_once = True
        self._change(time_s)
        self._outcome = outcome
        ledger.enter(ues.accounts, row, time_s)
        if self.rules.min_interval_s:
            self._rate_by_last_solve(np.array([row]))
        self.recorder.count("arrivals")

    def remove(self, ue: int) -> None:
        row, time_s = self.ues.find(ue), self._change(self.catch_up())
        ledger.leave(self.ues.accounts, row, time_s)
        self.recorder.count("departures")
        self.recorder.add_ue(self.ues, row, time_s, blocked=False)
        self.ues.remove(ue)

    def set_demand(self, ue: int, demand_bps: float) -> None:
        row = self.ues.find(ue)
        if demand_bps != self.ues.demand_bps.item(row):
            ledger.change_demand(self.ues.accounts, row, self._change(self.catch_up()), demand_bps)

    def move(self, rows: np.ndarray, xy_m: np.ndarray) -> None:
        ues, size = self.ues, ues_per_block(len(self.switches.cells))
        self._change(self.catch_up())
        for start in range(0, len(rows), size):
            block = slice(start, start + size)
            gain_db = self.channel.gain_db(xy_m[block], ues.randoms.take(rows[block], axis=0))
            ues.place(rows[block], gain_db, self.switches.settled_beacons)
        ues.records["x_m"][rows], ues.records["y_m"][rows] = xy_m[:, 0], xy_m[:, 1]
        self._unsettle(rows)

    def apply(self, offsets_db: np.ndarray, backoff_db: np.ndarray | None) -> None:
        """Apply a controller's decision. Held powers are set anew, even if nothing else changes."""
        if self.rules.hold_power or backoff_db is not None or (offsets_db != self.switches.offsets_db).any():
            time_s = self._switch()
            if backoff_db is not None:
                self.power.hold(backoff_db)
            self.power.retune = self.rules.hold_power
            for ready_s in sorted(self.switches.set_offsets(offsets_db, time_s)):
                self.clock.at(ready_s, TIMERS).callbacks.append(self._finish_waking)

    def count_outage(self, cell: int, change: int) -> None:
        self.switches.count_outage(cell, change, self._switch())

    def changed(self, priority: EventPriority = TRAFFIC) -> simpy.Event:
        """An event that comes in the instant of the next change."""
        self._waiting.append(Signal(self.clock.env, priority))
        return self._waiting[-1]

    def snapshot(self, copy: bool) -> Snapshot:
        return Snapshot.of(self.switches.cells, self.ues.arrays(copy))

    def outcome(self) -> Outcome:
        """The present state, for someone who wants to read it."""
        time_s = self.catch_up()
        if self._outcome is None or self._outcome.time_s != time_s:
            self._outcome = self._resolve(time_s, self.ues.stale, self._solve_at_once, final=False)
        return self._outcome

    def accounts(self) -> tuple[ledger.Accounts, dict[str, int]]:
        """A copy of the accounts as this instant would leave them, and what it would add to the counts."""
        outcome, accounts = self.outcome(), self.ues.copy_accounts()
        counts = self._book(outcome, accounts)
        self._post(outcome, accounts)
        return accounts, counts

    def load_s(self) -> np.ndarray:
        """Each cell's ∫ load dt since time 0."""
        time_s, books = self.catch_up(), self.ues.books[:-2]
        return books["load_s"] + books["load"] * (time_s - books["counted_s"])

    @property
    def next_solve_s(self) -> float:
        """When changes that the least interval holds back will be solved, if there are any."""
        waits = self._solve_is_owed or (self._unsettled and self.outcome().tangents is None)
        return self.power.earliest_s if waits and self.power.earliest_s > self.clock.now_s else np.inf

    def catch_up(self) -> float:
        """Settle all that lies before the present, and return the present time."""
        time_s = self.clock.now_s
        if self._unsettled and self.time_s < time_s:
            self._settle()
        if self._solve_is_owed and self.power.earliest_s < time_s:
            self.time_s = self.power.earliest_s
            self.recorder.close_intervals(self.time_s, self.ues.accounts)
            self._settle()
        return time_s

    def _change(self, time_s: float) -> float:
        self.recorder.close_intervals(time_s, self.ues.accounts)
        self.time_s, self._unsettled, self._outcome = time_s, True, None
        while self._waiting:
            self._waiting.pop(0).come_in(0)
        return time_s

    def _switch(self) -> float:
        """A change to the cells. It is solved at once, so that a cell that sleeps or fails stops sending."""
        time_s = self._change(self.catch_up())
        self._solve_at_once = True
        self._watch_timers()
        return time_s

    def _unsettle(self, rows: np.ndarray) -> None:
        ues = self.ues
        ues.records["unsettled"][rows] = 1
        ues.stale[ues.books["carrier"][ues.serving[rows]]] = True
        if not self._ues_must_choose:
            self._watch_timers()
        self._ues_must_choose = True

    def _watch_timers(self) -> None:
        """A timer can start only where UEs choose, so one alarm for each such instant finds them all."""
        if wait_s := self.rules.handover.time_to_trigger_s:
            self.clock.at(self.time_s + wait_s, TIMERS).callbacks.append(self._trigger)

    def _trigger(self, _: simpy.Event) -> None:
        time_s = self.catch_up()
        rows = np.flatnonzero(self.ues.records["trigger_s"][: self.ues.count] <= time_s + handover.ROUNDING_S)
        if len(rows):
            self._change(time_s)
            self._unsettle(rows)

    def _finish_waking(self, _: simpy.Event) -> None:
        if self.switches.any_woken(self.clock.now_s):
            self.switches.update(self._switch())

    def _resolve(self, time_s: float, stale: np.ndarray, at_once: bool, final: bool) -> Outcome:
        ues = self.ues
        serving, choices = ues.serving[: ues.count], None
        if self._ues_must_choose or self.switches.unsettled:
            choices = self._choose(time_s)
            ues.tune(choices.rows, choices.cell, self.switches.beacons)
            goes = choices.cell != serving[choices.rows]
            stale = stale | (self.switches.unsettled and self.power.follows_switches)
            stale[ues.books["carrier"][serving[choices.rows[goes]]]] = True
            stale[ues.books["carrier"][choices.cell[goes]]] = True
            serving = serving.copy()
            serving[choices.rows] = choices.cell
        reference_w = self.switches.reference_w if self.switches.unsettled else None
        due = at_once or ((self._unsettled or self._solve_is_owed) and time_s >= self.power.earliest_s)
        point, tangents = (
            self.power.solve(ues, serving, reference_w, stale, final) if due else (self.power.point, None)
        )
        return Outcome(time_s, choices, serving, point, tangents)

    def _choose(self, time_s: float) -> Choices:
        ues, cells, rules = self.ues, self.switches.beacons, self.rules.handover
        if self.switches.unsettled:
            rows = np.arange(ues.count)
            best = associate(cells, ues.gain_db[: ues.count], ues.preference_db[: ues.count])
        else:
            rows = np.flatnonzero(ues.records["unsettled"][: ues.count])
            best = ues.best[rows]
        choices = Choices(rows, best, best.copy())
        if rules.hysteresis_db or rules.time_to_trigger_s:
            handover.hold_back(rules, cells, ues.room, ues.accounts, ues.leads_s, time_s, choices)
        return choices

    def _settle(self) -> None:
        ues, time_s, outcome = self.ues, self.time_s, self._outcome
        if outcome is None or outcome.time_s != time_s:
            outcome = self._resolve(time_s, ues.stale, self._solve_at_once, final=True)
        if outcome.choices:
            if ues.leads_s.size:
                rules, cells = self.rules.handover, self.switches.beacons
                handover.run_timers(
                    rules, cells, ues.room, ues.accounts, ues.leads_s, time_s, outcome.choices
                )
            before = ues.serving[outcome.choices.rows]
            for what, number in self._book(outcome, ues.accounts).items():
                self.recorder.count(what, number)
            if outcome.tangents is None:
                self._rate_by_last_solve(outcome.choices.rows[outcome.choices.cell != before])
            self.switches.settle()
        if outcome.tangents is not None:
            self.power.adopt(outcome.point, outcome.tangents, time_s)
            self._post(outcome, ues.accounts)
        self._solve_is_owed = outcome.tangents is None
        self._unsettled = self._ues_must_choose = self._solve_at_once = False
        self._outcome = None

    def _book(self, outcome: Outcome, accounts: ledger.Accounts) -> dict[str, int]:
        if not outcome.choices:
            return {}
        handovers, ping_pongs = handover.hand_over(
            self.rules.handover, accounts, outcome.time_s, outcome.choices
        )
        counts = {"handovers": handovers, "ping_pongs": ping_pongs}
        if self.switches.unsettled:
            self._book_modes(accounts, outcome.time_s)
            if outcome.time_s:  # the first setting is no change
                counts["offset_changes"], counts["switches"] = self.switches.changes()
        return counts

    def _post(self, outcome: Outcome, accounts: ledger.Accounts) -> None:
        ues = self.ues
        self.power.fill_rates(ues.room.gain, outcome.serving, accounts.stale, outcome.point, ues.rate_bps)
        ledger.post(accounts, outcome.point, ues.rate_bps, outcome.time_s)

    def _rate_by_last_solve(self, rows: np.ndarray) -> None:
        """For UEs that have just entered a cell, and must wait for the next solve."""
        ues, rate_bps = self.ues, np.zeros(len(rows))
        gain = ues.gain[rows]
        freeze([gain])
        self.power.fill_rates(gain, ues.serving[rows], ues.stale, self.power.point, rate_bps)
        ues.records["rate_bps"][rows] = rate_bps

    def _book_modes(self, accounts: ledger.Accounts, time_s: float) -> None:
        ledger.count_all(accounts, time_s)
        accounts.stale[:] = True  # any UE's rate may have changed
        accounts.books["radio_sleeps"][:-2] = self.switches.radio_sleeps
        accounts.books["mode"][:-2] = self.switches.mode
        accounts.books["offset_db"][:-2] = self.switches.offset_db

    def _outcome_with(self, row: int, time_s: float) -> Outcome:
        """The outcome if the UE in this row, which is on no book yet, were admitted."""
        stale = self.ues.stale.copy()
        stale[self.ues.books["carrier"][self.ues.serving[row]]] = True
        return self._resolve(time_s, stale, at_once=True, final=False)

    def _admits(self, outcome: Outcome, row: int) -> bool:
        """A UE needs a cell, and all cells of that one's carrier must stay feasible."""
        cell, carrier = outcome.serving[row], self.switches.cells.carrier
        if cell < 0:
            return False
        point = outcome.point.compress(carrier == carrier[cell], axis=1)
        return point[SERVED].min() == 1 if self.power.holding else keeps_to_target(point)

    def _block(self, ue: int, cell: int, time_s: float) -> None:
        """Count the call, and leave all else as if it had never come."""
        row = self.ues.find(ue)
        self.ues.serving[row] = cell
        self.recorder.close_intervals(time_s, self.ues.accounts)
        self.recorder.count("arrivals")
        self.recorder.count("blocked")
        self.recorder.add_ue(self.ues, row, time_s, blocked=True)
        self.ues.remove(ue)
