"""A column of times as seconds: numbers, epoch times, times of day, and dates in any order."""

import re

import numpy as np
import pandas as pd

from simhet.spec import UNIT_S
from simhet.tables.date_column import (
    Times,
    are_serial_dates,
    first_time,
    read_clock,
    read_dates,
    start_of_interval,
)
from simhet.tables.dates import CLOCK, DATE, respell
from simhet.tables.header import plain
from simhet.tables.report import guessing
from simhet.tables.table import Table
from simhet.tables.units import split_unit
from simhet.tables.words import heading
from simhet.wall_clock import DAY_S

_UNIT_NAMES = {
    "ms": "ms|milliseconds",
    "s": "s|secs?|seconds?|steptime",  # SUMO's CSV has timestep_time
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?|hourofday|stunde|heure|hora|ora|godzina|uur",
    "d": "d|days?",
}


def time_columns(table: Table) -> tuple[int | None, int | None]:
    """The columns of the time and the date. If neither has a usual name, the first row shows them."""
    time, date = table.find("time", by_words=False), table.find("date", by_words=False)
    named = {time, date} - {None}
    if not len(table) or len(named) == 2 or {"time", "date"} & set(table.file.columns):
        return time, date
    first = {
        at: first_time(table, at)
        for at in range(len(table.names))
        if at in named or at not in table.used.values()
    }
    timed = [at for at, text in first.items() if text]
    days = [at for at in timed if ":" not in first[at]]
    clocks = [at for at, text in first.items() if re.fullmatch(CLOCK, text) or _holds_hours(table, at)]
    if len(days) == len(clocks) == 1 and named <= {*days, *clocks}:
        table.use("time", clocks[0])
        table.use("date", days[0])
    elif named:
        return time, date
    elif len(timed) == 1:
        return table.use("time", timed[0]), None
    return table.find("time", first=True), table.find("date")


def _holds_hours(table: Table, column: int) -> bool:
    is_time = table.used.get("time") == column or heading(table.names[column]).ideas == {"time"}
    return is_time and _named_unit(table, column) == "h" and bool((table.loose_numbers(column) <= 24).all())


def are_hours_of_day(table: Table, column: int) -> bool:
    """A column such as "hour" that keeps within a day. One such as "time_h" is a time of the run."""
    hours = table.loose_numbers(column)
    is_named = _named_unit(table, column) == "h" and not plain(table.names[column]).startswith("t")
    return is_named and bool(((hours >= 0) & (hours <= 24)).all())


def read_times(
    table: Table,
    column: int,
    date_column: int | None,
    form: str | None,
    unit: str | None,
    zone: str | None,
    series: np.ndarray,
) -> Times:
    """The times in `column`, which count from the day in `date_column` if there is one.

    `form` is an order of the date's parts or a strptime pattern, `unit` is that of plain numbers, and `zone`
    is the time zone of dates that do not state their own. Rows of one `series` are in one line of time.
    """
    first = table.values[column][0].as_py()
    spelled = respell(start_of_interval(first)) or ""
    if date_column is not None and not re.fullmatch(DATE, spelled):
        within = read_times(table, column, None, None, unit, None, series)
        problem = (
            "is not a time within its date. Write times as 13:00, correct time_unit, "
            "or ignore the dates with columns: {date: null}."
        )
        table.refuse((within.seconds < 0) | (within.seconds > DAY_S), column, problem)
        return read_dates(table, date_column, within.seconds, form, zone, series)
    if not (form and ("%" in form or form == "excel")):
        if re.fullmatch(CLOCK, spelled):
            seconds = read_clock(table, column)
            return Times(seconds, "times of day", of_day=bool(seconds.max() <= DAY_S))
        is_number = re.fullmatch(r"[-+]?[0-9.,]+(e[-+]?[0-9]+)?", split_unit(first)[0].lower())
        if is_number and not _is_date(table, column, spelled, unit):
            return _numbers(table, column, unit)
    return read_dates(table, column, np.zeros(len(table)), form, zone, series)


def _is_date(table: Table, column: int, spelled: str, unit: str | None) -> bool:
    """Whether a column that begins with digits alone holds dates, as 20240301 and Excel's 45352.33 are."""
    if table.values[column][0].as_py().count(".") == 2:
        return bool(spelled)
    if unit or _named_unit(table, column):
        return False
    return bool(spelled) or are_serial_dates(table, column)


def _named_unit(table: Table, column: int) -> str | None:
    if (own := table.unit(column)) and own.kind == "time":
        return next(key for key in _UNIT_NAMES if UNIT_S[key] == own.size)
    if table.names[column].lower() == "times":  # a plural, where "time_s" has a unit
        return None
    name = plain(table.names[column])
    return next(
        (key for key, names in _UNIT_NAMES.items() if re.fullmatch(f"(t|time)?({names})", name)), None
    )


def _numbers(table: Table, column: int, unit: str | None) -> Times:
    if split_unit(table.values[column][0].as_py())[1]:
        return Times(table.numbers(column, low=-1e19, high=1e19, unit="s"), "numbers with their units")
    values = table.numbers(column, low=-1e19, high=1e19)
    if unit is None:
        for name, per_s in {"s": 1, "ms": 1e3, "µs": 1e6, "ns": 1e9}.items():
            # The years 2000 to 2032. Later ones would take in dates that are written as 2024013123.
            if values.min() / per_s > 9.46e8 and values.max() / per_s < 1.99e9:
                return Times(values / per_s, f"epoch {name}, shown in UTC", dated=True)
        unit = _named_unit(table, column)
        if unit in (None, "h") and (padded := table.matches(column, "0[0-9]{3}")).any():
            if 100 <= values.max() <= 2400 and table.matches(column, "[0-2][0-9][0-5][0-9]").all():
                return Times(values // 100 * 3600 + values % 100 * 60, "times of day, as HHMM", of_day=True)
            problem = "may be a count, or hours and minutes. Set time_unit, or write times as 13:00."
            table.refuse(padded, column, problem)
    if unit is None:
        problem = (
            "is a time with no unit. Set time_unit to ms, s, min, h or d, "
            'or time_format to excel or to a pattern such as "%Y%m%d%H".'
        )
        raise guessing(table.error(0, column, problem), time_unit="h" if values.max() <= 168 else "s")
    return Times(values * UNIT_S[unit], f"numbers in {unit}")


def refuse_midnight(table: Table, times: Times, series: np.ndarray | None = None) -> None:
    """Times of day that run through midnight have lost their order. A track must not, in any of `series`."""
    if not times.of_day:
        return
    back = np.diff(times.seconds, prepend=0) < -DAY_S / 2
    in_order_s = np.unique(times.seconds)
    is_night = np.ptp(in_order_s) >= DAY_S - 3600 and np.diff(in_order_s).max() > DAY_S / 2
    passed = back & is_night
    if series is not None:
        steps_s = pd.Series(times.seconds).groupby(series).diff()
        ever_back = (steps_s < 0).groupby(series).transform("any")
        passed |= (ever_back & (steps_s.abs() > DAY_S / 2)).to_numpy()  # oldest or newest row first
        if is_night and not passed.any():
            passed[times.seconds.argmin()] = not (steps_s > DAY_S / 2).any()
            if not passed.any() and times.seconds.max() < DAY_S:
                table.warn(
                    f"its times of day are read as one day, with a pause of {steps_s.max() / 3600:.3g} h. "
                    "If they pass midnight, add a column of dates."
                )
    table.refuse(passed, time_column(table), "may be on the next day. Add a column of dates.")


def time_column(table: Table) -> int:
    """The column to blame for a row's time, once it is read."""
    return table.used.get("time", table.used.get("date", 0))
