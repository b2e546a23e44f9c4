"""`traffic.peak_load`: the population that gives a mean load in the busy hour.

The load is averaged over many drops of UEs, with every cell awake, at offset 0 and at its full power. The
drops have a random stream of their own, so the answer does not depend on how the network is then run.
"""

import functools
import itertools
import math
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import AfterValidator

from simhet.errors import InputError
from simhet.model.arrays import CellArrays, UeArrays, linear
from simhet.model.snapshot import Snapshot
from simhet.model.solve import solve_load
from simhet.radio.channel import Channel
from simhet.radio.preference import Preferences
from simhet.sim.population import MAX_LINKS
from simhet.spec import Number
from simhet.traffic.arrivals import PoissonArrivals
from simhet.traffic.movement import RandomWaypoint
from simhet.traffic.profile import Profile

POOL_UES = 30_000  # over all drops, which gives the load to about 1%
_POOL_LINKS = 6_000_000
_MAX_DROPS = 1000
_FEWEST_UES, _MOST_UES = 1e-3, 5e6


def _a_share(load: float) -> float:
    if not 0 < load < 1:
        raise ValueError(f"{load:g} is not a load above 0 and below 1. Write 30% as 0.3")
    return load


PeakLoad = Annotated[Number, AfterValidator(_a_share)]


class Propagation(NamedTuple):
    """The cells, and what decides a UE's links to them."""

    cells: CellArrays
    channel: Channel
    preferences: Preferences

    def snapshot(self, rng: np.random.Generator, xy_m: np.ndarray, demand_bps: np.ndarray) -> Snapshot:
        gain_db = self.channel.gain_db(xy_m, self.channel.sample(rng, len(xy_m)))
        preference_db = self.preferences.sample(rng, rng, len(xy_m))
        return Snapshot.of(self.cells, UeArrays(gain_db, linear(gain_db), demand_bps, preference_db))


class Pool(NamedTuple):
    """UEs in random order, from which the drops are dealt."""

    snapshot: Snapshot
    mean_ues: float  # present in the busy hour


class Sizing(NamedTuple):
    """The population that was found, and its busy hour with all cells awake at full power."""

    peak_load: float
    mean_ues: float
    start_s: float  # when the busy hour first comes in the run
    load: np.ndarray  # by cell
    unserved_share: float  # of the demand

    def facts(self) -> dict[str, str]:
        return {
            "busy hour": f"starts {self.start_s / 3600:.4g} h into the profile",
            "mean load": f"{self.load.mean():.1%}, with all cells awake at full power",
            "busiest cell": f"{self.load.max():.1%}",
            "demand unserved": f"{self.unserved_share:.1%}",
        }


def find_mean_ues(
    peak_load: float,
    scaled: list[PoissonArrivals],
    fixed: list[PoissonArrivals],
    profile: Profile,
    propagation: Propagation,
) -> Sizing:
    """The factor on the `scaled` streams that gives `peak_load` beside the `fixed` ones."""
    hour_s, cells = busy_hour_s(profile), len(propagation.cells)
    fixed = [stream for stream in fixed if _present(stream, hour_s)]

    def found_with(size: int) -> tuple[float, list[Pool]]:
        rng = np.random.default_rng(0)
        pools = [_pool(streams, hour_s, size, propagation, rng) for streams in (scaled, fixed) if streams]
        return _search(peak_load, pools), pools

    size = min(POOL_UES, _POOL_LINKS // cells)
    mean_ues, pools = found_with(size)
    # A pool that is smaller than the population stands for it with larger demands, and needs many in a cell.
    if (enough := int(min(mean_ues, 50 * cells, MAX_LINKS / cells))) > size:
        mean_ues, pools = found_with(enough)
    mean_ues = float(f"{mean_ues:.3g}")  # so that the last bits of a machine's arithmetic change no run
    load, unserved_share = _load(mean_ues, pools)
    return Sizing(peak_load, mean_ues, hour_s[0], load, unserved_share)


def busy_hour_s(profile: Profile) -> tuple[float, float]:
    """The first of the hours with the most traffic. A profile of an hour or less is taken for a short day."""
    period_s = float(profile.edges_s[-1])
    hour_s = 3600.0 if period_s > 3600 else period_s / 24
    starts_s = np.unique(np.concatenate([profile.edges_s, profile.edges_s - hour_s]) % period_s)
    edges_s = np.concatenate([profile.edges_s, profile.edges_s[1:] + period_s])
    area_s = np.concatenate([[0], np.cumsum(np.tile(profile.level, 2) * np.diff(edges_s))])
    traffic_s = np.interp(starts_s + hour_s, edges_s, area_s) - np.interp(starts_s, edges_s, area_s)
    start_s = float(starts_s[np.argmax(traffic_s >= traffic_s.max() * (1 - 1e-9))])
    rounds = math.ceil((profile.timeline.shown_s[0] - start_s) / period_s)  # until it first comes in the run
    start_s = profile.timeline.run_s(start_s + rounds * period_s)
    return start_s, start_s + hour_s


def _search(peak_load: float, pools: list[Pool]) -> float:
    from scipy.optimize import brentq

    @functools.cache
    def mean_load(log_ues: float) -> float:
        return float(_load(math.exp(log_ues), pools)[0].mean())

    def excess(log_ues: float) -> float:
        return math.log(max(mean_load(log_ues), 1e-12) / peak_load)

    # Interference makes load grow faster than the UEs, so scaling a guess in proportion tends to overshoot.
    low, high = math.log(_FEWEST_UES), math.log(_MOST_UES)
    guess = math.log(5 * len(pools[0].snapshot.cell_arrays))
    for other in (float(np.clip(guess - excess(guess), low, high)), high if excess(guess) < 0 else low):
        if excess(guess) * excess(other) <= 0:
            return math.exp(brentq(excess, guess, other, xtol=2e-3))
    if excess(guess) < 0:
        raise InputError(
            f"traffic.peak_load is {peak_load:g}, but even {_MOST_UES:,.0f} UEs give a mean load of only "
            f"{mean_load(high):.3g}, as some cells get little or no demand. Lower it, raise "
            "traffic.demand_kbps, or spread the UEs over more of the cells."
        )
    raise InputError(
        f"traffic.peak_load is {peak_load:g}, but the mean load is {mean_load(low):.3g} with no UEs "
        "other than those of traffic.hotspots. Raise it, or lower the hotspots' mean_ues."
    )


def _present(stream: PoissonArrivals, hour_s: tuple[float, float]) -> float:
    """The mean number of a stream's UEs in that hour."""
    crowd = stream.crowd
    start_s, end_s = np.clip(hour_s, crowd.start_s, crowd.end_s)
    busy_s = crowd.profile.peak_seconds(end_s) - crowd.profile.peak_seconds(start_s)
    return stream.share * crowd.ues * busy_s / (hour_s[1] - hour_s[0])


def _pool(
    streams: list[PoissonArrivals],
    hour_s: tuple[float, float],
    size: int,
    propagation: Propagation,
    rng: np.random.Generator,
) -> Pool:
    present = np.array([_present(stream, hour_s) for stream in streams])
    ends = np.round(size * np.cumsum(present) / present.sum()).astype(int)
    places_m, demands_bps = [], []
    for stream, count in zip(streams, np.diff(ends, prepend=0), strict=True):
        if count:
            callers, xy_m = stream.callers, stream.crowd.places(rng, count)
            if isinstance(callers.mover, RandomWaypoint):
                xy_m = callers.mover.walk_ahead(xy_m, stream.holding.remaining_s(rng, count), rng)
            places_m.append(xy_m)
            demands_bps.append(callers.demand_bps * np.resize(callers.levels, count))
    order = rng.permutation(ends[-1])
    snapshot = propagation.snapshot(rng, np.concatenate(places_m)[order], np.concatenate(demands_bps)[order])
    return Pool(snapshot, float(present.sum()))


def _load(mean_ues: float, pools: list[Pool]) -> tuple[np.ndarray, float]:
    """Each cell's mean load, and the unserved share of the demand. `mean_ues` scales the first pool."""
    pools = [pools[0]._replace(mean_ues=mean_ues * pools[0].mean_ues), *pools[1:]]
    drops = int(np.clip(min(len(pool.snapshot.gain) // pool.mean_ues for pool in pools), 1, _MAX_DROPS))
    cells = pools[0].snapshot.cell_arrays
    load, offered_bps, served_bps = np.zeros(len(cells)), 0.0, 0.0
    for parts in zip(*(_deal(pool, drops) for pool in pools), strict=True):
        ues = UeArrays(*map(np.concatenate, zip(*parts, strict=True)))
        if ues.demand_bps.any():
            solution = solve_load(Snapshot.of(cells, ues), 0, cells.max_power_w)
            load += solution.load / drops
            offered_bps += ues.demand_bps.sum()
            served_bps += solution.served_bps.sum()
    return load, max(0.0, 1 - served_bps / offered_bps) if offered_bps else 0.0


def _deal(pool: Pool, drops: int) -> list[UeArrays]:
    """Drops of random sizes, as a Poisson population has, with the pool's mean demand."""
    wanted = pool.mean_ues * drops
    count = min(math.ceil(wanted), len(pool.snapshot.gain))
    ues = pool.snapshot.ue_arrays._replace(demand_bps=pool.snapshot.demand_bps * wanted / count)
    sizes = np.random.default_rng(0).multinomial(count, np.full(drops, 1 / drops))
    bounds = itertools.pairwise([0, *np.cumsum(sizes)])
    return [UeArrays(*(array[start:end] for array in ues)) for start, end in bounds]
