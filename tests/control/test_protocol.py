"""What a controller is shown, and what it may answer."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import simhet

SCENARIO = {"duration": 100, "traffic": {"mean_ues": 10, "holding_time": 20}, "controller": {"period": 60}}


@pytest.mark.parametrize(("after_s", "times_s"), [(25, [0, 25, 50, 60, 85]), (70, [0, 60]), (None, [0, 60])])
def test_it_is_asked_again_unless_another_decision_comes_first(after_s, times_s):
    result = simhet.run(SCENARIO, controller=lambda seen: simhet.Decision(3, after_s))
    assert list(result.decisions.time_s) == times_s


def test_a_search_that_a_program_asks_again_searches_again():
    def often(seen):
        return simhet.Decision(sim.scenario_controller.decide(seen), again_after_s=20)

    sim = simhet.Simulation(SCENARIO, controller=often)
    periodic = simhet.run(SCENARIO | {"controller": {"period": 20}})
    assert sim.finish().summary == periodic.summary


@pytest.mark.parametrize("after_s", [0, -1, np.nan, np.inf, "soon", [1, 2]])
def test_a_bad_time_is_named(after_s):
    with pytest.raises(simhet.InputError, match="again_after_s"):
        simhet.Decision(0, after_s)


@pytest.mark.parametrize(("offsets_db", "message"), [(np.nan, "offsets_db is nan"), ([1, 2], "has shape")])
def test_bad_offsets_stop_the_run(offsets_db, message):
    with pytest.raises(simhet.RunError, match=message):
        simhet.run(SCENARIO, controller=lambda seen: simhet.Decision(offsets_db))


@pytest.mark.parametrize(
    "derive",
    [copy.deepcopy, lambda d: pickle.loads(pickle.dumps(d)), lambda d: 0 + d, lambda d: np.zeros(2) + d],
)
def test_what_is_made_of_a_decision_keeps_its_time(derive):
    derived = derive(simhet.Decision([1, 2], 5))
    assert (derived.offsets_db.tolist(), derived.again_after_s) == ([1, 2], 5)


def test_a_decision_serves_as_an_array():
    decision = simhet.Decision([1, 2], 5)
    decision[0] = 7
    decision += 1
    assert (decision.offsets_db.tolist(), decision.again_after_s) == ([8, 3], 5)
    assert type(decision.max()) is type(decision[0]) is np.float64


def test_a_stored_snapshot_stays_as_it_was_even_behind_a_proxy():
    class Proxy:
        def __getattr__(self, name):
            return getattr(sim.scenario_controller, name)

        def decide(self, seen):
            kept.append((seen.snapshot, seen.snapshot.gain_db.copy()))
            return 0

        name = "proxy"

    kept, sim = [], simhet.Simulation(SCENARIO)
    simhet.run(SCENARIO, controller=Proxy())
    assert_array_equal(kept[0][0].gain_db, kept[0][1])


def test_the_help_explains_every_field():
    for field in dataclasses.fields(simhet.Observation):
        assert f"{field.name}: " in simhet.Observation.__doc__
