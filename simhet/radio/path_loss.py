"""How a link's gain falls with distance. Distances are over the ground, and heights above it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from simhet.errors import InputError

UE_HEIGHT_M = 1.5


class PathLoss(Protocol):
    def gain_db(self, squared_m2: np.ndarray, shadow_db: Any, sight: Any) -> np.ndarray:
        """The gains of (UEs, cells) links, from their squared distances, which it may overwrite.

        `shadow_db` is added. `sight` holds a standard normal value for each link, if the model needs one.
        """


@dataclass(frozen=True)
class LogDistance:
    """gain = gain at 1 m + slope × ln(distance²), with the constants of each cell in a (1, cells) row.

    In this form a link costs one logarithm and no square root.
    """

    gain_at_1m_db: np.ndarray
    slope_db: np.ndarray

    @classmethod
    def of(cls, loss_at_1km_db: Any, db_per_decade: Any) -> "LogDistance":
        """From the usual form, loss = `loss_at_1km_db` + `db_per_decade` × log10(distance in km)."""
        return cls(
            np.atleast_2d(3 * db_per_decade - loss_at_1km_db), np.atleast_2d(-db_per_decade / np.log(100))
        )

    def gain_db(self, squared_m2: np.ndarray, shadow_db: Any = 0.0, sight: Any = None) -> np.ndarray:
        gain_db = np.log(squared_m2, out=squared_m2)
        gain_db *= self.slope_db
        gain_db += self.gain_at_1m_db
        gain_db += shadow_db
        return gain_db


def hata(
    mhz: float, height_m: np.ndarray, ue_height_m: float, environment: str, cost231: bool
) -> LogDistance:
    """Hata's fit to Okumura's measurements, or COST 231's extension of it, with f in MHz and d in km.

    loss = 69.55 + 26.16 log f − 13.82 log h − a(h_UE) + (44.9 − 6.55 log h) log d + C(environment)
    COST 231 begins 46.3 + 33.9 log f, adds 3 dB in a large city, and treats suburbs as a medium city.
    Otherwise suburbs and open land start from the large city's a(h_UE), as they do in ns-3's tests.
    """
    log_f, log_h = np.log10(mhz), np.log10(height_m)
    if environment == "medium_city" or (cost231 and environment == "suburban"):
        a_db = (1.1 * log_f - 0.7) * ue_height_m - (1.56 * log_f - 0.8)
    elif mhz < 300:
        a_db = 8.29 * np.log10(1.54 * ue_height_m) ** 2 - 1.1
    else:
        a_db = 3.2 * np.log10(11.75 * ue_height_m) ** 2 - 4.97
    c_db = {
        "large_city": 3.0 if cost231 else 0.0,
        "medium_city": 0.0,
        "suburban": 0.0 if cost231 else -2 * np.log10(mhz / 28) ** 2 - 5.4,
        "open": -4.78 * log_f**2 + 18.33 * log_f - 40.94,
    }[environment]
    carrier_db = 46.3 + 33.9 * log_f if cost231 else 69.55 + 26.16 * log_f
    return LogDistance.of(carrier_db - 13.82 * log_h - a_db + c_db, 44.9 - 6.55 * log_h)


@dataclass(frozen=True)
class Urban:
    """UMa, or UMi street canyon, of 3GPP TR 38.901 (tables 7.4.1-1 and 7.4.2-1), for UEs up to 13 m high.

    A link is in line of sight while Φ(its `sight` value) is below the probability at its distance.
    Its shadowing then shrinks by the standard's ratio: 4 dB to 6 dB (UMa) or to 7.82 dB (UMi).
    """

    macro: bool
    ghz: float
    height_m: np.ndarray
    ue_height_m: float
    line_of_sight: bool | None  # None leaves it to chance

    def gain_db(self, squared_m2: np.ndarray, shadow_db: Any = 0.0, sight: Any = None) -> np.ndarray:
        above_m2, log_f = (self.height_m - self.ue_height_m) ** 2, np.log10(self.ghz)
        log_d, raised_m = np.log10(squared_m2 + above_m2) / 2, self.ue_height_m - 1.5
        break_m = 4 * np.maximum((self.height_m - 1) * (self.ue_height_m - 1), 1e-3) * self.ghz / 0.3
        if self.macro:
            at_1m_db, slope_db, reach_m, spread = 28.0, 22.0, 63.0, 4 / 6
            hidden_db = 13.54 + 20 * log_f - 0.6 * raised_m + 39.08 * log_d
        else:
            at_1m_db, slope_db, reach_m, spread = 32.4, 21.0, 36.0, 4 / 7.82
            hidden_db = 22.4 + 21.3 * log_f - 0.3 * raised_m + 35.3 * log_d
        # Past the break point the slope is 40 dB a decade.
        past = np.maximum(log_d - np.log10(break_m**2 + above_m2) / 2, 0)
        seen_db = at_1m_db + 20 * log_f + slope_db * log_d + (40 - slope_db) * past
        seen = self.line_of_sight
        if seen is None:
            from scipy.special import ndtr

            distance_m = np.sqrt(squared_m2)
            near = np.minimum(18 / distance_m, 1)
            seen = ndtr(sight) <= near + (1 - near) * np.exp(-distance_m / reach_m)
        return np.where(seen, spread * shadow_db - seen_db, shadow_db - np.maximum(seen_db, hidden_db))


@dataclass(frozen=True)
class OwnFunction:
    """A user's `function(distance_m, height_m, carrier_mhz)`, which returns losses in dB."""

    function: Callable[..., Any]
    name: str
    height_m: np.ndarray
    carrier_mhz: float

    def gain_db(self, squared_m2: np.ndarray, shadow_db: Any = 0.0, sight: Any = None) -> np.ndarray:
        what = f'The path-loss function "{self.name}"'
        try:
            loss_db = np.asarray(
                self.function(np.sqrt(squared_m2), self.height_m.copy(), self.carrier_mhz), float
            )
        except Exception as error:
            raise InputError(
                f"{what} failed: {error!r}. It is called with (distance_m, height_m, carrier_mhz), "
                "of which the first two are NumPy arrays."
            ) from error
        if loss_db.shape != squared_m2.shape:
            raise InputError(
                f"{what} returned shape {loss_db.shape}. Return that of distance_m, {squared_m2.shape}."
            )
        if not (loss_db >= 0).all():
            raise InputError(f"{what} returned {loss_db.min():g}. Return losses in dB: 0 or more, or inf.")
        return shadow_db - loss_db
