import random
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import simpy

import simhet

BUSY = {"duration": 90, "traffic": {"mean_ues": 40, "holding_time": 30}, "controller": {"period": 20}}
EMPTY = {"duration": 100, "traffic": "none", "controller": {"kind": "fixed", "period": 30}}
TOO_MUCH_BPS = 1e9


def assert_same(result, other):
    for table in ("cells", "network", "ues"):
        pd.testing.assert_frame_equal(getattr(result, table), getattr(other, table), rtol=1e-6, atol=1e-6)


def heard(sim, wait):
    """A list that fills with the time and value of each event."""
    log = []

    def listen():
        while True:
            value = yield wait()
            log.append((round(sim.now_s, 5), value))

    sim.env.process(listen())
    return log


def script(sim, *steps):
    def play():
        for time_s, act in steps:
            yield sim.at(time_s)
            act()

    sim.env.process(play())


@pytest.mark.parametrize("start", [0, 1234.56, 1.7e9])
def test_two_simulations_on_a_late_clock_equal_two_alone(start):
    env = simpy.Environment(start)
    first = simhet.Simulation(BUSY, env)
    env.run(start + 25)
    second = simhet.Simulation(BUSY | {"seed": 2}, env)
    env.run()
    for sim in (first, second):
        alone = simhet.run(sim.scenario)
        assert sim.result().summary == pytest.approx(alone.summary, rel=1e-6)
        assert sim.result().decisions.time_s.tolist() == [0, 20, 40, 60, 80]


def test_the_host_keeps_its_clock_its_order_of_events_and_its_random_state():
    def host(with_simhet):
        env, log = simpy.Environment(5), []

        def tick(name, period_s):
            while True:
                yield env.timeout(period_s)
                log.append((env.now, name))

        env.process(tick("a", 20))
        if with_simhet:
            simhet.Simulation(BUSY, env)
        env.process(tick("b", 10))
        log.append(env.now)
        env.run(200)
        return log

    def state():
        return random.getstate(), repr(np.random.get_state())  # noqa: NPY002

    before = state()
    assert host(True) == host(False)
    assert state() == before


def test_a_realtime_environment_gives_the_same_result():
    env = simpy.RealtimeEnvironment(initial_time=7, factor=1e-4, strict=False)
    sim = simhet.Simulation(BUSY, env)
    env.sync()
    sim.run()
    assert env.now == 97
    assert_same(sim.result(), simhet.run(BUSY))


def test_what_the_host_reads_is_the_solved_present_and_reading_changes_nothing():
    scenario = simhet.load_scenario(BUSY, {"traffic.demand_kbps": 6000})
    sim = simhet.Simulation(scenario)
    for until in range(5, 90, 7):
        sim.run(until)
        fresh = simhet.solve_power(sim.snapshot(), sim.solution().offsets_db)
        assert sim.power_w == pytest.approx(fresh.power_w, rel=1e-6)
        assert sim.load == pytest.approx(fresh.load, rel=1e-6)
        assert [sim.served_bps(ue) for ue in sim.ues] == pytest.approx(fresh.served_bps, rel=1e-6)
        sim.power_w[:] = 0
        sim.next_overload(), sim.result()
    sim.run()
    assert sim.result().summary["unserved_share"] > 0
    assert_same(sim.result(), simhet.run(scenario))


def test_a_decision_comes_when_it_takes_effect():
    sim = simhet.Simulation(
        simhet.load_scenario(EMPTY, {"controller.delay": 2}), controller=lambda seen: seen.time_s
    )
    log = heard(sim, sim.next_decision)
    sim.run()
    assert [(time_s, offsets_db[0]) for time_s, offsets_db in log] == [(2, 0), (32, 30), (62, 60), (92, 90)]


def test_overload_is_told_once_each_time_that_it_begins():
    sim = simhet.Simulation(EMPTY | {"radio": {"shadowing_db": 0}})
    ue = sim.add_ue(0, 20, TOO_MUCH_BPS)
    log = heard(sim, sim.next_overload)
    demands = [(10, 1e5), (20, TOO_MUCH_BPS), (20, 1e5), (40, TOO_MUCH_BPS), (50, 2 * TOO_MUCH_BPS)]
    script(sim, *((time_s, lambda bps=bps: sim.set_demand(ue, bps)) for time_s, bps in demands))
    sim.run()
    assert log == [(0, ["M1"]), (40, ["M1"])]
    assert sim.next_overload() is sim.next_overload()  # so waits that time out do not pile up


@pytest.mark.parametrize("start", [0, 1.7e9])
def test_overload_is_told_when_a_delayed_solve_finds_it(start):
    sim = simhet.Simulation(EMPTY | {"power": {"min_interval": 0.1}}, simpy.Environment(start))
    log = heard(sim, sim.next_overload)
    ue = sim.add_ue(0, 20, 1e5)
    script(sim, (0.05, lambda: sim.set_demand(ue, TOO_MUCH_BPS)))
    sim.run()
    assert [time_s for time_s, _ in log] == [0.1]


def test_changes_after_the_end_warn_and_leave_the_record():
    sim = simhet.Simulation(BUSY)
    sim.env.run(100)
    before = sim.result()
    with pytest.warns(simhet.SimhetWarning, match="ended at 90 s"):
        sim.add_ue(0, 0, 1e5)
    sim.remove_ue(sim.ues[0])
    assert sim.result().summary == before.summary
    assert_same(sim.result(), before)


@pytest.mark.parametrize("until", [49, 151, "soon"])
def test_until_is_on_the_hosts_clock(until):
    with pytest.raises(simhet.InputError, match="until"):
        simhet.Simulation(EMPTY, simpy.Environment(50)).run(until)


@pytest.mark.parametrize("answer", [lambda: 1 / 0, lambda: None, lambda: [1, 2], lambda: np.nan, lambda: "x"])
def test_a_bad_controller_stops_the_hosts_run_and_the_trace_is_kept(answer):
    def mine(seen):
        return answer() if seen.time_s == 40 else 3

    sim = simhet.Simulation(BUSY, simpy.Environment(1000), controller=mine)
    with pytest.raises(simhet.RunError, match=r'"mine" .* at 40 s'):
        sim.env.run()
    assert not sim.result().complete
    assert_same(sim.result(), simhet.run(BUSY | {"duration": 40}, controller=lambda seen: 3))


def test_a_bad_traffic_source_is_named_too(tmp_path):
    class Crowd:
        def run(self, sim, rng):
            yield sim.at(7)
            sim.remove_ue(99)

    with pytest.raises(simhet.RunError, match=r'"Crowd" failed at 7 s.*UE 99') as caught:
        simhet.run(EMPTY, tmp_path, traffic=[Crowd()])
    assert (caught.value.result.complete, caught.value.result.summary["duration_s"]) == (False, 7)


def test_a_source_may_be_a_function_that_only_adds_ues():
    def one(sim, rng):
        sim.add_ue(0, 100, 1e5)

    assert simhet.run(EMPTY, traffic=one).summary["served_bits"] == pytest.approx(1e7)


def test_in_the_example_viewers_who_react_lose_less():
    match = runpy.run_path(str(Path(__file__).parents[2] / "analysis" / "host_example.py"))["match"]
    stubborn, reacting = match(False), match(True)
    assert reacting["alarms"] > 0
    assert reacting["unserved_share"] < stubborn["unserved_share"] / 2
