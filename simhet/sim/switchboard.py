"""What the cells have been told, and what has befallen them: offsets, sleep, waking and outages."""

from dataclasses import replace

import numpy as np

from simhet.model.arrays import CellArrays
from simhet.model.association import beacons
from simhet.model.draw import radio_sleeps
from simhet.sim.clock import Clock
from simhet.sim.ledger import ASLEEP, AWAKE, DOWN, WAKING


class Switchboard:
    def __init__(self, cells: CellArrays, wake_s: np.ndarray, offsets_db: np.ndarray, clock: Clock) -> None:
        self._in_service, self._wake_s, self._clock = cells, wake_s, clock
        self.cells = cells  # with no pilot for a cell that is down
        self.offsets_db = offsets_db  # by tunable cell
        self._outages = np.zeros(len(cells), int)
        self._serves_from_s = np.zeros(len(cells))
        self._settled_db = cells.spread(offsets_db)
        self.update(0.0)
        self.settle()

    def set_offsets(self, offsets_db: np.ndarray, time_s: float) -> set[float]:
        """Returns the later times at which cells will have woken. The decision of time 0 costs no waiting."""
        self.offsets_db = offsets_db
        woken = np.flatnonzero((self._settled_db == -np.inf) & (self.cells.spread(offsets_db) > -np.inf))
        for cell in woken if time_s else ():
            self._serves_from_s[cell] = self._clock.rounded_s(time_s + self._wake_s[cell])
        self.update(time_s)
        return {ready_s for ready_s in self._serves_from_s[woken].tolist() if ready_s > time_s}

    def count_outage(self, cell: int, change: int, time_s: float) -> None:
        """Begin (+1) or end (−1) an outage. A cell is down while it has any."""
        self._outages[cell] += change
        pilot_dbm = np.where(self._outages, -np.inf, self._in_service.pilot_dbm)
        self.cells = replace(self._in_service, pilot_dbm=pilot_dbm)
        self.update(time_s)

    def any_woken(self, time_s: float) -> bool:
        return bool(((self.mode == WAKING) & (self._serves_from_s <= time_s)).any())

    def update(self, time_s: float) -> None:
        self.offset_db = self.cells.spread(self.offsets_db)
        self.mode = np.where(self._serves_from_s > time_s, WAKING, AWAKE)
        self.mode[self.offset_db == -np.inf] = ASLEEP
        self.mode[self._outages > 0] = DOWN
        self.beacons = beacons(self.cells, np.where(self.mode == AWAKE, self.offset_db, -np.inf))
        self.reference_w = self.cells.reference_w * (self.mode == AWAKE)
        self.radio_sleeps = radio_sleeps(self.cells.radio, (self.mode == AWAKE) | (self.mode == WAKING))
        self.unsettled = True

    def changes(self) -> tuple[int, int]:
        """The offsets that differ from those of the last instant, and the switches among them."""
        switched = (self.offset_db == -np.inf) != (self._settled_db == -np.inf)
        return int((self.offset_db != self._settled_db).sum()), int(switched.sum())

    def settle(self) -> None:
        self.settled_beacons = self.beacons
        self._settled_db = self.offset_db
        self.unsettled = False
