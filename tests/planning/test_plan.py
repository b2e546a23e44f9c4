"""Whole plans, with little effort, on a site of three sectors."""

import dataclasses
import re

import numpy as np
import pandas as pd
import pytest
from planning.test_twin import START, counters_of
from typer.testing import CliRunner

import simhet
from simhet.analysis.export import write_csv
from simhet.cli import app
from simhet.planning import cases, jobs, periods, plan_page, promise, replays, schedules
from simhet.search.levels import Q_OFFSETS_DB

SITE = {
    "duration": "24h",
    "network": {
        "layout": {"kind": "hex", "rings": 0, "sectors": 3, "small_per_macro": 0},
        "tiers": {"macro": {"max_power_w": 0.4, "pilot_dbm": 15}},
    },
    "radio": {
        "rate": "lte",
        "carriers": [
            {"name": "low", "mhz": 1500, "resource_units": 100},
            {"name": "high", "mhz": 2000, "resource_units": 100, "role": "capacity"},
        ],
    },
    "site_power": {"macro": {"type": "tr38864", "full_w": 450}},
    "traffic": {"mean_ues": 40, "holding_time": "2h", "demand_kbps": 1000, "profile": "earth"},
    "power": {"backoff_db": 0},
    "controller": {"kind": "zero_offset", "period": "1h"},
    "record": {"interval": "1h"},
    "tariff": {"price_per_kwh": 0.25, "co2_g_per_kwh": 400},
}


@pytest.fixture(scope="module", autouse=True)
def little_effort():
    with pytest.MonkeyPatch.context() as patch:
        for name in ("CHOOSING_DAYS", "TRYING_DAYS", "JUDGING_DAYS"):
            patch.setattr(cases, name, 0.5)
        patch.setattr(periods, "PERIODS", 3)
        patch.setattr(schedules, "PRICES", np.array([1.5, 0.6, 0.1]))
        patch.setattr(schedules, "SNAPSHOTS", 10)
        yield


@pytest.fixture(scope="module")
def plan():
    return simhet.make_plan(SITE, 0.9, workers=1)


def replayed(controller, **changes):
    """The three shares, on the drop that the plan was judged on."""
    seed = cases.list_cases(simhet.load_scenario(SITE), 6, 40).judging[0].scenario.seed
    changes |= {"controller": controller, "baseline": {"controller": "zero_offset"}, "seed": seed}
    return shares_of(simhet.run(simhet.load_scenario(SITE, changes | {"network.seed": 1})))


def shares_of(result):
    keys = ("site_energy_j", "download_bps", "download_p5_bps")
    energy, mean, p5 = (result.summary[key] / result.baseline.summary[key] for key in keys)
    return 1 - energy, mean, p5


def test_a_plan_saves_within_its_promise(plan):
    assert plan.promise.saving_share > 0.02
    assert plan.promise.kept_share >= 0.9


def test_the_written_files_give_what_was_promised(plan, tmp_path):
    plan.save(tmp_path)
    schedule = {"kind": "plan", "path": tmp_path / "schedule.csv", "repeat": "daily"}
    rule = {"kind": "threshold", "period": "5min", "cells": {"path": tmp_path / "thresholds.csv"}}
    assert replayed(schedule) == pytest.approx(tuple(plan.promise), abs=0.015)
    assert replayed(rule) == pytest.approx(tuple(plan.choices.loc["rule"].iloc[:3]), abs=0.015)


def test_the_promise_is_for_the_file_and_not_for_the_table_behind_it(monkeypatch):
    def without_sleep(tables, path):
        write_csv([tables[0].replace({"offset_db": {"off": "0"}})], path)

    monkeypatch.setattr(replays, "write_csv", without_sleep)
    assert not simhet.make_plan(SITE, 0.9, "sleep", workers=1).saves


@pytest.mark.parametrize("growth", [1, 1.5, 2.5])
def test_the_thresholds_do_not_flap_when_traffic_grows(plan, growth):
    rule = {"kind": "threshold", "period": "1min", "cells": {"data": plan.thresholds}}
    grown = {"traffic.mean_ues": 40 * growth, "traffic.holding_time": "20min", "controller": rule}
    decisions = simhet.run(simhet.load_scenario(SITE, grown)).decisions
    asleep = np.array([*decisions.offsets_db]) == -np.inf
    assert 0 < (asleep[1:] != asleep[:-1]).sum(axis=0).max() <= 8


def test_the_page_opens_with_a_months_saving_and_keeps_names_as_text(plan):
    page = plan_page.page(
        dataclasses.replace(plan, cells=plan.cells.assign(cell="<script>", download_share=0.5))
    )
    kwh = re.search(r"<h1>The plan saves ([0-9.]+) kWh", page)[1]
    assert float(kwh) == pytest.approx(plan.month.saved.kwh, rel=0.05)
    assert "&lt;script&gt;" in page
    assert "<script" not in page


def test_offsets_are_those_that_equipment_accepts(plan):
    assert {float(text) for text in set(plan.schedule.offset_db) - {"off", ""}} <= set(Q_OFFSETS_DB)


def test_a_month_is_billed_by_the_tariff(plan):
    kwh, money, co2_kg = plan.month.saved
    assert (money, co2_kg) == pytest.approx((0.25 * kwh, 0.4 * kwh))
    assert kwh == pytest.approx(plan.promise.saving_share * plan.month.present.kwh)


def test_the_range_of_the_sleep_power_is_what_a_run_with_that_power_gives(plan):
    idle_w, sleep_w, range_w = 450 * 55 / 280, 450 * 25 / 280, 450 * 225 / 280
    dearer = {"type": "linear", "idle_w": idle_w, "sleep_w": sleep_w + (idle_w - sleep_w) / 4}
    dearer |= {"busy_w": 0.4 * range_w, "slope": 0.6 * range_w / 40}
    saved = replayed(
        {"kind": "plan", "data": plan.schedule, "repeat": "daily"}, **{"site_power.macro": dearer}
    )
    assert plan.assumptions.saving_share.iloc[-2] == pytest.approx(saved[0], abs=0.001)


def test_a_search_that_sees_every_ue_saves_more(plan):
    assert 0.1 < plan.tso_share < 1


def test_workers_do_not_change_the_plan(plan):
    other = simhet.make_plan(SITE, 0.9, workers=2)
    assert other.promise == plan.promise
    pd.testing.assert_frame_equal(other.schedule, plan.schedule)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_cluster_gets_the_files_and_gives_the_same_plan(plan, write):
    distributed = pytest.importorskip("distributed", reason="the cluster extra is not installed")
    prices = {"path": write("time,price_per_kwh\n00:00,0.25\n12:00,0.25\n")}
    scenario = simhet.load_scenario(SITE, {"tariff.price_per_kwh": prices})
    private = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    private |= {"processes": False, "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **private) as cluster:
        other = simhet.make_plan(scenario, 0.9, scheduler=cluster.scheduler_address)
    pd.testing.assert_frame_equal(other.choices, plan.choices)


def test_a_stopped_plan_resumes_where_it_was(plan, tmp_path, monkeypatch):
    done, perform = [], jobs._perform
    monkeypatch.setattr(jobs, "_perform", lambda job, *rest: done.append(job.__name__) or perform(job, *rest))

    def stop(share):
        if "replay" in done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simhet.make_plan(SITE, 0.9, workers=1, resume=tmp_path, progress=stop)
    done.clear()
    resumed = simhet.make_plan(SITE, 0.9, workers=1, resume=tmp_path)
    assert set(done) == {"replay"}
    assert resumed.promise == plan.promise
    resumed.save(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"schedule.csv", "thresholds.csv", "report.html"}


def test_barred_hours_and_cells_kept_awake_never_sleep():
    limited = simhet.make_plan(SITE, 0.3, "sleep", barred="03:30-05:00", awake="M1-high", workers=1)
    asleep = limited.asleep.loc["weekdays"]
    assert asleep.to_numpy().any()
    assert not asleep[[3, 4]].to_numpy().any()
    assert not asleep.loc["M1-high"].any()
    assert "backoff_db" not in limited.schedule


def test_a_promise_out_of_reach_gives_files_that_change_nothing(tmp_path):
    (tmp_path / "site.yaml").write_text(simhet.load_scenario(SITE).to_yaml())
    line = ["plan", tmp_path / "site.yaml", "--floor", 500, "--levers", "sleep", "--workers", 1]
    said = CliRunner().invoke(app, [*map(str, line), "--out", str(tmp_path)], catch_exceptions=False).output
    assert "Nothing can be saved" in said
    assert replayed({"kind": "plan", "path": tmp_path / "schedule.csv", "repeat": "daily"}) == (0, 1, 1)
    rule = {"kind": "threshold", "period": "5min", "cells": {"path": tmp_path / "thresholds.csv"}}
    assert replayed(rule) == pytest.approx((0, 1, 1))


def test_files_that_would_undo_the_present_sleep_are_warned_of_and_keep_to_the_wishes():
    night = {"time": ["00:00", "07:00"], "cell": "high", "offset_db": ["off", 0]}
    present = SITE | {"controller": {"kind": "plan", "repeat": "daily", "data": pd.DataFrame(night)}}
    plan = simhet.make_plan(
        present, floor_mbps=1000, levers="sleep", barred="2-5", awake="M1-high", workers=1
    )
    assert re.search("(?s)below the floor.*Do not load schedule.csv.*Do not load thresholds.csv", str(plan))
    hours = {cell: list(own.index[own]) for cell, own in plan.asleep.loc["weekdays"].iterrows()}
    assert hours == {"M1-high": [], "M2-high": [0, 1, 5, 6], "M3-high": [0, 1, 5, 6]}


def test_the_thresholds_keep_the_offsets_of_cells_that_never_sleep(tmp_path):
    present = simhet.load_scenario(SITE, {"controller": {"kind": "fixed", "offset_db": -2, "period": "1h"}})
    simhet.make_plan(present, 0.5, "sleep", awake="M1-high", workers=1).save(tmp_path)
    rule = {"kind": "threshold", "cells": {"path": tmp_path / "thresholds.csv"}}
    sim = simhet.Simulation(simhet.load_scenario(SITE, {"controller": rule}))
    sim.run(until=1)
    assert list(sim.offsets_db) == [-2, -2, -2]
    sim.run(until=6 * 3600)
    assert list(sim.offsets_db) == [-2, -np.inf, -np.inf]


def test_the_page_names_only_the_levers_that_the_schedule_uses(plan):
    rows = plan.schedule.assign(backoff_db=0.0, offset_db="off")
    assert "schedule.csv switches carriers off." in plan_page.page(dataclasses.replace(plan, schedule=rows))


def test_a_point_that_fails_its_replay_is_given_up_for_a_safer_one(monkeypatch):
    monkeypatch.setattr(promise, "MARGIN", -3)
    assert simhet.make_plan(SITE, 0.9, "sleep", workers=1).promise.kept_share >= 0.9


def test_a_plan_from_a_weeks_counters_holds_on_a_later_week_of_the_network():
    weekday, weekend = [1] * 8 + [10] * 16, [1] * 14 + [10] * 10
    week = {"start": str(START), "clock": "local", "duration": "7d", "network.seed": 1}
    week["traffic.profile"] = {"kind": "values", "values": 5 * weekday + 2 * weekend}
    week |= {"traffic.holding_time": "30min", "traffic.mean_ues": 70, "power.min_interval": 300}
    network = simhet.load_scenario(SITE, week | {"radio.penetration_loss_db": 4})
    twin = simhet.calibrate(counters_of(simhet.run(network)), SITE)
    plan = simhet.make_plan(twin.scenario, 0.9, "sleep", workers=1)
    assert plan.assumptions.query("promised").download_p5_share.min() >= 0.9
    assert (plan.thresholds.weekend_hours != plan.thresholds.hours).all()

    later = {"seed": 9, "baseline": {"controller": "zero_offset"}}
    schedule = {"kind": "plan", "data": plan.schedule, "repeat": "daily"}
    result = simhet.run(simhet.load_scenario(network, later | {"controller": schedule}))
    saved, *kept = shares_of(result)
    assert 0.02 < saved == pytest.approx(plan.promise.saving_share, abs=0.015)
    assert min(kept) >= 0.88


@pytest.mark.parametrize(
    ("wish", "message"),
    [
        ({"keep": 90}, "Write it as 0.9 or 90%"),
        ({"keep": 0.9, "floor_mbps": 5}, "not both"),
        ({"levers": "sleep,tilt"}, "'offsets' or 'backoff'"),
        ({"barred": "7-25"}, "Write it as 07:00-09:00"),
        ({"awake": "hihg"}, 'Did you mean "high"'),
        ({"switches": 1}, "switches"),
        ({"workers": 0}, "workers must be"),
    ],
)
def test_a_wrong_wish_is_refused_with_its_fix(wish, message):
    with pytest.raises(simhet.InputError, match=message):
        simhet.make_plan(SITE, **wish)
