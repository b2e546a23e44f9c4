import pandas as pd
import pytest
from pydantic import TypeAdapter, ValidationError

from simhet.errors import InputError, SimhetWarning
from simhet.inputs.rates import PRICE, RateFile, read_rate
from simhet.scenario.profiles import FileProfile, ProfileSpec


def read(path=None, **keys):
    """The edges in hours, and the levels."""
    profile = FileProfile(path=path, **keys).build([])
    return (profile.edges_s / 3600).tolist(), profile.level.tolist()


def series(*times):
    return "time;load\n" + "".join(f"{time};{2**row}\n" for row, time in enumerate(times))


@pytest.mark.parametrize(
    ("times", "keys"),
    [
        (["2024-01-31 23:00", "2024-02-01 00:00:00", "2024-02-01T01:00:00.000"], {}),
        (["2024-01-31T23:00Z", "2024-02-01T05:30+05:30", "2024-01-31T20:00-0500"], {}),
        (["31.01.2024 23:00", "01.02.2024", "01.02.2024 01:00"], {}),
        (["1/31/2024 11:00 PM", "2/1/2024 12:00 AM", "2/1/2024 1:00 AM"], {}),
        (["1/2/2024 1:00", "1/2/2024 2:00", "1/2/2024 3:00"], {}),
        (["1/2/24 23:00", "1/3/24 0:00", "1/3/24 1:00"], {"time_format": "month_first"}),
        (["31 Jan 2024 23:00", "1 Feb 2024 00:00", "Feb 1, 2024 1:00 AM"], {}),
        (["2024013123", "2024020100", "2024020101"], {"time_format": "%Y%m%d%H"}),
        ([1700000000, 1700003600, 1700007200], {}),
        ([1700000000000, 1700003600000, 1700007200000], {}),
        ([30, 90, 150], {"time_unit": "min"}),
        (["a", "b", "c"], {"step": "1h"}),
        (["2024-03-31 01:00", "2024-03-31 03:00", "2024-03-31 04:00"], {"timezone": "Europe/Rome"}),
        (["2024-10-27 02:00", "2024-10-27 02:00", "2024-10-27 03:00"], {"timezone": "Europe/Rome"}),
    ],
)
def test_three_hours_however_they_are_written(write, times, keys):
    assert read(write(series(*times)), **keys) == ([0, 1, 2, 3], [0.25, 0.5, 1])


@pytest.mark.parametrize(
    "content",
    [
        "Fecha,Hora,Tráfico\n31/01/2024,23,1\n01/02/2024,0,2\n01/02/2024,1,4\n",
        "hour,Mbit\n2,4\n0,1\n1,2\n",
        "date,time,load\n2024-01-31,23:00,1\n2024-02-01,00:00,2\n2024-02-01,01:00,4\n",
        "date,hour,load\n31/01/2024,23,1\n01/02/2024,0,2\n01/02/2024,1,4\n",
    ],
)
def test_other_columns_of_time(write, content):
    assert read(write(content)) == ([0, 1, 2, 3], [0.25, 0.5, 1])


def test_a_dataframe_with_a_time_index():
    frame = pd.DataFrame(
        {"load": [1, 2]}, pd.date_range("2024-01-01", periods=2, freq="h", tz="UTC", name="t")
    )
    assert read(data=frame) == ([0, 1, 2], [0.5, 1])


def test_times_of_day_make_one_day(write):
    assert read(write(series("0:00", "12:00", "24:00"))) == ([0, 12, 24], [0.5, 1])
    with pytest.warns(SimhetWarning, match="gap"):
        assert read(write(series("8:00", "09:00", "10:00:00")))[0] == [0, 1, 2, 3, 24]
    assert read(write(series("0:00", "6:00", "9:00")), gaps="hold")[0][-1] == 24


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (series("1/2/2024", "1/3/2024"), {}, "row 3.*day_first.*month_first.*time_format"),
        (series("13/1/2024", "14/1/2024", "1/15/2024"), {}, "row 4.*not a date"),
        (series("2023-02-28", "2023-02-29"), {}, "row 3.*not a date"),
        (series("2024-01-01 00:00Z", "2024-01-01 01:00"), {}, "row 3.*time zone"),
        (series("2024-03-31 02:30"), {"timezone": "Europe/Rome"}, "skipped by a clock change"),
        (series("23:00", "23:30", "0:00", "0:30"), {}, "row 4.*next day"),
        (series(0, 1), {}, "time_unit"),
        (series(2024013122, 2024013123), {}, "time_unit"),
        (series("1:00", "2:00", "1:00"), {}, "row 4.*row 2.*repeats"),
        ("hour,load\n0,1\n1,1\n5,1\n", {"gaps": "error"}, "has gaps"),
        ("hour,load\n0,1\n1,\n", {}, "row 3.*gaps"),
        ("hour,load\n0,1\n1,-1\n", {}, "row 3.*below 0"),
        ("hour,load\n0,0\n", {}, "no value above 0"),
        ("hour,up,down\n0,1,2\n", {}, r"columns: \{value"),
        ("hour,load\n", {}, "no rows"),
    ],
)
def test_unclear_series_are_refused(write, content, keys, message):
    with pytest.raises(InputError, match=message):
        read(write(content), **keys)


@pytest.mark.parametrize(("repeats", "level"), [("sum", 0.5), ("mean", 0.25), ("first", 0.125)])
def test_repeats(write, repeats, level):
    assert read(write("hour,load\n0,1\n1,8\n0,3\n"), repeats=repeats) == ([0, 1, 2], [level, 1])


def test_gaps(write):
    path = write("hour,load\n0,1\n1,2\n4,4\n")
    assert read(path, gaps="zero") == ([0, 1, 2, 4, 5], [0.25, 0.5, 0, 1])
    with pytest.warns(SimhetWarning, match="gap"):
        assert read(path) == read(path, gaps="hold") == ([0, 1, 2, 4, 5], [0.25, 0.5, 0.5, 1])


def test_built_in_profiles():
    spec = TypeAdapter(ProfileSpec).validate_python
    assert spec(None).build([]).level.tolist() == [1]
    assert spec("earth").build([]).level.argmax() == 22
    assert spec({"kind": "values", "values": [1, 2], "step": "1min"}).build([]).edges_s.tolist() == [
        0,
        60,
        120,
    ]
    with pytest.raises(ValidationError, match="above 0"):
        spec({"kind": "values", "values": [0]})


def test_barcelona(real):
    edges_h, level = read(real / "barcelona_ElBorn.csv", columns={"value": "down"})
    down = pd.read_csv(real / "barcelona_ElBorn.csv")["down"]
    assert edges_h[-1] == pytest.approx(4192 / 30)
    assert level == pytest.approx(list(down / down.max()))


def test_itu_dates_need_their_order(real):
    keys = {"path": real / "itu_CLdata.csv", "where": {"BS": "B_0"}, "gaps": "hold"}
    with pytest.raises(InputError, match="time_format"):
        read(**keys)
    assert 144 < read(**keys, time_format="month_first")[0][-1] <= 168


def test_fractions_of_a_day(real):
    edges_h, level = read(real / "profiles_traffic_normal.csv", columns={"value": "thp_earth12"})
    assert (len(level), edges_h[-1]) == (144, pytest.approx(24))


def test_prices_keep_their_size_and_sign(write):
    file = RateFile(path=write("hour,zone,price\n0,DE,-0.02\n1,DE,0.31\n"))
    assert read_rate(file, PRICE, []).values.tolist() == [[-0.02], [0.31]]
