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


def draft_sites(block: Block, operator: str | None, town: str | None) -> Network:
    block.keys["kind"] = "file"
    register.choose(block, "operator", operator)
    is_nr = register.one_generation(block)
    if town or register.spread_km(block) > register.TOWN_KM:
        register.choose(block, "town", town)
    register.keep_outdoors(block)
    _small_by_height(block)
    bands = _bands(block)
    register.cut_to_size(block)
    _name_by_site(block)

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


def _name_by_site(block: Block) -> None:
    """Where only the sites have names, A, A#2 and A#3 say more than M1, M2 and M3."""
    table = block.settle(kept_rows)
    column = id_column(table, "number") if id_column(table, "error") is None else None
    if column is not None and table.test(column, bool).all():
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
