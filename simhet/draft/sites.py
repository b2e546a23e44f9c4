"""From a register of sites to a network: the rows to keep, and their tiers, names and carriers."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from simhet.draft.block import Block, flow
from simhet.errors import InputError, suggest
from simhet.inputs.bands import Band, carrier_column, frequencies, listed, read_carriers
from simhet.inputs.cell_names import id_column
from simhet.inputs.site_settings import stated_channels
from simhet.inputs.sites import ROLES, Sites, SitesFile, read_sites, repeated_cells, site_positions
from simhet.inputs.spectrum import LTE_UNIT_HZ, Frequency, family, generation, resource_units_in
from simhet.model.checks import MAX_CARRIERS
from simhet.radio.cells import nearby_groups
from simhet.tables.coordinates import on_sphere, read_coordinates
from simhet.tables.header import fold, plain
from simhet.tables.numbers import is_missing
from simhet.tables.reader import read_table
from simhet.tables.report import FileReport
from simhet.tables.roles import Role
from simhet.tables.table import Table
from simhet.tables.words import heading

SMALL_M = 12  # antennas up to this height are small cells
ONE_CARRIER = Band("main", 1840, 100)
MOST_CELLS = 300  # so that a first day takes minutes
TOWN_KM = 30  # sites that spread further are more than one town
INDOORS_M = 3  # antennas below this are left out

_CHOICES = {
    "operator": Role(means="operator, carrier", also="name id", never="frequency band"),
    "town": Role(means="town", also="name"),
}
_CARRIER_LABEL = r"(?i)|[a-z ]{0,8}[0-9]|low|mid|high|coverage|capacity"


@dataclass(frozen=True)
class Network:
    sites: Sites
    bands: list[Band]
    is_nr: list[bool]  # by carrier
    has_eirp: bool


def draft_sites(block: Block, operator: str | None, town: str | None, names_elsewhere: set[str]) -> Network:
    block.keys["kind"] = "file"
    if operator:
        _choose(block, "operator", operator)
    system = _one_generation(block)
    if not operator:  # the largest in that generation
        _choose(block, "operator", None)
    if town or _spread_km(block) > TOWN_KM:
        _choose(block, "town", town)
    _keep_outdoors(block)
    _small_by_height(block)
    _keep_known_carriers(block)
    _cut_to_size(block)
    bands, is_nr = _bands(block, system)
    _name_cells(block, _merge_repeats(block, bands), names_elsewhere)

    def read(keys: dict[str, Any]) -> tuple[Sites, FileReport]:
        reports: list[FileReport] = []
        return read_sites(_sites_file(keys), reports, bands), reports[0]

    sites, report = block.settle(read)
    block.state(report)
    _doubt_north(block, sites)
    in_use, carrier = np.unique(sites.carrier, return_inverse=True)
    power = str(report.columns.get("power_dbm", report.columns.get("power_w", "")))
    has_eirp = bool(re.search("eirp|pire", power, re.IGNORECASE))
    return Network(
        replace(sites, carrier=carrier), [bands[at] for at in in_use], [is_nr[at] for at in in_use], has_eirp
    )


def _small_by_height(block: Block) -> None:
    table = block.settle(_kept_rows)
    columns = range(len(table.names))
    names_tiers = any(table.matches(at, "(?i)macro.*|micro|pico|femto|small.*").any() for at in columns)
    if names_tiers or table.present(["tier", "is_small"]):
        return
    if 0 < (_antenna_heights_m(table) <= SMALL_M).mean() < 0.5:
        block.keys["small"] = {"column": table.key(table.used["height_m"]), "max": SMALL_M}
        block.notes.append(f"Assumed: antennas up to {SMALL_M} m are small cells.")


def _merge_repeats(block: Block, bands: list[Band]) -> Table:
    """Return the rows that are cells."""

    def read(keys: dict[str, Any]) -> tuple[Table, np.ndarray]:
        table, xy_m = _near_rows(keys)
        return table, repeated_cells(table, nearby_groups(xy_m), read_carriers(table, bands))

    table, again = block.settle(read)
    if again.any():
        block.keys["repeats"] = "merge"
        block.doubts.append(
            f"{again.sum():,} of {len(table):,} rows, such as row {table.row_numbers[again.argmax()]}, have "
            "the mast, azimuth and carrier of an earlier one. They are taken for further licences, ports or "
            "reports of its cell, and are left out. If they are cells, set repeats: number."
        )
    table.keep(~again, "repeats")
    return table


def _doubt_north(block: Block, sites: Sites) -> None:
    """An azimuth of 0 may stand for none."""
    azimuths = pd.Series(sites.settings.get("azimuth_deg", np.nan), range(len(sites.name)))
    is_north = ((azimuths + 1) % 360 <= 2).groupby([*sites.xy_m.T]).transform("all")
    if is_north.any():
        block.doubts.append(
            f'{is_north.sum():,} cells, such as "{sites.name[is_north.argmax()]}", are on masts that only '
            "face north. If they are omnidirectional, leave their azimuth empty."
        )


def _name_cells(block: Block, table: Table, names_elsewhere: set[str]) -> None:
    """By the names that the other files use. Where only sites have names, they are A, A#2 and so on."""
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
        block.keys.setdefault("repeats", "number")


def _keep_known_carriers(block: Block) -> None:
    """Choose the column of carriers, and leave out the rows in which it gives no band of LTE or NR."""
    table = block.settle(_kept_rows)
    column = _finest_carrier_column(block, table)
    found = {} if column is None else frequencies(table, column)
    known = {text: own for text, own in found.items() if own}
    if column is None or all(map(is_missing, found)) or (table.key(column) in table.file.where and not known):
        block.keys.setdefault("columns", {})["carrier"] = None
        return
    block.keys.setdefault("columns", {})["carrier"] = table.key(column)
    modern = [text for text, own in known.items() if own.generation != "older"]
    if known and not modern:
        _doubt_older(block, table, column)
    usable = modern or list(known) or [text for text in found if not is_missing(text)]
    if others := sorted(set(found) - set(usable)):
        _keep(block, table, column, sorted(usable))
        block.doubts.append(f"Rows are left out whose carrier is {flow(others[:10])}.")


def _finest_carrier_column(block: Block, table: Table) -> int | None:
    """A sector may have two carriers in one band, which only a column of channels tells apart."""
    if (usual := carrier_column(table)) is None:
        return None
    if not (others := [at for at in table.look_alikes("carrier") if all(frequencies(table, at).values())]):
        return usual

    return max([usual, *others], key=lambda column: len(block.settle(partial(_places, carrier=column))[0]))


def _bands(block: Block, system: str | None) -> tuple[list[Band], list[bool]]:
    """The carriers of the rows that are kept, and which are NR. `system` is the rows', if known."""

    def read(keys: dict[str, Any]) -> tuple[Table, pd.DataFrame]:
        table = _near_rows(keys)[0]
        return table, stated_channels(table)

    table, channels = block.settle(read)
    if (column := carrier_column(table)) is None:
        block.doubts.append(f"No column gives a carrier, so all cells share one at {ONE_CARRIER.mhz:g} MHz.")
        texts = np.full(len(table), ONE_CARRIER.name)
        found: dict[str, Frequency | None] = {ONE_CARRIER.name: None}
    else:
        texts, found = table.text(column), frequencies(table, column)
        if not any(found.values()):
            title = table.title(column)
            block.doubts.append(f"Column {title} gives no frequency, so correct each carrier's mhz.")
    known = {text: own._replace(generation=own.generation or system) for text, own in _located(found).items()}
    stated = {text: _commonest(rows, known[text]) for text, rows in channels.groupby(texts) if text in known}
    bands = listed(known, stated)
    if len(bands) > MAX_CARRIERS:
        raise InputError(f"{table.file.label} has {len(bands):,} carriers, and the limit is {MAX_CARRIERS}.")
    for band in bands:
        _doubt_carrier(block, band, listed({band.name: known[band.name]}, stated)[0])
    is_nr = [_is_nr(known[band.name], band) for band in bands]
    if any(is_nr) and not all(is_nr):
        block.doubts.append("The carriers are of LTE and of NR, but a scenario has one rate curve: LTE's.")
    return bands, is_nr


def _located(found: dict[str, Frequency | None]) -> dict[str, Frequency]:
    """Labels such as F1 get frequencies that stand in, far enough apart for any channel."""
    known = {text: own for text, own in found.items() if own}
    labels = {fold(text): text for text in found}.values()
    return known or {
        text: Frequency(ONE_CARRIER.mhz + 100 * at, True, None) for at, text in enumerate(labels)
    }


def _commonest(channels: pd.DataFrame, own: Frequency) -> tuple[float, float]:
    """The PRBs that most of a carrier's rows state, and their width. NaN if none does."""
    units, width_mhz, unit_hz = (channels[key].mode().max() for key in ("units", "width_mhz", "unit_hz"))
    if np.isnan(units) and not np.isnan(width_mhz):
        units = resource_units_in(width_mhz, own.usual_channel()[1] if np.isnan(unit_hz) else unit_hz)
    return units, unit_hz


def _is_nr(own: Frequency, band: Band) -> bool:
    return own.generation == "5G" or band.resource_unit_hz > LTE_UNIT_HZ


def _doubt_carrier(block: Block, band: Band, alone: Band) -> None:
    if band.resource_units < 0.95 * alone.resource_units:
        block.doubts.append(
            f'Carrier "{band.name}" gets {band.resource_units} PRBs and not {alone.resource_units}, since '
            "another is too near. Correct their resource_units and mhz."
        )
    short = re.fullmatch("N([0-9]{2})", band.name)
    if short and (figure := 100 * int(short[1])) == family(figure) != family(band.mhz):
        block.doubts.append(
            f'Carrier "{band.name}" is taken for the band at {band.mhz:g} MHz. '
            f"If it means {figure} MHz, correct its mhz."
        )


class NoSuchChoice(InputError):
    """The user asked for an operator or a town that the file lacks."""


def _sites_file(keys: dict[str, Any]) -> SitesFile:
    return SitesFile(**{key: value for key, value in keys.items() if key != "kind"})


def _kept_rows(keys: dict[str, Any]) -> Table:
    table = read_table(_sites_file(keys), ROLES | _CHOICES)
    if not len(table):
        raise InputError(f"{table.file.label} has no rows of sites.")
    return table


def _near_rows(keys: dict[str, Any]) -> tuple[Table, np.ndarray]:
    """Those that `within_km` keeps too, and their positions."""
    table = _kept_rows(keys)
    return table, site_positions(table, _sites_file(keys))[0]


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


def _one_generation(block: Block) -> str | None:
    """A scenario has one rate curve, so keep the rows that say LTE if any does, and else NR. Say which."""
    table = block.settle(_kept_rows)
    by_column = {at: found for at in range(len(table.names)) if (found := _generations(table, at))}
    if not by_column:
        return None
    column = min(by_column, key=lambda at: len(by_column[at]))
    found = by_column[column]
    kept = next((name for name in ("4G", "5G") if name in found.values()), None)
    if kept is None:
        _doubt_older(block, table, column)
    elif others := [text for text in found if found[text] != kept]:
        _keep(block, table, column, [text for text in found if found[text] == kept])
        block.notes.append(f"Only the {kept} cells are kept, since a scenario has one rate curve.")
        if unknown := [text for text in others if not found[text]]:
            title = table.title(column)
            block.doubts.append(f"Rows are left out whose {title} is {flow(unknown[:10])}, and not {kept}.")
    return kept


def _doubt_older(block: Block, table: Table, column: int) -> None:
    doubt = f"By column {table.title(column)} no cell is LTE or NR, but all are modelled as LTE."
    block.doubts += [doubt] if doubt not in block.doubts else []


def _generations(table: Table, column: int) -> dict[str, str | None]:
    """Of each of a few short values, if most name a generation, or some do under a heading that says so."""
    texts = sorted(filter(None, table.values[column].unique().to_pylist()))
    if not 0 < len(texts) <= 60 or max(map(len, texts)) >= 25:
        return {}
    found = {text: generation(text) for text in texts}
    named = sum(map(bool, found.values()))
    is_headed = "system" in heading(table.names[column]).ideas
    holds_bands = is_headed and any(own and not own.generation for own in frequencies(table, column).values())
    return found if 2 * named > len(found) or (named and is_headed and not holds_bands) else {}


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


def _places(keys: dict[str, Any], carrier: int | None = None) -> tuple[np.ndarray, np.ndarray, bool]:
    """The cells' positions as the file gives them, the same in km, and whether they are degrees."""
    table = _kept_rows(keys)
    points, in_degrees = read_coordinates(table)
    column = carrier_column(table) if carrier is None else carrier
    mast = np.unique(points, axis=0, return_inverse=True)[1].ravel()
    points = points[
        ~repeated_cells(table, mast, np.zeros(len(table)) if column is None else table.text(column))
    ]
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
