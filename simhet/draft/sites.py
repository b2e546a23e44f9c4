"""From a register of sites to a network: the rows to keep, and their tiers, names and carriers."""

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
from simhet.tables.coordinates import on_sphere, read_coordinates
from simhet.tables.header import fold, plain
from simhet.tables.numbers import is_missing
from simhet.tables.reader import read_table
from simhet.tables.report import FileReport
from simhet.tables.roles import Role
from simhet.tables.table import Table

SMALL_M = 12  # antennas up to this height are small cells
ONE_CARRIER = Band("main", 1840, 100)
MOST_CELLS = 300  # so that a first day takes minutes
TOWN_KM = 30  # sites that spread further are more than one town
INDOORS_M = 3  # antennas below this are left out

_CHOICES = {
    "operator": Role(means="operator, carrier", also="name id", never="frequency band"),
    "town": Role(means="town", also="name"),
}
_GENERATIONS = {"5G": r"5g|nr", "4G": r"4g|lte", "older": r"2g|3g|gsm|dcs|umts|w?cdma"}
_CARRIER_LABEL = r"(?i)|[a-z ]{0,8}[0-9]|low|mid|high|coverage|capacity"


@dataclass(frozen=True)
class Network:
    sites: Sites
    bands: list[Band]
    is_nr: bool
    has_eirp: bool


def draft_sites(block: Block, operator: str | None, town: str | None, names_elsewhere: set[str]) -> Network:
    block.keys["kind"] = "file"
    if operator:
        _choose(block, "operator", operator)
    is_nr = _one_generation(block)
    if not operator:  # the largest in that generation
        _choose(block, "operator", None)
    if town or _spread_km(block) > TOWN_KM:
        _choose(block, "town", town)
    _keep_outdoors(block)
    _small_by_height(block)
    bands = _bands(block)
    _cut_to_size(block)
    _name_cells(block, names_elsewhere)

    def read(keys: dict[str, Any]) -> tuple[Sites, FileReport]:
        reports: list[FileReport] = []
        return read_sites(_sites_file(keys), reports, bands), reports[0]

    sites, report = block.settle(read)
    block.state(report)
    in_use, carrier = np.unique(sites.carrier, return_inverse=True)
    power = str(report.columns.get("power_dbm", report.columns.get("power_w", "")))
    has_eirp = bool(re.search("eirp|pire", power, re.IGNORECASE))
    return Network(replace(sites, carrier=carrier), [bands[at] for at in in_use], is_nr, has_eirp)


def _small_by_height(block: Block) -> None:
    table = block.settle(_kept_rows)
    columns = range(len(table.names))
    names_tiers = any(table.matches(at, "(?i)macro.*|micro|pico|femto|small.*").any() for at in columns)
    if names_tiers or table.present(["tier", "is_small"]):
        return
    if 0 < (_antenna_heights_m(table) <= SMALL_M).mean() < 0.5:
        block.keys["small"] = {"column": table.key(table.used["height_m"]), "max": SMALL_M}
        block.notes.append(f"Assumed: antennas up to {SMALL_M} m are small cells.")


def _name_cells(block: Block, names_elsewhere: set[str]) -> None:
    """By the names that the other files use. Where only sites have names, they are A, A#2 and so on."""
    table = block.settle(_kept_rows)
    usual = id_column(table, "error")
    shared = {
        at: table.test(at, lambda text: fold(text) in names_elsewhere).mean()
        for at in range(len(table.names))
        if table.is_distinct(at)
    }
    best = max(shared, key=lambda at: (shared[at], at == usual), default=None)
    if best is not None and best != usual and shared[best] >= 0.5:
        block.keys.setdefault("columns", {})["cell"] = table.key(best)
        block.notes.append(f"The cells are named by column {table.title(best)}, as they are in another file.")
    elif (
        usual is None
        and (by_site := id_column(table, "number")) is not None
        and table.test(by_site, bool).all()
    ):
        block.keys["repeats"] = "number"


def _bands(block: Block) -> list[Band]:
    table = block.settle(_kept_rows)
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


class NoSuchChoice(InputError):
    """The user asked for an operator or a town that the file lacks."""


def _sites_file(keys: dict[str, Any]) -> SitesFile:
    return SitesFile(**{key: value for key, value in keys.items() if key != "kind"})


def _kept_rows(keys: dict[str, Any]) -> Table:
    table = read_table(_sites_file(keys), ROLES | _CHOICES)
    if not len(table):
        raise InputError(f"{table.file.label} has no rows of sites.")
    return table


def _keep(block: Block, table: Table, column: int, test: Any) -> None:
    block.keys.setdefault("where", {})[table.key(column)] = test


def _choose(block: Block, what: str, wanted: str | None) -> None:
    """Keep the rows of the wanted operator or town, or else of the one with the most."""
    table = block.settle(_kept_rows)
    columns = _choice_columns(table, what)
    if wanted:
        _keep_wanted(block, table, what, wanted, columns)
        return
    counts = Counter(filter(None, table.text(columns[0]))) if columns else Counter()
    if len(counts) > 1:
        chosen = counts.most_common(1)[0][0]
        _keep(block, table, columns[0], chosen)
        options = ", ".join(f"{text} ({rows:,} rows)" for text, rows in counts.most_common(12))
        block.doubts.append(
            f"The {what} is {chosen}, which has the most rows. "
            f"To choose, run init again with --{what}, from: {options}."
        )


def _choice_columns(table: Table, what: str) -> list[int]:
    """Those of names go before those of codes."""
    bands = carrier_column(table)
    if bands is not None and not any(frequencies(table, bands).values()):
        table.use("carrier", None)  # in America, a carrier is an operator
    table.roles = {what: _CHOICES[what]}
    alike = [at for at in table.look_alikes(what) if not _labels_carriers(table, at)]
    return sorted(alike, key=lambda at: not np.isnan(table.loose_numbers(at)).all())


def _labels_carriers(table: Table, column: int) -> bool:
    """As F1, C2, low and high do."""
    return "carrier" in fold(table.names[column]) and bool(table.matches(column, _CARRIER_LABEL).all())


def _keep_wanted(block: Block, table: Table, what: str, wanted: str, columns: list[int]) -> None:
    """By the whole name, or else by a word: Bouygues of Bouygues Telecom, or a town in an address."""
    for column in columns:
        if spellings := sorted({text for text in table.text(column) if plain(text) == plain(wanted)}):
            _keep(block, table, column, spellings[0] if len(spellings) == 1 else spellings)
            return
    word = re.compile(rf"(?<![^\W_]){re.escape(fold(wanted))}(?![^\W_])")
    for column in [*columns, *(table.unused() if what == "town" else [])]:
        holding = {text for text in set(table.text(column)) if fold(wanted) in fold(text)}
        if meant := {text for text in holding if word.search(fold(text))}:
            _keep(block, table, column, {"contains": wanted} if meant == holding else sorted(meant))
            block.notes.append(f'The {what} is found by "{wanted}" in column {table.title(column)}.')
            return
    hint = suggest(wanted, dict.fromkeys(table.text(columns[0]))) if columns else "No column names one."
    among = (
        " in the rows that are left by " + ", ".join(map(str, table.file.where)) if table.file.where else ""
    )
    raise NoSuchChoice(f'{table.file.label} has no {what} "{wanted}"{among}. {hint}')


def _one_generation(block: Block) -> bool:
    """A scenario has one rate curve, so keep LTE if there is any, and else NR. Say whether it is NR."""
    table = block.settle(_kept_rows)
    by_column = {at: found for at in range(len(table.names)) if (found := _generations(table, at))}
    if not by_column:
        return False
    column = min(by_column, key=lambda at: len(by_column[at]))
    found = by_column[column]
    kept = next((name for name in ("4G", "5G") if name in found.values()), None)
    if kept is None:
        title = table.title(column)
        block.doubts.append(f"By column {title} no cell is LTE or NR, but all are modelled as LTE.")
    elif len(set(found.values())) > 1:
        _keep(block, table, column, [text for text in found if found[text] == kept])
        block.notes.append(f"Only the {kept} cells are kept, since a scenario has one rate curve.")
    return kept == "5G"


def _generations(table: Table, column: int) -> dict[str, str | None]:
    """Of each value, if the column holds few and short ones, of which most name a generation."""
    texts = sorted(filter(None, table.values[column].unique().to_pylist()))
    if not 0 < len(texts) <= 60 or max(map(len, texts)) >= 25:
        return {}
    found = {text: _generation(text) for text in texts}
    return found if 2 * sum(map(bool, found.values())) > len(found) else {}


def _generation(text: str) -> str | None:
    named = (name for name, words in _GENERATIONS.items() if re.search(rf"(?i)\b({words})(?![a-z])", text))
    return next(named, None)


def _keep_outdoors(block: Block) -> None:
    table = block.settle(_kept_rows)
    heights_m = _antenna_heights_m(table)
    outdoors = heights_m >= INDOORS_M
    if (heights_m < INDOORS_M).any() and outdoors.any():
        _keep(block, table, table.used["height_m"], {"min": INDOORS_M})
        block.doubts.append(
            f"{(~outdoors).sum():,} of {len(table):,} antennas are below {INDOORS_M} m or have no height. "
            "They are taken to be indoors or underground, and are left out."
        )


def _antenna_heights_m(table: Table) -> np.ndarray:
    """NaN unless a column gives them in metres, in which the bounds of `where` and `small` then count."""
    column = table.find("height_m", first=True)
    if column is None or ((unit := table.unit(column)) and unit.size != 1):
        return np.full(len(table), np.nan)
    return table.loose_numbers(column)


def _spread_km(block: Block) -> float:
    return float(np.linalg.norm(np.ptp(block.settle(_places)[1], axis=0)))


def _places(keys: dict[str, Any]) -> tuple[np.ndarray, np.ndarray, bool]:
    """The rows' positions as the file gives them, the same in km, and whether they are degrees."""
    points, in_degrees = read_coordinates(_kept_rows(keys))
    return points, 6371 * on_sphere(points) if in_degrees else points / 1000, in_degrees


def _cut_to_size(block: Block) -> None:
    """Keep the cells round the site that has them nearest."""
    from scipy.spatial import KDTree

    points, at_km, in_degrees = block.settle(_places)
    if len(points) <= MOST_CELLS and np.linalg.norm(np.ptp(at_km, axis=0)) < 100:
        return
    tried = np.arange(0, len(points), 1 + len(points) // 2000)
    tree = KDTree(at_km)
    reach_km = np.minimum(tree.query(at_km[tried], [MOST_CELLS])[0][:, 0], TOWN_KM)
    neighbours = tree.query_ball_point(at_km[tried], TOWN_KM, return_length=True)
    best = np.lexsort((-neighbours, reach_km))[0]
    names = ("lat", "lon") if in_degrees else ("x_m", "y_m")
    block.keys["centre"] = dict(zip(names, points[tried[best]].round(6).tolist(), strict=True))
    block.keys["within_km"] = max(round(float(reach_km[best]), 2), 0.1)
    block.doubts.append(
        f"Of {len(points):,} cells, only the densest group is kept. Move centre, or change within_km."
    )
