"""A plan: which cell takes which offset, and when."""

import numpy as np

from simhet.errors import suggest
from simhet.radio.cells import Cells
from simhet.tables.file import TableFile
from simhet.tables.reader import read_table
from simhet.tables.report import FileReport
from simhet.tables.roles import Roles
from simhet.tables.table import Table
from simhet.tables.times import read_times

ROLES: Roles = {
    "time_s": "time time_min time_h hour start start_s",
    "cell": "cell_id cell_name name id carrier",
    "offset_db": "offset cio cio_db",
}
ASLEEP = ("off", "-inf", "sleep", "asleep", "false")  # YAML reads a bare off as false


def read_plan(
    file: TableFile, cells: Cells, repeat_s: float | None, reports: list[FileReport]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's time, its cell's position among the tunable ones, and its offset, in order of time."""
    table = read_table(file, ROLES)
    row, cell = _cells(table, cells)
    time_s, offset_db = _times_s(table, repeat_s)[row], _offsets_db(table)[row]
    order = np.lexsort((cell, time_s))
    earlier, later = order[:-1], order[1:]
    twice = (time_s[earlier] == time_s[later]) & (cell[earlier] == cell[later])
    clash = twice & (offset_db[earlier] != offset_db[later])
    if clash.any():
        other = table.row_numbers[row[earlier[clash][0]]]
        problem = f"differs from row {other}, which has the same cell and time. Remove one of them."
        raise table.error(int(row[later[clash][0]]), table.used["offset_db"], problem)
    table.facts["cells"] = f"{len(np.unique(cell)):,} of the {cells.tunable.sum():,} that take an offset"
    reports.append(table.report())
    position = np.cumsum(cells.tunable) - 1
    return time_s[order], position[cell[order]], offset_db[order]


def _times_s(table: Table, repeat_s: float | None) -> np.ndarray:
    column = table.need("time_s")
    if not len(table):
        return np.empty(0)
    unit = None if table.unit(column) or table.named("hour") else "s"
    times = read_times(table, column, None, None, unit, None, np.zeros(len(table), int))
    time_s = times.seconds.round(9)
    table.refuse(times.dated | (time_s < 0), column, "is not a time of the run. Give seconds from its start.")
    if repeat_s is None:
        return time_s
    problem = f"is past the {repeat_s:g} s after which the plan repeats. Correct it, or change repeat."
    table.refuse(time_s > repeat_s, column, problem)
    return time_s % repeat_s


def _cells(table: Table, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a row and a cell. A row that names a carrier stands for all its tunable cells."""
    column, names = table.need("cell"), list(map(str, cells.name))
    carriers = list(map(str, np.unique(cells.carrier_name)))
    as_cell, as_carrier = table.matcher(names), table.matcher(carriers)
    given, meant = table.ids(column), {}
    for name in dict.fromkeys(given):
        if as_cell(name) >= 0:
            named = np.array([as_cell(name)])
        elif as_carrier(name) >= 0:
            named = np.flatnonzero(cells.carrier_name == carriers[as_carrier(name)])
        else:
            problem = f"is not a cell or a carrier of the network. {suggest(name, names + carriers)}"
            table.refuse(given == name, column, problem)
        meant[name] = named[cells.tunable[named]]
    counts = np.array([len(meant[name]) for name in given], int)
    problem = (
        "cannot sleep or take an offset: only small cells and those of capacity carriers can. "
        "Remove the row, or give the carrier role: capacity in radio.carriers."
    )
    table.refuse(counts == 0, column, problem)
    cell = np.concatenate([np.empty(0, int), *(meant[name] for name in given)])
    return np.repeat(np.arange(len(table)), counts), cell


def _offsets_db(table: Table) -> np.ndarray:
    column = table.need("offset_db")
    asleep = table.test(column, lambda text: text.lower().replace("−", "-") in ASLEEP)
    fix = "Write a number of dB, or off."
    offset_db = table.numbers(column, low=-np.inf, high=1000, unit="dB", allow_text=True, fix=fix)
    table.refuse(~asleep & ~(np.abs(offset_db) <= 1000), column, f"is not an offset. {fix}")
    return np.where(asleep, -np.inf, offset_db)
