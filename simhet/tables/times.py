"""A column of times as seconds: numbers, epoch times, times of day, and dates in any order."""

import re
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from simhet.spec import UNIT_S
from simhet.tables.header import plain

if TYPE_CHECKING:
    from simhet.tables.table import Table

DAY_S = 86_400.0

_CLOCK = (
    r"(?P<hour>[0-9]{1,4}):(?P<minute>[0-5][0-9])(?::(?P<second>[0-5][0-9](?:[.,][0-9]+)?))?"
    r"\s*(?P<half>[ap]\.?m\.?)?"
)
_DATE = (
    r"(?P<a>[0-9]{1,4})[-/.](?P<b>[0-9]{1,2})[-/.](?P<c>[0-9]{1,4})"
    rf"(?:(?:t|,?\s+){_CLOCK}\s*(?P<zone>z|utc|gmt|[-+][01][0-9](?::?[0-5][0-9])?)?)?"
)
_MONTH = r"(?<![a-z])(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
# The parts of a date that are its year, month and day.
_ORDERS = {"year_first": "abc", "day_first": "cba", "month_first": "cab"}
_UNIT_NAMES = {
    "ms": "ms|milliseconds",
    "s": "s|secs?|seconds?|steptime",  # SUMO's CSV has timestep_time
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?|hourofday",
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
    time, date = table.find("time"), table.find("date")
    if time is None and date is None and len(table) and not {"time", "date"} & set(table.file.columns):
        first = [values[0].as_py().lower() for values in table.values]
        dates, clocks = (
            [at for at, text in enumerate(first) if re.fullmatch(p, text)] for p in (_DATE, _CLOCK)
        )
        if len(dates) == len(clocks) == 1 and ":" not in first[dates[0]]:
            time, date = table.used["time"], table.used["date"] = clocks[0], dates[0]
        elif len(dates + clocks) == 1:
            time = table.used["time"] = (dates + clocks)[0]
    return time, date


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
    texts = _texts(table, column)
    if date_column is not None and not re.fullmatch(_DATE, texts[0]):
        within = read_times(table, column, None, None, unit, None, series)
        problem = (
            "is not a time within its date. Write times as 13:00, correct time_unit, "
            "or ignore the dates with columns: {date: null}."
        )
        table.refuse((within.seconds < 0) | (within.seconds > DAY_S), column, problem)
        return _dates(table, date_column, within.seconds, form, zone, series)
    if not (form and "%" in form):
        if re.fullmatch(_CLOCK, texts[0]):
            seconds = _clock_s(texts.str.extract(f"^{_CLOCK}$"), empty=np.nan)
            table.refuse(
                np.isnan(seconds), column, "is not a time of day, as the first row's is. Correct it."
            )
            return Times(seconds, "times of day", of_day=bool(seconds.max() <= DAY_S))
        if re.fullmatch(r"[-+]?[0-9.,]+(e[-+]?[0-9]+)?", texts[0]) and not re.fullmatch(_DATE, texts[0]):
            return _numbers(table, column, unit)
    return _dates(table, column, np.zeros(len(table)), form, zone, series)


def _texts(table: "Table", column: int) -> pd.Series:
    return pd.Series(table.text(column), dtype=object).str.lower()


def _numbers(table: "Table", column: int, unit: str | None) -> Times:
    values = table.numbers(column, low=-1e19, high=1e19)
    if unit is None:
        for name, per_s in {"s": 1, "ms": 1e3, "µs": 1e6, "ns": 1e9}.items():
            # The years 2000 to 2032. Later ones would take in dates that are written as 2024013123.
            if values.min() / per_s > 9.46e8 and values.max() / per_s < 1.99e9:
                return Times(values / per_s, f"epoch {name}, shown in UTC", dated=True)
        heading = plain(table.names[column])
        # "times" is a plural, where "time_s" has a unit.
        if table.names[column].lower() != "times":
            named = (
                key for key, names in _UNIT_NAMES.items() if re.fullmatch(f"(t|time)?({names})", heading)
            )
            unit = next(named, None)
        if unit in (None, "h") and (padded := _texts(table, column).str.fullmatch("0[0-9]{3}")).any():
            if (
                100 <= values.max() <= 2400
                and _texts(table, column).str.fullmatch("[0-2][0-9][0-5][0-9]").all()
            ):
                return Times(values // 100 * 3600 + values % 100 * 60, "times of day, as HHMM", of_day=True)
            problem = "may be a count, or hours and minutes. Set time_unit, or write times as 13:00."
            table.refuse(padded.to_numpy(bool), column, problem)
    if unit is None:
        problem = (
            "is a time with no unit. Set time_unit to ms, s, min, h or d, "
            'or time_format to a pattern such as "%Y%m%d%H%M".'
        )
        raise table.error(0, column, problem)
    return Times(values * UNIT_S[unit], f"numbers in {unit}")


def _clock_s(parts: pd.DataFrame, empty: float) -> np.ndarray:
    hour, minute = parts["hour"].astype(float).to_numpy(), parts["minute"].astype(float).to_numpy()
    second = np.array([float(s.replace(",", ".")) if isinstance(s, str) else 0.0 for s in parts["second"]])
    half = np.array([text[0] if isinstance(text, str) else "" for text in parts["half"]])
    hour_24 = np.where(half == "", hour, np.where(hour <= 12, hour % 12 + 12 * (half == "p"), np.nan))
    return np.where(np.isnan(hour), empty, 3600 * hour_24 + 60 * minute + second)


def _dates(
    table: "Table", column: int, within_s: np.ndarray, form: str | None, zone: str | None, series: np.ndarray
) -> Times:
    texts = _texts(table, column)
    if form and "%" in form:
        readings, has_zone = {form: _by_pandas(table, column, form)}, "%z" in form.lower()
    elif re.search(_MONTH, texts[0]):
        whole = texts.str.contains(_MONTH) & texts.str.contains(r"(?<![-+0-9])[0-9]{4}|[a-z]-[0-9]{4}")
        zoned = texts.str.contains(r":[0-9.]+\s*(?:[ap]m)?\s*(?![ap]m)[-+a-z]")
        problem = 'needs a pattern. Set time_format to one such as "%d %b %y %H:%M".'
        table.refuse((~whole | zoned).to_numpy(bool), column, problem)
        readings, has_zone = {"month names": _by_pandas(table, column, "mixed")}, False
    else:
        readings, has_zone = _by_order(table, column, texts, form)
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
            raise table.error(int(differs.argmax()), column, problem)
    label = "dates, " + " or ".join(valid)
    if zone and not has_zone:
        return Times(
            _to_utc(table, column, valid[best], zone, series), f"{label}, in {zone}, shown in UTC", dated=True
        )
    return Times(valid[best], label + (", shown in UTC" if has_zone else ", with no time zone"), dated=True)


def _epoch_s(stamps: pd.Series) -> np.ndarray:
    return (stamps.dt.tz_localize(None) - pd.Timestamp(0).as_unit("s")).dt.total_seconds().to_numpy()


def _by_pandas(table: "Table", column: int, pattern: str) -> np.ndarray:
    try:
        with warnings.catch_warnings(action="error"):
            stamps = pd.to_datetime(pd.Series(table.text(column)), format=pattern, errors="coerce", utc=True)
    except (ValueError, Warning, re.error) as error:
        raise table.error(0, column, f"cannot be read as a time ({error}). Set time_format.") from None
    return _epoch_s(stamps)


def _by_order(
    table: "Table", column: int, texts: pd.Series, order: str | None
) -> tuple[dict[str, np.ndarray], bool]:
    """The seconds under each order of year, month and day, and whether the dates state their zone."""
    parts = texts.str.extract(f"^{_DATE}$")
    problem = 'is not a date and time. Correct it, or set time_format to a pattern such as "%d.%m.%Y %H.%M".'
    table.refuse(parts["a"].isna().to_numpy(), column, problem)
    zoned = parts["zone"].notna().to_numpy()
    table.refuse(
        zoned != zoned[0], column, "and the first row do not both state a time zone. Make them alike."
    )
    clock_s = _clock_s(parts, empty=0.0)
    clock_s[clock_s > DAY_S] = np.nan
    clock_s -= np.array([_offset_s(zone) for zone in parts["zone"]]) if zoned[0] else 0
    readings = {}
    for name in [order] if order else _ORDERS:
        year, month, day = (parts[part].to_numpy().astype(int) for part in _ORDERS[name])
        digits = parts[_ORDERS[name][0]].str.len().to_numpy()
        start = ((np.where(digits == 2, year + 2000, year) - 1970) * 12 + month - 1).astype("datetime64[M]")
        date = start.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
        real = (
            np.isin(digits, (2, 4)) & (month >= 1) & (month <= 12) & (date.astype("datetime64[M]") == start)
        )
        readings[name] = np.where(real, date.astype(int) * DAY_S + clock_s, np.nan)
    return readings, bool(zoned[0])


def _offset_s(zone: str) -> int:
    if zone[0] not in "+-":
        return 0
    return int(zone[0] + "1") * (3600 * int(zone[1:3]) + 60 * int(zone[3:].lstrip(":") or 0))


def _to_utc(table: "Table", column: int, local_s: np.ndarray, zone: str, series: np.ndarray) -> np.ndarray:
    """Where the clocks go back, the first row with a time is before the change and the second is after it."""
    table.refuse(np.abs(local_s) > 9e9, column, "is centuries away. Correct it.")
    whole_s = np.floor(local_s)
    local = pd.Series(whole_s.astype("int64").astype("datetime64[s]"))

    def utc_s(summer: bool) -> np.ndarray:
        stamps = local.dt.tz_localize(zone, ambiguous=np.full(len(local), summer), nonexistent="NaT")
        return _epoch_s(stamps.dt.tz_convert("UTC")) + (local_s - whole_s)

    before_s, after_s = np.sort([utc_s(True), utc_s(False)], axis=0)
    table.refuse(
        np.isnan(before_s), column, f"is skipped by a clock change in {zone}. Correct it, or timezone."
    )
    twice = before_s != after_s
    steps_s = pd.Series(local_s[~twice]).groupby(series[~twice]).diff()
    same = pd.Series(local_s).groupby([series, local_s])
    unclear = (same.transform("size").to_numpy() > 2) | ((steps_s > 0).any() and (steps_s < 0).any())
    problem = (
        f"occurs twice in {zone}, and the order of the rows does not say which is meant. Add UTC offsets."
    )
    table.refuse(twice & unclear, column, problem)
    second: np.ndarray = same.cumcount(ascending=not (steps_s < 0).any()).to_numpy() > 0
    return np.asarray(np.where(second, after_s, before_s))
