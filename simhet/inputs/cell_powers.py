"""A table of each cell's idle, full and sleep power, as `simhet fit` writes it."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from simhet.errors import InputError
from simhet.tables.file import TableFile
from simhet.tables.reader import read_table
from simhet.tables.report import FileReport
from simhet.tables.roles import Roles
from simhet.tables.table import Table

POWERS = ("idle_w", "full_w", "sleep_w")
ROLES: Roles = {"cell": "cell_id cell_name id name", **dict.fromkeys(POWERS, "")}
ROLES |= dict.fromkeys(["unit", "meter", "meter_of", "note", "radio", "fixed_w", "overhead"], "")


class CellPowersFile(TableFile):
    unknown: Literal["error", "skip"] = "error"  # for rows that name no cell of the network


@dataclass(frozen=True)
class CellPowers:
    """By cell of the network, with NaN or empty text where the table gives nothing."""

    listed: np.ndarray
    powers_w: np.ndarray  # (3, cells): the POWERS
    fixed_w: np.ndarray
    overhead: np.ndarray
    radio: np.ndarray
    whole_site: np.ndarray  # whether its powers are a share of a station's meter, with baseband and cooling


def read_cell_powers(file: CellPowersFile, cells: list[str], reports: list[FileReport]) -> CellPowers:
    table = read_table(file, ROLES)
    if not len(table):
        raise InputError(f"{file.label} has no rows. It needs one for each cell whose powers are known.")
    if (unit := table.find("unit")) is not None:
        problem = "is not W. Fit again with the energy in Wh, since a scenario's site power is in watts."
        table.refuse(table.test(unit, lambda text: text not in ("W", "w", "")), unit, problem)
    column = table.need("cell", first=True)
    # A name that a spreadsheet would take for a formula is written behind an apostrophe.
    names = [name if name in cells else re.sub(r"^'(?=[=+\-@])", "", name) for name in table.ids(column)]
    table.replace(column, names)
    table.keep_known(column, cells, "a cell of the network", file.unknown)
    rows = np.fromiter(map(table.matcher(cells), table.ids(column)), int)
    table.refuse(pd.Index(rows).duplicated(), column, "has an earlier row too. Remove one.")

    def by_cell(values: np.ndarray, otherwise: object) -> np.ndarray:
        spread = np.full(len(cells), otherwise, values.dtype)
        spread[rows] = values
        return spread

    if all(table.find(role) is None for role in POWERS):
        raise table.lacks("idle_w, full_w or sleep_w", "{idle_w: …}")
    idle_w, full_w, sleep_w = powers_w = np.array([_numbers(table, role, 0, 1e9, "W") for role in POWERS])
    for role, wrong, problem in (
        ("full_w", full_w < idle_w, "is below the row's idle_w"),
        ("sleep_w", sleep_w > idle_w, "is above the row's idle_w"),
        ("sleep_w", sleep_w > full_w, "is above the row's full_w"),
    ):
        table.refuse(wrong, table.used.get(role, column), f"{problem}. Correct one of them.")
    found = CellPowers(
        listed=by_cell(np.ones(len(table), bool), False),
        powers_w=np.array([by_cell(own_w, np.nan) for own_w in powers_w]),
        fixed_w=by_cell(_numbers(table, "fixed_w", 0, 1e9, "W"), np.nan),
        overhead=by_cell(_numbers(table, "overhead", 1, 1e9), np.nan),
        radio=by_cell(_text(table, "radio"), ""),
        whole_site=by_cell(_of_whole_sites(table, np.isfinite(powers_w).any(axis=0)), False),
    )
    for role, values_w in zip(POWERS, powers_w, strict=True):
        table.facts[role] = f"given for {np.isfinite(values_w).sum():,} of the network's {len(cells):,} cells"
    if found.whole_site.any():
        table.facts["stations' meters"] = (
            f"{found.whole_site.sum():,} cells get no further baseband or overhead"
        )
    table.facts["power back-off"] = (
        "rests on TR 38.864: 40% of full_w − idle_w is taken not to follow the power"
    )
    reports.append(table.report())
    return found


def _numbers(table: Table, role: str, low: float, high: float, unit: str | None = None) -> np.ndarray:
    if (column := table.find(role)) is None:
        return np.full(len(table), np.nan)
    return table.numbers(column, low=low, high=high, unit=unit, allow_empty=True)


def _text(table: Table, role: str) -> np.ndarray:
    return np.full(len(table), "", object) if (column := table.find(role)) is None else table.text(column)


def _of_whole_sites(table: Table, told: np.ndarray) -> np.ndarray:
    """Also a cell with no powers whose draw is in those of its station's other cells."""
    if table.find("meter_of") is None:  # the second release said it only in the note
        return np.array(["share of the station's" in note for note in _text(table, "note")]) & told
    meter = _text(table, "meter")
    beside_told = np.isin(meter, meter[told]) & (meter != "")
    return np.asarray((_text(table, "meter_of") == "station") & (told | beside_told))
