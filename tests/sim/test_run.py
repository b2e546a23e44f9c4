import pickle

import numpy as np
import pandas as pd
import plain
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import simhet

TABLES = ("cells", "network", "decisions", "ues", "sites")
BUSY = {
    "duration": 300,
    "traffic": {"mean_ues": 60, "holding_time": 40, "demand_kbps": 1500, "demand_changes": {"every": 20}},
    "controller": {"period": 45, "steps": 10},
}


def busy(**changes):
    return simhet.load_scenario(BUSY, {key.replace("__", "."): value for key, value in changes.items()})


def assert_same(a, b):
    for table in TABLES:
        assert_frame_equal(getattr(a, table), getattr(b, table), check_exact=True)
    assert a.summary == b.summary


def test_replay_gives_the_known_answer():
    result = simhet.run(plain.CASES / "replay" / "scenario.yaml")
    expected = pd.read_csv(plain.CASES / "replay" / "expected.csv")
    assert_frame_equal(result.cells[expected.columns], expected, check_dtype=False, rtol=1e-6, atol=0)
    assert result.cells.duration_s.iloc[-1] == 50
    assert result.summary["overload_s"] == 30
    assert result.ues.set_index("name").offered_bits["step"] == 120 * (300e3 + 1500e3)


def test_the_tables_add_up():
    result = simhet.run(busy(traffic__demand_kbps=2500))
    summary = result.summary
    assert summary["arrivals"] == summary["departures"] + summary["active"] == len(result.ues)
    assert 0 < summary["unserved_share"] < 1
    for table in (result.cells, result.network, result.ues):
        assert_allclose(table.offered_bits.sum(), summary["offered_bits"], rtol=1e-12)
        assert_allclose(table.served_bits.sum(), summary["served_bits"], rtol=1e-12)
    assert result.ues.handovers.sum() == summary["handovers"] > 0
    offsets_db = np.stack(result.decisions.offsets_db)
    assert np.count_nonzero(np.diff(offsets_db, axis=0)) == summary["offset_changes"] > 0
    assert_allclose(result.cells.groupby("time_s").ues.sum(), result.network.ues)


def test_energy_does_not_depend_on_the_record_interval():
    energies_j = [simhet.run(busy(record__interval=span)).cells.energy_j.sum() for span in (0.7, 60, "1d")]
    assert_allclose(energies_j, energies_j[0], rtol=1e-12)


def test_a_seed_repeats_bit_for_bit_and_another_differs():
    first = simhet.run(BUSY)
    assert_same(first, simhet.run(BUSY))
    assert first.summary["energy_j"] != simhet.run(BUSY, seed=2).summary["energy_j"]


@pytest.mark.parametrize(
    "change",
    [{"controller": "fixed"}, {"power": "held"}, {"record__interval": 7}, {"power__min_interval": 9}],
)
def test_other_settings_see_the_same_ues(change):
    columns = ["ue", "arrival_s", "departure_s", "x_m", "y_m", "demand_bps", "offered_bits"]
    sims = [simhet.Simulation(BUSY), simhet.Simulation(busy(**change))]
    for sim in sims:
        sim.run()
    assert_frame_equal(*(sim.result().ues[columns] for sim in sims), rtol=1e-12)
    assert_array_equal(*(sim.snapshot().gain_db for sim in sims))


@pytest.mark.parametrize("pause_s", [10, 45, 60])
def test_pausing_and_looking_changes_nothing(pause_s):
    paused, straight = simhet.Simulation(BUSY), simhet.Simulation(BUSY)
    paused.run(until=pause_s)
    assert paused.result().summary["duration_s"] == pause_s
    assert paused.power_w.max() > 0
    paused.run(until=100)
    straight.run(until=100)
    assert_same(paused.result(), straight.result())


@pytest.mark.parametrize(
    ("period", "duration", "ticks"), [(0.1, 1, 10), (0.1, 0.3, 3), (0.7, 2.1, 3), (9, 1, 1)]
)
def test_ticks_are_exact(period, duration, ticks):
    result = simhet.run(busy(duration=duration, controller__period=period, record__interval=period))
    assert list(result.decisions.time_s) == [round(k * period, 9) for k in range(ticks)]
    assert list(result.network.time_s) == list(result.decisions.time_s)


def test_the_controller_sees_all_changes_of_its_instant():
    calls = {
        "ue": ["a", "b"],
        "start_s": [0, 60],
        "end_s": [60, 99],
        "demand_kbps": [1, 2],
        "x_m": [5, 5],
        "y_m": [9, 9],
    }
    seen_bps = []

    class Watcher:
        def decide(self, seen):
            seen_bps.append(list(seen.snapshot.demand_bps))
            return 0

    simhet.run({"duration": 100, "traffic": {"kind": "replay", "data": calls}}, controller=Watcher())
    assert seen_bps == [[1e3], [2e3]]


def test_the_state_is_always_the_solution_of_its_snapshot():
    sim = simhet.Simulation(busy(traffic__demand_kbps=2500))
    for until in range(7, 300, 23):
        sim.run(until)
        now = sim.solution()
        power_w, _ = plain.bisection(now.snapshot, now.offsets_db)
        assert_array_equal(now.serving, plain.serving(now.snapshot, now.offsets_db))
        assert_allclose(now.power_w, power_w, rtol=1e-8)


def test_tso_saves_energy_on_a_static_population():
    zero = simhet.run(simhet.load_scenario("paper-snapshot", {"controller": "fixed"}))
    best = simhet.run("paper-snapshot")
    total_w = simhet.solve_power(simhet.take_snapshot("paper-snapshot"), 0).total_w
    assert zero.summary["energy_j"] == pytest.approx(25 * 60 * total_w)
    assert best.summary["energy_j"] < 0.95 * zero.summary["energy_j"]
    assert (best.summary["handovers"], best.summary["offset_changes"], best.summary["mean_ues"]) == (
        0,
        0,
        210,
    )


SMALL_ONLY = {"kind": "file", "data": {"x_m": [0, 300], "y_m": [0, 0], "tier": ["small", "small"]}}


@pytest.mark.parametrize(
    "change",
    [
        {"traffic": {"demand_kbps": 5000}},
        {"traffic": "none"},
        {"traffic__mean_ues": 0},
        {"traffic__demand_kbps": 0},
        {"network__layout__small_per_macro": 0},
        {"network__layout": SMALL_ONLY},
        {"network__layout": SMALL_ONLY, "controller__levels_db": ["off", 0]},
        {"traffic__positions": {"kind": "file", "data": {"x_m": [0], "y_m": [0]}}},
    ],
)
def test_extremes_finish_with_finite_numbers(change):
    result = simhet.run(busy(duration=50, **change))
    cells = result.cells
    assert np.isfinite(cells.select_dtypes("number").drop(columns=["burst_bps", "download_bps"])).all().all()
    assert (
        list(np.isfinite(cells.burst_bps))
        == list(np.isfinite(cells.download_bps))
        == list(cells.served_bits > 0)
    )
    assert np.isfinite(list(result.summary.values())).all()


def test_ue_calls_by_closed_form():
    sim = simhet.Simulation(
        {
            "network": {"layout": {"rings": 0, "small_per_macro": 0}},
            "radio": {"shadowing_db": 0},
            "traffic": "none",
        }
    )
    ue, expected_j = sim.add_ue(x_m=0, y_m=120, demand_bps=4e5), 0
    for until, demand_bps, distance_m in [(10, 4e5, 120), (20, 8e5, 120), (30, 8e5, 1000)]:
        sim.set_demand(ue, demand_bps)
        sim.move_ues([ue], [(0, distance_m)])
        sim.run(until)
        loss_db = 137.744 + 35.2249 * np.log10(distance_m / 1000)
        expected_j += 10 * 25 * (2 ** (demand_bps / 4.5e6) - 1) * 7.165929e-16 * 10 ** (loss_db / 10)
    sim.remove_ue(ue)
    sim.run(600)
    assert sim.result().summary["energy_j"] == pytest.approx(expected_j, rel=1e-4)


def test_more_ues_than_there_was_room_for():
    sim = simhet.Simulation({"traffic": "none", "controller": "fixed", "radio": {"shadowing_db": 0}})
    for k in range(1500):
        sim.add_ue(k % 3, 100, 1e3)
    gain_db = sim.snapshot().gain_db
    assert_array_equal(gain_db, np.tile(gain_db[:3], (500, 1)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda sim: sim.remove_ue(99), "UE 99 is not active"),
        (lambda sim: sim.add_ue(np.nan, 0, 1), "x_m is nan"),
        (lambda sim: sim.set_demand(0, -1), "demand_bps is -1"),
        (lambda sim: sim.move_ues([0], [1, 2, 3]), "xy_m has shape"),
        (lambda sim: sim.move_ues([0, 0], [(1, 2), (3, 4)]), "each UE once"),
        (lambda sim: sim.run(4000), "duration"),
        (lambda sim: sim.run(-1), "from the present"),
    ],
)
def test_bad_calls_change_nothing(call, message):
    sim = simhet.Simulation({"traffic": "none"})
    sim.add_ue(0, 100, 1e5)
    with pytest.raises(simhet.InputError, match=message):
        call(sim)
    sim.run(10)
    assert sim.result().summary["offered_bits"] == 1e6


def test_scenarios_and_results_pickle():
    scenario, result = busy(), simhet.run(BUSY)
    assert pickle.loads(pickle.dumps(scenario)) == scenario == result.scenario
    assert_same(pickle.loads(pickle.dumps(result)), result)
