"""Checks of the numbers that a program passes in."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simhet.errors import InputError


def numbers(
    name: str, value: Any, count: int | None, low: float, high: float, expected: str, blanks: bool = False
) -> np.ndarray:
    """An argument as a new float array within [low, high]: `count` values (or one for all), or any shape.

    With `blanks`, NaN is allowed too.
    """
    try:
        array = np.array(value, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only, in rows of equal length: {error}") from None
    known = np.where(np.isnan(array), low, array) if blanks else array
    if array.size and not (known.min() >= low and known.max() <= high):
        place = np.unravel_index(np.argmin((known >= low) & (known <= high)), array.shape)
        index = f"[{', '.join(map(str, place))}]" if place else ""
        raise InputError(f"{name}{index} is {array[place]}, but must be {expected}.")
    if count is None or array.shape == (count,):
        return array
    if array.ndim:
        raise InputError(f"{name} has shape {array.shape}. Give one number, or {count} of them.")
    return np.full(count, array)


def number(name: str, value: Any, low: float, high: float, expected: str) -> float:
    """An argument as one float within [low, high]."""
    if isinstance(value, float | int) and low <= value <= high:
        return float(value)
    return float(numbers(name, value, 1, low, high, expected)[0])


def checked_seed(seed: Any) -> int:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed is {seed!r:.60}, but must be a whole number from 0.")
    return int(seed)


def checked_demand(demand_bps: ArrayLike, ues: int) -> np.ndarray:
    return numbers("demand_bps", demand_bps, ues, 0, 1e20, "finite and 0 or more")


def checked_offsets(offsets_db: ArrayLike, count: int | None, name: str = "offsets_db") -> np.ndarray:
    return numbers(name, offsets_db, count, -np.inf, 1e3, "a number of dB, or -inf for off")


def checked_backoffs(backoff_db: ArrayLike, count: int | None) -> np.ndarray:
    """Back-offs, among which NaN stands for none."""
    expected = "from 0 to 100 dB, or NaN to follow the scenario's power"
    return numbers("backoff_db", backoff_db, count, 0, 100, expected, blanks=True)
