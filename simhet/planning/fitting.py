"""From loads to the traffic that is at home in each cell, and from volumes to loads and rates.

What a carrier's cells have in common is put on the carrier. What is left of a cell is put on its UEs.
Inside a group of intervals, arrays are (cells, intervals).
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from simhet.model.rate import download_bps
from simhet.planning.pool import Paths, Pool, summed
from simhet.planning.record import Record

ROUNDS = 3  # of the fit. Only traffic that sleep displaces makes one round depend on the last.
SHARING_STEPS, COUPLING_STEPS = 30, 40
AT_FULL_LOAD = np.linspace(0, 0.2, 21)  # the values of `download_at_full_load` that are tried
UNSATURATED = 0.9  # only below this load does the volume follow it


class Traffic(NamedTuple):
    """(intervals, cells)"""

    demand_bps: np.ndarray  # at home in the cell, as is the next
    ues: np.ndarray
    capacity_bps: np.ndarray  # the cell's volume over its load, with the UEs that it served


class Sharing(NamedTuple):
    """How far the carriers of a sector share their work.

    Carrier aggregation counts a volume on one cell and sends it on several, and load balancing adds to that.
    """

    sector: np.ndarray  # by cell, as is the next
    usual_bps: np.ndarray  # its volume while its whole sector is awake
    share: float  # of a sector's volume, that is sent in those proportions wherever it was counted

    @classmethod
    def to(cls, sector: np.ndarray, record: Record, seen: np.ndarray) -> "Sharing":
        """With the share at which the volumes are most nearly proportional to the loads."""
        volume_bps, awake = record.volume_bps, record.awake_share
        whole = seen & (_by_sector(sector, (awake < 0.99) | np.isnan(volume_bps)) == 0)
        usual_bps = _ratio(np.where(whole, volume_bps, 0).sum(axis=0), whole.sum(axis=0))
        good = seen & record.usable & (record.load < UNSATURATED) & (volume_bps > 0)
        load = np.where(good, record.load, 0)

        def misfit(sharing: "Sharing") -> float:
            sent_bps = np.where(good, sharing.sent_bps(volume_bps, awake), 0)
            return float(np.abs(sent_bps * _ratio(load.sum(axis=0), sent_bps.sum(axis=0)) - load).sum())

        return min((cls(sector, usual_bps, tenths / 10) for tenths in range(10)), key=misfit)

    def sent_bps(self, volume_bps: np.ndarray, awake_share: np.ndarray) -> np.ndarray:
        """From the (intervals, cells) volumes as counted."""
        part = (awake_share > 0.99) & (volume_bps > 0) & (self.usual_bps > 0)
        now, usually = (_by_sector(self.sector, np.where(part, v, 0)) for v in (volume_bps, self.usual_bps))
        even_bps = self.usual_bps * _ratio(now, usually)
        return np.where(part, volume_bps + self.share * (even_bps - volume_bps), volume_bps)


@dataclass(frozen=True)
class Fit:
    """Arrays are by cell. The factors and the base load are the same for all cells of a carrier."""

    pool: Pool
    capacity_factor: np.ndarray
    download_factor: np.ndarray
    base_load: np.ndarray  # for signalling, which carries no volume
    rate_ratio: np.ndarray  # as in `Homes.weights`
    usual_share: np.ndarray  # of all demand, which is at home here
    ue_bps: np.ndarray  # the demand of one UE
    sharing: Sharing
    download_at_full_load: float = 0.0

    @classmethod
    def to(cls, pool: Pool, sector: np.ndarray, record: Record, seen: np.ndarray, ue_bps: float) -> "Fit":
        """To the `seen` rows of a filled record. `ue_bps` holds where it gives no UEs."""
        ones = np.ones(len(pool.cells))
        share, sharing = (pool.homes.counts + 1) / len(pool.homes.home), Sharing.to(sector, record, seen)
        fit = cls(pool, ones, ones, 0 * ones, ones, share, ue_bps * ones, sharing)
        for _ in range(ROUNDS):
            traffic = fit.traffic(record)
            fit = fit._with_shares(record, seen, traffic)._with_capacities(record, seen, traffic.capacity_bps)
        traffic = fit.traffic(record)
        return fit._with_ue_sizes(record, seen, traffic)._with_rates(record, seen, traffic.capacity_bps)

    def traffic(self, record: Record) -> Traffic:
        """What gives the loads of a filled record."""
        demand_bps, ues, capacity_bps = np.zeros((3, *record.load.shape))
        for intervals, paths in self.pool.paths(record.awake_share, self._weight()):
            load = record.load[intervals].T
            load_per_bps = self._load_per_bps(paths, np.nan_to_num(load))
            own_bps = self._sent_home(paths, load_per_bps, load)
            carried_bps = paths.share * own_bps[paths.home]
            part = _ratio(carried_bps, paths.by_cell(carried_bps)[paths.cell])
            counted = paths.by_home(part * np.nan_to_num(record.ues[intervals].T[paths.cell]))
            demand_bps[intervals] = own_bps.T
            ues[intervals] = np.where(counted > 0, counted, own_bps / self.ue_bps[:, None]).T
            capacity_bps[intervals] = self._capacity_bps(paths, load_per_bps, own_bps).T
        return Traffic(demand_bps, ues, capacity_bps)

    def predict(self, volume_bps: np.ndarray, awake_share: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The loads and download rates for (intervals, cells) volumes, of which NaN is a usual one.

        The volume of a cell that is asleep throughout goes where its UEs would.
        """
        volume_bps = self.sharing.sent_bps(volume_bps, awake_share)
        loads, rates_bps = np.zeros((2, *volume_bps.shape))
        for intervals, paths in self.pool.paths(awake_share, self._weight()):
            given_bps, awake = volume_bps[intervals].T, paths.awake_share[:, None]
            displaced_bps = np.nan_to_num(given_bps) * (awake == 0)
            absent = (displaced_bps > 0)[paths.home]
            demand_bps = self._sent_home(paths, paths.share * ~absent, given_bps)
            demand_bps = np.where(displaced_bps > 0, displaced_bps, demand_bps)
            load = np.zeros_like(demand_bps)
            for _ in range(COUPLING_STEPS):
                load_per_bps, before = self._load_per_bps(paths, load), load
                needed = paths.by_cell(load_per_bps * demand_bps[paths.home])
                load = np.minimum(needed + self.base_load[:, None] * awake, awake)
                if np.abs(load - before).max() < 1e-3:
                    break
            capacity_bps = self._capacity_bps(paths, load_per_bps, demand_bps)
            loads[intervals], rates_bps[intervals] = load.T, self.download_bps(capacity_bps.T, load.T)
        return loads, np.where(awake_share > 0, rates_bps, np.nan)

    def download_bps(self, capacity_bps: np.ndarray, load: np.ndarray) -> np.ndarray:
        """The simulator's rule for a whole cell, from (intervals, cells) arrays."""
        served_bps = np.minimum(self.ue_bps, capacity_bps * load)
        return download_bps(served_bps, capacity_bps, load, self.download_factor, self.download_at_full_load)

    def _weight(self) -> np.ndarray:
        return self.pool.homes.weights(self.rate_ratio)[0]

    def _load_per_bps(self, paths: Paths, load: np.ndarray) -> np.ndarray:
        return self.pool.load_per_bps(paths, load) / self.capacity_factor[paths.cell, None]

    def _capacity_bps(self, paths: Paths, load_per_bps: np.ndarray, demand_bps: np.ndarray) -> np.ndarray:
        wanted_bps = (demand_bps + self.usual_share[:, None])[paths.home]  # an idle cell has a capacity too
        return _ratio(
            paths.by_cell(paths.share * wanted_bps), paths.by_cell(load_per_bps * wanted_bps), np.nan
        )

    def _sent_home(self, paths: Paths, per_bps: np.ndarray, measured: np.ndarray) -> np.ndarray:
        """The homes' demands that add up to what the cells measured, with `per_bps` on each path.

        With all awake there is one answer. Otherwise a cell's traffic is shared among the homes as their
        usual shares suggest, by Richardson and Lucy's iteration.
        """
        weight = per_bps * ~np.isnan(measured[paths.cell])
        measured, usual = np.nan_to_num(measured), self.usual_share[:, None]
        demand_bps = usual * _ratio(measured.sum(axis=0), (weight * usual[paths.home]).sum(axis=0))
        total = paths.by_home(weight)
        for _ in range(1 if (paths.home == paths.cell).all() else SHARING_STEPS):
            lack = _ratio(measured, paths.by_cell(weight * demand_bps[paths.home]))
            demand_bps *= _ratio(paths.by_home(weight * lack[paths.cell]), total, 1.0)
        return demand_bps * (self.pool.homes.counts > 0)[:, None]

    def _with_shares(self, record: Record, seen: np.ndarray, traffic: Traffic) -> "Fit":
        """A home's share is known from the times when its cell was awake."""
        awake = seen & (record.awake_share > 0.99)
        total_bps = traffic.demand_bps.sum(axis=1, keepdims=True)
        share = _ratio((traffic.demand_bps * awake).sum(axis=0), (total_bps * awake).sum(axis=0), np.nan)
        return replace(self, usual_share=np.where(np.isnan(share), self.usual_share, share.clip(1e-9)))

    def _with_capacities(self, record: Record, seen: np.ndarray, capacity_bps: np.ndarray) -> "Fit":
        """load = base load + volume / capacity"""
        needed = self.sharing.sent_bps(record.volume_bps, record.awake_share) / capacity_bps
        good = seen & record.usable & (record.load < UNSATURATED) & np.isfinite(needed)
        needed, load = np.where(good, needed, 0), np.where(good, record.load, 0)
        factor, base, ratio = self.capacity_factor.copy(), self.base_load.copy(), self.rate_ratio.copy()
        for own in self._carriers(good):
            base[own] = _base_load(needed[:, own], load[:, own])
            carrying = (load - base * good).sum(axis=0)
            told = own & (good.sum(axis=0) > 0) & (carrying > 0)
            wanted = ratio[told] * needed.sum(axis=0)[told] / carrying[told]
            common = np.exp(np.average(np.log(wanted), weights=carrying[told])) if told.any() else 1.0
            factor[own] *= common
            ratio[told] = wanted / common
        reached = self.pool.homes.weights(ratio)[1]
        return replace(self, capacity_factor=factor, base_load=base, rate_ratio=reached)

    def _with_ue_sizes(self, record: Record, seen: np.ndarray, traffic: Traffic) -> "Fit":
        counted = seen & (record.ues > 0)
        demand_bps, ues = (traffic.demand_bps * counted).sum(axis=0), (traffic.ues * counted).sum(axis=0)
        return replace(self, ue_bps=np.where(demand_bps > 0, _ratio(demand_bps, ues), self.ue_bps))

    def _with_rates(self, record: Record, seen: np.ndarray, capacity_bps: np.ndarray) -> "Fit":
        """A carrier's factor gets its median row right, and `download_at_full_load` the network's mean.

        That mean is volume over time, so the busiest hours decide it, and with it what a slower night costs.
        """
        good = seen & record.usable & (record.download_bps * capacity_bps > 0)
        if not (plain := good & (record.load < UNSATURATED)).any():
            return self
        volume_bps = (capacity_bps * record.load)[good]

        def with_factors(at_full_load: float) -> "Fit":
            factor, formula_bps = (
                np.ones(len(self.ue_bps)),
                download_bps(0, capacity_bps, record.load, 1, at_full_load),
            )
            for own in self._carriers(plain):
                factor[own] = np.median(record.download_bps[plain & own] / formula_bps[plain & own])
            return replace(self, download_factor=factor, download_at_full_load=float(at_full_load))

        def misfit(fit: "Fit") -> float:
            fitted_bps = fit.download_bps(capacity_bps, record.load)[good]
            return float(abs((volume_bps / fitted_bps - volume_bps / record.download_bps[good]).sum()))

        return min(map(with_factors, AT_FULL_LOAD), key=misfit)

    def _carriers(self, good: np.ndarray) -> list[np.ndarray]:
        """The cells of each carrier that has some of these rows."""
        carrier = self.pool.cells.carrier
        return [carrier == own for own in np.unique(carrier[good.any(axis=0)])]


def _base_load(needed: np.ndarray, load: np.ndarray) -> float:
    """The intercept that lines through some cells' rows share. Rows of no load do not count."""
    weight = (load > 0) / (load + 0.02)  # a load's scatter grows with it
    squares = (weight * needed**2).sum(axis=0)

    def beside_a_slope(values: np.ndarray) -> np.ndarray:
        return values - needed * _ratio((weight * needed * values).sum(axis=0), squares)

    ones = beside_a_slope(np.ones_like(load))
    base = _ratio((weight * ones * beside_a_slope(load)).sum(), (weight * ones**2).sum())
    return float(np.clip(base, 0, np.quantile(load[load > 0], 0.05)))


def _by_sector(sector: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each of (intervals, cells) values, the sum over its sector."""
    return summed(sector, values.T, len(sector))[sector].T


def _ratio(part: np.ndarray, whole: np.ndarray, empty: float = 0.0) -> np.ndarray:
    return np.divide(part, whole, out=np.full(np.broadcast(part, whole).shape, empty), where=whole > 0)
