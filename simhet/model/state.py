"""The state of a network at given offsets, and the sums that follow from it."""

import math
from dataclasses import dataclass

import numpy as np

from simhet.errors import InputError
from simhet.model.association import UNCOVERED, associate, beacons
from simhet.model.balance import fixed_powers, power_bounds
from simhet.model.snapshot import Snapshot
from simhet.model.tangent import Bounds


@dataclass(eq=False, repr=False)
class State:
    """Powers are per resource unit."""

    snapshot: Snapshot
    offsets_db: np.ndarray  # per tunable cell
    serving: np.ndarray  # per UE; -1 if it hears no cell that is on
    power_w: np.ndarray  # per cell, as are the next two
    load: np.ndarray
    served_share: np.ndarray
    feasible: bool
    target_load: float | None  # None if the powers were given
    backoff_db: float = math.inf
    waking: np.ndarray | bool = False  # per cell: on, but not yet serving

    @property
    def total_w(self) -> float:
        """Σ load × power. The network radiates this in each of its resource units."""
        return float((self.load * self.power_w).sum())

    @property
    def transmit_w(self) -> np.ndarray:
        """What each cell radiates in all its resource units."""
        return self.snapshot.resource_units * self.load * self.power_w

    @property
    def asleep(self) -> np.ndarray:
        """Whether each cell's offset is off."""
        return self.snapshot.cell_arrays.spread(self.offsets_db) == -np.inf

    @property
    def site_w(self) -> np.ndarray:
        """The electricity that each cell draws."""
        cells = self.snapshot.cell_arrays
        if cells.site_power is None:
            raise InputError("This snapshot does not say what its cells draw. Give it site_power.")
        in_service, asleep = cells.pilot_dbm > -np.inf, self.asleep
        working = (self.load > 0) | self.waking
        empty = ~working & ~asleep
        return in_service * cells.site_power.draw(working, empty, asleep, self.load, self.transmit_w)

    @property
    def served_bps(self) -> np.ndarray:
        """The rate that each UE gets."""
        return self.snapshot.demand_bps * np.append(self.served_share, 0)[self.serving]

    @property
    def burst_bps(self) -> np.ndarray:
        """The rate that a download would get from each cell's spare resources. NaN for an empty cell."""
        served_bps = self.per_cell(self.served_bps)
        return served_bps * (1 - self.load) / np.where(self.load > 0, self.load, np.nan)

    @property
    def uncovered(self) -> np.ndarray:
        """Whether each UE would have no cell even with all of them awake."""
        cells, ues = self.snapshot.cell_arrays, self.snapshot.ue_arrays
        return associate(beacons(cells, np.zeros(len(cells))), ues.gain_db, ues.preference_db) == UNCOVERED

    @property
    def unserved_share(self) -> float:
        """The share of all demand that is not served."""
        return self._share_of_demand(self.snapshot.demand_bps - self.served_bps)

    @property
    def uncovered_share(self) -> float:
        """The share of all demand that is outside cover. It is part of `unserved_share`."""
        return self._share_of_demand(self.snapshot.demand_bps[self.uncovered])

    def per_cell(self, per_ue: np.ndarray | None) -> np.ndarray:
        """The sum of a value over each cell's UEs, or else their number."""
        return np.bincount(self.serving + 1, per_ue, len(self.load) + 1)[1:]

    def bounds(self) -> Bounds:
        if self.target_load is None:
            return fixed_powers(self.power_w)
        return power_bounds(self.snapshot.max_power_w, self.target_load, self.backoff_db)

    def _share_of_demand(self, rates_bps: np.ndarray) -> float:
        return float(rates_bps.sum() / (self.snapshot.demand_bps.sum() or 1))
