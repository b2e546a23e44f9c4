"""A table of each cell's idle, full and sleep power, as `simhet fit` writes it."""

import re
from typing import Literal

import numpy as np
import pandas as pd

from simhet.errors import InputError
from simhet.tables.file import TableFile
from simhet.tables.reader import read_table
from simhet.tables.report import FileReport
from simhet.tables.roles import Roles

POWERS = ("idle_w", "full_w", "sleep_w")
ROLES: Roles = {"cell": "cell_id cell_name id name", "unit": "", **dict.fromkeys(POWERS, "")}


class CellPowersFile(TableFile):
    unknown: Literal["error", "skip"] = "error"  # for rows that name no cell of the network


def read_cell_powers(
    file: CellPowersFile, cells: list[str], reports: list[FileReport]
) -> dict[str, np.ndarray]:
    """Each of `POWERS` by cell, and NaN where the table gives none."""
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

    powers_w = {role: np.full(len(cells), np.nan) for role in POWERS}
    given = {role: at for role in POWERS if (at := table.find(role)) is not None}
    if not given:
        raise table.lacks("idle_w, full_w or sleep_w", "{idle_w: …}")
    for role, at in given.items():
        powers_w[role][rows] = table.numbers(at, low=0, high=1e6, unit="W", allow_empty=True)
    idle_w, full_w, sleep_w = (powers_w[role][rows] for role in POWERS)
    for role, wrong, side in (("full_w", full_w < idle_w, "below"), ("sleep_w", sleep_w > idle_w, "above")):
        table.refuse(wrong, given.get(role, column), f"is {side} the row's idle_w. Correct one of them.")
    for role, values_w in powers_w.items():
        table.facts[role] = f"given for {np.isfinite(values_w).sum():,} of the network's {len(cells):,} cells"
    table.facts["power back-off"] = (
        "rests on TR 38.864: 40% of full_w − idle_w is taken not to follow the power"
    )
    reports.append(table.report())
    return powers_w
