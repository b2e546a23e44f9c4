"""From a program's arguments to the model's values, or to an error that names the fix."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simhet.arguments import number, numbers
from simhet.errors import InputError, SimhetWarning, suggest
from simhet.model.arrays import MAX_CELLS, CellArrays, PowerRule
from simhet.model.draw import SitePower
from simhet.model.rate import RATES, Rate

MAX_CARRIERS = 100


def checked_gains(gain_db: ArrayLike) -> np.ndarray:
    gains = numbers("gain_db", gain_db, None, -np.inf, 0, "at most 0 (negate a path loss; -inf is no link)")
    if gains.ndim != 2 or not 0 < gains.shape[1] <= MAX_CELLS:
        raise InputError(
            f"gain_db has shape {gains.shape}. Give (UEs, cells), with 1 to {MAX_CELLS:,} cells."
        )
    return gains


def checked_flags(tunable: ArrayLike, cells: int) -> np.ndarray:
    return _whole("tunable", tunable, cells, 1, "True or False for each cell").astype(bool)


def checked_carriers(carrier: ArrayLike, cells: int) -> np.ndarray:
    expected = f"an index from 0 to {MAX_CARRIERS - 1} for each cell"
    return _whole("carrier", carrier, cells, MAX_CARRIERS - 1, expected)


def _whole(name: str, given: ArrayLike, cells: int, most: int, expected: str) -> np.ndarray:
    values = numbers(name, given, cells, 0, most, expected)
    if (values % 1).any():
        raise InputError(f"{name} holds a fraction. Give {expected}.")
    return values.astype(np.int64)


def checked_radios(radio: ArrayLike | None, cells: int) -> np.ndarray:
    if radio is None:
        return np.arange(cells)
    return _whole("radio", radio, cells, MAX_CELLS, f"an index from 0 to {MAX_CELLS:,} for each cell")


def one_or_each(
    name: str, given: ArrayLike, cells: int, low: float, high: float, expected: str
) -> float | np.ndarray:
    each = numbers(name, given, cells, low, high, expected)
    return each if np.ndim(given) else float(each[0])


def checked_preferences(preference_db: ArrayLike | None, ues: int, carriers: int) -> np.ndarray:
    if preference_db is None or not ues:
        return np.zeros((ues, carriers))
    values = numbers("preference_db", preference_db, None, -np.inf, 1e3, "a number of dB, or -inf")
    if values.ndim != 2 or len(values) != ues or values.shape[1] < carriers:
        raise InputError(f"preference_db has shape {values.shape}. Give (UEs, carriers): {(ues, carriers)}.")
    if (bandless := values[:, :carriers].max(axis=1) == -np.inf).any():
        raise InputError(
            f"preference_db is -inf on every carrier for UE {bandless.argmax()}. Give it at least one band."
        )
    return values


def checked_rate(rate: str | Mapping[str, Any] | Rate) -> Rate:
    if isinstance(rate, str):
        if rate not in RATES:
            raise InputError(f'There is no rate "{rate}". {suggest(rate, RATES)}')
        return RATES[rate]
    given = Rate()._asdict() | _known("rate", rate, Rate._fields)
    cap = math.inf if given["max_bps_per_hz"] is None else given["max_bps_per_hz"]
    return Rate(
        efficiency=number("rate: efficiency", given["efficiency"], 1e-3, 100, "from 0.001 to 100"),
        gap_db=number("rate: gap_db", given["gap_db"], -50, 50, "from -50 to 50"),
        max_bps_per_hz=number("rate: max_bps_per_hz", cap, 1e-3, math.inf, "0.001 or more, or None"),
    )


def checked_site_power(
    site_power: Mapping[str, ArrayLike] | SitePower | None, cells: int
) -> SitePower | None:
    if site_power is None:
        return None
    given = _known("site_power", site_power, SitePower._fields)
    if missing := [key for key in ("idle_w", "slope") if key not in given]:
        raise InputError(f"site_power has no {missing[0]}. Give idle_w, busy_w, slope and sleep_w.")
    given = {"busy_w": 0, "sleep_w": given["idle_w"], "empty_w": given["idle_w"]} | given
    given = {"fixed_w": 0, "overhead": 1} | given
    power = SitePower(
        **{key: numbers(f"site_power: {key}", given[key], cells, 0, 1e12, "0 or more") for key in given}
    )
    for low, high in (("sleep_w", "idle_w"), ("empty_w", "idle_w"), ("sleep_w", "empty_w")):
        if (above := getattr(power, low) > getattr(power, high)).any():
            raise InputError(f"site_power: {low} is above {high} in cell {above.argmax()}. Lower {low}.")
    if (power.overhead < 1).any():
        raise InputError("site_power: overhead is below 1. Give a factor, such as 1.3 for 30% more.")
    return power


def _known(name: str, given: Any, keys: tuple[str, ...]) -> dict[str, Any]:
    values = given._asdict() if hasattr(given, "_asdict") else given
    if not isinstance(values, Mapping):
        raise InputError(f"{name} is {given!r:.60}. Give a dict with the keys {', '.join(keys[:4])}.")
    for key in values:
        if key not in keys:
            raise InputError(f'{name} has an unknown key "{key}". {suggest(key, keys)}')
    return dict(values)


def checked_rule(
    cells: CellArrays, target_load: float, backoff_db: ArrayLike | None, min_download_bps: float | None
) -> PowerRule:
    given_db = math.inf if backoff_db is None else backoff_db
    rule = PowerRule(
        number("target_load", target_load, 1e-6, 1, "above 0 and at most 1"),
        one_or_each("backoff_db", given_db, len(cells), 0, math.inf, "0 or more"),
        number("min_download_bps", min_download_bps or 0, 0, 1e20, "finite and 0 or more"),
    )
    unlimited = cells.max_power_w == math.inf
    if (unlimited & (rule.backoff_db < math.inf)).any():
        raise InputError("backoff_db counts down from max_power_w, which is infinite. Give finite limits.")
    if rule.min_download_bps and unlimited.any():
        raise InputError(
            "min_download_bps raises powers up to max_power_w, which is infinite. Give finite limits."
        )
    warn_of_high_floor(cells, rule.min_download_bps, "min_download_bps")
    return rule


def warn_of_high_floor(cells: CellArrays, floor_bps: float, key: str) -> None:
    if floor_bps and floor_bps > cells.peak_bps:
        message = (
            f"{key} asks for {floor_bps / 1e6:,.6g} Mbit/s, but no cell can give more than "
            f"{cells.peak_bps / 1e6:,.4g}. Every busy cell will send at its limit. Lower it."
        )
        warnings.warn(message, SimhetWarning, stacklevel=4)
