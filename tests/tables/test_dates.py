from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from simhet.errors import InputError
from simhet.inputs.samples import TIMES, TimedFile, row_times
from simhet.tables.dates import parse_datetime
from simhet.tables.reader import read_table

AFTERNOON = [
    "2024.03.21_14.30.00",
    "2024_03_21-14-30",
    "20240321T143000",
    "20240321 1430",
    "202403211430",
    "21.03.2024 14.30",
    "21. 3. 2024, 14:30 Uhr",
    "21/03/2024 14h30",
    "14:30 21/03/2024",
    "21-MAR-24 02.30.00 PM",
    "21/Mar/2024:14:30:00",
    "Thursday, March 21st, 2024 at 2:30 p.m.",
    "Thu Mar 21 14:30:00 2024",
    "Do., 21. März 2024 14:30",
    "jeudi 21 mars 2024 à 14h30",
    "21 de marzo de 2024 14:30",
    "21 марта 2024 г. 14:30",
    "2024年3月21日 14時30分",
]


def times_s(texts, name="time", series=None, **keys):
    file = TimedFile(data={name: texts}, **keys)
    series = np.zeros(len(texts), int) if series is None else np.array(series)
    return row_times(read_table(file, TIMES), file, series).seconds


def epoch_s(*parts):
    return datetime(*parts, tzinfo=UTC).timestamp()


@pytest.mark.parametrize("text", AFTERNOON)
def test_one_moment_in_any_spelling(text):
    assert parse_datetime(text) == datetime(2024, 3, 21, 14, 30)
    assert times_s([text]) == [epoch_s(2024, 3, 21, 14, 30)]


@pytest.mark.parametrize("zone", ["CET", "UTC+1", "GMT+01:00", "+0100"])
def test_a_stated_zone_counts(zone):
    assert parse_datetime(f"21 Mar 2024 15:30 {zone}") == datetime(2024, 3, 21, 14, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    "text", ["01/02/2024", "21 Mar 2024 9:00 IST", "30 Feb 2024", "1700000000", "noon", ""]
)
def test_what_has_two_readings_or_none_is_refused(text):
    with pytest.raises(ValueError, match="2025-03-01 06:00"):
        parse_datetime(text)


@pytest.mark.parametrize(
    ("name", "texts"),
    [
        ("time", [f"{45372 + minute / 1440:.5f}" for minute in (1200, 1215, 1230)]),
        ("time", ["2024-03-21 20:00-20:15", "2024-03-21 20:15-20:30", "2024-03-21 20:30-20:45"]),
        ("Period start time", ["21.03.2024 20:00", "21.03.2024 20:15", "21.03.2024 20:30"]),
    ],
)
def test_serial_dates_and_intervals(name, texts):
    assert (times_s(texts, name) - epoch_s(2024, 3, 21, 20)).tolist() == [0, 900, 1800]


def test_the_end_of_an_interval_is_no_utc_offset():
    texts = ["2024-03-21 08:00-08:15", "2024-03-21 08:15-08:30", "2024-03-21 08:30-08:45"]
    assert np.diff(times_s(texts)).tolist() == [900, 900]


def test_whole_serial_numbers_need_a_word():
    with pytest.raises(InputError, match="time_format to excel"):
        times_s([45372, 45373])
    assert times_s([45372], time_format="excel") == times_s([45372], "Datum") == [epoch_s(2024, 3, 21)]


@pytest.mark.parametrize("minutes", [7, 15, 60])
@pytest.mark.parametrize("start", ["2024-10-26 23:00", "2024-10-27 00:20", "2024-10-27 01:20"])
@pytest.mark.parametrize("order", [1, -1])
def test_the_repeated_hour_keeps_its_order(minutes, start, order):
    true = pd.date_range(start, "2024-10-27 03:30", freq=f"{minutes}min", tz="UTC")[::order].repeat(2)
    local = true.tz_convert("Europe/Berlin").strftime("%Y-%m-%d %H:%M")
    read_s = times_s(list(local), series=[0, 1] * (len(true) // 2), timezone="Europe/Berlin")
    assert read_s.tolist() == [stamp.timestamp() for stamp in true]


def test_a_shuffled_repeated_hour_is_refused():
    texts = [f"2024-10-27 {clock}" for clock in ("01:00", "02:30", "02:10", "02:40", "02:20", "03:00")]
    with pytest.raises(InputError, match="occurs twice"):
        times_s(texts, timezone="Europe/Berlin")
