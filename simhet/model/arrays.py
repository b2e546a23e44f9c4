"""The two halves of a snapshot: the cells, which last, and the UEs, which come and go."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simhet.model.draw import SitePower
from simhet.model.elementary import fill_ratios
from simhet.model.rate import Rate

MAX_CELLS = 20_000


class Spectrum(NamedTuple):
    """The carriers and the rate curve, in the form that the solver's kernels use."""

    carriers: int
    carrier: np.ndarray  # by cell, as is the next
    nats_per_bit: np.ndarray  # ln 2 / (efficiency × bandwidth)
    noise_w: float
    gap: float
    top_sinr: float  # the SINR / gap at which the rate reaches its cap


@dataclass(frozen=True, eq=False)
class CellArrays:
    """`Snapshot` describes the fields."""

    pilot_dbm: np.ndarray
    max_power_w: np.ndarray
    tunable: np.ndarray
    noise_w: float
    bandwidth_hz: float | np.ndarray
    carrier: np.ndarray
    resource_units: np.ndarray
    min_level_dbm: float
    rate: Rate
    site_power: SitePower | None

    def __len__(self) -> int:
        return len(self.pilot_dbm)

    @property
    def cover_ends(self) -> bool:
        """Whether a least level bounds the cover. The UEs beyond it are then no fault of the network's."""
        return self.min_level_dbm > -math.inf

    def spread(self, offsets_db: np.ndarray) -> np.ndarray:
        """An offset for every cell, from those of the tunable cells. The others have 0."""
        offset_db = np.zeros(len(self))
        offset_db[self.tunable] = offsets_db
        return offset_db

    @cached_property
    def spectrum(self) -> Spectrum:
        top_nats = self.rate.max_bps_per_hz * math.log(2) / self.rate.efficiency
        return Spectrum(
            carriers=int(self.carrier.max()) + 1,
            carrier=self.carrier.copy(),
            nats_per_bit=np.full(len(self), math.log(2) / (self.rate.efficiency * self.bandwidth_hz)),
            noise_w=self.noise_w,
            gap=self.rate.gap,
            top_sinr=math.expm1(top_nats) if top_nats < 700 else math.inf,
        )


class UeArrays(NamedTuple):
    """Each array has a row for each UE. `Snapshot` describes them."""

    gain_db: np.ndarray
    gain: np.ndarray  # the same as a ratio of powers
    demand_bps: np.ndarray
    preference_db: np.ndarray


def linear(gain_db: np.ndarray) -> np.ndarray:
    """10^(dB/10)"""
    gain = np.empty(gain_db.shape)
    fill_ratios(gain_db.ravel(), gain.ravel())
    return gain


def freeze(values: Iterable[object]) -> None:
    """Make the arrays among these read-only. Numba would compile a kernel again for one that is not."""
    for value in values:
        if isinstance(value, np.ndarray):
            value.setflags(write=False)
