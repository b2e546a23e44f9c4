from datetime import date

import pandas as pd
import pytest

from simhet import InputError
from simhet.inputs.samples import TimedFile
from simhet.spec import keys_of, validated
from simhet.tables.reader import read_table

NOONS = pd.date_range("2024-03-12 12:00", periods=5, freq="D")


def kept(times, test, **keys):
    file = validated(TimedFile, {"data": {"when": list(times)}, "where": {"when": test}} | keys, "")
    assert TimedFile(**keys_of(file)) == file
    return read_table(file, {}).row_numbers.tolist()


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%m/%d/%Y", "%Y%m%d", "%d %b %Y"])
def test_a_range_of_dates_includes_both_days(form):
    assert kept(NOONS.strftime(form), {"min": date(2024, 3, 13), "max": "2024-03-15"}) == [2, 3, 4]


def test_a_bound_may_have_a_time_of_day():
    assert kept(NOONS, {"max": "2024-03-13 11:59"}) == [1]


def test_a_bound_is_by_the_files_clock():
    assert kept(["2024-03-13T23:30+09:00", "2024-03-14T00:30+09:00"], {"min": "2024-03-14"}) == [2]


def test_a_bound_is_in_the_stated_timezone():
    times = ["2024-03-13T14:30Z", "2024-03-13T15:30Z"]
    assert kept(times, {"min": "2024-03-14"}, timezone="Asia/Tokyo") == [2]


def test_a_number_in_quotes_is_still_a_number():
    assert kept([3, 30], {"min": "10"}) == [2]


@pytest.mark.parametrize(
    ("times", "test", "message"),
    [
        (["5/2/2024 1:00", "5/2/2024 2:00"], {"min": "2024-03-01"}, "Set time_format"),
        (NOONS, {"min": "3/4/2024"}, "Write the year first"),
        (NOONS, {"min": "2024-03-01", "max": 5}, "both be dates"),
        (["01:00", "02:00"], {"min": "2024-03-01"}, "is not a date"),
    ],
)
def test_an_unclear_range_is_refused(times, test, message):
    with pytest.raises(InputError, match=message):
        kept(times, test)
