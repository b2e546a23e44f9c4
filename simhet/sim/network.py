"""The network's present state, and every way in which it changes."""

import numpy as np
import simpy

from simhet.model.association import associate
from simhet.model.snapshot import Snapshot, linear
from simhet.radio.channel import BLOCK_LINKS
from simhet.sim import handover
from simhet.sim.clock import Clock
from simhet.sim.ledger import STATE, book
from simhet.sim.parts import Parts
from simhet.sim.population import Population
from simhet.sim.power import PowerControl
from simhet.sim.recorder import Recorder


class Network:
    """A change first records the time since the last one, and then only asks for a solve.

    The solve is made when time moves on, or when someone looks. So a whole instant costs one solve.
    """

    def __init__(self, parts: Parts, clock: Clock, recorder: Recorder) -> None:
        self.cells, self.channel, self.rules = parts.cells, parts.channel, parts.rules
        self.clock, self.recorder = clock, recorder
        self.time_s = 0.0  # of the last change or solve
        draws = self.channel.draw(np.random.default_rng(0), 0).shape[1]
        self.ues = Population(len(self.cells), draws, parts.peak_ues)
        self.state = np.zeros(len(self.cells) + 1, STATE)
        self.state["served_share"][:-1] = 1
        self.power = PowerControl(self.rules, self.cells.max_power_w, self.state)
        self._tunable = self.cells.tunable
        self._changed: simpy.Event | None = None
        self._room: Snapshot | None = None  # over all rows, used or not
        self._set_biases(parts.offsets_db)

    def add(
        self, ue: int, x_m: float, y_m: float, demand_bps: float, draws: np.ndarray, labels: tuple[str, str]
    ) -> None:
        """Admit a UE, unless the rules block it."""
        gain_db = self.channel.gain_db(np.array([[x_m, y_m]]), draws)
        ues, time_s = self.ues, self._change()
        row = ues.add(ue, time_s, x_m, y_m, labels)
        ues.gain_db[row], ues.draws[row], ues.demand_bps[row] = gain_db, draws, demand_bps
        linear(ues.gain_db[row], out=ues.gain[row])
        ues.serving[row] = associate(gain_db, self._bias_db)[0]
        self._book(np.array([row]), +1)
        self.recorder.count("arrivals")
        if self.rules.block and demand_bps > 0:
            self._solve()
            if not self.power.feasible:
                self.remove(ue, blocked=True)

    def remove(self, ue: int, blocked: bool = False) -> None:
        row, time_s = self.ues.find(ue), self._change()
        self._book(np.array([row]), -1)
        self.recorder.count("blocked" if blocked else "departures")
        self.recorder.add_ue(self.ues, row, time_s, blocked)
        self.ues.remove(ue)

    def set_demand(self, ue: int, demand_bps: float) -> None:
        row = self.ues.find(ue)
        if demand_bps != self.ues.demand_bps[row]:
            rows = np.array([row])
            self._change()
            self._book(rows, -1)
            self.ues.demand_bps[row] = demand_bps
            self._book(rows, +1)

    def move(self, rows: np.ndarray, xy_m: np.ndarray) -> None:
        ues, time_s = self.ues, self._change()
        best, size = np.empty(len(rows), np.int64), max(1, BLOCK_LINKS // len(self.cells))
        for start in range(0, len(rows), size):
            block = slice(start, start + size)
            gain_db = self.channel.gain_db(xy_m[block], ues.draws.take(rows[block], axis=0))
            best[block] = associate(gain_db, self._bias_db)
            ues.gain_db[rows[block]] = gain_db
            ues.gain[rows[block]] = linear(gain_db, out=gain_db)
        ues.records["x_m"][rows], ues.records["y_m"][rows] = xy_m[:, 0], xy_m[:, 1]
        self._hand_over(rows, handover.chosen_cells(self.rules, ues, rows, best, self._bias_db, time_s))

    def set_offsets(self, offsets_db: np.ndarray) -> None:
        """Apply a controller's decision. Held powers are set anew, even if no offset changes."""
        changes = int(np.count_nonzero(offsets_db != self.offsets_db))
        if changes or self.rules.hold_power:
            time_s = self._change(retune=True)
            self.recorder.count("offset_changes", changes if time_s else 0)
            self._reassociate(offsets_db)

    def count_outage(self, cell: int, change: int) -> None:
        """Begin (+1) or end (−1) an outage. A cell is out of service while it has any."""
        self._change()
        self.state["outages"][cell] += change
        self._reassociate(self.offsets_db)

    def settle(self) -> None:
        """Bring the state up to the present, for someone who wants to read it."""
        time_s = self.catch_up()
        if self.power.due_s <= time_s:
            self.recorder.run_to(time_s, self.state)
            self.time_s = time_s
            self._solve()

    def changed(self) -> simpy.Event:
        """An event that comes with the next change."""
        self._changed = self._changed or self.clock.env.event()
        return self._changed

    def view(self) -> Snapshot:
        """The present snapshot, over the live arrays. It is good until the next change."""
        ues = self.ues
        if self._room is None or len(self._room.gain) != len(ues.gain):
            self._room = Snapshot._borrow(
                gain_db=ues.gain_db[:],
                gain=ues.gain[:],
                demand_bps=ues.demand_bps[:],
                pilot_dbm=self._pilot_dbm,
                max_power_w=self.cells.max_power_w,
                tunable=self._tunable,
                noise_w=self.channel.noise_w,
                bandwidth_hz=float(self.channel.bandwidth_hz),
            )
        return self._room._first_ues(ues.count)

    def snapshot(self) -> Snapshot:
        """The present snapshot, to keep."""
        fields = vars(self.view())
        return Snapshot._borrow(
            **fields | {key: fields[key].copy() for key in ("gain_db", "gain", "demand_bps")}
        )

    def catch_up(self) -> float:
        """Make any solve that fell due before the present, and return the present time."""
        time_s = self.clock.now_s
        if self.power.due_s < time_s:
            self.time_s = self.power.due_s
            self.recorder.run_to(self.time_s, self.state)
            self._solve()
        return time_s

    def _change(self, retune: bool = False) -> float:
        time_s = self.catch_up()
        self.recorder.run_to(time_s, self.state)
        self.time_s = time_s
        self.power.request(time_s, retune)
        if self._changed:
            self._changed.succeed()
            self._changed = None
        return time_s

    def _solve(self) -> None:
        self.power.solve(self.time_s, self.view(), self.ues.serving[: self.ues.count])

    def _book(self, rows: np.ndarray, sign: int) -> None:
        book(rows, sign, self.time_s, self.ues.serving, self.ues.demand_bps, self.ues.records, self.state)

    def _set_biases(self, offsets_db: np.ndarray) -> None:
        self.offsets_db, self._room = offsets_db, None
        self.state["offset_db"][:-1][self._tunable] = offsets_db
        self._pilot_dbm = np.where(self.state["outages"][:-1], -np.inf, self.cells.pilot_dbm)
        self._bias_db = self._pilot_dbm + self.state["offset_db"][:-1]

    def _reassociate(self, offsets_db: np.ndarray) -> None:
        """Move the UEs whose best cell the new biases change. Hysteresis still holds the others."""
        gain_db, serving = self.ues.gain_db[: self.ues.count], self.ues.serving[: self.ues.count]
        before = associate(gain_db, self._bias_db)
        self._set_biases(offsets_db)
        after = associate(gain_db, self._bias_db)
        rows = np.flatnonzero((after != before) | (self._bias_db[serving] == -np.inf))
        self._hand_over(rows, after[rows])

    def _hand_over(self, rows: np.ndarray, cells: np.ndarray) -> None:
        ues = self.ues
        arrays = (ues.serving, ues.demand_bps, ues.records, self.state)
        handovers, ping_pongs = handover.hand_over(rows, cells, self.time_s, self.rules.ping_pong_s, *arrays)
        self.recorder.count("handovers", handovers)
        self.recorder.count("ping_pongs", ping_pongs)
