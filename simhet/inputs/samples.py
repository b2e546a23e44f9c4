"""The one reader of series over time, for traffic, tariffs and counters: whose each row is, and when."""

import re
import zoneinfo
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import field_validator

from simhet.errors import InputError
from simhet.tables.date_column import Times, start_of_interval
from simhet.tables.dates import respell
from simhet.tables.file import TableFile
from simhet.tables.grid import distinct
from simhet.tables.report import guessing
from simhet.tables.roles import Role, Roles
from simhet.tables.rows import check_values
from simhet.tables.table import Table
from simhet.tables.times import read_times, time_column, time_columns
from simhet.tables.units import PERCENT
from simhet.tables.words import heading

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
_REGULAR_GAPS = 12  # so many equal gaps in a row are another interval, and not lost rows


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


@dataclass(frozen=True)
class Samples:
    """A table's rows as series, such as one for each cell. Rows may be missing, and in any order."""

    table: Table
    names: list[str]  # of the series
    series: np.ndarray  # each row's index into `names`
    times: Times

    def interval_s(self, known_s: float | None = None) -> float:
        """The interval that all rows must keep to, where values are sums or means over it.

        One that is known holds for any selection of its rows.
        """
        table, order = self.table, np.lexsort((self.times.seconds, self.series))
        gaps_s = pd.Series(self.times.seconds[order], index=order).groupby(self.series[order]).diff()

        def refuse(bad: pd.Series, problem: str) -> None:
            table.refuse(bad.sort_index().to_numpy(), time_column(table), problem)

        refuse(
            gaps_s == 0,
            "is also the time of another row of this cell or station. Remove one, name the column of cells "
            "with columns: {cell: …}, or set timezone if the clocks went back.",
        )
        if known_s and not (((gaps_s / known_s + 0.1) % 1 > 0.2) | (gaps_s < known_s / 2)).any():
            return known_s
        if gaps_s.isna().all():
            raise InputError(f"{table.file.label} has one time for each cell. Export some days of counters.")
        # Counters are often stamped some seconds late.
        step_s = float(gaps_s.where(gaps_s < 270, (gaps_s / 60).round() * 60).mode().min())
        steps = (gaps_s / step_s).round()
        uneven = ((gaps_s / step_s - steps).abs() > 0.1) | (steps == 0)
        run_length = steps.groupby((steps != steps.shift()).cumsum()).transform("size")
        refuse(
            uneven | ((steps > 1) & (run_length >= _REGULAR_GAPS)),
            f"does not keep to the interval of {step_s / 60:g} min that most rows have. "
            "Correct it, or fit rows of one interval at a time.",
        )
        return step_s

    def by_time(self, columns: list[int], values: np.ndarray, repeats: str) -> tuple[np.ndarray, np.ndarray]:
        """The distinct times, and the (times, series × columns) `values`: NaN where no row gives one."""
        table, count = self.table, len(self.names)
        time_s, moment = np.unique(self.times.seconds.round(6), return_inverse=True)
        check_values(table.file.label, len(time_s) * count * len(columns))
        if (pd.Series(moment).groupby(self.series).diff() < 0).any():
            table.facts["order"] = "the rows were sorted by time"
        rows = pd.DataFrame(values, index=moment * count + self.series)
        if (again := rows.index.duplicated()).any():
            if repeats == "error":
                raise _repeated_time(table, rows.index.to_numpy(), int(again.argmax()), columns)
            table.facts["repeats"] = f"{len(rows):,} rows give {(~again).sum():,} samples, by their {repeats}"
            same = rows.groupby(level=0)
            rows = same.sum(min_count=1) if repeats == "sum" else same.agg(repeats)
        return time_s, rows.reindex(range(len(time_s) * count)).to_numpy().reshape(len(time_s), -1)


def read_samples(
    table: Table, file: TimedFile, ids: np.ndarray | None, step_s: float | None = None, hint: str = ""
) -> Samples:
    """A series for each of the rows' `ids`, or else one. With `step_s`, the rows' order gives their times."""
    series, names = pd.factorize(np.full(len(table), "", object) if ids is None else ids)
    if step_s is None:
        times = row_times(table, file, series, hint)
    else:
        time_columns(table)  # so that neither is taken for values
        place = pd.Series(series).groupby(series).cumcount().to_numpy()
        times = Times(place * step_s, f"the rows in their order, {step_s:g} s apart")
    return Samples(table, list(names), series, times)


def row_times(table: Table, file: TimedFile, series: np.ndarray, hint: str = "") -> Times:
    """The time of each row. `series` tells apart the rows that may share a time."""
    column, date_column = time_columns(table)
    _refuse_times_across(table, has_own=(column, date_column) != (None, None))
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


def _refuse_times_across(table: Table, has_own: bool) -> None:
    """Some reports have a column for each time. Beside a column of times, numbers and dates may be ids."""
    top = table.names if any(table.names) else [column[0].as_py() for column in table.values if len(column)]
    if has_own:
        across = [name for name in table.names if ":" in name and respell(start_of_interval(name))]
    else:
        hours = [text for text in top if re.fullmatch(r"(?i)(?:h|hour)?[ _]?[0-9]{1,2}", text)]
        across = hours if len(set(hours)) == 24 else [t for t in top if respell(start_of_interval(t))]
    if len(across) >= 3:
        raise InputError(
            f'{table.file.label} has its times across the columns, from "{across[0]}" to "{across[-1]}", '
            "and they must run down one column. Export it with a row for each time, or unpivot it: "
            'in pandas, table.melt(id_vars=[…], var_name="time").'
        )


def _repeated_time(table: Table, key: np.ndarray, row: int, values: list[int]) -> InputError:
    """Rows that share a time are most often different things, which another column tells apart."""
    earlier = int((key == key[row]).argmax())
    if (column := telling_column(table, key, row)) is not None:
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
    adds_up = column is not None and not _holds_shares(table, values[0])
    return guessing(error, repeats="sum" if adds_up else "mean")


def telling_column(table: Table, key: np.ndarray, row: int) -> int | None:
    """The unused column of labels that best tells apart rows with one `key`, as this repeated row has."""
    first = int((key == key[row]).argmax())
    best = {}
    for column in table.unused():
        texts = table.values[column]
        if texts[first] == texts[row] or table.counts_rows(column):
            continue
        labels, label = distinct(texts)
        values = table.loose_numbers(column)
        is_varied = len(labels) > len(table) / 2 or (len(labels) > 20 and (values % 1 > 0).any())
        if np.isnan(values).all() or not is_varied:  # or else it is a measurement
            best[column] = (pd.DataFrame({"key": key, "label": label}).duplicated().sum(), len(labels))
    return min(best, key=best.__getitem__, default=None)


def _holds_shares(table: Table, column: int) -> bool:
    if table.unit(column) == PERCENT or "load" in heading(table.names[column]).ideas:
        return True
    return not (table.loose_numbers(column) > 1).any()
