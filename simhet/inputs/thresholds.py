"""The operators' rule with its own values for each cell."""

from typing import NamedTuple

import numpy as np

from simhet.errors import suggest
from simhet.inputs.plan import doubt_unused
from simhet.radio.cells import Cells
from simhet.tables.file import TableFile
from simhet.tables.reader import read_table
from simhet.tables.report import FileReport
from simhet.tables.roles import Role, Roles
from simhet.tables.table import Table
from simhet.tables.units import PERCENT
from simhet.wall_clock import DAY_S, Spans, read_spans

LOADS = ("sleep_load", "cover_load", "wake_load")
TIMERS = ("sleep_after", "cover_after", "wake_after")
NUMBERS = {
    **{key: Role(bounds=(0, 1)) for key in LOADS},
    **{key: Role(f"{key}_s {key}_min", unit="s", bounds=(0, 1e10)) for key in TIMERS},
    "offset_db": Role("offset cio cio_db", unit="dB", bounds=(-1000, 1000)),
}
ROLES: Roles = {
    "cell": "cell_id cell_name name id",
    "covered_by": "covering_cell",
    "group": "",
    "hours": "",
    "weekend_hours": "",
    **NUMBERS,
}
ALL_DAY = ((0.0, DAY_S),)
NEVER = "never"


class Thresholds(NamedTuple):
    """Each has an entry for every cell of the network."""

    values: dict[str, np.ndarray]  # by the keys of NUMBERS
    covering: np.ndarray  # -1 keeps a cell awake
    group: np.ndarray
    hours_s: list[tuple[Spans, Spans]]  # on weekdays, and at weekends


def read_thresholds(
    file: TableFile, cells: Cells, common: Thresholds, reports: list[FileReport]
) -> Thresholds:
    """`common` fills the empty fields. Cells with no row stay awake."""
    table = read_table(file, ROLES)
    cell = _listed_cells(table, cells)
    values = {key: own.copy() for key, own in common.values.items()}
    for key in NUMBERS:
        if table.find(key) is not None:
            given = _numbers(table, key)
            values[key][cell] = np.where(np.isnan(given), values[key][cell], given)
    problem = "would sleep and wake in turn, since its wake_load is below its cover_load. Raise wake_load."
    table.refuse(values["wake_load"][cell] < values["cover_load"][cell], table.need("cell"), problem)

    weekdays = _hours_s(table, "hours", [ALL_DAY] * len(table), "for the whole day")
    weekends = _hours_s(table, "weekend_hours", weekdays, "for the same hours as on weekdays")
    hours_s = list(common.hours_s)
    for own, on_weekdays, at_weekends in zip(cell, weekdays, weekends, strict=True):
        hours_s[own] = on_weekdays, at_weekends
    may_sleep = np.array([any(hours_s[own]) for own in cell], bool)

    group, covering = common.group.copy(), np.full(len(cells), -1)
    group[cell] = _groups(table, cell)
    covering[cell] = _covering(table, cells, common.covering[cell], may_sleep)
    problem = "is covered by itself, or by a cell of its own group. Name another in covered_by."
    table.refuse(may_sleep & (group[covering[cell]] == group[cell]), table.need("cell"), problem)

    doubt_unused(table, "thresholds", f"The columns are: {', '.join(ROLES)}.")
    table.facts["cells"] = f"{may_sleep.sum():,} of {cells.tunable.sum():,} tunable cells may sleep"
    reports.append(table.report())
    return Thresholds(values, covering, group, hours_s)


def _listed_cells(table: Table, cells: Cells) -> np.ndarray:
    column = table.need("cell")
    table.ids(column)  # refuses an empty one
    cell = _named_cells(table, column, cells)
    problem = (
        "cannot sleep: only small cells and those of capacity carriers can. "
        "Remove the row, or give the carrier role: capacity in radio.carriers."
    )
    table.refuse(~cells.tunable[cell], column, problem)
    first_rows = np.unique(cell, return_index=True)[1]
    table.refuse(~np.isin(range(len(cell)), first_rows), column, "has an earlier row too. Keep one of them.")
    return cell


def _named_cells(table: Table, column: int, cells: Cells) -> np.ndarray:
    """-1 for an empty field."""
    names, given = list(map(str, cells.name)), table.text(column)
    cell = np.fromiter(map(table.matcher(names), given), int, len(table))
    if (unknown := (cell < 0) & (given != "")).any():
        table.refuse(unknown, column, f"is not a cell of the network. {suggest(given[unknown][0], names)}")
    return cell


def _numbers(table: Table, key: str) -> np.ndarray:
    """NaN for an empty field."""
    role, column = NUMBERS[key], table.need(key)
    if key in LOADS and (table.stated_unit(column) == PERCENT or table.matches(column, ".*%|").all()):
        return table.numbers(column, low=0, high=100, unit="%", allow_empty=True) / 100
    fix = "Write a share from 0 to 1." if key in LOADS else "Correct it."
    return table.numbers(column, low=role.low, high=role.high, unit=role.unit, allow_empty=True, fix=fix)


def _groups(table: Table, cell: np.ndarray) -> np.ndarray:
    """For each row, the first cell of its group."""
    if (column := table.find("group")) is None:
        return cell
    names = table.text(column)
    _, first_row, of_row = np.unique(names, return_index=True, return_inverse=True)
    return np.where(names == "", cell, cell[first_row[of_row]])


def _covering(table: Table, cells: Cells, found: np.ndarray, may_sleep: np.ndarray) -> np.ndarray:
    """For each row, the cell that it names, or else the one that was found from the gains."""
    column = table.find("covered_by")
    named = np.full(len(table), -1) if column is None else _named_cells(table, column, cells)
    covering = np.where(named >= 0, named, found)
    problem = "would leave a hole in the cover. Name its covering cell in covered_by, or remove the row."
    table.refuse(may_sleep & (covering < 0), table.need("cell"), problem)
    return covering


def _hours_s(table: Table, role: str, if_empty: list[Spans], meaning: str) -> list[Spans]:
    if (column := table.find(role)) is None:
        return if_empty
    wrong = table.test(column, lambda text: text.lower() not in ("", NEVER) and not read_spans(text))
    problem = f"is not a part of the day. Write it as 22:00-06:00 or {NEVER}, or leave it empty {meaning}."
    table.refuse(wrong, column, problem)
    return [
        read_spans(text) if text else usual for text, usual in zip(table.text(column), if_empty, strict=True)
    ]
