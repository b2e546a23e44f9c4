"""A pool of possible UEs for each cell: those that it would serve with all cells awake.

Counters tell how fast a cell's UEs are, but not where. So a cell's `rate_ratio` leans its traffic towards the
faster or the slower ones of its pool, as a hotspot would. That goes with the UEs wherever they are served.
"""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from simhet.errors import InputError
from simhet.model.arrays import linear
from simhet.model.association import can_serve
from simhet.radio.layout import Layout
from simhet.radio.places import Disc, Places, Points
from simhet.scenario.peak_load import Propagation
from simhet.scenario.places import sampler
from simhet.traffic.homes import Residents

DRAWS_PER_CELL, LEAST_DRAWS = 60, 3000
LEAST, MOST = 40, 150  # residents of one cell
NEAR_M = (200, 100, 50, 25, 12)  # a cell with too few is searched for within these radii, in turn
USUAL_LOAD = 0.3  # of the other cells, for a resident's rate
STEEPEST = 6.0  # ln of the most that a cell's fastest resident may weigh against its slowest, or the reverse
HOTSPOT_UES = 6  # the residents that lie nearest to a cell's hotspot
BLOCK_LINKS, KEPT_LINKS = 500_000, 5_000_000

Progress = Callable[[float], object]  # is told the share that is done


def silent(share: float) -> None:
    pass


@dataclass(frozen=True)
class Homes:
    """Arrays have a row for each resident, in order of home and then of rate."""

    propagation: Propagation
    cell_names: np.ndarray
    seed: int
    home: np.ndarray
    xy_m: np.ndarray
    stream: np.ndarray  # gives its shadowing again, which would take too much room to keep
    preference_db: np.ndarray
    bps_per_hz: np.ndarray
    hotspot_share: float  # of each cell's demand, which comes from around one of its residents

    @classmethod
    def drawn(
        cls,
        layout: Layout,
        places: Places,
        propagation: Propagation,
        seed: int,
        hotspot_share: float,
        progress: Progress = silent,
    ) -> "Homes":
        rng, cells = np.random.default_rng(seed), len(layout.cells)
        count = max(DRAWS_PER_CELL * cells, LEAST_DRAWS)
        found = [_candidates(propagation, seed, sampler(places, layout)(rng, count), 0, rng, progress)]
        have = np.bincount(found[0].home, minlength=cells)
        for radius_m in NEAR_M:
            for cell in np.flatnonzero(have < (1 if isinstance(places, Points) else LEAST)):
                with contextlib.suppress(InputError):  # the least distances leave no room
                    xy_m = sampler(Disc(layout.cells.xy_m[cell], radius_m), layout)(rng, 2 * LEAST)
                    near = _candidates(propagation, seed, xy_m, count, rng)
                    found.append(near[near.home == cell])
                    have[cell] += len(found[-1])
                    count += len(xy_m)
        # A cell with too few UEs of its own takes those that lack the least preference for its carrier.
        pool = pd.concat(found).sort_values(["home", "behind_db"], kind="stable")
        rank = pool.groupby("home").cumcount()
        pool = pool[(rank < LEAST) | ((rank < MOST) & (pool.behind_db == 0))]
        pool = pool.sort_values(["home", "bps_per_hz"], kind="stable")
        home, preference_db = pool.home.to_numpy(), pool.filter(like="liked").to_numpy(copy=True)
        lift_db = np.where(pool.behind_db > 0, pool.behind_db + 1, 0)
        preference_db[np.arange(len(pool)), propagation.cells.carrier[home]] += lift_db
        arrays = pool[["x_m", "y_m"]].to_numpy(), pool.stream.to_numpy(), preference_db
        return cls(
            propagation, layout.cells.name, seed, home, *arrays, pool.bps_per_hz.to_numpy(), hotspot_share
        )

    @cached_property
    def counts(self) -> np.ndarray:
        return np.bincount(self.home, minlength=len(self.cell_names))

    @cached_property
    def density(self) -> np.ndarray:
        """Each resident's demand over its home's mean, before any leaning."""
        density = np.full(len(self.home), 1 - self.hotspot_share)
        if not self.hotspot_share:
            return density
        rng = np.random.default_rng([self.seed, 0, 1])
        for rows in filter(len, np.split(np.arange(len(self.home)), self.counts.cumsum())):
            away_m = np.hypot(*(self.xy_m[rows] - self.xy_m[rng.choice(rows)]).T)
            nearest = rows[np.argsort(away_m, kind="stable")[:HOTSPOT_UES]]
            density[nearest] += self.hotspot_share * len(rows) / len(nearest)
        return density

    @cached_property
    def names(self) -> dict[str, int]:
        """Each resident's row, by its name."""
        return {f"{self.cell_names[home]}#{row}": row for row, home in enumerate(self.home)}

    def known_ue(self, name: str) -> tuple[np.ndarray, np.ndarray] | None:
        """A resident's random values for the channel, as one row, and its preferences."""
        if (row := self.names.get(name)) is None:
            return None
        return self._randoms_of(row), self.preference_db[row]

    @cached_property
    def _randoms_of(self) -> Callable[[int], np.ndarray]:
        """A resident comes many times a day, so its values are kept while there is room."""
        propagation, seed, stream = self.propagation, self.seed, self.stream
        keeping = lru_cache(KEPT_LINKS // len(self.cell_names))
        return keeping(lambda row: _randoms(propagation, seed, stream[row : row + 1]))

    def gains_db(self) -> Iterator[tuple[slice, np.ndarray]]:
        """Blocks of rows, with their gains to all cells."""
        return _gains_db(self.propagation, self.seed, self.xy_m, self.stream)

    def weights(self, rate_ratio: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each resident's share of its home's demand, and the ratio that each home reaches with those.

        The ratio is the UEs' harmonic mean rate over that with no leaning. Weights grow exponentially with
        the rank of the rate, which assumes the least beyond that mean.
        """
        rank = np.arange(len(self.home)) - (self.counts.cumsum() - self.counts)[self.home]
        place = (rank + 0.5) / self.counts[self.home]

        def leaning(slope: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            weight = self.density * np.exp(slope[self.home] * place)
            weight /= np.bincount(self.home, weight)[self.home]
            per_rate = np.bincount(self.home, weight / self.bps_per_hz, len(slope))
            return weight, 1 / np.where(self.counts, per_rate, 1)

        slope = np.zeros(len(self.counts))
        even = leaning(slope)[1]
        for step in STEEPEST / 2.0 ** np.arange(1, 16):
            slope += np.where(leaning(slope)[1] < rate_ratio * even, step, -step)
        weight, reached = leaning(slope)
        return weight, reached / even

    def residents(self, rate_ratio: np.ndarray) -> list[Residents]:
        """For each cell."""
        bandwidth_hz = np.broadcast_to(self.propagation.cells.bandwidth_hz, len(self.counts))
        rate_bps, weight = self.bps_per_hz * bandwidth_hz[self.home], self.weights(rate_ratio)[0]
        names, ends = list(self.names), self.counts.cumsum()
        return [
            Residents(str(cell), names[rows], self.xy_m[rows], rate_bps[rows], weight[rows])
            for cell, rows in zip(self.cell_names, map(slice, ends - self.counts, ends), strict=True)
        ]


def _randoms(propagation: Propagation, seed: int, streams: np.ndarray) -> np.ndarray:
    rngs = (np.random.default_rng([seed, 1 + stream]) for stream in streams.tolist())
    return np.concatenate([propagation.channel.sample(rng, 1) for rng in rngs])


def _gains_db(
    propagation: Propagation, seed: int, xy_m: np.ndarray, streams: np.ndarray
) -> Iterator[tuple[slice, np.ndarray]]:
    size = max(1, BLOCK_LINKS // len(propagation.cells))
    for start in range(0, len(xy_m), size):
        rows = slice(start, start + size)
        yield rows, propagation.channel.gain_db(xy_m[rows], _randoms(propagation, seed, streams[rows]))


def _candidates(
    propagation: Propagation,
    seed: int,
    xy_m: np.ndarray,
    first_stream: int,
    rng: np.random.Generator,
    progress: Progress = silent,
) -> pd.DataFrame:
    """A UE at each place, with a row for each carrier that can serve it: its best cell there, as `home`.

    `behind_db` is how far that cell's score is behind the best of all.
    """
    cells, streams = propagation.cells, first_stream + np.arange(len(xy_m))
    liked_db = propagation.preferences.sample(rng, rng, len(xy_m))
    usual_w = cells.reference_w + (1 - cells.reference_share) * USUAL_LOAD * cells.max_power_w
    noise_w = np.broadcast_to(cells.noise_w, len(cells))
    home = np.zeros(liked_db.shape, np.int64)
    score_db, sinr = np.full(liked_db.shape, -np.inf), np.zeros(liked_db.shape)
    for rows, gain_db in _gains_db(propagation, seed, xy_m, streams):
        progress(rows.start / len(xy_m))
        ue = np.arange(len(gain_db))
        for carrier in np.unique(cells.carrier):
            own = np.flatnonzero(cells.carrier == carrier)
            own_db = gain_db.take(own, axis=1)
            able = can_serve(own_db, 0.0, cells.least_gain_db[own])
            level_dbm = np.where(able, own_db + cells.pilot_dbm[own], -np.inf)
            best, gain = level_dbm.argmax(axis=1), linear(own_db)
            signal_w = gain[ue, best] * cells.max_power_w[own[best]]
            gain[ue, best] = 0
            home[rows, carrier] = own[best]
            score_db[rows, carrier] = level_dbm[ue, best] + liked_db[rows, carrier]
            sinr[rows, carrier] = signal_w / (noise_w[own[best]] + (gain * usual_w[own]).sum(axis=1))
    ue, carrier = np.nonzero((score_db > -np.inf) & (sinr > 1e-6))
    columns = {
        "home": home[ue, carrier],
        "behind_db": score_db.max(axis=1)[ue] - score_db[ue, carrier],
        "bps_per_hz": cells.rate.bps_per_hz(sinr[ue, carrier]),
        "x_m": xy_m[ue, 0],
        "y_m": xy_m[ue, 1],
        "stream": streams[ue],
    }
    return pd.DataFrame(columns | {f"liked_{n}": own_db for n, own_db in enumerate(liked_db[ue].T)})
