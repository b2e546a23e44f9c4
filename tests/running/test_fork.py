"""Forks, against runs that were never forked."""

import gc
import threading

import numpy as np
import pandas as pd
import plain
import pytest
import simpy
from numba.core.dispatcher import Dispatcher

import simhet

SMALL = {"network": {"layout": {"rings": 0, "small_per_macro": 3}, "seed": 1}, "duration": 120}
RANDOM = SMALL | {
    "traffic": {
        "mean_ues": 20,
        "holding_time": 30,
        "mobility": {"step": 6},
        "demand_changes": {"every": 20},
    },
    "controller": {"kind": "window", "period": 20, "gain_error_db": 1},
    "record": {"interval": 7},
}
STEPS = [{"at": time_s, "scale": scale} for time_s, scale in ((15, 0.1), (40, 3), (52, 0.2), (85, 2))]
# With nothing left to chance, and timers of every kind
CERTAIN = SMALL | {
    "traffic": {"kind": "static", "ues": 20, "demand_kbps": 500, "demand_steps": STEPS},
    "power": {"target_load": 0.6, "backoff_db": 10, "min_interval": 2},
    "handover": {"time_to_trigger": 3},
    "site_power": {"small": {"type": "tr38864", "full_w": 40, "wake_time": 6}},
    "outages": [{"cell": "S1", "start": 30, "end": 70}],
    "record": {"interval": 7, "downloads": {"duration": 0.1, "every": 50}},
    "tariff": {"price_per_kwh": 0.2},
}
SEARCH = {"objective": "site", "levels_db": ["off", 6], "delay": 4}
PLAN = {"time": [5, 20], "cell": ["S2", "S2"], "offset_db": ["off", 9]}
CONTROLLERS = {
    "periodic": {"kind": "best_uniform", "period": 10, "min_asleep": 15} | SEARCH,
    "triggered": {"kind": "triggered", "drift": 0.1, "period": 5} | SEARCH,
    "rule": {"kind": "threshold", "period": 5, "sleep_after": 10, "cover_after": 10, "guard": True},
    "plan": {"kind": "plan", "repeat": 30, "data": PLAN},
}
pytestmark = pytest.mark.filterwarnings("ignore:Downloads met", "ignore:Cells flap")


def paused(scenario, time_s, **arguments):
    sim = simhet.Simulation(scenario, **arguments)
    sim.run(until=time_s)
    return sim


def assert_same(a, b):
    assert a.summary == b.summary
    for table in ("cells", "network", "decisions", "ues", "downloads"):
        pd.testing.assert_frame_equal(getattr(a, table), getattr(b, table), check_exact=True)


@pytest.mark.parametrize("kind", CONTROLLERS)
def test_forks_of_forks_go_on_as_the_original_if_nothing_is_left_to_chance(kind):
    scenario = CERTAIN | {"controller": CONTROLLERS[kind]}
    sim = simhet.Simulation(scenario)
    for time_s in range(1, 120, 5):
        sim.run(until=time_s)
        sim = sim.fork(seed=time_s)
    whole = simhet.run(scenario)
    assert whole.summary["switches"] > 1
    assert_same(sim.finish(), whole)


@pytest.mark.parametrize("kind", CONTROLLERS)
def test_a_fork_during_a_decision_makes_that_decision(kind):
    def forking(seen):
        forks.append(sim.fork(controller=sim.scenario_controller))
        return sim.scenario_controller.decide(seen)

    forks, sim = [], simhet.Simulation(CERTAIN | {"controller": CONTROLLERS[kind]}, controller=forking)
    whole = sim.finish()
    for fork in forks[:: len(forks) // 3]:
        assert_same(fork.finish(), whole)


def test_the_original_is_untouched():
    sim = simhet.Simulation(RANDOM)
    for time_s in (0, 20, 33.3, 90):
        sim.run(until=time_s)
        sim.fork(seed=1).run()
    assert_same(sim.finish(), simhet.run(RANDOM))


def test_a_fork_begins_with_the_same_state():
    sim = paused(RANDOM, 50)
    fork = sim.fork(seed=1)
    assert_same(fork.result(), sim.result())
    assert fork.cells.equals(sim.cells)


def test_equal_seeds_agree_whatever_the_original_does_meanwhile():
    sim = paused(RANDOM, 50)
    first, second = sim.fork(seed=3), sim.fork(seed=3)
    result = first.finish()
    sim.run()
    assert_same(second.finish(), result)


@pytest.mark.parametrize("time_s", [0, 50])
def test_no_two_futures_share_an_arrival_or_a_departure(time_s):
    sim = paused(RANDOM, time_s)
    fork = sim.fork(seed=sim.scenario.seed)
    futures = [sim, fork, sim.fork(seed=2), fork.fork(seed=sim.scenario.seed)]
    times_s = np.concatenate([own.finish().ues[["arrival_s", "departure_s"]] for own in futures]).ravel()
    later_s = times_s[times_s > time_s]
    assert len(set(later_s)) == len(later_s) > 200


def test_controllers_are_compared_on_the_same_future():
    sim = paused(RANDOM, 50)
    low, high = (sim.fork(seed=1, offsets_db=db).finish().ues for db in (0, 9))
    assert low[["arrival_s", "x_m", "offered_bits"]].to_numpy() == pytest.approx(
        high[["arrival_s", "x_m", "offered_bits"]].to_numpy()
    )


@pytest.mark.parametrize("holding", ["exponential", "lognormal", "fixed"])
def test_calls_last_as_long_through_forks_as_without(holding):
    from scipy.stats import ks_2samp

    traffic = {"mean_ues": 400, "holding_time": 20, "holding": holding, "demand_kbps": 0}
    scenario = SMALL | {
        "traffic": traffic,
        "controller": "zero_offset",
        "duration": 40,
        "power": {"min_interval": 40},
    }
    sim = simhet.Simulation(scenario)
    for time_s in range(3, 40, 6):
        sim.run(until=time_s)
        sim = sim.fork()
    forked, whole = sim.finish().ues, simhet.run(scenario, seed=2).ues
    for arrived_s in ((-1, 0), (0, 20)):  # those of time 0, whose ages are drawn, and later ones
        own = [ues[ues.arrival_s.between(*arrived_s, "right")] for ues in (forked, whole)]
        stays_s = [(ues.departure_s - ues.arrival_s).fillna(20).clip(upper=20).round(6) for ues in own]
        assert ks_2samp(*stays_s, method="asymp").pvalue > 0.01


def test_forks_follow_the_profile_as_unforked_runs_do():
    profile = {"kind": "values", "values": [1, 3, 0.5], "step": 40}
    scenario = SMALL | {
        "traffic": {"mean_ues": 30, "holding_time": 5, "profile": profile},
        "controller": "zero_offset",
    }
    sim = paused(scenario, 50)
    arrivals = [sim.fork(seed).finish().summary["arrivals"] - sim.summary["arrivals"] for seed in range(10)]
    assert np.mean(arrivals) == pytest.approx(30 / 5 * (30 + 40 / 6), rel=0.06)


@pytest.mark.parametrize(
    ("time_s", "decided_s", "reason"), [(50, [50, 60], "fork"), (40, [40, 60], "period")]
)
def test_given_offsets_take_over_at_once(time_s, decided_s, reason):
    fork = paused(RANDOM, time_s).fork(offsets_db=[1.5, 2.5, 3.5])
    fork.run(until=61)
    own = fork.result().decisions.query("time_s >= @time_s")
    assert (list(own.time_s), own.reason.iloc[0], list(fork.offsets_db)) == (
        decided_s,
        reason,
        [1.5, 2.5, 3.5],
    )


def test_a_twins_fork_keeps_its_ues_until_the_next_step_and_then_draws_others():
    rows = {"time_s": [0, 60], "cell": ["M1", "M1"], "demand_bps": [2e6, 4e6], "ues": [5, 5]}
    sim = paused(SMALL | {"traffic": {"kind": "counters", "data": rows}}, 30)
    forked, whole = sim.fork().finish().ues, sim.finish().ues
    assert list(forked.arrival_s) == list(whole.arrival_s) == [0] * 5 + [60] * 5
    assert [forked.name[rows].equals(whole.name[rows]) for rows in (slice(5), slice(5, 10))] == [True, False]


class Counting:
    def __init__(self):
        self.calls = 0

    def decide(self, seen):
        self.calls += 1
        return self.calls


def test_a_controller_that_is_an_object_is_copied():
    controller = Counting()
    fork = paused(RANDOM, 50, controller=controller).fork()
    fork.run()
    assert (controller.calls, fork.offsets_db[0]) == (3, 6)


def test_a_controller_that_cannot_be_copied_must_be_replaced():
    controller = Counting()
    controller.lock = threading.Lock()
    sim = paused(RANDOM, 50, controller=controller)
    with pytest.raises(simhet.InputError, match="own copy of the controller"):
        sim.fork()
    sim.fork(offsets_db=0).run()


def test_a_fork_during_a_decision_needs_another_controller():
    sim = simhet.Simulation(RANDOM, controller=lambda seen: sim.fork())
    with pytest.raises(simhet.RunError, match="would fork again"):
        sim.run()


def test_a_function_that_would_use_the_originals_search_is_refused():
    sim = simhet.Simulation(RANDOM, controller=lambda seen: sim.scenario_controller.decide(seen))
    with pytest.raises(simhet.InputError, match="refers to the original"):
        sim.fork()


@pytest.mark.parametrize("method", ["decide", "__call__"])
def test_a_class_that_would_use_the_originals_search_is_refused(method):
    adviser = type("Adviser", (), {method: lambda self, seen: sim.scenario_controller.decide(seen)})
    sim = simhet.Simulation(RANDOM, controller=adviser())
    with pytest.raises(simhet.InputError, match="refers to the original"):
        sim.fork()


def test_an_attribute_is_not_taken_for_the_global_of_its_name(monkeypatch):
    class Adviser:
        def decide(self, seen):
            return self.sim.scenario_controller.decide(seen)

    adviser = Adviser()
    adviser.sim = simhet.Simulation(RANDOM, controller=adviser)
    monkeypatch.setitem(globals(), "sim", adviser.sim)
    assert adviser.sim.fork().finish().summary["decisions"] == 6


def test_a_fork_keeps_a_hosts_clock_and_the_ues_that_it_added():
    sim = simhet.Simulation(RANDOM, simpy.Environment(1.7e9))
    ue = sim.add_ue(0, 100, 1e5)
    sim.env.run(sim.after_traffic(40))
    fork = sim.fork()
    fork.env.run()
    assert (fork.now_s, fork.is_active(ue), sim.now_s) == (120, True, 40)


@pytest.mark.parametrize(
    "waits",
    [
        lambda sim: sim.env.timeout(100),
        lambda sim: sim.next_decision() & sim.env.event(),
        lambda sim: sim.next_overload(),
    ],
)
def test_a_hosts_process_is_refused(waits):
    def viewer():
        yield waits(sim)

    sim = simhet.Simulation(CERTAIN | {"controller": "once", "traffic": "none"})
    sim.run(until=1)
    sim.env.process(viewer())
    sim.run(until=2)
    with pytest.raises(simhet.InputError, match='"viewer" is your own'):
        sim.fork()


def test_traffic_from_python_or_from_a_file_is_refused():
    with pytest.raises(simhet.InputError, match="traffic source from Python"):
        simhet.Simulation(RANDOM, traffic=lambda sim, rng: None).fork()
    with pytest.raises(simhet.InputError, match="only one future"):
        simhet.Simulation(plain.CASES / "replay/scenario.yaml").fork()


def test_a_run_that_streams_to_a_folder_can_look_ahead(tmp_path):
    def looking(seen):
        forks.append(sim.fork(offsets_db=0))
        forks[-1].run()
        return 0

    forks, sim = [], simhet.Simulation(RANDOM, controller=looking)
    assert_same(sim.finish(tmp_path), simhet.run(RANDOM, controller=lambda seen: 0))
    with pytest.raises(simhet.RunError, match="original's folder"):
        forks[-1].result()


def test_a_fork_compiles_no_kernel_again():
    def compiled():
        kernels = [own for own in gc.get_objects() if issubclass(type(own), Dispatcher)]
        return sum(len(own.signatures) for own in kernels)

    simhet.run(RANDOM)
    fork, before = paused(RANDOM, 50).fork(), compiled()
    fork.finish()
    assert compiled() == before
