"""A column of dates or times of day, as seconds, also where the clocks change."""

import re
import warnings
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from simhet.tables.dates import CLOCK, DATE, ORDERS, offset_s, respell
from simhet.tables.grid import distinct
from simhet.tables.header import plain
from simhet.tables.report import guessing
from simhet.tables.table import Table
from simhet.tables.words import heading
from simhet.wall_clock import DAY_S, Origin

_INTERVAL = r"(.*[0-9]:[0-5][0-9]) ?[-–~] ?((?:[0-9./-]{8,10} )?[0-9]{1,2}:[0-5][0-9](?::[0-5][0-9])?)"


@dataclass(frozen=True)
class Times:
    seconds: np.ndarray  # since 1970 if `dated`, and otherwise as the file counts them
    form: str  # for the report
    dated: bool = False
    of_day: bool = False
    naive: bool = False  # dates in no known time zone; other dates are in UTC
    zone: tzinfo = UTC  # in which the file gives those others

    def show(self, time_s: float) -> str:
        if self.dated and abs(time_s) < 9e9:
            return str(pd.Timestamp(round(time_s), unit="s"))
        return f"{time_s:,.10g} s"

    def span(self) -> str:
        return f"{self.show(self.seconds.min())} to {self.show(self.seconds.max())}"

    def start(self) -> str | None:
        """The earliest date, as a scenario's `start` gives it."""
        if (date := self._date(round(self.seconds.min()))) is None:
            return None
        return f"{date}[{self.zone}]" if isinstance(self.zone, ZoneInfo) else str(date).replace("+00:00", "Z")

    def origin(self, label: str) -> Origin | None:
        """What the earliest time stands for, if it is a date or a time of day."""
        first_s = float(self.seconds.min())
        if date := self._date(first_s):
            return Origin(label, date=date)
        return Origin(label, first_s) if self.of_day else None

    def _date(self, time_s: float) -> datetime | None:
        if not self.dated or abs(time_s) >= 9e9:
            return None
        date = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=time_s)
        return date.replace(tzinfo=None) if self.naive else date.astimezone(self.zone)


def first_time(table: Table, column: int) -> str:
    """A column's first value in our spelling. A bare number counts only where the heading speaks of time."""
    text = table.values[column][0].as_py()
    if text.isdecimal() and not heading(table.names[column]).ideas & {"time", "date"}:
        return ""
    return respell(start_of_interval(text)) or ""


def start_of_interval(text: str) -> str:
    match = re.fullmatch(_INTERVAL, text)
    return match[1] if match else text


def read_clock(table: Table, column: int) -> np.ndarray:
    """Seconds since midnight."""
    parts, row = _parts(table, column, CLOCK)
    seconds = _clock_s(parts, empty=np.nan)[row]
    table.refuse(np.isnan(seconds), column, "is not a time of day, as the first row's is. Correct it.")
    return seconds


def _clock_s(parts: dict[str, pa.Array], empty: float) -> np.ndarray:
    hour, minute, second = (_floats(parts[name]) for name in ("hour", "minute", "second"))
    am, pm = (pc.starts_with(parts["half"], half).to_numpy(zero_copy_only=False) for half in "ap")
    hour_24 = np.where(am | pm, np.where(hour <= 12, hour % 12 + 12 * pm, np.nan), hour)
    return np.where(np.isnan(hour), empty, 3600 * hour_24 + 60 * minute + np.nan_to_num(second))


def read_dates(
    table: Table, column: int, within_s: np.ndarray, form: str | None, zone: str | None, series: np.ndarray
) -> Times:
    """Each date plus `within_s`."""
    if form and "%" in form:
        readings = {form: _by_pandas(table, column, form)}
        offsets_s = np.zeros(len(table)) if "%z" in form.lower() else None
    elif form == "excel" or (not first_time(table, column) and are_serial_dates(table, column)):
        readings, offsets_s = {"Excel's serial numbers": _serial_s(table, column)}, None
    else:
        readings, offsets_s = _by_order(table, column, form)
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
    if offsets_s is not None:
        first = timezone(timedelta(seconds=float(offsets_s[valid[best].argmin()])))
        return Times(
            valid[best], f"{label}, shown in UTC", dated=True, zone=ZoneInfo(zone) if zone else first
        )
    if zone:
        seconds = _to_utc(table, column, valid[best], zone, series)
        return Times(seconds, f"{label}, in {zone}, shown in UTC", dated=True, zone=ZoneInfo(zone))
    return Times(valid[best], f"{label}, with no time zone", dated=True, naive=True)


def _by_pandas(table: Table, column: int, pattern: str) -> np.ndarray:
    texts, row = distinct(table.values[column])
    try:
        with warnings.catch_warnings(action="error"):
            stamps = pd.to_datetime(pd.Series(texts.to_pylist()), format=pattern, errors="coerce", utc=True)
    except (ValueError, Warning, re.error) as error:
        raise table.error(0, column, f"cannot be read as a time ({error}). Set time_format.") from None
    return _epoch_s(stamps)[row]


def _by_order(
    table: Table, column: int, order: str | None
) -> tuple[dict[str, np.ndarray], np.ndarray | None]:
    """The seconds under each order of year, month and day, and the rows' UTC offsets if they state any."""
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
    offsets_s = np.array([offset_s(text) for text in zones.to_pylist()])[zone]
    clock_s -= offsets_s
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
    return readings, offsets_s[row] if zoned[0] else None


def are_serial_dates(table: Table, column: int) -> bool:
    """Days since 1899 that fall in 2000 to 2050. Seconds may be as many, but do not have such fractions."""
    days = table.loose_numbers(column)
    if not ((days >= 36_526) & (days < 55_000)).all():
        return False
    on_minutes = np.abs(days * 1440 - np.round(days * 1440)).max() < 0.1
    on_seconds = np.abs(days * DAY_S - np.round(days * DAY_S)).max() < 0.01
    is_fine = np.abs(days * 1000 - np.round(days * 1000)).max() > 1e-3
    says_date = "date" in heading(table.names[column]).ideas or plain(table.names[column]) == "datetime"
    return bool(says_date or ((on_minutes or on_seconds) and is_fine))


def _serial_s(table: Table, column: int) -> np.ndarray:
    seconds = (table.numbers(column, low=61, high=1e6) - 25_569) * DAY_S
    # A spreadsheet may have kept only four or five decimals of a day.
    minutes_s = 60 * np.round(seconds / 60)
    return minutes_s if np.abs(seconds - minutes_s).max() < 5 and np.ptp(seconds) > 30 else seconds.round(2)


def _parts(table: Table, column: int, pattern: str) -> tuple[dict[str, pa.ChunkedArray], np.ndarray]:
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


def _to_utc(table: Table, column: int, local_s: np.ndarray, zone: str, series: np.ndarray) -> np.ndarray:
    """Where the clocks go back, the order of a series' rows says on which side of the change each one is."""
    table.refuse(np.abs(local_s) > 9e9, column, "is centuries away. Correct it.")
    whole_s = np.floor(local_s)
    local = pd.Series(whole_s.astype("int64").astype("datetime64[s]"))

    def utc_s(summer: bool) -> np.ndarray:
        stamps = local.dt.tz_localize(zone, ambiguous=np.full(len(local), summer), nonexistent="NaT")
        return _epoch_s(stamps.dt.tz_convert("UTC")) + (local_s - whole_s)

    before_s, after_s = np.sort([utc_s(True), utc_s(False)], axis=0)
    problem = f"is skipped by a clock change in {zone}. Correct it, or timezone."
    table.refuse(np.isnan(before_s), column, problem)
    twice = before_s != after_s
    if not twice.any():
        return before_s
    steps_s = pd.Series(local_s[~twice]).groupby(series[~twice]).diff()
    if not steps_s.any():
        steps_s = np.sign(pd.Series(local_s).groupby(series).diff()).median(skipna=True) * pd.Series([1])
    rising, falling = (steps_s > 0).any(), (steps_s < 0).any()
    first_s = pd.Series(local_s[~twice]).groupby(series[~twice]).min()
    rows = np.flatnonzero(twice)[:: -1 if falling else 1]
    nights = pd.Series(rows).groupby([series[rows], (local_s[rows] + 43_200) // 86_400])
    for (own, _), night in nights:
        run = night.to_numpy()
        starts_here = first_s.get(own, -np.inf) > local_s[run[0]]
        second = None if rising and falling else _second_pass(local_s[run], starts_here)
        if second is None:
            problem = f"occurs twice in {zone}, and the order of the rows does not say which is meant."
            raise table.error(int(run.min()), column, f"{problem} Add UTC offsets.")
        before_s[run[second]] = after_s[run[second]]
    return before_s


def _second_pass(local_s: np.ndarray, starts_here: bool) -> np.ndarray | None:
    """Which of one series' times in the repeated hour, earliest row first, come after the change."""
    back = np.flatnonzero(np.diff(local_s) < 0)
    if len(back):
        return np.arange(len(local_s)) > back[0] if len(back) == 1 else None
    seen = pd.Series(local_s).groupby(local_s).cumcount().to_numpy()
    if seen.any():  # hourly rows, or rows that were sorted by their local time
        return seen > 0 if seen.max() == 1 else None
    # The hour is there once. A series that starts in it and runs on must have started in the second.
    return np.full(len(local_s), starts_here)


def _epoch_s(stamps: pd.Series) -> np.ndarray:
    return (stamps.dt.tz_localize(None) - pd.Timestamp(0).as_unit("s")).dt.total_seconds().to_numpy()
