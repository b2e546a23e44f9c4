"""Which rows pass a test of one column: by their text, their numbers or their dates."""

import math
import re
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from simhet.tables.date_column import first_time
from simhet.tables.dates import DATE, offset_s, parse_datetime, respell
from simhet.tables.file import Match
from simhet.tables.table import Table
from simhet.tables.times import read_times
from simhet.tables.units import ANY_UNIT


def passes(table: Table, column: int, match: Match, *, text_fails: bool = False) -> np.ndarray:
    """Text under a bound of numbers is an error, unless `text_fails`."""
    passed = np.ones(len(table), dtype=bool)
    if match.equals or match.contains:
        passed &= table.test(column, match.accepts)
    low, high = match.min, match.max
    if isinstance(low, str) or isinstance(high, str):
        passed &= _between_dates(table, column, str(low or ""), str(high or ""))
    elif low is not None or high is not None:
        values = table.numbers(column, unit=ANY_UNIT, allow_empty=True, allow_text=text_fails)
        passed &= values >= (-math.inf if low is None else low)
        passed &= values <= (math.inf if high is None else high)
    return passed


def _between_dates(table: Table, column: int, first: str, last: str) -> np.ndarray:
    """Both ends count, and a `last` with no time of day means all of that day."""
    passed = np.ones(len(table), dtype=bool)
    if not len(table):
        return passed
    form, unit, zone = (getattr(table.file, key, None) for key in ("time_format", "time_unit", "timezone"))
    # With a zone, dates that read two ways are refused even if they are all of one day.
    times = read_times(table, column, None, form, unit, zone or "UTC", np.arange(len(table)))
    if not times.dated:
        raise table.error(0, column, "is not a date, as min and max are. Choose the column of dates.")
    clock = ZoneInfo(zone) if zone else _first_rows_clock(table, column)

    def epoch_s(text: str, later_days: int = 0) -> float:
        moment = parse_datetime(text) + timedelta(days=later_days)
        return moment.replace(tzinfo=moment.tzinfo or clock).timestamp()

    if first:
        passed &= times.seconds >= epoch_s(first)
    if last:
        has_time = ":" in (respell(last) or "")
        passed &= times.seconds <= epoch_s(last) if has_time else times.seconds < epoch_s(last, 1)
    return passed


def _first_rows_clock(table: Table, column: int) -> tzinfo:
    parts = re.fullmatch(DATE, first_time(table, column))
    return timezone(timedelta(seconds=offset_s(parts["zone"] or ""))) if parts else UTC
