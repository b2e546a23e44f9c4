"""A table of traffic over time: its times, and one series of values."""

import zoneinfo
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import field_validator

from simhet.errors import InputError
from simhet.inputs.samples import Samples, on_one_grid
from simhet.spec import Period
from simhet.tables.file import TableFile
from simhet.tables.reader import read_table
from simhet.tables.report import FileReport, guessing
from simhet.tables.roles import Role, Roles
from simhet.tables.table import Table
from simhet.tables.times import Times, read_times, refuse_midnight, time_columns
from simhet.tables.words import heading
from simhet.traffic.profile import Profile, Series

TIMES: Roles = {
    "time": Role(
        "timestamp datetime t time_s t_s time_ms time_min time_h t_h t_day hour hours hour_of_day minute "
        "minutes seconds time_of_day start start_time time_interval time_utc epoch timestep_time",
        means="time start, time",
        also="date geographic",
        holds=lambda text: any(map(str.isdigit, text)),
    ),
    "date": Role("day", means="date", also="start", holds=lambda text: any(map(str.isdigit, text))),
}
ROLES: Roles = TIMES | {
    "value": Role(
        "load traffic level demand volume users ues",
        weak_names="rate throughput",  # often a user's speed, which falls as the load rises
        means="traffic, volume, load",
        also="traffic volume data total mean prb system",
        maybe_units="volume traffic",
        never="rx speed throughput",
        bounds=(0, 1e30),
    )
}
_SIGNED_ROLES: Roles = TIMES | {"value": "price tariff intensity"}


class TimedFile(TableFile):
    time_format: str | None = None
    time_unit: Literal["ms", "s", "min", "h", "d"] | None = None
    timezone: str | None = None

    @field_validator("time_format")
    @classmethod
    def _known_format(cls, form: str | None) -> str | None:
        if form not in (None, "year_first", "day_first", "month_first", "excel") and "%" not in str(form):
            raise ValueError(
                'write year_first, day_first, month_first, excel, or a pattern such as "%Y%m%d %H%M"'
            )
        return form

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        try:
            return zone if zone is None else zoneinfo.ZoneInfo(zone).key
        except (KeyError, ValueError, OSError):
            raise ValueError(f'unknown time zone "{zone}". Write a name such as Europe/Madrid') from None


class ProfileFile(TimedFile):
    step: Period | None = None  # for rows that are evenly spaced, in place of a time column
    repeats: Literal["error", "sum", "mean", "first"] = "error"  # for rows that share a time
    gaps: Literal["warn", "hold", "zero", "error"] = "warn"


def read_profile(file: ProfileFile, reports: list[FileReport]) -> Profile:
    """The series in a table, from its earliest sample at time 0, scaled so that its peak is 1."""
    return read_one_series(file, reports).total()


def read_one_series(file: ProfileFile, reports: list[FileReport], signed: bool = False) -> Series:
    """The values as the file has them. `signed` ones, such as prices, may be negative or all 0."""
    table = open_table(file, _SIGNED_ROLES if signed else ROLES)
    series = np.zeros(len(table), dtype=int)
    samples = Samples(sample_times(table, file, series), series, [value_column(table)], [""], signed)
    found = on_one_grid(table, samples, file.repeats, file.gaps, file.step)
    reports.append(table.report())
    return found


def row_times(table: Table, file: TimedFile, series: np.ndarray, hint: str = "") -> Times:
    """The time of each row. `series` tells apart the rows that may share a time."""
    column, date_column = time_columns(table)
    if column is None:
        column, date_column = date_column, None
    if column is None:
        raise _no_time(table, hint)
    return read_times(table, column, date_column, file.time_format, file.time_unit, file.timezone, series)


def _no_time(table: Table, hint: str) -> InputError:
    """Only a column's values can show epoch times in a file with no header."""
    for column in table.unused():
        if table.matches(column, "1[0-9]{9}(?:[0-9]{3})?").all():
            error = table.lacks("the time", f"{{time: {table.title(column)}}}{hint}")
            return guessing(error, columns={"time": table.key(column)})
    return table.lacks("the time", table.likely("time") + hint)


def open_table(file: ProfileFile, roles: Roles) -> Table:
    table = read_table(file, roles)
    if not len(table):
        raise InputError(f"{file.label} has no rows of values. A profile needs at least one.")
    return table


def sample_times(table: Table, file: ProfileFile, series: np.ndarray) -> Times:
    if file.step is None:
        times = row_times(table, file, series, ", or set step if the rows are evenly spaced")
        refuse_midnight(table, times)
        return times
    time_columns(table)  # so that neither is taken for values
    place = pd.Series(series).groupby(series).cumcount().to_numpy()
    return Times(place * file.step, f"the rows in their order, {file.step:g} s apart")


def other_columns(table: Table) -> list[int]:
    return [column for column in table.unused() if table.test(column, bool).any()]


def value_column(table: Table) -> int:
    """The column that its name shows, or else the only one that is left."""
    if table.find("value") is None:
        if len(others := other_columns(table)) != 1:
            raise _no_value(table, others)
        table.used["value"] = others[0]
    if "value" not in table.file.columns:
        _doubt_value(table, table.used["value"])
    return table.used["value"]


def _doubt_value(table: Table, column: int) -> None:
    """A cell's throughput is its traffic. A user's is a speed."""
    ideas, volumes = heading(table.names[column]).ideas, list(table.look_alikes("value"))
    if "speed" in ideas or ("throughput" in ideas and (volumes or "user" in ideas)):
        reason = "a user's speed falls as the load rises"
    elif ideas & {"quality", "rsrp", "rssi"}:
        reason = "it seems to measure quality"
    else:
        return
    title = table.title(column)
    other = f", or {{value: {table.title(volumes[0])}}} if that is the traffic" if volumes else ""
    table.warn(
        f"column {title} is used as the traffic, but {reason}. "
        f"Set columns: {{value: {title}}} to confirm it{other}."
    )


def _no_value(table: Table, others: list[int]) -> InputError:
    """The likeliest is by its words, or else the first. With no header, it is the largest that is no id."""
    error = table.lacks("the value", table.likely("value"))
    values = {at: table.loose_numbers(at) for at in [*table.look_alikes("value"), *others][:100]}
    measured = [at for at in values if (values[at] > 0).any() and not table.counts_rows(at)]
    if not any(table.names):
        measured.sort(key=lambda at: (not (values[at] % 1 > 0).any(), -np.nansum(values[at])))
    return guessing(error, columns={"value": table.key(measured[0])}) if measured else error
