"""A table of traffic over time: one series, or one for each cell or area."""

import zoneinfo
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import field_validator

from simhet.errors import InputError, suggest
from simhet.spec import Period
from simhet.tables.file import Roles, TableFile
from simhet.tables.reader import read_table
from simhet.tables.report import FileReport
from simhet.tables.rows import check_values
from simhet.traffic.profile import Profile, Series

if TYPE_CHECKING:
    from simhet.tables.table import Table
    from simhet.tables.times import Times

TIMES: Roles = {
    "time": "timestamp datetime t time_s t_s time_ms time_min time_h t_h t_day hour hours hour_of_day minute "
    "minutes seconds time_of_day start start_time time_interval time_utc epoch timestep_time",
    "date": "day",
}
ROLES: Roles = TIMES | {"value": "load traffic level demand rate volume throughput users ues"}
SERIES: Roles = {
    "cell": "cell_id cell_name site site_id bs bs_id bts_id station station_id sector id",
    "area": "area_id square square_id grid grid_id zone zone_id district region cell_id id name",
}


class TimedFile(TableFile):
    time_format: str | None = None
    time_unit: Literal["ms", "s", "min", "h", "d"] | None = None
    timezone: str | None = None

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


class ProfileFile(TimedFile):
    step: Period | None = None  # for rows that are evenly spaced, in place of a time column
    repeats: Literal["error", "sum", "mean", "first"] = "error"  # for rows that share a time
    gaps: Literal["warn", "hold", "zero", "error"] = "warn"


class SeriesFile(ProfileFile):
    unknown: Literal["error", "skip"] = "error"  # for series that name no cell or area


def read_profile(file: ProfileFile, reports: list[FileReport]) -> Profile:
    """The series in a table, from its earliest sample at time 0, scaled so that its peak is 1."""
    table = _read(file, ROLES)
    series = np.zeros(len(table), dtype=int)
    times = _times(table, file, series)
    return _gridded(table, file, times, series, [_value_column(table)], [""], reports).total()


def read_series(file: SeriesFile, role: str, known: list[str] | None, reports: list[FileReport]) -> Series:
    """A series for each cell or area, as `role` says: by a column of ids, or else a column for each.

    With `known` names, the series are given those that they match.
    """
    import pandas as pd

    table, what = _read(file, ROLES | {role: SERIES[role]}), f"a known {role}"
    if (column := table.find(role)) is not None:
        if known is not None:
            table.keep_known(column, known, what, file.unknown)
        series, names = pd.factorize(table.ids(column))
        times = _times(table, file, series)
        return _gridded(table, file, times, series, [_value_column(table)], list(names), reports)
    series = np.zeros(len(table), dtype=int)
    times = _times(table, file, series)
    columns: dict[str, int] = {}
    index = table.matcher(known or [])
    for column in _other_columns(table):
        title = table.names[column] or str(column + 1)
        if known is not None and index(title) < 0:
            if file.unknown == "skip":
                continue
            raise InputError(
                f"{file.label}: column {table.title(column)} is not {what}. {suggest(title, known)} "
                f"Set unknown to skip, or columns: {{{role}: …}} if one column holds the names."
            )
        name = title if known is None else known[index(title)]
        if columns.setdefault(name, column) != column:
            raise InputError(f'{file.label} has two columns for "{name}". Remove one.')
    if not columns:
        raise table.lacks(what, f"{{{role}: …}}")
    table.used |= {f"{role} {name}": column for name, column in columns.items()}
    return _gridded(table, file, times, series, list(columns.values()), list(columns), reports)


def row_times(table: "Table", file: TimedFile, series: np.ndarray, hint: str = "") -> "Times":
    """The time of each row. `series` tells apart the rows that may share a time."""
    from simhet.tables.times import read_times, time_columns

    column, date_column = time_columns(table)
    if column is None:
        column, date_column = date_column, None
    if column is None:
        raise table.lacks("the time", "{time: …}" + hint)
    return read_times(table, column, date_column, file.time_format, file.time_unit, file.timezone, series)


def _read(file: ProfileFile, roles: Roles) -> "Table":
    table = read_table(file, roles)
    if not len(table):
        raise InputError(f"{file.label} has no rows of values. A profile needs at least one.")
    return table


def _times(table: "Table", file: ProfileFile, series: np.ndarray) -> "Times":
    import pandas as pd

    from simhet.tables.times import Times, time_columns

    if file.step is None:
        return row_times(table, file, series, ", or set step if the rows are evenly spaced")
    time_columns(table)  # so that neither is taken for values
    place = pd.Series(series).groupby(series).cumcount().to_numpy()
    return Times(place * file.step, f"the rows in their order, {file.step:g} s apart")


def _other_columns(table: "Table") -> list[int]:
    taken = {*table.used.values(), *(table.locate(key, "where") for key in table.file.where)}
    return [
        column for column in range(len(table.names)) if column not in taken and table.test(column, bool).any()
    ]


def _value_column(table: "Table") -> int:
    """The column with a usual name, or else the only one that is left."""
    if table.find("value") is None:
        if len(others := _other_columns(table)) != 1:
            raise table.lacks("the value", "{value: …}")
        table.used["value"] = others[0]
    return table.used["value"]


def _gridded(
    table: "Table",
    file: ProfileFile,
    times: "Times",
    series: np.ndarray,
    columns: list[int],
    names: list[str],
    reports: list[FileReport],
) -> Series:
    """The values of all series at all times. Either `series` or `columns` tells the series apart."""
    import pandas as pd

    from simhet.tables.gaps import fill_gaps

    values = np.column_stack(
        [table.numbers(column, low=0, high=1e30, allow_empty=True) for column in columns]
    )
    if file.gaps not in ("hold", "zero") and file.repeats not in ("sum", "mean"):
        for column, own in zip(columns, values.T, strict=True):
            table.refuse(np.isnan(own), column, "is not a number. Fill it in, or set gaps to hold or zero.")
    time_s, sample = np.unique(times.seconds.round(6), return_inverse=True)
    check_values(file.label, len(time_s) * len(names))
    if (pd.Series(sample).groupby(series).diff() < 0).any():
        table.facts["order"] = "the rows were sorted by time"
    rows = pd.DataFrame(values, index=sample * (series.max() + 1) + series)
    if (again := rows.index.duplicated()).any():
        if file.repeats == "error":
            earlier = table.row_numbers[(rows.index == rows.index[again][0]).argmax()]
            problem = (
                f"is also the time of row {earlier}. "
                "Pick one series with where, set repeats to sum, mean or first, "
                "or set timezone if the clocks went back."
            )
            raise table.error(int(again.argmax()), table.used.get("time", table.used.get("date", 0)), problem)
        table.facts["repeats"] = (
            f"{len(rows):,} rows give {(~again).sum():,} samples, by their {file.repeats}"
        )
        same = rows.groupby(level=0)
        rows = same.sum(min_count=1) if file.repeats == "sum" else same.agg(file.repeats)
    grid = rows.reindex(range(len(time_s) * (series.max() + 1))).to_numpy().reshape(len(time_s), -1)
    total = np.nansum(grid)
    edges_s, grid = fill_gaps(table, times, time_s, grid, file.gaps, file.step)
    if not grid.any():
        raise InputError(
            f"{file.label}: column {table.title(columns[0])} has no value above 0. Choose another."
        )
    if names != [""]:
        table.facts["series"] = f"{len(names):,}"
    table.facts["times"] = f"{len(time_s):,} distinct; {times.form}"
    table.facts["time span"] = (
        f"{times.show(edges_s[0])} to {times.show(edges_s[-1])} ({(edges_s[-1] - edges_s[0]) / 3600:,.6g} h)"
    )
    table.facts["total"] = f"{total:,.7g}"
    table.facts["values"] = f"{grid.min():.6g} to {grid.max():.6g}"
    reports.append(table.report())
    return Series(names, (edges_s - edges_s[0]).round(6), grid)
