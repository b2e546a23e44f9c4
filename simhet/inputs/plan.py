"""A plan: which cell takes which offset or back-off, and when."""

import re
from typing import NamedTuple

import numpy as np

from simhet.errors import InputError, suggest
from simhet.inputs.samples import TimedFile
from simhet.radio.cells import Cells
from simhet.tables.header import plain
from simhet.tables.reader import read_table
from simhet.tables.report import FileReport
from simhet.tables.roles import Roles
from simhet.tables.table import Table
from simhet.tables.times import are_hours_of_day, read_times
from simhet.wall_clock import DAY_S, WEEK_S, Origin, Timeline, WallClock

ROLES: Roles = {
    "time_s": "time time_min time_h hour start start_s timestamp",
    "date": "",
    "days": "day weekday weekdays",
    "cell": "cell_id cell_name name id carrier",
    "offset_db": "offset cio cio_db",
    "backoff_db": "backoff",
    "arrival_offset_db": "",
}
ASLEEP = ("off", "-inf", "sleep", "asleep", "false")  # YAML reads a bare off as false
RELEASED = "auto"  # the back-off that leaves a cell to the scenario's power rule again
WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
DAYS = {spelling: range(day, day + 1) for day, name in enumerate(WEEK) for spelling in (name, name[:3])}
DAYS |= {"weekdays": range(5), "weekday": range(5), "weekends": range(5, 7), "weekend": range(5, 7)}
DAYS |= dict.fromkeys(("", "all", "daily"), range(7))


class PlanRows(NamedTuple):
    """What a `PlanController` is made of."""

    time_s: np.ndarray
    cell: np.ndarray
    offset_db: np.ndarray
    backoff_db: np.ndarray
    arrival_offset_db: np.ndarray
    tunable: np.ndarray
    repeat_s: float | None
    timeline: Timeline


def read_plan(
    file: TimedFile, cells: Cells, repeat_s: float | None, clock: WallClock, reports: list[FileReport]
) -> PlanRows:
    """An entry for each cell and each day that a row stands for, in order of time."""
    table = read_table(file, ROLES)
    row, cell = _cells(table, cells)
    on_day = _days(table, repeat_s)
    time_s, origin = _times_s(table, file, repeat_s, clock)
    offset_db, backoff_db = _orders(table, is_tunable=np.isin(range(len(table)), row[cells.tunable[cell]]))
    arrival_db = np.full(len(cells), np.nan)
    if (column := table.find("arrival_offset_db")) is not None:
        np.fmax.at(arrival_db, cell, _offsets_db(table, column)[row])

    entry, day = np.nonzero(on_day[row])
    row, cell, time_s = row[entry], cell[entry], time_s[row[entry]] + day * DAY_S
    if on_day.shape[1] > 1:
        repeat_s, origin = WEEK_S, Origin(file.label, weekly=True)
    if repeat_s:
        time_s %= repeat_s
    timeline = clock.timeline(origin, repeat_s or np.inf)
    if origin and not repeat_s and not origin.date and (time_s < timeline.shown_s[0]).any():
        table.warn(
            "some times of day are before start, so those rows take effect at once. "
            "Set repeat: daily, or give dates."
        )
    order = np.lexsort((cell, time_s))
    row, cell, time_s = row[order], cell[order], time_s[order]
    offset_db, backoff_db = np.where(cells.tunable[cell], offset_db[row], np.nan), backoff_db[row]
    _refuse_clashes(table, "offset_db", offset_db, row, cell, time_s)
    _refuse_clashes(table, "backoff_db", backoff_db, row, cell, time_s)
    doubt_unused(table, "plan", "A row holds until its cell's next row, so an end needs a row of its own.")
    table.facts["cells"] = (
        f"{len(np.unique(cell)):,} of {len(cells):,}; {cells.tunable.sum():,} take an offset"
    )
    reports.append(table.report())
    return PlanRows(time_s, cell, offset_db, backoff_db, arrival_db, cells.tunable, repeat_s, timeline)


def _times_s(
    table: Table, file: TimedFile, repeat_s: float | None, clock: WallClock
) -> tuple[np.ndarray, Origin | None]:
    """Each row's seconds from the origin: a midnight, the first date, or else the run's time 0."""
    column, date_column = table.need("time_s"), table.find("date")
    if not len(table):
        return np.empty(0), None
    unit = file.time_unit or (None if table.unit(column) or table.named("hour") else "s")
    series = np.zeros(len(table), int)
    times = read_times(table, column, date_column, file.time_format, unit, file.timezone, series)
    if times.dated and clock.local and clock.start and not repeat_s:
        return times.seconds - times.seconds.min(), times.origin(file.label)
    time_s = times.seconds.round(9)
    problem = (
        "is not a time of the run. Give seconds from its start, or a time of day. "
        "Dates need start, clock: local and no repeat."
    )
    table.refuse(times.dated | (time_s < 0), column, problem)
    if repeat_s:
        problem = f"is past the {repeat_s:g} s after which the plan repeats. Correct it, or change repeat."
        table.refuse(time_s > repeat_s, column, problem)
    if table.matches(column, ".*:.*").any() or times.of_day or are_hours_of_day(table, column):
        return time_s, Origin(file.label)
    if repeat_s == DAY_S and "days" not in table.used and clock.local and clock.after_midnight:
        table.warn(
            f"column {table.title(column)} counts from time 0, which is {clock.start:%H:%M}. "
            "If it holds times of day, write them as 02:00."
        )
    return time_s, None


def _days(table: Table, repeat_s: float | None) -> np.ndarray:
    """(rows, days of the plan's round): whether a row holds on each, from Monday."""
    column = table.find("days")
    if column is None or table.test(column, lambda text: len(_named_days(text)) == 7).all():
        return np.ones((len(table), 1), bool)
    if repeat_s != DAY_S:
        raise InputError(f"{table.file.label} has days in column {table.title(column)}. Set repeat: daily.")
    problem = "names no days. Write weekdays, weekends, or days as in Mon-Thu Sun. A blank is every day."
    table.refuse(table.test(column, lambda text: not _named_days(text)), column, problem)
    return np.array([np.isin(range(7), _named_days(text)) for text in table.text(column)])


def _named_days(text: str) -> list[int]:
    """Empty if any part is unknown."""
    days: set[int] = set()
    for part in re.split("[ ,;]+", re.sub(" *[-–] *", "-", text.lower()).strip(" ,;")):
        ends = [DAYS.get(name, range(0)) for name in part.split("-")]
        if len(ends) == 2 and len(ends[0]) == len(ends[1]) == 1:
            first, last = ends[0][0], ends[1][0]
            days |= {(first + later) % 7 for later in range((last - first) % 7 + 1)}
        elif len(ends) == 1 and ends[0]:
            days |= set(ends[0])
        else:
            return []
    return sorted(days)


def _refuse_clashes(
    table: Table, role: str, values: np.ndarray, row: np.ndarray, cell: np.ndarray, time_s: np.ndarray
) -> None:
    """The arrays are by entry, in order of time and cell."""
    values, row, cell, time_s = (own[~np.isnan(values)] for own in (values, row, cell, time_s))
    clash = (np.diff(time_s) == 0) & (np.diff(cell) == 0) & (values[1:] != values[:-1])
    if clash.any():
        earlier, later = row[clash.argmax() :][:2]
        problem = f"differs from row {table.row_numbers[earlier]}, which has the same cell and time."
        raise table.error(int(later), table.used[role], f"{problem} Remove one of them.")


def doubt_unused(table: Table, what: str, hint: str) -> None:
    """Any other column may be an order that would not be obeyed."""
    unused = [
        table.title(column)
        for column in table.unused()
        if table.test(column, bool).any()
        and not plain(table.names[column]).startswith(("note", "comment", "remark"))
        and (plain(table.names[column]) not in ("", "unnamed0") or not table.counts_rows(column))
    ]
    if unused:
        table.warn(
            f"{'column' if len(unused) == 1 else 'columns'} {', '.join(unused)} of the {what} "
            f"{'is' if len(unused) == 1 else 'are'} not used. {hint} "
            'Remove the column, or begin its name with "note".'
        )


def _cells(table: Table, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a row and a cell. A row may name a carrier, or a carrier and a tier, for all their cells."""
    column, names = table.need("cell"), list(map(str, cells.name))
    groups = cells.groups()
    carriers = list(groups)
    as_cell, as_carrier = table.matcher(names), table.matcher(carriers)
    given, meant = table.ids(column), {}
    for name in dict.fromkeys(given):
        if as_cell(name) >= 0:
            named = np.array([as_cell(name)])
        elif as_carrier(name) >= 0:
            named = np.flatnonzero(groups[carriers[as_carrier(name)]])
        else:
            problem = f"is not a cell or a carrier of the network. {suggest(name, names + carriers)}"
            table.refuse(given == name, column, problem)
        meant[name] = named
    counts = np.array([len(meant[name]) for name in given], int)
    cell = np.concatenate([np.empty(0, int), *(meant[name] for name in given)])
    return np.repeat(np.arange(len(table)), counts), cell


def _orders(table: Table, is_tunable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's offset and back-off, NaN for a blank. `is_tunable` is true if any of its cells is."""
    offset_db = backoff_db = np.full(len(table), np.nan)
    if (column := table.find("backoff_db")) is not None:
        backoff_db = _backoffs_db(table, column)
    if column is None or table.find("offset_db") is not None:
        column = table.need("offset_db")
        offset_db = _offsets_db(table, column)
    problem = "is not an offset or a back-off. A row must set one of the two."
    table.refuse(np.isnan(offset_db) & np.isnan(backoff_db), column, problem)
    only_backoff = (np.nan_to_num(offset_db) == 0) & ~np.isnan(backoff_db)
    problem = (
        "cannot sleep or take an offset: only small cells and those of capacity carriers can. "
        "Remove the row, or give the carrier role: capacity in radio.carriers."
    )
    table.refuse(~is_tunable & ~only_backoff, table.used["cell"], problem)
    return offset_db, backoff_db


def _backoffs_db(table: Table, column: int) -> np.ndarray:
    """NaN for a blank, and infinite for a release."""
    released = table.test(column, lambda text: text.lower() == RELEASED)
    fix = f"Write how many dB below its limit the cell sends, or {RELEASED}."
    backoff_db = table.numbers(column, low=0, high=100, unit="dB", allow_text=True, fix=fix)
    table.refuse(
        table.test(column, bool) & ~released & np.isnan(backoff_db), column, f"is not a back-off. {fix}"
    )
    return np.where(released, np.inf, backoff_db)


def _offsets_db(table: Table, column: int) -> np.ndarray:
    """NaN for a blank."""
    asleep = table.test(column, lambda text: text.lower().replace("−", "-") in ASLEEP)
    fix = "Write a number of dB, or off."
    offset_db = table.numbers(column, low=-np.inf, high=1000, unit="dB", allow_text=True, fix=fix)
    unread = table.test(column, bool) & ~asleep & ~(np.abs(offset_db) <= 1000)
    table.refuse(unread, column, f"is not an offset. {fix}")
    return np.where(asleep, -np.inf, offset_db)
