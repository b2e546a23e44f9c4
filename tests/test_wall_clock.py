"""Times of day, weekdays and dates in a run. pandas' time zones are the reference."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import simhet
from simhet.scenario.building import build
from simhet.traffic.profile import EARTH_DAY

SPRING, AUTUMN = "2025-03-28 07:00 Europe/Berlin", "2025-10-24 19:00 Europe/Berlin"  # Fridays
STARTS = [
    "2025-03-01 07:00",
    "2025-03-01 23:30+05:30",
    SPRING,
    AUTUMN,
    "2025-04-05 12:00 Australia/Lord_Howe",
]
CARRIERS = [{"name": "low", "mhz": 800}, {"name": "high", "mhz": 1800, "role": "capacity"}]
CELLS = {"cell": [*"AB"], "x_m": [0, 0], "y_m": [0, 0], "carrier": ["low", "high"]}
MAST = {
    "clock": "local",
    "duration": "4d",
    "network": {"layout": {"kind": "file", "data": CELLS}},
    "radio": {"carriers": CARRIERS, "path_loss": "log_distance"},
    "traffic": "none",
    "power": {"backoff_db": 0},
    "controller": {"kind": "zero_offset", "period": "10d"},
    "record": {"interval": "30min"},
}
NIGHT = {"time": ["23:00", "06:00"], "cell": ["B", "B"], "offset_db": ["off", 0]}


def plan(rows, **keys):
    return {"controller": {"kind": "plan", "data": rows, "repeat": "daily"} | keys}


def stamps(scenario, time_s):
    start = pd.Timestamp(simhet.load_scenario(scenario).start)
    return start + pd.to_timedelta(np.asarray(time_s), unit="s")


def asleep(scenario):
    rows = simhet.run(scenario).cells.query("cell == 'B'")
    return rows.asleep_share.to_numpy(), stamps(scenario, rows.time_s)


def prices(scenario, rate):
    rows = simhet.run(scenario | {"tariff": {"price_per_kwh": rate}}).network
    return (rows.cost / rows.site_energy_j * 3.6e6).to_numpy(), stamps(scenario, rows.time_s)


@pytest.mark.parametrize("start", STARTS)
def test_a_plan_follows_the_clock(start):
    shares, time = asleep(MAST | {"start": start} | plan(NIGHT))
    assert_allclose(shares, (time.hour >= 23) | (time.hour < 6))


@pytest.mark.parametrize("start", STARTS)
def test_a_tariff_follows_the_clock(start):
    paid, time = prices(MAST | {"start": start}, list(range(24)))
    assert_allclose(paid, time.hour, atol=1e-9)


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
def test_barred_hours_follow_the_clock(start):
    rule = {"kind": "threshold", "period": "30min", "barred": [{"start": "17h", "end": "1h"}]}
    shares, time = asleep(MAST | {"start": start, "controller": rule})
    assert_allclose(shares[1:], ((time.hour >= 1) & (time.hour < 17))[1:])


@pytest.mark.parametrize("start", STARTS)
def test_arrivals_follow_the_clock(start):
    scenario = simhet.load_scenario(MAST | {"start": start, "traffic": {"profile": "earth"}})
    profile, edges_s = build(scenario).parts.sources[0].crowd.profile, np.arange(193) * 1800.0
    levels = np.take(EARTH_DAY, stamps(scenario, edges_s[:-1]).hour) / max(EARTH_DAY)
    assert profile.level_at(0) == levels[0]
    assert_allclose(np.diff(profile.peak_seconds(edges_s)), 1800 * levels)
    assert_allclose(profile.time_s(profile.peak_seconds(edges_s + 7)), edges_s + 7)


def test_the_busy_hour_follows_the_clock():
    traffic = {"profile": "earth", "peak_load": 0.2}
    late, usual = (
        build(simhet.load_scenario(MAST | {"start": start, "traffic": traffic})).sizing
        for start in ("2025-03-01 23:30", "2025-03-01")
    )
    assert (late.mean_ues, late.start_s) == (usual.mean_ues, 22.5 * 3600)


@pytest.mark.parametrize(("start", "hours"), [("2025-03-30", 2), ("2025-10-26", 2.5)])
def test_a_skipped_time_comes_with_the_jump_and_a_repeated_one_once(start, hours):
    rows = {"time": ["00:00", "02:30"], "cell": ["B", "B"], "offset_db": [0, "off"]}
    shares, _ = asleep(MAST | {"start": f"{start} 00:00 Europe/Berlin", "duration": "6h"} | plan(rows))
    assert list(shares) == [n >= 2 * hours for n in range(12)]


@pytest.mark.parametrize("start", [SPRING, "2025-03-02 03:00", "2025-03-03 00:00"])
@pytest.mark.parametrize("days", [("weekdays", "weekends"), ("Mon - Fri", "Sat, Sunday")])
def test_days_keep_a_row_to_weekdays_or_weekends(start, days):
    rows = {
        "time": ["01:00", "06:00", "10:00"],
        "cell": [*"BBB"],
        "offset_db": ["off", 0, 0],
        "days": ["", *days],
    }
    shares, time = asleep(MAST | {"start": start, "duration": "8d"} | plan(rows))
    assert_allclose(shares, (time.hour >= 1) & (time.hour < np.where(time.day_of_week < 5, 6, 10)))


@pytest.mark.parametrize(
    ("changes", "keys", "days", "message"),
    [
        ({}, {}, "weekends", "Set start"),
        ({"start": SPRING}, {"repeat": None}, "weekends", "Set repeat: daily"),
        ({"start": SPRING}, {}, "holidays", "row 1.*names no days"),
    ],
)
def test_days_that_cannot_be_placed_are_refused(changes, keys, days, message):
    with pytest.raises(simhet.InputError, match=message):
        simhet.Simulation(MAST | changes | plan(NIGHT | {"days": [days] * 2}, **keys))


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M%z"])
def test_dates_follow_the_calendar(form):
    time = pd.date_range("2025-03-27", periods=7, freq="D", tz="Europe/Berlin")
    paid, billed = prices(
        MAST | {"start": SPRING}, {"kind": "file", "data": {"time": time.strftime(form), "price": time.day}}
    )
    assert_allclose(paid, billed.day)


def test_a_plan_may_have_dates():
    rows = NIGHT | {"date": ["2025-03-29", "2025-03-30"]}
    shares, time = asleep(MAST | {"start": SPRING} | plan(rows, repeat=None))
    assert_allclose(shares, (time >= "2025-03-29 23:00+01:00") & (time < "2025-03-30 06:00+02:00"))


DATED = {"kind": "file", "data": {"time": ["2025-03-01 07:00", "2025-03-01 19:00"], "value": [1, 2]}}
USERS = [
    plan(NIGHT),
    {"traffic": {"profile": "earth"}},
    {"traffic": {"profile": {"kind": "file", "data": {"hour": [0, 12], "value": [1, 2]}}}},
    {"tariff": {"price_per_kwh": [1, 2]}},
    {"controller": {"kind": "threshold", "barred": [{"start": "1h", "end": "2h"}]}},
]


@pytest.mark.parametrize("user", USERS)
@pytest.mark.parametrize(
    ("start", "why"), [("2025-03-01 07:00", "start is"), ("2025-03-29 00:00 Europe/Berlin", "change")]
)
def test_a_shifted_time_is_told(user, start, why):
    with pytest.warns(simhet.SimhetWarning, match=f"{why}.*Set clock: local"):
        simhet.Simulation(MAST | user | {"start": start, "clock": None})


@pytest.mark.parametrize("user", USERS)
@pytest.mark.parametrize(("start", "clock"), [(None, None), ("2025-03-01", None), (SPRING, "elapsed")])
@pytest.mark.filterwarnings("error")
def test_a_time_in_its_place_is_not_told(user, start, clock):
    assert simhet.Simulation(MAST | user | {"start": start, "clock": clock}).now_s == 0


@pytest.mark.parametrize("clock", [None, "local"])
def test_with_no_start_a_dated_profile_tells_the_time(clock):
    with pytest.warns(simhet.SimhetWarning, match="Set start: 2025-03-01 07:00:00 and clock: local"):
        simhet.Simulation(MAST | plan(NIGHT) | {"traffic": {"profile": DATED}, "clock": clock})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tariff": {"price_per_kwh": DATED}}, "covers 24 h from 2025-03-01 07:00"),
        (plan(NIGHT, repeat=None), "before start"),
        (plan({"time_s": [5], "cell": ["B"], "offset_db": [0]}), "counts from time 0, which is 07:00"),
    ],
)
def test_a_doubtful_time_is_told(changes, message):
    with pytest.warns(simhet.SimhetWarning, match=message):
        simhet.Simulation(MAST | {"start": "2025-03-01 07:00"} | changes)
