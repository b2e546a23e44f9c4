"""A table of traffic over time."""

import zoneinfo
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import field_validator

from simhet.errors import InputError
from simhet.files.report import FileReport
from simhet.files.table import Roles, TableFile, read_table
from simhet.spec import Period
from simhet.traffic.profile import Profile

if TYPE_CHECKING:
    from simhet.files.columns import Table
    from simhet.files.times import Times

ROLES: Roles = {
    "time": "timestamp datetime t time_s t_s time_ms time_min time_h t_h t_day hour hours hour_of_day minute "
    "minutes seconds time_of_day start start_time time_interval time_utc epoch",
    "date": "day",
    "value": "load traffic level demand rate volume throughput users ues",
}


class ProfileFile(TableFile):
    step: Period | None = None  # for rows that are evenly spaced, in place of a time column
    time_format: str | None = None
    time_unit: Literal["ms", "s", "min", "h", "d"] | None = None
    timezone: str | None = None
    repeats: Literal["error", "sum", "mean", "first"] = "error"  # for rows that share a time
    gaps: Literal["warn", "hold", "zero", "error"] = "warn"

    @field_validator("time_format")
    @classmethod
    def _known_format(cls, form: str | None) -> str | None:
        if form not in (None, "year_first", "day_first", "month_first") and "%" not in str(form):
            raise ValueError('write year_first, day_first, month_first, or a pattern such as "%Y%m%d %H%M"')
        return form

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        try:
            return zone if zone is None else zoneinfo.ZoneInfo(zone).key
        except (KeyError, ValueError, OSError):
            raise ValueError(f'unknown time zone "{zone}". Write a name such as Europe/Madrid') from None


def read_profile(file: ProfileFile, reports: list[FileReport]) -> Profile:
    """The series in a table, from its earliest sample at time 0, scaled so that its peak is 1."""
    table = read_table(file, ROLES)
    if not len(table):
        raise InputError(f"{file.label} has no rows of values. A profile needs at least one.")
    times = _times(table, file)
    allow_empty = file.gaps in ("hold", "zero") or file.repeats in ("sum", "mean")
    column = _value_column(table)
    values = table.numbers(column, low=0, high=1e30, allow_empty=True)
    problem = "is not a number. Fill it in, or set gaps to hold or zero."
    table.refuse(np.isnan(values) & (not allow_empty), column, problem)
    time_s, values = _one_value_each(table, times.seconds, values, file.repeats)
    edges_s, values = _fill(table, times, time_s, values, file)
    if not values.any():
        raise InputError(f"{file.label}: column {table.title(column)} has no value above 0. Choose another.")
    table.facts["times"] = times.form
    table.facts["time span"] = (
        f"{times.show(edges_s[0])} to {times.show(edges_s[-1])} ({(edges_s[-1] - edges_s[0]) / 3600:,.6g} h)"
    )
    table.facts["values"] = f"{values.min():.6g} to {values.max():.6g}"
    reports.append(table.report())
    return Profile((edges_s - edges_s[0]).round(6), values / values.max())


def _times(table: "Table", file: ProfileFile) -> "Times":
    from simhet.files.times import Times, read_times

    column, date_column = table.find("time"), table.find("date")
    if file.step is not None:
        return Times(np.arange(len(table)) * file.step, f"the rows in their order, {file.step:g} s apart")
    if column is None:
        column, date_column = date_column, None
    if column is None:
        raise table.lacks("the time", "{time: …}, or set step if the rows are evenly spaced")
    return read_times(table, column, date_column, file.time_format, file.time_unit, file.timezone)


def _value_column(table: "Table") -> int:
    """The column with a usual name, or else the only one that is left."""
    if table.find("value") is None:
        taken = {*table.used.values(), *(table.locate(key, "where") for key in table.file.where)}
        others = [column for column in range(len(table.names)) if column not in taken]
        others = [column for column in others if table.test(column, bool).any()]
        if len(others) != 1:
            raise table.lacks("the value", "{value: …}")
        table.used["value"] = others[0]
    return table.used["value"]


def _one_value_each(
    table: "Table", time_s: np.ndarray, values: np.ndarray, repeats: str
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct times in order, and the value at each, which is NaN where no row gives one."""
    if (np.diff(time_s) < 0).any():
        table.facts["order"] = "the rows were sorted by time"
    distinct_s, first, sample = np.unique(time_s.round(6), return_index=True, return_inverse=True)
    if len(distinct_s) == len(time_s):
        return distinct_s, values[first]
    if repeats == "error":
        row = int((first[sample] != np.arange(len(time_s))).argmax())
        problem = (
            f"is also the time of row {table.row_numbers[first[sample[row]]]}. Pick one series with where, "
            "set repeats to sum, mean or first, or set timezone if the clocks went back."
        )
        raise table.error(row, table.used.get("time", table.used.get("date", 0)), problem)
    table.facts["repeats"] = f"{len(time_s):,} rows give {len(distinct_s):,} times, by their {repeats}"
    if repeats == "first":
        return distinct_s, values[first]
    count = np.bincount(sample, ~np.isnan(values))
    total = np.where(count > 0, np.bincount(sample, np.nan_to_num(values)), np.nan)
    return distinct_s, total if repeats == "sum" else total / np.maximum(count, 1)


def _fill(
    table: "Table", times: "Times", time_s: np.ndarray, values: np.ndarray, file: ProfileFile
) -> tuple[np.ndarray, np.ndarray]:
    """Edges, and a value between each two. A gap is an empty value, or a step of over 1.5 usual steps."""
    from simhet.files.times import DAY_S

    steps_s = np.diff(time_s)
    usual_s = np.quantile(steps_s, 0.5, method="lower") if len(steps_s) else file.step or DAY_S
    end_s = time_s[-1] + usual_s
    if times.of_day and time_s[-1] - time_s[0] == DAY_S:
        table.facts["24:00"] = "ends the day, so its value is not used"
        time_s, values, end_s = time_s[:-1], values[:-1], time_s[-1]
    elif times.of_day and (steps_s != usual_s).any():
        end_s = time_s[0] + DAY_S  # a timetable, whose last value holds until it starts again
    late = np.flatnonzero(np.diff(time_s, append=end_s) > 1.5 * usual_s)
    edges_s = np.append(np.insert(time_s, late + 1, time_s[late] + usual_s), end_s)
    values = np.insert(values, late + 1, np.nan)
    gap = np.isnan(values)
    if not gap.any():
        return edges_s, values
    found = (
        f"{gap.sum():,} in all, the first at {times.show(edges_s[gap.argmax()])}, "
        f"{np.diff(edges_s)[gap].sum():,.10g} s together, where the usual step is {usual_s:,.10g} s"
    )
    if file.gaps == "error":
        raise InputError(f"{file.label} has gaps: {found}. Fill them in, or set gaps to hold or zero.")
    if file.gaps == "warn":
        table.warn(f"the value before each gap holds through it ({found}). Set gaps to hold or zero.")
    table.facts["gaps"] = f"{found}; filled with {'zero' if file.gaps == 'zero' else 'the value before'}"
    if file.gaps == "zero" or gap.all():
        return edges_s, np.nan_to_num(values)
    known = np.flatnonzero(~gap)
    # The profile repeats, so the value before a gap at the start is the last one.
    return edges_s, values[known[np.searchsorted(known, np.arange(len(values)), side="right") - 1]]
