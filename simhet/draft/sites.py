"""From a register of sites to one operator's network in one town, with its carriers."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simhet.draft.block import Block, flow
from simhet.errors import InputError, suggest
from simhet.inputs.bands import Band, carrier_column, frequencies, listed
from simhet.inputs.cell_names import id_column
from simhet.inputs.sites import ROLES, Sites, SitesFile, read_sites
from simhet.inputs.spectrum import Frequency, family
from simhet.tables.coordinates import read_coordinates
from simhet.tables.header import fold
from simhet.tables.numbers import is_missing
from simhet.tables.reader import read_table
from simhet.tables.report import FileReport
from simhet.tables.roles import Role
from simhet.tables.table import Table

MOST_CELLS = 300  # so that a first day takes minutes
TOWN_KM = 30  # sites that spread further are more than one town
INDOORS_M, SMALL_M = 3, 12  # antennas below the first are left out, and up to the second are small cells
ONE_CARRIER = Band("main", 1840, 100)

_CHOICES = {
    "operator": Role(means="operator, carrier", also="name id", never="frequency band"),
    "town": Role(means="town", also="name"),
}
_GENERATIONS = {"5G": r"5g|nr", "4G": r"4g|lte", "older": r"2g|3g|gsm|dcs|umts|w?cdma"}


@dataclass(frozen=True)
class Network:
    sites: Sites
    bands: list[Band]
    is_nr: bool
    has_eirp: bool


def draft_sites(block: Block, operator: str | None, town: str | None) -> Network:
    block.keys["kind"] = "file"
    _choose(block, "operator", operator)
    is_nr = _one_generation(block)
    if town or _spread_km(block) > TOWN_KM:
        _choose(block, "town", town)
    _use_heights(block)
    bands = _bands(block)
    _cut_to_size(block)
    _name_by_site(block)

    def read(keys: dict[str, Any]) -> tuple[Sites, FileReport]:
        reports: list[FileReport] = []
        return read_sites(_file(keys), reports, bands), reports[0]

    sites, report = block.settle(read)
    block.state(report)
    in_use, carrier = np.unique(sites.carrier, return_inverse=True)
    power = str(report.columns.get("power_dbm", report.columns.get("power_w", "")))
    has_eirp = bool(re.search("eirp|pire", power, re.IGNORECASE))
    return Network(replace(sites, carrier=carrier), [bands[at] for at in in_use], is_nr, has_eirp)


def _file(keys: dict[str, Any]) -> SitesFile:
    return SitesFile(**{key: value for key, value in keys.items() if key != "kind"})


def _table(keys: dict[str, Any]) -> Table:
    table = read_table(_file(keys), ROLES | _CHOICES)
    if not len(table):
        raise InputError(f"{table.file.label} has no rows of sites.")
    return table


def _keep(block: Block, table: Table, column: int, test: Any) -> None:
    block.keys.setdefault("where", {})[table.key(column)] = test


def _choose(block: Block, what: str, wanted: str | None) -> None:
    """Keep the rows of the wanted operator or town, or else of the one with the most."""
    table = block.settle(_table)
    bands = carrier_column(table)
    if bands is not None and not any(frequencies(table, bands).values()):
        del table.used["carrier"]  # in America, a carrier is an operator
    table.roles = {what: _CHOICES[what]}
    alike = [at for at in table.look_alikes(what) if what == "town" or not _labels_carriers(table, at)]
    # Names go before codes.
    columns = sorted(alike, key=lambda at: not np.isnan(table.loose_numbers(at)).all())
    counts = {at: Counter(filter(None, table.text(at))) for at in columns}
    if wanted:
        values = {fold(text): (at, text) for at in reversed(columns) for text in counts[at]}
        if fold(wanted) not in values:
            hint = suggest(wanted, counts[columns[0]]) if columns else "No column names one."
            raise NoSuchChoice(f'{table.file.label} has no {what} "{wanted}". {hint}')
        column, chosen = values[fold(wanted)]
    elif columns and len(counts[columns[0]]) > 1:
        column, chosen = columns[0], counts[columns[0]].most_common(1)[0][0]
        options = ", ".join(f"{text} ({rows:,} rows)" for text, rows in counts[column].most_common(12))
        block.doubts.append(
            f"The {what} is {chosen}, which has the most rows. "
            f"To choose, run init again with --{what}, from: {options}."
        )
    else:
        return
    _keep(block, table, column, chosen)


class NoSuchChoice(InputError):
    """The user asked for an operator or a town that the file lacks."""


def _labels_carriers(table: Table, column: int) -> bool:
    """As F1, C2, low and high do."""
    return bool(
        table.matches(column, r"(?i)|[a-z ]{0,8}[0-9]|low|mid|high|coverage|capacity").all()
    ) and "carrier" in fold(table.names[column])


def _generation(text: str) -> str | None:
    return next(
        (name for name, words in _GENERATIONS.items() if re.search(rf"(?i)\b({words})(?![a-z])", text)), None
    )


def _one_generation(block: Block) -> bool:
    """A scenario has one rate curve, so keep LTE if there is any, and else NR. Say whether it is NR."""
    table = block.settle(_table)
    texts = {at: set(values.unique()[:60].to_pylist()) - {""} for at, values in enumerate(table.values)}
    columns = [
        at
        for at in texts
        if texts[at]
        and 2 * sum(map(bool, map(_generation, texts[at]))) > len(texts[at])
        and max(map(len, texts[at])) < 25
    ]
    if not columns:
        return False
    column = min(columns, key=lambda at: len(texts[at]))
    found = {text: _generation(text) for text in sorted(texts[column])}
    kept = next((name for name in ("4G", "5G") if name in found.values()), None)
    if kept is None:
        block.doubts.append(
            f"By column {table.title(column)} no cell is LTE or NR, but all are modelled as LTE."
        )
    elif len(set(found.values())) > 1:
        _keep(block, table, column, [text for text in found if found[text] == kept])
        block.notes.append(f"Only the {kept} cells are kept, since a scenario has one rate curve.")
    return kept == "5G"


def _places_km(keys: dict[str, Any]) -> tuple[np.ndarray, np.ndarray, bool]:
    """The rows' positions as the file gives them, the same in km, and whether they are degrees."""
    points, in_degrees = read_coordinates(_table(keys))
    if not in_degrees:
        return points, points / 1000, False
    lat, lon = np.radians(points).T
    return (
        points,
        6371 * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]),
        True,
    )


def _spread_km(block: Block) -> float:
    return float(np.linalg.norm(np.ptp(block.settle(_places_km)[1], axis=0)))


def _use_heights(block: Block) -> None:
    table = block.settle(_table)
    if (column := table.find("height_m", first=True)) is None or (table.unit(column) or ("", 1))[1] != 1:
        return
    heights_m = table.loose_numbers(column)
    if 0 < (heights_m < INDOORS_M).sum() < (heights_m >= INDOORS_M).sum() and not np.isnan(heights_m).any():
        _keep(block, table, column, {"min": INDOORS_M})
        block.notes.append(
            f"Assumed: antennas below {INDOORS_M} m are indoors or underground, and are left out."
        )
        heights_m = heights_m[heights_m >= INDOORS_M]
    has_tiers = any(
        table.matches(at, "(?i)macro.*|micro|pico|femto|small.*").any() for at in range(len(table.names))
    )
    if not has_tiers and not table.present(["tier", "is_small"]) and 0 < (heights_m <= SMALL_M).mean() < 0.5:
        block.keys["small"] = {"column": table.key(column), "max": SMALL_M}
        block.notes.append(f"Assumed: antennas up to {SMALL_M} m are small cells.")


def _name_by_site(block: Block) -> None:
    """Where only the sites have names, A, A#2 and A#3 say more than M1, M2 and M3."""
    table = block.settle(_table)
    column = id_column(table, "number") if id_column(table, "error") is None else None
    if column is not None and table.test(column, bool).all():
        block.keys["repeats"] = "number"


def _bands(block: Block) -> list[Band]:
    table = block.settle(_table)
    column = carrier_column(table)
    if column is None or (
        table.key(column) in block.keys.get("where", {}) and not any(frequencies(table, column).values())
    ):
        block.keys.setdefault("columns", {})["carrier"] = None
        block.doubts.append(f"No column gives a carrier, so all cells share one at {ONE_CARRIER.mhz:g} MHz.")
        return [ONE_CARRIER]
    block.keys.setdefault("columns", {})["carrier"] = table.key(column)
    found = frequencies(table, column)
    some_known = any(found.values())
    usable = {text: own for text, own in found.items() if own or not (some_known or is_missing(text))}
    if len(usable) < len(found):
        _keep(block, table, column, sorted(usable))
        block.doubts.append(
            f"Rows are left out whose carrier is {flow(sorted(set(found) - set(usable))[:10])}."
        )
    if some_known and len(usable) > 8:  # channels, which are grouped by their band
        names = {family(own.mhz) or round(own.mhz) for own in usable.values() if own}
        usable = {f"{name} MHz": Frequency(name, exact=False) for name in names}
    if not some_known:
        block.doubts.append(
            f"Column {table.title(column)} gives no frequency, so correct each carrier's mhz."
        )
    return [
        band if band.mhz else band._replace(mhz=ONE_CARRIER.mhz + 20 * at)
        for at, band in enumerate(listed(usable))
    ]


def _cut_to_size(block: Block) -> None:
    """Keep the cells round the site that has them nearest."""
    from scipy.spatial import KDTree

    points, at_km, in_degrees = block.settle(_places_km)
    if len(points) <= MOST_CELLS and np.linalg.norm(np.ptp(at_km, axis=0)) < 100:
        return
    tried = np.arange(0, len(points), 1 + len(points) // 2000)
    tree = KDTree(at_km)
    reach_km = np.minimum(tree.query(at_km[tried], [MOST_CELLS])[0][:, 0], TOWN_KM)
    best = np.lexsort((-tree.query_ball_point(at_km[tried], TOWN_KM, return_length=True), reach_km))[0]
    names = ("lat", "lon") if in_degrees else ("x_m", "y_m")
    block.keys["centre"] = dict(zip(names, points[tried[best]].round(6).tolist(), strict=True))
    block.keys["within_km"] = max(round(float(reach_km[best]), 2), 0.1)
    block.doubts.append(
        f"Of {len(points):,} cells, only the densest group is kept. Move centre, or change within_km."
    )
