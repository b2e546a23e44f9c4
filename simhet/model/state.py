"""The state of a network at given offsets, and the sums that follow from it."""

from dataclasses import dataclass

import numpy as np

from simhet.errors import InputError
from simhet.model.arrays import PowerRule
from simhet.model.association import UNCOVERED, associate, beacons
from simhet.model.balance import balance
from simhet.model.draw import cell_draw, meter_draw, radio_draw, radio_sleeps
from simhet.model.point import LOAD, POWER, SERVED, fill_rates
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
    feasible: bool
    _point: np.ndarray
    _rule: PowerRule | None  # None if the powers were given
    waking: np.ndarray | bool = False  # per cell: on, but not yet serving

    @property
    def power_w(self) -> np.ndarray:
        """Each cell's power per resource unit."""
        return self._point[POWER]

    @property
    def load(self) -> np.ndarray:
        """The share of each cell's resource units that is in use."""
        return self._point[LOAD]

    @property
    def served_share(self) -> np.ndarray:
        """The share of its UEs' demand that each cell carries."""
        return self._point[SERVED]

    @property
    def target_load(self) -> float | None:
        """None if the powers were given."""
        return self._rule and self._rule.target_load

    @property
    def backoff_db(self) -> float | np.ndarray:
        return (self._rule or PowerRule()).backoff_db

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
        cells, rate_bps = self._cells(), np.zeros(len(self.serving))
        for carrier in range(self.snapshot.cell_arrays.carriers):
            fill_rates(cells, self.snapshot.gain, self.serving, carrier, self._point, rate_bps)
        return rate_bps

    @property
    def served_bps(self) -> np.ndarray:
        """The rate that each UE gets."""
        return self.snapshot.demand_bps * np.append(self.served_share, 0)[self.serving]

    @property
    def download_bps(self) -> np.ndarray:
        """The rate of each UE's downloads: max(served, rate × (1 − load)). 0 for one with no cell."""
        return download_bps(self.served_bps, self.rate_bps, self.load[self.serving])

    def _downloading(self) -> np.ndarray:
        """The share of the time that each UE spends downloading."""
        served_bps = self.served_bps
        return served_bps / np.where(served_bps > 0, self.download_bps, 1)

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

    def _cells(self) -> np.ndarray:
        """Those that the solver had."""
        cells = self.snapshot.cell_arrays
        return cells.under(self._rule) if self._rule else cells.at_powers(self.power_w)

    def _share_of_demand(self, rates_bps: np.ndarray) -> float:
        return float(rates_bps.sum() / (self.snapshot.demand_bps.sum() or 1))
