"""The two halves of a snapshot: the cells, which last, and the UEs, which come and go."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simhet.model.cell import CELL, UNLIMITED_W
from simhet.model.draw import SitePower
from simhet.model.elementary import fill_ratios
from simhet.model.rate import Rate, rate_curve

MAX_CELLS = 20_000
LOWEST_DBM = -1e300  # any link is above this, and no link is below it


@dataclass(frozen=True, eq=False)
class CellArrays:
    """`Snapshot` describes the fields."""

    pilot_dbm: np.ndarray
    max_power_w: np.ndarray
    tunable: np.ndarray
    noise_w: float | np.ndarray
    bandwidth_hz: float | np.ndarray
    carrier: np.ndarray
    resource_units: np.ndarray
    min_level_dbm: float
    rate: Rate
    site_power: SitePower | None
    reference_share: np.ndarray
    radio: np.ndarray
    max_loss_db: np.ndarray
    download_factor: float | np.ndarray = 1.0  # on the formula for the download rate
    download_at_full_load: float = 0.0  # the share of it that is left in a full cell, whose users give up

    def __len__(self) -> int:
        return len(self.pilot_dbm)

    @property
    def cover_ends(self) -> bool:
        """Whether a least level or a largest loss bounds the cover. The UEs beyond it are then no fault."""
        return self.min_level_dbm > -math.inf or bool((self.max_loss_db < math.inf).any())

    def spread(self, offsets_db: np.ndarray) -> np.ndarray:
        """An offset for every cell, from those of the tunable cells. The others have 0."""
        offset_db = np.zeros(len(self))
        offset_db[self.tunable] = offsets_db
        return offset_db

    @cached_property
    def carriers(self) -> int:
        return int(self.carrier.max()) + 1

    @cached_property
    def least_gain_db(self) -> np.ndarray:
        """The weakest link over which each cell can serve. Every limit on a link's strength goes in here."""
        return np.maximum(max(self.min_level_dbm, LOWEST_DBM) - self.pilot_dbm, -self.max_loss_db)

    @cached_property
    def reference_w(self) -> np.ndarray:
        """The mean power of each cell's reference signals while it is awake, per resource unit."""
        return self.reference_share * np.minimum(self.max_power_w, UNLIMITED_W) * (self.pilot_dbm > -np.inf)

    @cached_property
    def peak_bps(self) -> float:
        """The highest rate that any cell could give, over a link with no loss."""
        return max(
            rate_curve(cell.limit_w / (cell.gap * cell.noise_w), cell.top_sinr)[0] / cell.nats_per_bit
            for cell in self.at_powers(self.max_power_w)
        )

    def at_powers(self, power_w: np.ndarray) -> np.ndarray:
        """The solver's cells for the load problem."""
        cells = np.zeros(len(self), CELL)
        cells["carrier"] = self.carrier
        cells["noise_w"] = self.noise_w
        cells["nats_per_bit"] = math.log(2) / (self.rate.efficiency * self.bandwidth_hz)
        cells["gap"] = self.rate.gap
        cells["top_sinr"] = self.rate.top_sinr
        cells["least_w"] = cells["limit_w"] = np.minimum(power_w, UNLIMITED_W)
        cells["target_load"] = 1
        cells["reference_w"] = self.reference_w
        cells["data_share"] = np.maximum(1 - self.reference_share, 1e-12)  # marginal costs are divided by it
        return cells

    def under(self, rule: "PowerRule") -> np.ndarray:
        """The solver's cells for the power problem."""
        cells = self.at_powers(self.max_power_w)
        cells["least_w"] *= 10 ** (-rule.backoff_db / 10)
        cells["target_load"] = rule.target_load
        cells["min_download_bps"] = rule.min_download_bps / self.download_factor
        if rule.held_db is not None:
            held = ~np.isnan(rule.held_db)
            cells["limit_w"][held] *= 10 ** (-rule.held_db[held] / 10)
            cells["least_w"][held] = cells["limit_w"][held]
        return cells


class PowerRule(NamedTuple):
    """How cells choose their powers. `solve_power` describes the fields."""

    target_load: float = 1.0
    backoff_db: float | np.ndarray = math.inf
    min_download_bps: float = 0.0
    held_db: np.ndarray | None = None  # by cell: it stays this far below its limit, or NaN if it does not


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
