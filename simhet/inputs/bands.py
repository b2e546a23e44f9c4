"""The carrier that each row of a site table is on."""

import json
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from simhet.inputs.spectrum import (
    LTE_UNIT_HZ,
    TDD_SHARE,
    Frequency,
    family,
    frequency,
    frequency_at,
    resource_units_in,
)
from simhet.tables.header import fold, plain
from simhet.tables.numbers import is_missing
from simhet.tables.roles import Role
from simhet.tables.table import Table

CARRIER = Role(
    means="carrier, band, channel, frequency, system",
    also="carrier band channel frequency system name id",
    never="rx bandwidth",
)
_SPELLED = ("lte", "nr", "umts", "gsm", "2g", "3g", "4g", "5g", "band")


class Band(NamedTuple):
    """One of the scenario's carriers. A scenario that lists none has one, whose name is empty."""

    name: str
    mhz: float
    resource_units: int
    resource_unit_hz: float = LTE_UNIT_HZ
    downlink_share: float = 1.0

    @property
    def used_mhz(self) -> float:
        """The width that its PRBs span."""
        return self.resource_units * self.resource_unit_hz / 1e6

    def overlaps(self, other: "Band") -> bool:
        return abs(self.mhz - other.mhz) < (self.used_mhz + other.used_mhz) / 2


def read_carriers(table: Table, bands: Sequence[Band]) -> np.ndarray:
    """Each row's index into `bands`."""
    column = carrier_column(table, [band.name for band in bands if band.name])
    if column is None and len(bands) > 1:
        raise table.lacks("the carrier, which radio.carriers calls for", table.likely("carrier"))
    if column is None:
        return np.zeros(len(table), dtype=int)
    found = frequencies(table, column)
    if not bands[0].name:
        table.use("carrier", None)
        if len({own or fold(text) for text, own in found.items() if not is_missing(text)}) > 1:
            table.warn(
                f"by column {table.title(column)} the cells are on several carriers, but here all interfere. "
                f"Pick one with where, set columns: {{carrier: null}}, "
                f"or add under radio: {block(listed(found))}"
            )
        return np.zeros(len(table), dtype=int)
    named = table.matcher([band.name for band in bands])
    index = {text: named(text) if named(text) >= 0 else _nearest(own, bands) for text, own in found.items()}
    carrier = np.array([index[text] for text in table.text(column)])
    if len(bands) == 1:
        carrier[table.test(column, is_missing)] = 0
    table.refuse(
        (carrier < 0) & table.test(column, is_missing), column, "is no carrier. Fill it in, or use where."
    )
    if (carrier < 0).any():
        unknown = listed({text: own for text, own in found.items() if index[text] < 0})
        problem = (
            "is not in radio.carriers, or fits two. Leave such rows out with where, "
            f"or add to the list of {block(unknown)}"
        )
        raise table.error(int(carrier.argmin()), column, problem)
    for place, band in enumerate(bands):
        _doubt_sharing(
            table, band, {text: own for text, own in found.items() if own and index[text] == place}
        )
    counts = np.bincount(carrier, minlength=len(bands))
    table.facts["carriers"] = ", ".join(
        f"{n:,} on {band.name}" for band, n in zip(bands, counts, strict=True)
    )
    return carrier


def _doubt_sharing(table: Table, band: Band, found: dict[str, Frequency]) -> None:
    """Warn if values that share no frequency are all taken for one carrier."""
    spans_mhz = {}
    for text, own in found.items():
        if own.band and not own.exact:
            spans_mhz[text] = own.band.low_mhz, own.band.high_mhz
        else:
            spans_mhz[text] = own.mhz - band.used_mhz / 1.8, own.mhz + band.used_mhz / 1.8
    lower = min(spans_mhz, key=lambda text: spans_mhz[text][1], default="")
    upper = max(spans_mhz, key=lambda text: spans_mhz[text][0], default="")
    if lower != upper and spans_mhz[lower][1] <= spans_mhz[upper][0] + 1e-6:
        table.warn(
            f'"{lower}" and "{upper}" are both taken for carrier "{band.name}", and so interfere. '
            "List each under radio.carriers, or pick one with where."
        )


def carrier_column(table: Table, names: Sequence[str] = ()) -> int | None:
    """The column named so, or else one that holds the carriers' `names`, or frequencies in any form."""
    if "carrier" in table.file.columns:
        return table.find("carrier")
    table.use("carrier", None)
    alike, named = table.look_alikes("carrier"), table.matcher(list(names))
    others = [at for at in range(len(table.names)) if at not in alike and at not in table.used.values()]
    radios = [at for at in table.named("radio") if at in others]  # it may also mean the system
    candidates = [*alike, *radios, *(at for at in others if _spells_bands(table, at))]
    by_name = [at for at in candidates if table.test(at, lambda text: named(text) >= 0).all()]
    by_frequency = [at for at in candidates if _holds_frequencies(table, at)]
    by_label = [at for at, own in alike.items() if not own.doubtful and own.rank <= 1]  # "low" and "high"
    chosen = [*by_name, *by_frequency, *by_label]
    return table.use("carrier", chosen[0]) if chosen else None


def frequencies(table: Table, column: int) -> dict[str, Frequency | None]:
    """Of each distinct value."""
    unit, title = table.stated_unit(column), table.names[column]
    return {text: frequency(text, title, unit) for text in table.values[column].unique().to_pylist()}


def _holds_frequencies(table: Table, column: int) -> bool:
    found = [own for text, own in frequencies(table, column).items() if not is_missing(text)]
    return 2 * found.count(None) < len(found)


def _spells_bands(table: Table, column: int) -> bool:
    """Whether the values say by themselves that they are bands, under any heading."""
    texts = [text for text in table.values[column].unique()[:50].to_pylist() if text]
    return bool(texts) and all(plain(text).startswith(_SPELLED) and frequency(text) for text in texts)


def _nearest(own: Frequency | None, bands: Sequence[Band]) -> int:
    """The one carrier in a frequency's band, or the nearest there to an exact frequency; else −1."""
    if own is None:
        return -1
    apart = np.abs(np.log([band.mhz / own.mhz for band in bands]))
    name = family(own.mhz)
    alike = [at for at, band in enumerate(bands) if (family(band.mhz) == name if name else apart[at] < 0.05)]
    if len(alike) > 1 and not own.exact:
        inside = [at for at in alike if _lies_in(bands[at], own)]
        called_so = [at for at in alike if frequency_at(bands[at].mhz).mhz == own.mhz]
        alike = inside if len(inside) == 1 else [at for at in alike if apart[at] == 0] or called_so
    return min(alike, key=lambda at: apart[at], default=-1)


def _lies_in(band: Band, own: Frequency) -> bool:
    listed_at = frequency_at(band.mhz)
    return own.may_be_at(listed_at.mhz) and own.is_tdd == listed_at.is_tdd


def listed(
    found: Mapping[str, Frequency | None], channels: Mapping[str, tuple[float, float]] | None = None
) -> list[Band]:
    """Carriers for these values, lowest first. Values that share their spectrum give one.

    `channels` are a value's PRBs and their width in Hz, or NaN. Where they are not known, a carrier is as
    wide as is usual in its band, if there is room. A value with no frequency gives a carrier at 0 MHz.
    """
    known = {text: own for text, own in found.items() if own}
    bands: list[Band] = []
    surely: list[Band] = []  # the same, but only as wide as they are known to be
    for text in sorted(known, key=lambda text: not known[text].exact):
        own, (units, unit_hz) = known[text], (channels or {}).get(text, (np.nan, np.nan))
        usual_mhz, usual_hz = own.usual_channel()
        unit_hz = usual_hz if np.isnan(unit_hz) else unit_hz
        count = resource_units_in(usual_mhz, unit_hz) if np.isnan(units) else int(units)
        band = Band(text, own.mhz, count, unit_hz, TDD_SHARE if own.is_tdd else 1.0)
        sure = band._replace(resource_units=6) if own.exact and np.isnan(units) else band
        if (near := _nearest(own, bands)) >= 0:
            is_its_channel = not own.exact and known[bands[near].name].exact and _lies_in(bands[near], own)
            if is_its_channel or sure.overlaps(surely[near]):
                continue
        bands.append(band)
        surely.append(sure)
    labels = {fold(text): text for text, own in found.items() if own is None and not is_missing(text)}
    in_order = sorted((_narrowed(band, bands) for band in bands), key=lambda band: band.mhz)
    return in_order + [Band(text, 0, 100) for text in labels.values()]


def _narrowed(band: Band, bands: list[Band]) -> Band:
    """No wider than the step to any carrier that it would overlap."""
    steps_mhz = [abs(other.mhz - band.mhz) for other in bands if other is not band and band.overlaps(other)]
    if not steps_mhz:
        return band
    room = max(int(0.9e6 * min(steps_mhz) / band.resource_unit_hz + 1e-6), 1)
    return band._replace(resource_units=min(band.resource_units, room))


def entry(band: Band, **more: object) -> str:
    """A carrier as a scenario lists it, with `more` keys. Those that are None are left out."""
    keys = {
        "name": json.dumps(band.name, ensure_ascii=False),
        "mhz": f"{band.mhz:.9g}" if band.mhz else "…",
        "resource_units": band.resource_units,
        "resource_unit_hz": None if band.resource_unit_hz == LTE_UNIT_HZ else round(band.resource_unit_hz),
        "downlink_share": None if band.downlink_share == 1 else band.downlink_share,
    }
    return (
        "{" + ", ".join(f"{key}: {value}" for key, value in (keys | more).items() if value is not None) + "}"
    )


def block(bands: list[Band]) -> str:
    return f"carriers: [{', '.join(map(entry, bands[:20]))}]. These widths are only the usual ones."
