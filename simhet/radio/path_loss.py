"""How a link's gain falls with distance. Distances are over the ground, and heights above it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from simhet.errors import InputError
from simhet.model.compiled import kernel, subkernel
from simhet.model.elementary import log1p

UE_HEIGHT_M = 1.5
_BUILDING_M, _STREET_M = 5, 20  # the height and the width that RMa takes by default


class PathLoss(Protocol):
    def gain_db(self, squared_m2: np.ndarray, shadow_db: Any, sight: Any) -> np.ndarray:
        """The gains of (UEs, cells) links, from their squared distances, which it may overwrite.

        `shadow_db` is added. `sight` holds a standard normal value for each link, if the model needs one.
        """


class LogDistance(NamedTuple):
    """gain = gain at 1 m + slope × ln(distance²), with constants by cell.

    In this form a link costs one logarithm and no square root.
    """

    gain_at_1m_db: np.ndarray
    slope_db: np.ndarray

    @classmethod
    def of(cls, loss_at_1km_db: Any, db_per_decade: Any) -> "LogDistance":
        """From loss = `loss_at_1km_db` + `db_per_decade` × log10(distance in km). It is to be `joined`."""
        return cls(3 * db_per_decade - loss_at_1km_db, -db_per_decade / np.log(100))

    def gain_db(self, squared_m2: np.ndarray, shadow_db: Any = 0.0, sight: Any = None) -> np.ndarray:
        gain_db = np.empty(squared_m2.shape)
        _log_distance(np.ascontiguousarray(squared_m2), *self, gain_db)
        gain_db += shadow_db
        return gain_db


@kernel()
def _log_distance(
    squared_m2: np.ndarray, at_1m_db: np.ndarray, slope_db: np.ndarray, gain_db: np.ndarray
) -> None:
    for ue in range(len(gain_db)):
        for cell in range(gain_db.shape[1]):
            gain_db[ue, cell] = at_1m_db[cell] + slope_db[cell] * log1p(squared_m2[ue, cell] - 1)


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


class Urban(NamedTuple):
    """UMa, or UMi street canyon, of 3GPP TR 38.901 (tables 7.4.1-1 and 7.4.2-1), for UEs up to 13 m high.

    A link is in line of sight while Φ(its `sight` value) is below the probability at its distance.
    Its shadowing then shrinks by the standard's ratio: 4 dB to 6 dB (UMa) or to 7.82 dB (UMi).
    Arrays are by cell, and slopes are in dB for each decade of the distance.
    """

    above_ue_m2: np.ndarray
    seen_at_1m_db: np.ndarray
    seen_slope_db: np.ndarray
    log_break: np.ndarray  # past this distance the slope is 40
    hidden_at_1m_db: np.ndarray
    hidden_slope_db: np.ndarray
    reach_m: np.ndarray  # of the line of sight
    seen_spread: np.ndarray
    chance: np.ndarray  # of a line of sight: 0 or 1, or NaN where the distance decides

    @classmethod
    def of(
        cls, macro: bool, ghz: float, height_m: np.ndarray, ue_height_m: float, line_of_sight: bool | None
    ) -> "Urban":
        above_m2, log_f, raised_m = (height_m - ue_height_m) ** 2, math.log10(ghz), ue_height_m - 1.5
        break_m = 4 * np.maximum((height_m - 1) * (ue_height_m - 1), 1e-3) * ghz / 0.3
        uma_db, umi_db = 13.54 + 20 * log_f - 0.6 * raised_m, 22.4 + 21.3 * log_f - 0.3 * raised_m
        each = np.ones(len(height_m))
        return cls(
            above_ue_m2=above_m2,
            seen_at_1m_db=each * ((28.0 if macro else 32.4) + 20 * log_f),
            seen_slope_db=each * (22.0 if macro else 21.0),
            log_break=np.log10(break_m**2 + above_m2) / 2,
            hidden_at_1m_db=each * (uma_db if macro else umi_db),
            hidden_slope_db=each * (39.08 if macro else 35.3),
            reach_m=each * (63.0 if macro else 36.0),
            seen_spread=each * (4 / 6 if macro else 4 / 7.82),
            chance=each * (math.nan if line_of_sight is None else line_of_sight),
        )

    def gain_db(self, squared_m2: np.ndarray, shadow_db: Any = 0.0, sight: Any = 0.0) -> np.ndarray:
        squared_m2 = np.ascontiguousarray(squared_m2)
        gain_db = np.empty_like(squared_m2)
        _urban(self, squared_m2, _by_link(shadow_db, gain_db), _by_link(sight, gain_db), gain_db)
        return gain_db


def _by_link(values: Any, like: np.ndarray) -> np.ndarray:
    return (
        np.ascontiguousarray(values, float) if isinstance(values, np.ndarray) else np.full_like(like, values)
    )


@kernel()
def _urban(
    model: Urban, squared_m2: np.ndarray, shadow_db: np.ndarray, sight: np.ndarray, gain_db: np.ndarray
) -> None:
    for ue in range(len(gain_db)):
        for cell in range(gain_db.shape[1]):
            log_d = math.log(squared_m2[ue, cell] + model.above_ue_m2[cell]) / math.log(100)
            seen_db = model.seen_at_1m_db[cell] + model.seen_slope_db[cell] * log_d
            seen_db += (40 - model.seen_slope_db[cell]) * max(log_d - model.log_break[cell], 0.0)
            if _is_seen(model, cell, math.sqrt(squared_m2[ue, cell]), sight[ue, cell]):
                gain_db[ue, cell] = model.seen_spread[cell] * shadow_db[ue, cell] - seen_db
            else:
                hidden_db = model.hidden_at_1m_db[cell] + model.hidden_slope_db[cell] * log_d
                gain_db[ue, cell] = shadow_db[ue, cell] - max(seen_db, hidden_db)


@subkernel()
def _is_seen(model: Urban, cell: int, distance_m: float, sight: float) -> bool:
    if not math.isnan(model.chance[cell]):
        return model.chance[cell] == 1
    near = min(18 / distance_m, 1.0)
    chance = near + (1 - near) * math.exp(-distance_m / model.reach_m[cell])
    return math.erfc(-sight / math.sqrt(2)) / 2 <= chance


class Rural(NamedTuple):
    """RMa of TR 38.901 (tables 7.4.1-1 and 7.4.2-1), with its usual buildings of 5 m and streets of 20 m.

    Line of sight is drawn as in `Urban`. It shrinks the shadowing from 8 dB to 4, or to 6 past the break.
    Arrays are by cell.
    """

    ghz: np.ndarray
    above_ue_m2: np.ndarray
    break_m: np.ndarray  # past this distance the slope in line of sight is 40
    hidden_at_1km_db: np.ndarray
    hidden_slope_db: np.ndarray
    chance: np.ndarray  # of a line of sight: 0 or 1, or NaN where the distance decides

    @classmethod
    def of(cls, ghz: float, height_m: np.ndarray, ue_height_m: float, line_of_sight: bool | None) -> "Rural":
        log_h, each = np.log10(height_m), np.ones(len(height_m))
        town_db = 7.5 * math.log10(_BUILDING_M) - 7.1 * math.log10(_STREET_M)
        mast_db = (24.37 - 3.7 * (_BUILDING_M / height_m) ** 2) * log_h
        ue_db = 3.2 * math.log10(11.75 * ue_height_m) ** 2 - 4.97
        return cls(
            ghz=each * ghz,
            above_ue_m2=(height_m - ue_height_m) ** 2,
            break_m=2 * math.pi * height_m * ue_height_m * ghz / 0.3,
            hidden_at_1km_db=161.04 + town_db - mast_db + 20 * math.log10(ghz) - ue_db,
            hidden_slope_db=43.42 - 3.1 * log_h,
            chance=each * (math.nan if line_of_sight is None else line_of_sight),
        )

    def gain_db(self, squared_m2: np.ndarray, shadow_db: Any = 0.0, sight: Any = 0.0) -> np.ndarray:
        from scipy.special import ndtr

        ground_m, direct_m = np.sqrt(squared_m2), np.sqrt(squared_m2 + self.above_ue_m2)
        is_near = ground_m <= self.break_m
        near_m = np.where(is_near, direct_m, self.break_m)
        free_db = 20 * np.log10(40 * math.pi * near_m * self.ghz / 3)
        clutter_db = _BUILDING_M**1.72 * (0.03 * np.log10(near_m) - 0.044)
        clutter_db += 0.002 * math.log10(_BUILDING_M) * near_m
        seen_db = free_db + clutter_db + 40 * np.log10(direct_m / near_m)
        hidden_db = self.hidden_at_1km_db + self.hidden_slope_db * np.log10(direct_m / 1000)
        by_distance = ndtr(sight) <= np.exp((10 - ground_m) / 1000)
        is_seen = np.where(np.isnan(self.chance), by_distance, self.chance == 1)
        seen_gain_db = np.where(is_near, 4 / 8, 6 / 8) * shadow_db - seen_db
        hidden_gain_db = shadow_db - np.maximum(seen_db, hidden_db)
        return np.ascontiguousarray(np.where(is_seen, seen_gain_db, hidden_gain_db))


def joined(models: list[tuple[np.ndarray, Any]]) -> list[tuple[np.ndarray, PathLoss]]:
    """Models for some cells each, with constants by cell: as one for all, if they differ only in those."""
    form = type(models[0][1])
    if any(type(model) is not form for _, model in models):
        return [(cells, joined([(np.arange(len(cells)), model)])[0][1]) for cells, model in models]
    if form not in (LogDistance, Urban, Rural):
        return models
    constants = np.empty((len(form._fields), sum(len(cells) for cells, _ in models)))
    for cells, model in models:
        for row, values in zip(constants, model, strict=True):
            row[cells] = values
    return [(np.arange(constants.shape[1]), form(*constants))]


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
        return np.subtract(shadow_db, loss_db, order="C")
