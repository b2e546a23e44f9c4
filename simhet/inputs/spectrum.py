"""3GPP's bands, and the frequency that a band's name, a channel number or a figure stands for.

The values are those of TS 36.101 (table 5.7.3-1), TS 38.104 (clauses 5.2, 5.3.2 and 5.4.2) and TS 25.101
(table 5.1), as open-source implementations such as srsRAN, OpenAirInterface and Android list them.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

from simhet.tables.header import plain
from simhet.tables.units import Unit, unit_of

SUBCARRIERS = 12  # in a PRB
LTE_UNIT_HZ = 180_000.0
TDD_SHARE = 0.74  # the downlink's, in the usual patterns: of five slots, three and 10 of 14 symbols


class OperatingBand(NamedTuple):
    low_mhz: float  # of the downlink, as is the next
    high_mhz: float
    duplex: str  # FDD, TDD, or SDL for a downlink alone
    called: int  # the round figure that planners use
    width_mhz: int  # usual for one operator's LTE carrier
    earfcn: int | None  # the first, if LTE has this band
    in_nr: bool
    uarfcn_mhz: int | None = None  # UMTS's offset

    @property
    def middle_mhz(self) -> float:
        return round((self.low_mhz + self.high_mhz) / 2, 2)


# Of the bands that hold a frequency or share a figure, the more usual comes first.
BANDS = {
    31: OperatingBand(462.5, 467.5, "FDD", 450, 5, 9870, True),
    71: OperatingBand(617, 652, "FDD", 600, 10, 68586, True),
    20: OperatingBand(791, 821, "FDD", 800, 10, 6150, True, -109),
    28: OperatingBand(758, 803, "FDD", 700, 10, 9210, True),
    12: OperatingBand(729, 746, "FDD", 700, 10, 5010, True),
    13: OperatingBand(746, 756, "FDD", 700, 10, 5180, True),
    14: OperatingBand(758, 768, "FDD", 700, 10, 5280, True),
    17: OperatingBand(734, 746, "FDD", 700, 10, 5730, False),
    29: OperatingBand(717, 728, "SDL", 700, 5, 9660, True),
    5: OperatingBand(869, 894, "FDD", 850, 10, 2400, True, 0),
    18: OperatingBand(860, 875, "FDD", 850, 10, 5850, True),
    19: OperatingBand(875, 890, "FDD", 850, 10, 6000, False, 735),
    26: OperatingBand(859, 894, "FDD", 850, 10, 8690, True),
    8: OperatingBand(925, 960, "FDD", 900, 10, 3450, True, 340),
    32: OperatingBand(1452, 1496, "SDL", 1500, 20, 9920, False),
    11: OperatingBand(1475.9, 1495.9, "FDD", 1500, 10, 4750, False, 736),
    21: OperatingBand(1495.9, 1510.9, "FDD", 1500, 15, 6450, False, 1326),
    75: OperatingBand(1432, 1517, "SDL", 1500, 20, None, True),
    3: OperatingBand(1805, 1880, "FDD", 1800, 20, 1200, True, 1575),
    2: OperatingBand(1930, 1990, "FDD", 1900, 20, 600, True, 0),
    25: OperatingBand(1930, 1995, "FDD", 1900, 20, 8040, True),
    39: OperatingBand(1880, 1920, "TDD", 1900, 20, 38250, True),
    34: OperatingBand(2010, 2025, "TDD", 2010, 15, 36200, True),
    1: OperatingBand(2110, 2170, "FDD", 2100, 15, 0, True, 0),
    4: OperatingBand(2110, 2155, "FDD", 2100, 15, 1950, False, 1805),
    66: OperatingBand(2110, 2200, "FDD", 2100, 15, 66436, True),
    40: OperatingBand(2300, 2400, "TDD", 2300, 20, 38650, True),
    30: OperatingBand(2350, 2360, "FDD", 2300, 10, 9770, True),
    7: OperatingBand(2620, 2690, "FDD", 2600, 20, 2750, True, 2175),
    41: OperatingBand(2496, 2690, "TDD", 2600, 20, 39650, True),
    38: OperatingBand(2570, 2620, "TDD", 2600, 20, 37750, True),
    78: OperatingBand(3300, 3800, "TDD", 3500, 20, None, True),
    77: OperatingBand(3300, 4200, "TDD", 3500, 20, None, True),
    42: OperatingBand(3400, 3600, "TDD", 3500, 20, 41590, False),
    43: OperatingBand(3600, 3800, "TDD", 3500, 20, 43590, False),
    48: OperatingBand(3550, 3700, "TDD", 3500, 20, 55240, True),
    79: OperatingBand(4400, 5000, "TDD", 4700, 20, None, True),
    46: OperatingBand(5150, 5925, "TDD", 5200, 20, 46790, True),
    258: OperatingBand(24_250, 27_500, "TDD", 26_000, 20, None, True),
    257: OperatingBand(26_500, 29_500, "TDD", 28_000, 20, None, True),
    261: OperatingBand(27_500, 28_350, "TDD", 28_000, 20, None, True),
    260: OperatingBand(37_000, 40_000, "TDD", 39_000, 20, None, True),
}
_ALSO_CALLED = {1400: 1500}

# The PRBs in a channel of so many MHz, by their width in kHz. Other channels are 90% full, as LTE's are.
_NR_WIDTHS_MHZ = (5, 10, 15, 20, 25, 30, 40, 50, 60, 70, 80, 90, 100)
_UNITS: dict[int, dict[float, int]] = {
    180: {1.4: 6},
    360: dict(zip(_NR_WIDTHS_MHZ, (11, 24, 38, 51, 65, 78, 106, 133, 162, 189, 217, 245, 273), strict=True)),
    1440: {50: 32, 100: 66, 200: 132, 400: 264},
}
_NR_RASTER = ((0, 0, 0.005), (600_000, 3000, 0.015), (2_016_667, 24_250.08, 0.06))

# LTE is first, since a site that has it among others is kept.
_GENERATIONS = {
    "4G": r"4(\.5)?g|lte(-?a)?|e-?utran?",
    "5G": r"5g(nr|n?sa)?|nr",
    "older": r"[23]g|gsm|dcs|edge|umts|utran?|w?cdma|hs[du]?pa",
}
_INITIALS = {"g": "older", "u": "older", "l": "4G", "n": "5G"}  # as in U900
_SYSTEMS = r"lte|nr|umts|wcdma|gsm|dcs|[2-5]g|fdd|tdd|e-?utra|band[ae]?"


class Frequency(NamedTuple):
    mhz: float
    exact: bool  # of one channel, and not just somewhere in a band
    band: OperatingBand | None  # the one that is named, or else the usual one there
    generation: str | None = None  # where the value itself tells

    @property
    def is_tdd(self) -> bool:
        return self.band is not None and self.band.duplex == "TDD"

    def may_be_at(self, mhz: float) -> bool:
        return self.band is not None and self.band.low_mhz <= mhz <= self.band.high_mhz

    def usual_channel(self) -> tuple[float, float]:
        """Its width in MHz, and that of its PRBs in Hz. In unpaired bands NR has wider ones."""
        if self.band is None:
            return 20, LTE_UNIT_HZ
        is_nr = self.generation == "5G" if self.generation else self.band.earfcn is None
        if not (is_nr and self.is_tdd):
            return self.band.width_mhz, LTE_UNIT_HZ
        room_mhz = self.band.high_mhz - self.band.low_mhz
        width_mhz = 100 if room_mhz > 150 else min(40, room_mhz)
        return width_mhz, (8 if self.mhz > 24_000 else 2) * LTE_UNIT_HZ


def family(mhz: float) -> int | None:
    """The round figure, such as 800, for the bands at a frequency or a little above it."""
    for band in BANDS.values():
        if min(band.called, band.low_mhz) <= mhz <= max(band.called, band.high_mhz):
            return band.called
    return _ALSO_CALLED.get(round(mhz))


def generation(text: str) -> str | None:
    """4G, 5G or older, if the text names one."""
    named = (
        name
        for name, words in _GENERATIONS.items()
        if re.search(rf"(?i)(?<![a-z0-9.])({words})(?![a-z])", text)
    )
    return next(named, None)


def frequency(text: str, title: str = "", unit: Unit | None = None) -> Frequency | None:
    """Of "LTE 800", "L18", "B20", "n78" or "3.5 GHz". A bare number is what the column's `title` says."""
    text, title = text.lower()[:60], plain(title)
    if re.fullmatch(r"[0-9]+(\.0)?", text) and re.search("arfcn|channel|kanal|canal|频点", title):
        return _channel(int(float(text)), title)
    system = generation(text) or (_INITIALS.get(text[0]) if text[1:2].isdecimal() else None)
    named = re.search(r"(?<![a-z])(b|n(?!0)|band[ae]?)[ _-]?([0-9]{1,3})(?![0-9.,]| ?[mg]hz)", text)
    if named and (band := BANDS.get(int(named[2]))) and (band.in_nr or named[1] != "n"):
        return Frequency(band.middle_mhz, False, band, "5G" if named[1] == "n" else system)
    if short := re.fullmatch(r"[lugn]([0-9]{2})", text):
        return frequency_at(100 * int(short[1]), system) if family(100 * int(short[1])) else None
    figure = re.fullmatch(
        r"[lugn]?([0-9]+(?:[.,][0-9]+)?) ?([kmg]?hz)?",
        re.sub(rf"(?<![0-9.,])(?:{_SYSTEMS})(?!hz)|[-_/()]", " ", text).strip(),
    )
    if figure is None:
        return None
    value, unit = float(figure[1].replace(",", ".")), unit_of(figure[2] or "") or unit
    if unit and unit.kind == "frequency":
        mhz = value * unit.size
    elif value in BANDS and re.search("band|pasmo|频段", title):
        return Frequency(BANDS[int(value)].middle_mhz, False, BANDS[int(value)], system)
    else:  # only one unit puts a figure among the mobile bands, though 1, 2 and 3 may just count carriers
        scales = [1, 1e-3, 1e-6] + ([1e3] if value % 1 else [])
        mhz = next((value * scale for scale in scales if 400 <= value * scale <= 100_000), 0)
    return frequency_at(round(mhz, 4), system, "tdd" in text) if 100 <= mhz <= 100_000 else None


def frequency_at(mhz: float, system: str | None = None, is_tdd: bool = False) -> Frequency:
    """A round figure such as 2600 stands for the middle of the usual band that is called so."""
    bands = [band for band in BANDS.values() if band.duplex == "TDD" or not is_tdd]
    if called := next((band for band in bands if band.called == _ALSO_CALLED.get(round(mhz), mhz)), None):
        return Frequency(called.middle_mhz, False, called, system)
    return Frequency(mhz, mhz % 50 != 0, _band_at(mhz, bands), system)


def _band_at(mhz: float, bands: Iterable[OperatingBand]) -> OperatingBand | None:
    return next((band for band in bands if band.low_mhz <= mhz <= band.high_mhz), None)


def _channel(number: int, title: str) -> Frequency | None:
    if number >= 100_000:
        start, start_mhz, step_mhz = max(own for own in _NR_RASTER if own[0] <= number)
        mhz = round(start_mhz + step_mhz * (number - start), 3)
        return Frequency(mhz, True, _band_at(mhz, BANDS.values()), "5G")
    is_umts = "uarfcn" in title
    for band in BANDS.values():
        if is_umts and band.uarfcn_mhz is not None:
            mhz = round(band.uarfcn_mhz + number / 5, 1)
        elif not is_umts and band.earfcn is not None:
            mhz = round(band.low_mhz + (number - band.earfcn) / 10, 1)
        else:
            continue
        if band.low_mhz <= mhz < band.high_mhz:
            return Frequency(mhz, True, band, "older" if is_umts else "4G")
    return None


def resource_units_in(width_mhz: float, unit_hz: float = LTE_UNIT_HZ) -> int:
    listed = _UNITS.get(round(unit_hz / 1000), {}).get(round(width_mhz, 3))
    return listed or max(round(0.9e6 * width_mhz / unit_hz), 1)
