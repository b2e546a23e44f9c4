"""A column of times as seconds: numbers, epoch times, times of day, and dates in any order."""

import re
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from simhet.spec import UNIT_S
from simhet.tables.clock_change import epoch_s, to_utc
from simhet.tables.dates import CLOCK, DATE, ORDERS, offset_s, respell
from simhet.tables.header import plain
from simhet.tables.unclear import guessing
from simhet.tables.units import split_unit
from simhet.tables.words import heading
from simhet.tables.written import distinct

if TYPE_CHECKING:
    from simhet.tables.table import Table

DAY_S = 86_400.0

_INTERVAL = r"(.*[0-9]:[0-5][0-9]) ?[-–~] ?((?:[0-9./-]{8,10} )?[0-9]{1,2}:[0-5][0-9](?::[0-5][0-9])?)"
_UNIT_NAMES = {
    "ms": "ms|milliseconds",
    "s": "s|secs?|seconds?|steptime",  # SUMO's CSV has timestep_time
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?|hourofday|stunde|heure|hora|ora|godzina|uur",
    "d": "d|days?",
}


@dataclass(frozen=True)
class Times:
    seconds: np.ndarray  # since 1970 if `dated`, and otherwise as the file counts them
    form: str  # for the report
    dated: bool = False
    of_day: bool = False

    def show(self, time_s: float) -> str:
        if self.dated and abs(time_s) < 9e9:
            return str(pd.Timestamp(round(time_s), unit="s"))
        return f"{time_s:,.10g} s"


def time_columns(table: "Table") -> tuple[int | None, int | None]:
    """The columns of the time and the date. If neither has a usual name, the first row shows them."""
    time, date = table.find("time", by_words=False), table.find("date", by_words=False)
    named = {time, date} - {None}
    if not len(table) or len(named) == 2 or {"time", "date"} & set(table.file.columns):
        return time, date
    first = {
        at: _first_time(table, at)
        for at in range(len(table.names))
        if at in named or at not in table.used.values()
    }
    timed = [at for at, text in first.items() if text]
    days = [at for at in timed if ":" not in first[at]]
    clocks = [at for at, text in first.items() if re.fullmatch(CLOCK, text) or _holds_hours(table, at)]
    if len(days) == len(clocks) == 1 and named <= {*days, *clocks}:
        table.used |= {"time": clocks[0], "date": days[0]}
    elif named:
        return time, date
    elif len(timed) == 1:
        return table.used.setdefault("time", timed[0]), None
    return table.find("time", first=True), table.find("date")


def _holds_hours(table: "Table", column: int) -> bool:
    is_time = table.used.get("time") == column or heading(table.names[column]).ideas == {"time"}
    return is_time and _named_unit(table, column) == "h" and bool((table.loose_numbers(column) <= 24).all())


def _first_time(table: "Table", column: int) -> str:
    """A column's first value in our spelling. A bare number counts only where the heading speaks of time."""
    text = table.values[column][0].as_py()
    if text.isdecimal() and not heading(table.names[column]).ideas & {"time", "date"}:
        return ""
    return respell(_start_of_interval(text)) or ""


def _start_of_interval(text: str) -> str:
    match = re.fullmatch(_INTERVAL, text)
    return match[1] if match else text


def read_times(
    table: "Table",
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
    spelled = respell(_start_of_interval(first)) or ""
    if date_column is not None and not re.fullmatch(DATE, spelled):
        within = read_times(table, column, None, None, unit, None, series)
        problem = (
            "is not a time within its date. Write times as 13:00, correct time_unit, "
            "or ignore the dates with columns: {date: null}."
        )
        table.refuse((within.seconds < 0) | (within.seconds > DAY_S), column, problem)
        return _dates(table, date_column, within.seconds, form, zone, series)
    if not (form and ("%" in form or form == "excel")):
        if re.fullmatch(CLOCK, spelled):
            parts, row = _parts(table, column, CLOCK)
            seconds = _clock_s(parts, empty=np.nan)[row]
            problem = "is not a time of day, as the first row's is. Correct it."
            table.refuse(np.isnan(seconds), column, problem)
            return Times(seconds, "times of day", of_day=bool(seconds.max() <= DAY_S))
        is_number = re.fullmatch(r"[-+]?[0-9.,]+(e[-+]?[0-9]+)?", split_unit(first)[0].lower())
        if is_number and not _is_date(table, column, spelled, unit):
            return _numbers(table, column, unit)
    return _dates(table, column, np.zeros(len(table)), form, zone, series)


def _is_date(table: "Table", column: int, spelled: str, unit: str | None) -> bool:
    """Whether a column that begins with digits alone holds dates, as 20240301 and Excel's 45352.33 are."""
    if table.values[column][0].as_py().count(".") == 2:
        return bool(spelled)
    if unit or _named_unit(table, column):
        return False
    return bool(spelled) or _are_serial_dates(table, column)


def _are_serial_dates(table: "Table", column: int) -> bool:
    """Days since 1899 that fall in 2000 to 2050. Seconds may be as many, but do not have such fractions."""
    days = table.loose_numbers(column)
    if not ((days >= 36_526) & (days < 55_000)).all():
        return False
    on_minutes = np.abs(days * 1440 - np.round(days * 1440)).max() < 0.1
    on_seconds = np.abs(days * DAY_S - np.round(days * DAY_S)).max() < 0.01
    is_fine = np.abs(days * 1000 - np.round(days * 1000)).max() > 1e-3
    says_date = "date" in heading(table.names[column]).ideas or plain(table.names[column]) == "datetime"
    return bool(says_date or ((on_minutes or on_seconds) and is_fine))


def _serial_s(table: "Table", column: int) -> np.ndarray:
    seconds = (table.numbers(column, low=61, high=1e6) - 25_569) * DAY_S
    # A spreadsheet may have kept only four or five decimals of a day.
    minutes_s = 60 * np.round(seconds / 60)
    return minutes_s if np.abs(seconds - minutes_s).max() < 5 and np.ptp(seconds) > 30 else seconds.round(2)


def _named_unit(table: "Table", column: int) -> str | None:
    if (own := table.unit(column)) and own.kind == "time":
        return next(key for key in _UNIT_NAMES if UNIT_S[key] == own.size)
    if table.names[column].lower() == "times":  # a plural, where "time_s" has a unit
        return None
    name = plain(table.names[column])
    return next(
        (key for key, names in _UNIT_NAMES.items() if re.fullmatch(f"(t|time)?({names})", name)), None
    )


def _parts(table: "Table", column: int, pattern: str) -> tuple[dict[str, pa.ChunkedArray], np.ndarray]:
    """The pattern's groups in each distinct value, empty where it does not fit, and each row's value."""
    texts, row = distinct(table.values[column])
    texts = pc.utf8_lower(texts)
    if _are_intervals(texts[:3].to_pylist()):
        texts = pc.replace_substring_regex(texts, f"^{_INTERVAL}$", r"\1")
    odd = pc.invert(pc.match_substring_regex(texts, f"^{pattern}$"))
    respelled = [respell(text) or "" for text in texts.filter(odd).to_pylist()]
    texts = pc.replace_with_mask(texts, odd, pa.array(respelled, pa.string()))
    groups = pc.extract_regex(texts, f"^{pattern}$")
    return {
        own.name: part.fill_null("") for own, part in zip(groups.type, groups.flatten(), strict=True)
    }, row


def _are_intervals(texts: list[str]) -> bool:
    """In "2024-03-01 08:00-08:15" the end looks like a UTC offset, but it changes from row to row."""
    ends = [match[2] for text in texts if (match := re.fullmatch(_INTERVAL, text))]
    as_dates = [bool(re.fullmatch(DATE, text)) for text in texts]
    return len(ends) == len(texts) and (not any(as_dates) or len(set(ends)) == len(ends) > 2)


def _floats(texts: pa.Array) -> np.ndarray:
    """NaN where there is no text."""
    filled = pc.if_else(pc.equal(texts, ""), "nan", pc.replace_substring(texts, ",", "."))
    return pc.cast(filled, pa.float64()).to_numpy()


def _numbers(table: "Table", column: int, unit: str | None) -> Times:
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


def _clock_s(parts: dict[str, pa.Array], empty: float) -> np.ndarray:
    hour, minute, second = (_floats(parts[name]) for name in ("hour", "minute", "second"))
    am, pm = (pc.starts_with(parts["half"], half).to_numpy(zero_copy_only=False) for half in "ap")
    hour_24 = np.where(am | pm, np.where(hour <= 12, hour % 12 + 12 * pm, np.nan), hour)
    return np.where(np.isnan(hour), empty, 3600 * hour_24 + 60 * minute + np.nan_to_num(second))


def _dates(
    table: "Table", column: int, within_s: np.ndarray, form: str | None, zone: str | None, series: np.ndarray
) -> Times:
    if form and "%" in form:
        readings, has_zone = {form: _by_pandas(table, column, form)}, "%z" in form.lower()
    elif form == "excel" or (not _first_time(table, column) and _are_serial_dates(table, column)):
        readings, has_zone = {"Excel's serial numbers": _serial_s(table, column)}, False
    else:
        readings, has_zone = _by_order(table, column, form)
    # The reading that explains the most rows shows best which row is wrong.
    best = min(readings, key=lambda name: np.isnan(readings[name]).sum())
    problem = f"is not a date and time (read as {best}). Correct it, or set time_format."
    table.refuse(np.isnan(readings[best]), column, problem)
    valid = {name: seconds + within_s for name, seconds in readings.items() if not np.isnan(seconds).any()}
    for name, seconds in valid.items():
        # Orders that differ only in which day it all happened give the same series, unless clocks change.
        apart_s = seconds - valid[best]
        differs = np.abs(apart_s - (0 if zone else apart_s[0])) > 1e-3
        if differs.any():
            problem = f"is a date both as {best} and as {name}. Set time_format to one of them."
            shortest = min(valid, key=lambda order: np.ptp(valid[order]))
            raise guessing(table.error(int(differs.argmax()), column, problem), time_format=shortest)
    label = "dates, " + " or ".join(valid)
    if zone and not has_zone:
        return Times(
            to_utc(table, column, valid[best], zone, series), f"{label}, in {zone}, shown in UTC", dated=True
        )
    return Times(valid[best], label + (", shown in UTC" if has_zone else ", with no time zone"), dated=True)


def _by_pandas(table: "Table", column: int, pattern: str) -> np.ndarray:
    texts, row = distinct(table.values[column])
    try:
        with warnings.catch_warnings(action="error"):
            stamps = pd.to_datetime(pd.Series(texts.to_pylist()), format=pattern, errors="coerce", utc=True)
    except (ValueError, Warning, re.error) as error:
        raise table.error(0, column, f"cannot be read as a time ({error}). Set time_format.") from None
    return epoch_s(stamps)[row]


def _by_order(table: "Table", column: int, order: str | None) -> tuple[dict[str, np.ndarray], bool]:
    """The seconds under each order of year, month and day, and whether the dates state their zone."""
    parts, row = _parts(table, column, DATE)
    problem = 'is not a date and time. Correct it, or set time_format to a pattern such as "%d.%m.%Y %H.%M".'
    table.refuse(np.isnan(_floats(parts["a"]))[row], column, problem)
    zones, zone = distinct(pa.chunked_array([parts["zone"]]))
    zoned = np.array([bool(text) for text in zones.to_pylist()])[zone][row]
    table.refuse(
        zoned != zoned[0], column, "and the first row do not both state a time zone. Make them alike."
    )
    clock_s = _clock_s(parts, empty=0.0)
    clock_s[clock_s > DAY_S] = np.nan
    clock_s -= np.array([offset_s(text) for text in zones.to_pylist()])[zone]
    digits = {part: pc.utf8_length(parts[part]).to_numpy() for part in "ac"}
    readings: dict[str, np.ndarray] = {}
    for name in ["year_first"] if (digits["a"] == 4).all() else [order] if order else ORDERS:
        year, month, day = (_floats(parts[part]).astype(int) for part in ORDERS[name])
        length = digits[ORDERS[name][0]]
        start = ((np.where(length == 2, year + 2000, year) - 1970) * 12 + month - 1).astype("datetime64[M]")
        date = start.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
        real = (
            np.isin(length, (2, 4)) & (month >= 1) & (month <= 12) & (date.astype("datetime64[M]") == start)
        )
        if real.any() or not readings:
            readings[name] = np.where(real, date.astype(int) * DAY_S + clock_s, np.nan)[row]
    return readings, bool(zoned[0])


def refuse_midnight(table: "Table", times: Times, series: np.ndarray | None = None) -> None:
    """Times of day that run through midnight have lost their order. A track must not, in any of `series`."""
    if not times.of_day:
        return
    back = np.diff(times.seconds, prepend=0) < -DAY_S / 2
    in_order_s = np.unique(times.seconds)
    is_night = np.ptp(in_order_s) >= DAY_S - 3600 and np.diff(in_order_s).max() > DAY_S / 2
    passed = back & is_night
    if series is not None:
        passed |= (pd.Series(times.seconds).groupby(series).diff() < -DAY_S / 2).to_numpy()
        passed[times.seconds.argmin()] |= is_night and not passed.any() and not _spans_the_gap(times, series)
    table.refuse(passed, time_column(table), "may be on the next day. Add a column of dates.")


def _spans_the_gap(times: Times, series: np.ndarray) -> bool:
    return bool((pd.Series(times.seconds).groupby(series).diff() > DAY_S / 2).any())


def time_column(table: "Table") -> int:
    """The column to blame for a row's time, once it is read."""
    return table.used.get("time", table.used.get("date", 0))
