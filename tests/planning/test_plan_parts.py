"""The parts of a plan's search, each against a plainer way to the same answer."""

import itertools

import numpy as np
import pandas as pd
import pytest

import simhet
from simhet.analysis.export import write_csv
from simhet.planning import cases, neighbourhoods, schedules
from simhet.planning.drops import local_snapshots, take_drop
from simhet.planning.jobs import Jobs
from simhet.planning.ladder import BACKOFFS_DB, Rung, Settings, climb_down
from simhet.planning.periods import UNPLANNED, Periods, find_periods
from simhet.planning.replays import _switches
from simhet.planning.rule import _spans
from simhet.planning.wishes import Wishes
from simhet.scenario.building import build
from simhet.search.levels import Levels

AWAKE = {"controller": "zero_offset", "power.backoff_db": 0, "baseline": None, "duration": 1300}


@pytest.fixture(scope="module")
def district():
    scenario = simhet.load_scenario("operator-day", AWAKE)
    return scenario, build(scenario).parts, take_drop(scenario)


def test_a_neighbourhood_has_the_loads_that_its_cells_have_in_the_whole_network(district):
    scenario, parts, drop = district
    whole = simhet.solve_power(simhet.take_snapshot(scenario, cases.FIRST_S), backoff_db=0)
    inside = parts.cells.xy_m[:, 0] > 0
    drop = drop._replace(emitted_w=whole._point()[None, -1])
    (local,) = local_snapshots(drop.of_ues(inside[drop.home]), parts.cell_arrays, np.flatnonzero(inside))
    load = simhet.solve_power(local, backoff_db=0).load
    assert load[: inside.sum()] == pytest.approx(whole.load[inside], abs=0.01)
    assert not load[inside.sum() :].any()


def test_neighbourhoods_hold_each_cell_once_and_those_of_a_wave_keep_apart(district, monkeypatch):
    _, parts, drop = district
    monkeypatch.setattr(neighbourhoods, "MOST_CELLS", 12)
    waves = neighbourhoods.in_waves(parts.cells, drop)
    assert (sum(part.core for wave in waves for part in wave) == 1).all()
    pairs = [pair for wave in waves for pair in itertools.permutations(wave, 2)]
    assert not any(one.core[other.members].any() for one, other in pairs)


def searched(district, usual_db):
    """Each rung's price, with the offsets that a search of sleep finds for the district's one instant."""
    _, parts, drop = district
    freedom = schedules.Freedom(parts.cells, usual_db, np.zeros(len(usual_db), bool), 4, False)
    search = schedules.ScheduleSearch(freedom, Periods(np.ones(168, int)), [drop], [0], [parts.cell_arrays])
    found = search.run([("sleep",)], Jobs(None, {}, None, lambda share: None), 1)
    return list(zip(search.prices_w, found.offset_db[0, 1:, 1], strict=True))


def test_neighbourhoods_find_nearly_what_one_search_of_all_cells_finds(district, monkeypatch):
    snapshot = simhet.take_snapshot(district[0], cases.FIRST_S)

    def cost_w(price_w, offset_db):
        solution = simhet.solve_power(snapshot, offset_db[snapshot.tunable], backoff_db=0)
        return solution.site_w.sum() + price_w * solution.served_bps.sum() / solution.mean_download_bps

    monkeypatch.setattr(schedules, "PRICES", np.array([0.3, 0.1, 0.03]))
    whole = searched(district, np.zeros(84))
    monkeypatch.setattr(neighbourhoods, "MOST_CELLS", 24)
    for (price_w, whole_db), (_, parts_db) in zip(whole, searched(district, np.zeros(84)), strict=True):
        awake_w = cost_w(price_w, np.zeros(84))
        assert awake_w - cost_w(price_w, parts_db) > 0.75 * (awake_w - cost_w(price_w, whole_db)) > 0


def test_overload_on_a_rim_does_not_keep_the_core_awake(district, monkeypatch):
    scenario, parts, drop = district
    cells, core = parts.cells, parts.cells.mast == 0
    monkeypatch.setattr(schedules, "in_waves", lambda *_: [[neighbourhoods.Neighbourhood(core, ~core)]])
    monkeypatch.setattr(schedules, "PRICES", np.array([1e-4]))  # at which no download is worth a radio
    drop = drop._replace(demand_bps=drop.demand_bps * np.where(core[drop.home], 0.01, 5))
    ((_, offset_db),) = searched((scenario, parts, drop), np.where(cells.tunable & ~core, -np.inf, 0.0))
    assert (offset_db[core & cells.capacity] == -np.inf).all()


def test_a_rung_finds_what_trying_every_setting_finds():
    site = {
        "network.layout": {
            "kind": "hex",
            "rings": 0,
            "small_per_macro": 0,
            "carriers": {"macro": ["L800", "L1800", "L2600"]},
        }
    }
    scenario = simhet.load_scenario(
        "operator-day", AWAKE | site | {"traffic": {"mean_ues": 6, "demand_kbps": 2000}}
    )
    snapshot, price_w = simhet.take_snapshot(scenario), 150.0

    def cost_w(offsets_db, backoff_db):
        power_w = snapshot.max_power_w * 10 ** (-np.array(backoff_db) / 10)
        solution = simhet.solve_load(snapshot, offsets_db, power_w)
        return solution.site_w.sum() + price_w * solution.served_bps.sum() / solution.mean_download_bps

    rung = Rung(
        price_w, Levels.checked(["off", 0], 2), [Settings(np.zeros(3), np.zeros(3))], np.ones(3, bool)
    )
    found = climb_down([snapshot], np.zeros(1, int), [rung] * 3).at(-1)
    every = itertools.product(
        itertools.product([-np.inf, 0], repeat=2), itertools.product(BACKOFFS_DB, repeat=3)
    )
    assert cost_w(found.offset_db[1:], found.backoff_db) == pytest.approx(min(cost_w(*own) for own in every))


def week_of(district, weekend_bps):
    """A drop with one UE in each hour of the week, and a step up at 08:00."""
    hour = np.arange(7 * 24)
    demand_bps = np.where(hour < 120, 1.0, weekend_bps) * np.where(hour % 24 < 8, 1, 5)
    return [district[2]._replace(hour=hour, snapshot=hour, home=0 * hour, demand_bps=demand_bps)]


@pytest.mark.parametrize(("weekend_bps", "apart"), [(1.02, False), (0.7, True)])
def test_weekends_get_own_periods_only_if_their_traffic_differs(district, weekend_bps, apart):
    of_hour = find_periods(week_of(district, weekend_bps), np.zeros(24, bool)).of_hour
    assert (of_hour[:24] != of_hour[-24:]).all() == apart


def test_periods_end_where_traffic_steps_and_where_hours_are_barred(district):
    of_hour = find_periods(week_of(district, 1.0), np.arange(24) == 12).of_hour
    assert of_hour[7] < of_hour[8]
    assert np.flatnonzero(of_hour[:24] == UNPLANNED).tolist() == [12]


def test_a_cell_may_sleep_more_only_within_its_switches():
    periods = Periods(np.tile(np.repeat([1, 2, 3, 4], 6), 7))
    asleep = np.zeros((5, 2), bool)
    asleep[1, 0] = True
    assert periods.may_sleep(asleep, 2, np.arange(2), 2).tolist() == [True, True]
    assert periods.may_sleep(asleep, 3, np.arange(2), 2).tolist() == [False, True]


def test_a_week_of_settings_is_written_so_that_the_simulation_has_them(district, tmp_path):
    scenario, parts, _ = district
    rng, tunable = np.random.default_rng(0), parts.cells.tunable
    kinds = rng.choice([-np.inf, -3, 0, 4.5], (2, 24, 84)) * 1.0
    week = Settings(np.where(tunable, np.vstack([*[kinds[0]] * 5, *[kinds[1]] * 2]), 0), np.zeros((168, 84)))
    write_csv([schedules.schedule_table(week, parts.cells, False)], tmp_path / "schedule.csv")
    plan = {"kind": "plan", "repeat": "daily", "path": tmp_path / "schedule.csv"}
    friday = {"start": "2025-03-07 22:00", "clock": "local", "duration": "4h", "traffic": "none"}
    scenario = simhet.load_scenario(scenario, friday | {"controller": plan, "record.interval": "1h"})
    seen = [(hour, state.offsets_db) for hour, state in cases.instants(scenario)]
    assert [hour for hour, _ in seen[::2]] == [118, 119, 120, 121]
    assert all((offsets_db == week.offset_db[hour, tunable]).all() for hour, offsets_db in seen)


@pytest.mark.parametrize(
    ("start", "duration", "chosen_on", "judged_on"),
    [
        ("2025-03-03 00:00", "14d", "Mon Wed Fri Sat", "Tue Thu Sun"),
        ("2025-03-24 00:00 Europe/Berlin", "167h", "Mon Wed Fri Sat", "Tue Thu Sun"),
        ("2025-03-03 01:00", "166h", "Mon Wed Fri Sat", "Tue Thu Sun"),
        ("2025-03-04 14:00", "7d", "Wed Fri Sat", "Thu Mon Sun"),
        ("2025-03-07 00:00", "3d", "Fri Sat", "Fri Sun"),
    ],
)
def test_a_twin_is_judged_on_both_kinds_of_day_and_on_other_days_if_it_can(
    start, duration, chosen_on, judged_on
):
    rows = {"time": pd.date_range("2025-03-03", periods=2, freq="h"), "cell": "M1", "demand_mbps": 1}
    days = {"start": start, "clock": "local", "duration": duration}
    twin = simhet.load_scenario(days | {"traffic": {"kind": "counters", "data": pd.DataFrame(rows)}})
    split = cases._split_days(cases.present_operation(twin))
    for own, names in zip(split, (chosen_on, judged_on), strict=True):
        assert {day.start.strftime("%a %H") for day in own} == {f"{name} 00" for name in names.split()}


def test_a_switch_at_midnight_counts_and_a_rules_first_sleep_does_not():
    awake, asleep = [0.0], [-np.inf]
    schedule = pd.DataFrame({"time_s": [0, 25200], "offsets_db": [asleep, awake]})
    rule = pd.DataFrame({"time_s": [0, 1800, 25200, 82800], "offsets_db": [awake, asleep, awake, asleep]})
    assert _switches(schedule) == _switches(rule) == [2]


@pytest.mark.parametrize(
    ("hours", "text"),
    [
        ([22, 23, 0, 1, 5], "05:00-06:00 22:00-02:00"),
        ([23], "23:00-24:00"),
        (range(24), "00:00-24:00"),
        ([], "never"),
    ],
)
def test_the_rule_has_the_hours_of_the_schedule(hours, text):
    assert _spans(np.isin(range(24), hours)) == text


def test_a_barred_span_takes_every_hour_that_it_touches():
    assert Wishes(barred=["22:30-01:15", "7-8"]).barred == (0, 1, 7, 22, 23)
