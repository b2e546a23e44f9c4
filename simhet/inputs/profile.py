"""A table of traffic over time: one series, or one for each cell or area."""

import re
import zoneinfo
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import field_validator

from simhet.errors import InputError, suggest
from simhet.inputs.ids import CELL_IDS, column_of_names, telling_column
from simhet.spec import Period
from simhet.tables.file import Roles, TableFile
from simhet.tables.header import plain
from simhet.tables.reader import read_table
from simhet.tables.report import FileReport
from simhet.tables.roles import Role
from simhet.tables.rows import check_values
from simhet.tables.unclear import guessing
from simhet.tables.units import ANY_UNIT, spelling
from simhet.tables.words import heading
from simhet.traffic.profile import Profile, Series

if TYPE_CHECKING:
    from simhet.tables.table import Table
    from simhet.tables.times import Times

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
        never="rx speed",
        bounds=(0, 1e30),
    )
}
SERIES: Roles = {
    "cell": Role(
        "cell_id cell_name site site_id bs bs_id bts_id station station_id sector",
        weak_names="id",
        means=CELL_IDS,
        also="id name",
    ),
    "area": Role(
        "area_id square square_id grid grid_id zone zone_id district region cell_id id name",
        means="area id, area name, area., id., name.",
        maybe="id, name",
        also="id name",
    ),
}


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
    by_order = " If the names differ on purpose, set match: order." if role == "cell" else ""
    if (column := _series_column(table, role, known)) is not None:
        if known is not None:
            table.keep_known(column, known, what, file.unknown, by_order)
        series, names = pd.factorize(table.ids(column))
        times = _times(table, file, series)
        return _gridded(table, file, times, series, [_value_column(table)], list(names), reports)
    series = np.zeros(len(table), dtype=int)
    times = _times(table, file, series)
    columns: dict[str, int] = {}
    index = table.matcher(known or [])
    for column in _other_columns(table):
        title = table.names[column] or str(column + 1)
        if index(title) < 0 and table.unit(column):
            title = re.sub(r" ?[(\[][^()\[\]]*[)\]]$", "", title)
        if known is not None and index(title) < 0:
            if file.unknown == "skip":
                continue
            raise InputError(
                f"{file.label}: column {table.title(column)} is not {what}. {suggest(title, known)} "
                f"Set unknown to skip, or columns: {{{role}: …}} if one column holds the names.{by_order}"
            )
        name = title if known is None else known[index(title)]
        if columns.setdefault(name, column) != column:
            raise InputError(f'{file.label} has two columns for "{name}". Remove one.')
    if not columns:
        raise table.lacks(what, f"{{{role}: …}}")
    table.used |= {f"{role} {name}": column for name, column in columns.items()}
    return _gridded(table, file, times, series, list(columns.values()), list(columns), reports)


def _series_column(table: "Table", role: str, known: list[str] | None) -> int | None:
    """The column of a long table that names the series."""
    column = table.find(role)
    if role in table.file.columns:
        return column
    index = table.matcher(known or [])
    if column is not None and index(table.names[column]) >= 0:  # a wide table, with a cell named "Site"
        del table.used[role]
        return None
    if column is None or table.counts_rows(column):
        table.used.pop(role, None)
        named = column_of_names(table, known or [])
        is_wide = any(index(name) >= 0 for name in table.names) or (known is None and len(table.names) > 3)
        if named is None and column is not None and not (is_wide and plain(table.names[column]) == "id"):
            named = column
        for at in table.unused():
            if at != named and heading(table.names[at]).ideas == {"id"} and table.counts_rows(at):
                table.used["row counter"] = at
        column = named
    return column if column is None else table.used.setdefault(role, column)


def row_times(table: "Table", file: TimedFile, series: np.ndarray, hint: str = "") -> "Times":
    """The time of each row. `series` tells apart the rows that may share a time."""
    from simhet.tables.times import read_times, time_columns

    column, date_column = time_columns(table)
    if column is None:
        column, date_column = date_column, None
    if column is None:
        raise table.lacks("the time", table.likely("time") + hint)
    return read_times(table, column, date_column, file.time_format, file.time_unit, file.timezone, series)


def _read(file: ProfileFile, roles: Roles) -> "Table":
    table = read_table(file, roles)
    if not len(table):
        raise InputError(f"{file.label} has no rows of values. A profile needs at least one.")
    return table


def _times(table: "Table", file: ProfileFile, series: np.ndarray) -> "Times":
    import pandas as pd

    from simhet.tables.times import Times, refuse_midnight, time_columns

    if file.step is None:
        times = row_times(table, file, series, ", or set step if the rows are evenly spaced")
        refuse_midnight(table, times)
        return times
    time_columns(table)  # so that neither is taken for values
    place = pd.Series(series).groupby(series).cumcount().to_numpy()
    return Times(place * file.step, f"the rows in their order, {file.step:g} s apart")


def _other_columns(table: "Table") -> list[int]:
    return [column for column in table.unused() if table.test(column, bool).any()]


def _value_column(table: "Table") -> int:
    """The column that its name shows, or else the only one that is left."""
    if table.find("value") is None:
        if len(others := _other_columns(table)) != 1:
            error = table.lacks("the value", table.likely("value"))
            numeric = (at for at in [*table.look_alikes("value"), *others] if _is_measured(table, at))
            likeliest = next(numeric, None)
            raise error if likeliest is None else guessing(error, columns={"value": table.key(likeliest)})
        table.used["value"] = others[0]
    column = table.used["value"]
    ideas = heading(table.names[column]).ideas
    if "value" not in table.file.columns and "speed" in ideas:
        title, volumes = table.title(column), list(map(table.title, table.look_alikes("value")))
        if volumes or "user" in ideas:
            other = f", or {{value: {volumes[0]}}} if that is the traffic" if volumes else ""
            table.warn(
                f"column {title} is used as the traffic, but a user's speed falls as the load rises. "
                f"Set columns: {{value: {title}}} to confirm it{other}."
            )
    return column


def _is_measured(table: "Table", column: int) -> bool:
    return not table.counts_rows(column) and bool((table.loose_numbers(column) > 0).any())


def _common_unit(table: "Table", columns: list[int]) -> str:
    """Series side by side may be in different units, such as MB and GB."""
    units = list(filter(None, map(table.unit, columns)))
    if len(units) == len(columns) > 1 and {unit.kind for unit in units} in ({"volume"}, {"rate"}):
        return spelling(min(units))
    return ANY_UNIT


def _repeated_time(table: "Table", key: np.ndarray, row: int, values: list[int]) -> InputError:
    """Rows that share a time are most often different things, which another column tells apart."""
    from simhet.tables.times import time_column

    earlier = int((key == key[row]).argmax())
    if (column := telling_column(table, key, earlier, row)) is not None:
        title, own = table.title(column), table.values[column][earlier].as_py()
        fix = (
            f", and the two differ in column {title}. Set repeats: sum to add such rows up, repeats: mean "
            f'if they are shares, or where: {{{title}: "{own}"}} to keep one series.'
        )
    elif all(table.values[own][row] == table.values[own][earlier] for own in values):
        fix = (
            ", with the same value. Set repeats: first if it is a copy, or timezone if the clocks went back."
        )
    else:
        fix = ". Set repeats to sum or mean, or set timezone if the clocks went back."
    error = table.error(row, time_column(table), f"is also the time of row {table.row_numbers[earlier]}{fix}")
    return guessing(error, repeats="mean")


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

    unit = _common_unit(table, columns)
    values = np.column_stack(
        [table.numbers(column, low=0, high=1e30, unit=unit, allow_empty=True) for column in columns]
    )
    if file.gaps not in ("hold", "zero") and file.repeats not in ("sum", "mean"):
        for column, own in zip(columns, values.T, strict=True):
            table.refuse(
                np.isnan(own),
                column,
                "is not a number. Fill it in, or set gaps to hold or zero.",
                gaps="hold",
            )
    time_s, sample = np.unique(times.seconds.round(6), return_inverse=True)
    check_values(file.label, len(time_s) * len(names))
    if (pd.Series(sample).groupby(series).diff() < 0).any():
        table.facts["order"] = "the rows were sorted by time"
    rows = pd.DataFrame(values, index=sample * (series.max() + 1) + series)
    if (again := rows.index.duplicated()).any():
        if file.repeats == "error":
            raise _repeated_time(table, rows.index.to_numpy(), int(again.argmax()), columns)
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
