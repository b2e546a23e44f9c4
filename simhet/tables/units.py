"""Units as people write them in a heading or beside a number, and conversion between them."""

import math
import re
import unicodedata
from typing import NamedTuple

import numpy as np

ANY_UNIT = "any"


class Unit(NamedTuple):
    kind: str
    size: float  # in the kind's usual unit
    decibels: bool = False

    def convert(self, values: np.ndarray, to: "Unit") -> np.ndarray:
        if self == to:
            return values
        with np.errstate(all="ignore"):  # what has no value there is refused later, with its row
            ratio = (10 ** (values / 10) if self.decibels else values) * self.size / to.size
            return 10 * np.log10(ratio) if to.decibels else ratio


PERCENT = Unit("share", 1)
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_SIZES: dict[str, dict[str, float]] = {
    "length": {
        "m meter meters metre metres metro metros metri м 米": 1,
        "km": 1e3,
        "cm": 0.01,
        "ft feet foot": 0.3048,
    },
    "angle": {
        "deg degree degrees degre degres grad grados graus gradi graden gr град ° 度": 1,
        "rad radians": 180 / math.pi,
    },
    "power": {"w watt watts вт": 1, "mw": 1e-3, "kw": 1e3},
    "energy": {"wh": 1, "kwh": 1e3},
    "frequency": {"mhz мгц": 1, "hz": 1e-6, "khz": 1e-3, "ghz": 1e3},
    "time": {"s sec secs seconds": 1, "ms": 1e-3, "min mins minutes": 60, "h hr hrs hours": 3600},
    "rate": {f"{p}bps {p}bit/s {p}bits/s {p}b/s": size for p, size in _PREFIXES.items()},
    "volume": {f"{p}b {p}o {p}byte {p}bytes": size for p, size in _PREFIXES.items() if p}
    | {f"{p}bit {p}bits": size / 8 for p, size in _PREFIXES.items()}
    | {"byte bytes": 1, "kib": 2**10, "mib": 2**20, "gib": 2**30},
    "share": {"% pct percent": 1},
    "ratio": {"db dbi": 1},
    "traffic": {"erl erlang erlangs": 1},
    "speed": {"m/s": 1, "km/h kmh kph": 1 / 3.6, "mph": 0.44704},
}
_UNITS = {
    spelling: Unit(kind, size)
    for kind, sizes in _SIZES.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split()
} | {"dbm": Unit("power", 1e-3, decibels=True), "dbw": Unit("power", 1, decibels=True)}
del _UNITS["to"]  # a word, far more often than a téraoctet


def unit_of(text: str) -> Unit | None:
    """The unit that a text such as "dBm", "[m]" or "in kW" names."""
    spelled = unicodedata.normalize("NFKD", text.replace("º", "°")).casefold().replace("\u0301", "")
    return _UNITS.get(spelled.strip(" ()[].").removeprefix("in "))


def spelling(unit: Unit) -> str:
    return next(text for text, own in _UNITS.items() if own == unit)


def split_unit(text: str) -> tuple[str, Unit | None]:
    """A value such as "32.5 m" as its number and its unit."""
    match = re.fullmatch(r"(.*[0-9])\s*([^0-9]+)", text[:80])
    unit = unit_of(match[2]) if match else None
    return (match[1], unit) if match and unit else (text, None)
