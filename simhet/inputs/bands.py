"""The carrier that each row of a site table is on."""

import json
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simhet.inputs.spectrum import FAMILIES, Frequency, family, frequency, resource_units_in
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
    for at, band in enumerate(bands):
        shared = {own.mhz: text for text, own in found.items() if index[text] == at and own and own.exact}
        if shared and max(shared) - min(shared) > 0.2 * band.resource_units:
            table.warn(
                f'"{shared[min(shared)]}" and "{shared[max(shared)]}" are both taken for carrier '
                f'"{band.name}", and so interfere. '
                "List each under radio.carriers, or pick one with where."
            )
    counts = np.bincount(carrier, minlength=len(bands))
    table.facts["carriers"] = ", ".join(
        f"{n:,} on {band.name}" for band, n in zip(bands, counts, strict=True)
    )
    return carrier


def carrier_column(table: Table, names: Sequence[str] = ()) -> int | None:
    """The column named so, or else one that holds the carriers' `names`, or frequencies in any form."""
    if "carrier" in table.file.columns:
        return table.find("carrier")
    table.use("carrier", None)
    alike, named = table.look_alikes("carrier"), table.matcher(list(names))
    others = [at for at in range(len(table.names)) if at not in alike and at not in table.used.values()]
    candidates = [*alike, *(at for at in others if _spells_bands(table, at))]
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
        alike = [at for at in alike if apart[at] == 0]
    return min(alike, key=lambda at: apart[at], default=-1)


def listed(found: dict[str, Frequency | None]) -> list[Band]:
    """Carriers for these values, lowest first, and as wide as is usual in their band where there is room.

    Several spellings of one band give one carrier. A value with no frequency gives one at 0 MHz.
    """
    known: list[tuple[str, float]] = []
    for text, own in sorted(
        ((text, own) for text, own in found.items() if own), key=lambda item: not item[1].exact
    ):
        name = family(own.mhz)
        mhz = FAMILIES[name].usual_mhz if name and own.mhz == name else own.mhz
        is_listed = (
            abs(other - mhz) < 1.4 or (name and not own.exact and family(other) == name) for _, other in known
        )
        if not any(is_listed):
            known.append((text, mhz))
    bands = []
    for text, mhz in sorted(known, key=lambda item: item[1]):
        usual_mhz = FAMILIES[name].usual_width_mhz if (name := family(mhz)) else 20
        width_mhz = min([usual_mhz, *(abs(other - mhz) for _, other in known if other != mhz)])
        bands.append(Band(text, mhz, int(resource_units_in(np.array(width_mhz)))))
    labels = {fold(text): text for text, own in found.items() if own is None and not is_missing(text)}
    return bands + [Band(text, 0, 100) for text in labels.values()]


def entry(band: Band, role: str = "") -> str:
    """A carrier as a scenario lists it."""
    name, mhz = json.dumps(band.name, ensure_ascii=False), f"{band.mhz:.9g}" if band.mhz else "…"
    return f"{{name: {name}, mhz: {mhz}, resource_units: {band.resource_units}{role and f', role: {role}'}}}"


def block(bands: list[Band]) -> str:
    return f"carriers: [{', '.join(map(entry, bands[:20]))}]. These widths are only the usual ones."
