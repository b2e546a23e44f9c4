"""From a table of sites to a network: its rows, tiers, names and carriers."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simhet.draft import register
from simhet.draft.block import Block, flow
from simhet.draft.register import kept_rows, sites_file
from simhet.inputs.bands import Band, carrier_column, frequencies, listed
from simhet.inputs.cell_names import id_column
from simhet.inputs.sites import Sites, read_sites
from simhet.inputs.spectrum import Frequency, family
from simhet.tables.header import fold
from simhet.tables.numbers import is_missing
from simhet.tables.report import FileReport

SMALL_M = 12  # antennas up to this height are small cells
ONE_CARRIER = Band("main", 1840, 100)


@dataclass(frozen=True)
class Network:
    sites: Sites
    bands: list[Band]
    is_nr: bool
    has_eirp: bool


def draft_sites(block: Block, operator: str | None, town: str | None, names_elsewhere: set[str]) -> Network:
    block.keys["kind"] = "file"
    if operator:
        register.choose(block, "operator", operator)
    is_nr = register.one_generation(block)
    if not operator:  # the largest in that generation
        register.choose(block, "operator", None)
    if town or register.spread_km(block) > register.TOWN_KM:
        register.choose(block, "town", town)
    register.keep_outdoors(block)
    _small_by_height(block)
    bands = _bands(block)
    register.cut_to_size(block)
    _name_cells(block, names_elsewhere)

    def read(keys: dict[str, Any]) -> tuple[Sites, FileReport]:
        reports: list[FileReport] = []
        return read_sites(sites_file(keys), reports, bands), reports[0]

    sites, report = block.settle(read)
    block.state(report)
    in_use, carrier = np.unique(sites.carrier, return_inverse=True)
    power = str(report.columns.get("power_dbm", report.columns.get("power_w", "")))
    has_eirp = bool(re.search("eirp|pire", power, re.IGNORECASE))
    return Network(replace(sites, carrier=carrier), [bands[at] for at in in_use], is_nr, has_eirp)


def _small_by_height(block: Block) -> None:
    table = block.settle(kept_rows)
    columns = range(len(table.names))
    names_tiers = any(table.matches(at, "(?i)macro.*|micro|pico|femto|small.*").any() for at in columns)
    if names_tiers or table.present(["tier", "is_small"]):
        return
    if 0 < (register.antenna_heights_m(table) <= SMALL_M).mean() < 0.5:
        block.keys["small"] = {"column": table.key(table.used["height_m"]), "max": SMALL_M}
        block.notes.append(f"Assumed: antennas up to {SMALL_M} m are small cells.")


def _name_cells(block: Block, names_elsewhere: set[str]) -> None:
    """By the names that the other files use. Where only sites have names, they are A, A#2 and so on."""
    table = block.settle(kept_rows)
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
    table = block.settle(kept_rows)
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
        register.keep(block, table, column, sorted(usable))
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
