"""How a link's gain falls with distance."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

UE_HEIGHT_M = 1.5


class PathLoss(Protocol):
    def gain_db(self, squared_distance_m2: np.ndarray) -> np.ndarray:
        """The gains for (UEs, cells) squared ground distances. It may overwrite its argument."""


@dataclass(frozen=True)
class LogDistance:
    """gain = gain at 1 m + slope × ln(distance²), with the constants of each cell in a (1, cells) row.

    In this form a link costs one logarithm and no square root.
    """

    gain_at_1m_db: np.ndarray
    slope_db: np.ndarray
    least_distance_m2: np.ndarray

    @classmethod
    def of(cls, loss_at_1km_db: np.ndarray, db_per_decade: np.ndarray, least_m: float) -> "LogDistance":
        """From the usual form, loss = `loss_at_1km_db` + `db_per_decade` × log10(distance in km)."""
        return cls(
            gain_at_1m_db=np.atleast_2d(3 * db_per_decade - loss_at_1km_db),
            slope_db=np.atleast_2d(-db_per_decade / np.log(100)),
            least_distance_m2=np.full((1, len(loss_at_1km_db)), least_m**2),
        )

    def gain_db(self, squared_distance_m2: np.ndarray) -> np.ndarray:
        gain_db = np.maximum(squared_distance_m2, self.least_distance_m2, out=squared_distance_m2)
        np.log(gain_db, out=gain_db)
        gain_db *= self.slope_db
        gain_db += self.gain_at_1m_db
        return gain_db


def cost231_hata(carrier_mhz: float, height_m: np.ndarray, ue_height_m: float = UE_HEIGHT_M) -> LogDistance:
    """COST-231 Hata for a medium city, with f in MHz, heights in m, and ground distance d ≥ 0.01 in km.

    loss = 46.3 + 33.9 log f − 13.82 log h − a + (44.9 − 6.55 log h) log d
    a    = (1.1 log f − 0.7) h_UE − (1.56 log f − 0.8)
    """
    log_f, log_h = np.log10(carrier_mhz), np.log10(height_m)
    a_db = (1.1 * log_f - 0.7) * ue_height_m - (1.56 * log_f - 0.8)
    return LogDistance.of(46.3 + 33.9 * log_f - 13.82 * log_h - a_db, 44.9 - 6.55 * log_h, least_m=10.0)
