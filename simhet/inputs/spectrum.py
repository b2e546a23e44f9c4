"""The frequency that a band's name, a channel number or a figure stands for.

The bands and channel numbers are those of TS 36.101, table 5.7.3-1, and TS 38.104, clause 5.4.2.1, as
open-source implementations such as srsRAN list them.
"""

import re
from typing import NamedTuple

import numpy as np

from simhet.tables.header import plain
from simhet.tables.units import Unit, unit_of

SUBCARRIERS = 12  # in a PRB

# By band: the lowest downlink frequency in MHz, and the first and last EARFCN.
_LTE_BANDS = {
    1: (2110, 0, 599),
    2: (1930, 600, 1199),
    3: (1805, 1200, 1949),
    4: (2110, 1950, 2399),
    5: (869, 2400, 2649),
    7: (2620, 2750, 3449),
    8: (925, 3450, 3799),
    11: (1475.9, 4750, 4949),
    12: (729, 5010, 5179),
    13: (746, 5180, 5279),
    14: (758, 5280, 5379),
    17: (734, 5730, 5849),
    18: (860, 5850, 5999),
    19: (875, 6000, 6149),
    20: (791, 6150, 6449),
    21: (1495.9, 6450, 6599),
    25: (1930, 8040, 8689),
    26: (859, 8690, 9039),
    28: (758, 9210, 9659),
    29: (717, 9660, 9769),
    30: (2350, 9770, 9869),
    31: (462.5, 9870, 9919),
    32: (1452, 9920, 10359),
    34: (2010, 36200, 36349),
    38: (2570, 37750, 38249),
    39: (1880, 38250, 38649),
    40: (2300, 38650, 39649),
    41: (2496, 39650, 41589),
    42: (3400, 41590, 43589),
    43: (3600, 43590, 45589),
    46: (5150, 46790, 54539),
    48: (3550, 55240, 56739),
    66: (2110, 66436, 67335),
    71: (617, 68586, 68935),
}
_MIDDLE_MHZ = {band: low + (last + 1 - first) / 20 for band, (low, first, last) in _LTE_BANDS.items()}
_MIDDLE_MHZ |= {77: 3750, 78: 3550, 79: 4700, 257: 28_000, 258: 25_875, 260: 38_500, 261: 27_925}  # NR only


class Family(NamedTuple):
    """The bands that planners call by one round figure, such as 800."""

    low_mhz: float
    high_mhz: float
    usual_mhz: float  # of the downlink
    usual_width_mhz: float  # of one operator's carrier


FAMILIES = {
    450: Family(450, 470, 465, 5),
    600: Family(600, 652, 635, 10),
    700: Family(700, 790, 770, 10),
    800: Family(791, 821, 806, 10),
    850: Family(850, 894, 880, 10),
    900: Family(900, 960, 940, 10),
    1500: Family(1400, 1518, 1475, 20),
    1800: Family(1800, 1880, 1840, 20),
    1900: Family(1881, 1995, 1960, 20),
    2100: Family(2100, 2200, 2140, 15),
    2300: Family(2300, 2400, 2350, 20),
    2600: Family(2496, 2690, 2650, 20),
    3500: Family(3300, 3800, 3550, 100),
}
_SYSTEMS = r"lte|nr|umts|wcdma|gsm|dcs|[2-5]g|fdd|tdd|e-?utra|band[ae]?"


class Frequency(NamedTuple):
    mhz: float
    exact: bool  # of one channel, and not just somewhere in a band


def family(mhz: float) -> int | None:
    return next((name for name, own in FAMILIES.items() if own.low_mhz <= mhz <= own.high_mhz), None)


def frequency(text: str, title: str = "", unit: Unit | None = None) -> Frequency | None:
    """Of "LTE 800", "L18", "B20", "n78" or "3.5 GHz". A bare number is what the column's `title` says."""
    text, title = text.lower()[:60], plain(title)
    if re.fullmatch(r"[0-9]+(\.0)?", text) and re.search("arfcn|channel|kanal|canal|频点", title):
        return _channel(int(float(text)), title)
    band = re.search(r"(?<![a-z])(?:b|n|band[ae]?)[ _-]?([0-9]{1,3})(?![0-9.,]| ?[mg]hz)", text)
    if band and int(band[1]) in _MIDDLE_MHZ:
        return Frequency(_MIDDLE_MHZ[int(band[1])], exact=False)
    if short := re.fullmatch(r"[lugn]([0-9]{2})", text):
        return Frequency(100 * int(short[1]), exact=False) if family(100 * int(short[1])) else None
    figure = re.fullmatch(
        r"[lugn]?([0-9]+(?:[.,][0-9]+)?) ?([kmg]?hz)?",
        re.sub(rf"(?<![0-9.,])(?:{_SYSTEMS})(?!hz)|[-_/()]", " ", text).strip(),
    )
    if figure is None:
        return None
    value, unit = float(figure[1].replace(",", ".")), unit_of(figure[2] or "") or unit
    if unit and unit.kind == "frequency":
        mhz = value * unit.size
    elif value in _MIDDLE_MHZ and re.search("band|pasmo|频段", title):
        return Frequency(_MIDDLE_MHZ[int(value)], exact=False)
    else:  # only one unit puts a figure among the mobile bands, though 1, 2 and 3 may just count carriers
        scales = [1, 1e-3, 1e-6] + ([1e3] if value % 1 else [])
        mhz = next((value * scale for scale in scales if 400 <= value * scale <= 100_000), 0)
    return Frequency(round(mhz, 4), exact=mhz % 50 != 0) if 100 <= mhz <= 100_000 else None


def _channel(number: int, title: str) -> Frequency | None:
    if "uarfcn" in title:
        return Frequency(number / 5, exact=True)
    if number >= 100_000:  # NR's raster
        start, start_mhz, step_mhz = max(own for own in _NR_RASTER if own[0] <= number)
        return Frequency(round(start_mhz + step_mhz * (number - start), 3), exact=True)
    for low_mhz, first, last in _LTE_BANDS.values():
        if first <= number <= last:
            return Frequency(round(low_mhz + (number - first) / 10, 1), exact=True)
    return None


_NR_RASTER = ((0, 0, 0.005), (600_000, 3000, 0.015), (2_016_667, 24_250.08, 0.06))


def resource_units_in(width_mhz: np.ndarray) -> np.ndarray:
    """Resource units of 180 kHz: LTE's 6 in 1.4 MHz, and 5 in each MHz of wider channels."""
    return np.where(np.isclose(width_mhz, 1.4), 6, np.maximum(np.round(5 * width_mhz), 1))
