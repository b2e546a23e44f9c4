"""A plan: its replay, its repeats and its faults."""

import numpy as np
import pandas as pd
import plain
import pytest
from numpy.testing import assert_allclose

import simhet
from simhet import analysis

REPLAY = plain.CASES / "operator" / "replay"


def planned(path, duration_s=310, **keys):
    changes = {"controller": {"kind": "plan", "path": path} | keys, "traffic": "none", "duration": duration_s}
    return simhet.run(simhet.load_scenario(REPLAY / "scenario.yaml", changes | {"record.interval": "1h"}))


def test_the_stored_replay():
    result, expected = simhet.run(REPLAY / "scenario.yaml"), pd.read_csv(REPLAY / "expected.csv")
    assert list(result.cells.cell) == list(expected.cell)
    numbers = expected.columns.drop("cell")
    assert_allclose(result.cells[numbers], expected[numbers], rtol=1e-6)
    assert result.summary["switches"] == 6


def test_a_waking_cell_draws_at_once_and_serves_later():
    sim = simhet.Simulation(simhet.load_scenario(REPLAY / "scenario.yaml", {"traffic": "none"}))
    sim.add_ue(50, 0, 1e6)
    seen = []
    for time_s in (30, 46, 52.8, 53):
        sim.run(until=time_s)
        cell = sim.cells.set_index("cell").loc["A-high"]
        seen.append((cell.state, cell.ues, min(cell.site_w, 90)))
    assert seen == [("asleep", 0, 42), ("waking", 0, 90), ("waking", 0, 90), ("awake", 1, 90)]


@pytest.mark.parametrize(
    "text",
    [
        "time_s,cell,offset_db\n82800,A-high,off\n21600,A-high,0\n",
        "Time;Cell;Offset (dB)\n23:00;a-high;OFF\n06:00;a-high;0,0\n",
        "hour,cell,offset\n6,A-high,0\n23,A-high,-inf\n",
        "time_min,cell,offset_db\n360,A-high,0\n1380,A-high,off\n1380,A-high,off\n",
    ],
)
def test_a_daily_plan_runs_through_midnight_from_its_first_day(write, text):
    cells = planned(write(text), "2d", repeat="daily").cells
    assert list(cells[cells.cell == "A-high"].asleep_share) == 2 * ([1] * 6 + [0] * 17 + [1])
    assert not cells[cells.cell != "A-high"].asleep_share.any()


def test_a_row_may_name_a_carrier(write):
    cells = planned(write("time_s,cell,offset_db\n0,high,off\n155,B-high,0\n")).cells
    assert dict(zip(cells.cell, cells.asleep_share, strict=True)) == {
        "A-low": 0,
        "B-low": 0,
        "A-high": 1,
        "B-high": 0.5,
    }


def test_a_plan_may_be_a_data_frame():
    rows = pd.DataFrame({"time_s": [0, 100], "cell": "B-high", "offset_db": [-np.inf, 3]})
    cells = planned(None, data=rows).cells.set_index("cell")
    assert cells.asleep_share["B-high"] == pytest.approx(100 / 310)
    assert cells.offset_db["B-high"] == 3


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("5,A-hihg,off", r'row 2, column "cell": "A-hihg" is not a cell.*A-high'),
        ("5,A-low,off", "row 2.*cannot sleep.*role: capacity"),
        ("5,A-high,of", "row 2.*is not an offset"),
        ("5,A-high,", "row 2.*is not an offset"),
        ("-5,A-high,0", "row 2.*seconds from its start"),
        ("2024-01-01 10:00,A-high,0", "row 2.*seconds from its start"),
        ("5,A-high,0\n5,A-high,off", "row 3.*differs from row 2"),
        ("90000,A-high,0", "row 2.*repeats"),
    ],
)
def test_a_fault_names_its_row(write, rows, message):
    with pytest.raises(simhet.InputError, match=f"table.csv, {message}"):
        planned(write(f"time_s,cell,offset_db\n{rows}\n"), repeat="daily")


def test_an_unused_column_is_told_but_a_note_is_not(write):
    with pytest.warns(simhet.SimhetWarning, match='column "end" of the plan is not used'):
        planned(write("start,end,cell,offset_db,Notes\n01:00,06:00,high,off,night\n"))


def test_repeats_count_towards_the_limits(write):
    with pytest.raises(simhet.InputError, match=r"limit.*controller\.repeat"):
        planned(write("time_s,cell,offset_db\n0,high,off\n"), "30d", repeat="1ms")


@pytest.mark.parametrize("controller", ["no_small_cells", "max_offset", {"kind": "tso", "steps": 3}])
def test_a_replay_blocks_the_same_calls(controller):
    traffic = {"kind": "static", "ues": 210, "demand_kbps": 900}
    scenario = {"duration": 10, "traffic": traffic, "controller": controller, "admission": "block"}
    result = simhet.run(scenario)
    replay = simhet.run(scenario | {"controller": {"kind": "plan", "data": analysis.plan(result)}})
    assert result.summary["blocked"] > 0
    assert replay.ues.blocked.equals(result.ues.blocked)


BACKOFFS = """time_s,cell,offset_db,backoff_db
0,low,,6
10,A-high,2,3
20,A-high,0,
20,A-low,0,auto
"""


def with_backoffs(path):
    traffic = {"kind": "static", "ues": 30, "demand_kbps": 100}
    changes = {"controller.path": path, "traffic": traffic, "duration": 30, "record.interval": 5}
    changes["radio.carrier_spread_db"] = 15  # so that every cell has UEs
    return simhet.load_scenario(REPLAY / "scenario.yaml", changes)


def test_a_back_off_holds_any_cells_power_until_it_is_released(write):
    sim = simhet.Simulation(with_backoffs(write(BACKOFFS)))
    for time_s, held_db in (
        (5, {"A-low": 6, "B-low": 6}),
        (15, {"A-low": 6, "B-low": 6, "A-high": 3}),
        (25, {"B-low": 6, "A-high": 3}),
    ):
        sim.run(until=time_s)
        power_w = sim.sites.max_power_w * 10 ** (-sim.sites.cell.map(held_db).fillna(0) / 10)
        expected = simhet.solve_load(sim.snapshot(), sim.offsets_db, power_w)
        assert_allclose([sim.load, sim.power_w], [expected.load, expected.power_w], rtol=1e-6)
        assert expected.load[sim.sites.cell.isin(held_db)].all()
        assert sim.cells.set_index("cell").offset_db["A-high"] == 2 * (time_s == 15)


def test_an_exported_plan_keeps_the_back_offs(write, tmp_path):
    result = simhet.run(with_backoffs(write(BACKOFFS)))
    analysis.plan(result).to_csv(tmp_path / "again.csv", index=False)
    pd.testing.assert_frame_equal(simhet.run(with_backoffs(tmp_path / "again.csv")).cells, result.cells)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("5,low,-3", "row 2.*below 0.*how many dB below"),
        ("5,low,off", "row 2.*not a back-off"),
        ("5,low,300", "row 2.*above 100"),
        ("5,low,", "row 2.*must set one"),
        ("5,low,3\n5,A-low,auto", "row 3.*differs from row 2"),
    ],
)
def test_a_bad_back_off_names_its_row(write, rows, message):
    with pytest.raises(simhet.InputError, match=message):
        planned(write(f"time_s,cell,backoff_db\n{rows}\n"))


def test_a_row_may_name_the_cells_of_one_tier_on_a_carrier():
    plan = {"kind": "plan", "data": {"time_s": [0], "cell": ["L2600 macro"], "offset_db": ["off"]}}
    sim = simhet.Simulation(simhet.load_scenario("district", {"controller": plan, "traffic": "none"}))
    sim.run(until=1)
    assert list(sim.cells.cell[sim.cells.state == "asleep"]) == [f"M{n}-L2600" for n in range(1, 22)]
