"""The state of a network at given offsets, and the sums that follow from it."""

import math
from dataclasses import dataclass

import numpy as np

from simhet.errors import InputError
from simhet.model.arrays import PowerRule
from simhet.model.association import UNCOVERED, associate, beacons
from simhet.model.balance import balance
from simhet.model.draw import cell_draw, meter_draw, radio_draw, radio_sleeps
from simhet.model.point import EMITTED, LOAD, POWER, REFERENCE, SENT, SERVED, fill_rates, idle_point
from simhet.model.rate import download_bps
from simhet.model.snapshot import Snapshot
from simhet.model.tangent import HEARD_ROWS


def operating_point(
    snapshot: Snapshot, serving: np.ndarray, cells: np.ndarray, start: np.ndarray
) -> np.ndarray:
    """Solve all carriers, for these solver's cells. `start` is the point of a similar network."""
    ues, point, heard = snapshot.ue_arrays, start.copy(), np.empty((HEARD_ROWS, len(serving)))
    for carrier in range(snapshot.cell_arrays.carriers):
        balance(cells, ues.gain, ues.demand_bps, serving, carrier, point, heard)
    return point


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
    backoff_db: float | np.ndarray = math.inf
    waking: np.ndarray | bool = False  # per cell: on, but not yet serving
    _min_download_bps: float = 0.0  # as in `PowerRule`, as is the next
    _held_db: np.ndarray | None = None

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
        """Each cell's part of the electricity at the meter."""
        cells = self.snapshot.cell_arrays
        power, in_service = cells.site_power, cells.pilot_dbm > -np.inf
        if power is None:
            raise InputError("This snapshot does not say what its cells draw. Give it site_power.")
        sleeps = radio_sleeps(cells.radio, in_service & ~self.asleep)
        radio_w = radio_draw(power, in_service & ~sleeps, in_service & sleeps)
        radio_w += cell_draw(power, (self.load > 0) | self.waking, self.load, self.transmit_w)
        return meter_draw(power, radio_w, 1.0)

    @property
    def rate_bps(self) -> np.ndarray:
        """The rate that each UE would get on all of its cell's resources."""
        cells, point, rate_bps = self._cells(), self._point(), np.zeros(len(self.serving))
        for carrier in range(self.snapshot.cell_arrays.carriers):
            fill_rates(cells, self.snapshot.gain, self.serving, carrier, point, rate_bps)
        return rate_bps

    @property
    def served_bps(self) -> np.ndarray:
        """The rate that each UE gets."""
        return self.snapshot.demand_bps * np.append(self.served_share, 0)[self.serving]

    @property
    def download_bps(self) -> np.ndarray:
        """The rate of each UE's downloads: max(served, rate × (1 − load)). 0 for one with no cell."""
        cells, load = self.snapshot.cell_arrays, self.load[self.serving]
        factor = np.broadcast_to(cells.download_factor, len(cells))[self.serving]
        return download_bps(self.served_bps, self.rate_bps, load, factor, cells.download_at_full_load)

    def _downloading(self, rates_bps: np.ndarray | None = None) -> np.ndarray:
        """The share of the time that each UE spends downloading. Pass `download_bps` if it is at hand."""
        served_bps = self.served_bps
        return served_bps / np.where(served_bps > 0, self.download_bps if rates_bps is None else rates_bps, 1)

    @property
    def cell_download_bps(self) -> np.ndarray:
        """Each cell's served volume over its UEs' time spent downloading. NaN for an empty cell."""
        downloads = self.per_cell(self._downloading())
        return self.per_cell(self.served_bps) / np.where(downloads > 0, downloads, np.nan)

    @property
    def mean_download_bps(self) -> float:
        """The served volume over the time spent downloading, as operators count it. 0 with no traffic."""
        return float(self.served_bps.sum() / (self._downloading().sum() or 1))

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

    def _rule(self) -> PowerRule:
        """The one that the powers follow. If they were given, cells may fill up."""
        return PowerRule(self.target_load or 1.0, self.backoff_db, self._min_download_bps, self._held_db)

    def _point(self) -> np.ndarray:
        """The operating point, as the solver holds it."""
        cells, point = self.snapshot.cell_arrays, idle_point(len(self.load))
        point[POWER], point[LOAD], point[SERVED] = self.power_w, self.load, self.served_share
        point[SENT] = self.load * self.power_w
        point[REFERENCE] = np.where(self.asleep | self.waking, 0.0, cells.reference_w)
        point[EMITTED] = point[REFERENCE] + (1 - cells.reference_share) * point[SENT]
        return point

    def _cells(self) -> np.ndarray:
        """Those that the solver had."""
        cells = self.snapshot.cell_arrays
        return cells.at_powers(self.power_w) if self.target_load is None else cells.under(self._rule())

    def _share_of_demand(self, rates_bps: np.ndarray) -> float:
        return float(rates_bps.sum() / (self.snapshot.demand_bps.sum() or 1))
