import pickle

import numpy as np
import plain
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import simhet

NOISE_W, BANDWIDTH_HZ = 1e-15, 4.5e6
seeded = settings(max_examples=25, deadline=None, derandomize=True, database=None)


def small(gain_db, demand_bps, max_power_w=np.inf, tunable=False):
    return simhet.Snapshot(gain_db, demand_bps, 20, max_power_w, tunable, NOISE_W, BANDWIDTH_HZ)


@pytest.mark.parametrize("path", plain.DROPS, ids=lambda path: path.stem)
def test_known_answers(path):
    snapshot, case = plain.read_drop(path)
    for known in case["power"]:
        found = simhet.solve_power(snapshot.with_demand(known["demand_bps"]), known["offsets_db"])
        assert found.feasible == known["feasible"]
        assert_allclose(found.power_w, known["power_w"], rtol=1e-6)
        assert_allclose(found.served_share, known["served_share"], rtol=1e-6)
    for known in case["load"]:
        found = simhet.solve_load(
            snapshot.with_demand(known["demand_bps"]), known["offsets_db"], known["power_w"]
        )
        assert_allclose(found.load, known["load"], rtol=1e-6)
    for known in case["best_known"]:
        found = simhet.solve_power(snapshot.with_demand(known["demand_bps"]), known["offsets_db"])
        assert found.total_w == pytest.approx(known["total_w"], rel=1e-6)


@pytest.mark.parametrize("demand_bps", [1e-6, 1, 4e5, 4e7, 4e8])
@pytest.mark.parametrize("target", [1, 0.8])
def test_one_cell_closed_form(demand_bps, target):
    found = simhet.solve_power(small([[-110]], demand_bps), target_load=target)
    if demand_bps / target < 4.9e8:
        gamma = np.expm1(np.log(2) * demand_bps / BANDWIDTH_HZ / target)
        assert_allclose(found.power_w, gamma * NOISE_W / 1e-11, rtol=1e-9)
    assert_allclose(found.load, target)


@pytest.mark.parametrize("closeness", [0.01, 0.9, 0.99999, 1.00001, 1.5, 100])
def test_mirrored_cells_closed_form(closeness):
    g, h = 1e-10, 1e-11
    gamma = closeness * g / h
    found = simhet.solve_power(small([[-100, -110], [-110, -100]], BANDWIDTH_HZ * np.log2(1 + gamma)))
    assert found.feasible == (closeness < 1)
    if found.feasible:
        assert_allclose(found.power_w, gamma * NOISE_W / (g - gamma * h), rtol=1e-9)
    else:
        assert np.isfinite(found.total_w)
        assert_allclose(found.served_share, np.log2(1 + g / h) / np.log2(1 + gamma), rtol=1e-9)


@seeded
@given(st.integers(0, 10**6), st.sampled_from([1e4, 4e5, 1e6, 1e7]), st.sampled_from([1, 0.8, 0.3]))
def test_agrees_with_bisection(seed, demand_bps, target):
    snapshot = plain.random_snapshot(seed, demand_bps=demand_bps)
    offsets_db = np.random.default_rng(seed).choice([-np.inf, 0, 3, 10], 4)
    found = simhet.solve_power(snapshot, offsets_db, target)
    power_w, need = plain.bisection(snapshot, offsets_db, target)
    assert_array_equal(found.serving, plain.serving(snapshot, offsets_db))
    assert_allclose(found.power_w, power_w, rtol=1e-9)
    assert_allclose(found.load, np.minimum(need, 1), rtol=1e-9)
    assert_allclose(found.served_share, 1 / np.maximum(need, 1), rtol=1e-9)
    assert found.feasible == (need.max() < target * (1 + 1e-9))


@pytest.mark.parametrize("limit_w", [0.1, np.inf])
@pytest.mark.parametrize("demand_bps", [1e5, 3e5, 4e5, 5e5, 5e6])
def test_large_networks_satisfy_the_equations(demand_bps, limit_w):
    snapshot = plain.changed(plain.random_snapshot(1, 60, 120, 1800, demand_bps), max_power_w=limit_w)
    found = simhet.solve_power(snapshot, 3)
    need = plain.needed_load(snapshot, found.serving, found.power_w, found.power_w * found.load)
    assert_allclose(need * found.served_share, found.load, rtol=1e-9)
    assert (found.power_w[found.served_share < 1] == min(limit_w, 1e30)).all()


@seeded
@given(st.integers(0, 10**6), st.sampled_from([4e5, 2e6]), st.floats(-12, 3))
def test_a_start_does_not_change_the_answer(seed, demand_bps, exponent):
    snapshot = plain.random_snapshot(seed, demand_bps=demand_bps)
    start_w = 10**exponent * np.random.default_rng(seed).choice([0, 1, 100], 7)
    warm, cold = simhet.solve_power(snapshot, 2, start_w=start_w), simhet.solve_power(snapshot, 2)
    assert_allclose(warm.power_w, cold.power_w, rtol=1e-9)


@seeded
@given(st.integers(0, 10**6), st.sampled_from([4e5, 2e6]))
def test_load_problem_undoes_power_problem(seed, demand_bps):
    snapshot = plain.random_snapshot(seed, demand_bps=demand_bps)
    powers = simhet.solve_power(snapshot, 3, 0.7)
    loads = simhet.solve_load(snapshot, 3, powers.power_w)
    assert_allclose(loads.load, powers.load, rtol=1e-8)
    assert loads.feasible == (powers.unserved_share == 0)


@seeded
@given(st.integers(0, 10**6), st.integers(0, 3), st.floats(0, 12))
def test_raising_an_offset_never_shrinks_the_cell(seed, position, raise_db):
    snapshot = plain.random_snapshot(seed)
    offsets_db = np.random.default_rng(seed).uniform(0, 10, 4)
    before = simhet.solve_power(snapshot, offsets_db).serving
    offsets_db[position] += raise_db
    after = simhet.solve_power(snapshot, offsets_db).serving
    assert (after[before == 3 + position] == 3 + position).all()
    assert before.min() >= 0


@pytest.mark.parametrize(("margin", "feasible"), [(1e-8, True), (0, True), (-1e-10, True), (-1e-8, False)])
def test_feasibility_is_decided_to_a_billionth(margin, feasible):
    snapshot = plain.random_snapshot(3, demand_bps=2e5)
    free = simhet.solve_power(snapshot)
    limit_w = np.where(np.arange(7) == free.power_w.argmax(), free.power_w.max() * (1 + margin), 1)
    assert simhet.solve_power(plain.changed(snapshot, max_power_w=limit_w)).feasible == feasible


def test_ties_go_to_the_lowest_index():
    assert simhet.solve_power(small([[-103, -100, -103]], 1e5, tunable=[1, 0, 1]), 3).serving == [0]


def test_no_ues():
    found = simhet.solve_power(small(np.empty((0, 2)), 1e5))
    assert (found.feasible, found.total_w, found.unserved_share) == (True, 0, 0)


def test_a_ue_that_hears_nothing_is_unserved_and_harms_nobody():
    found = simhet.solve_power(small([[-100], [-np.inf]], 1e5))
    assert (found.feasible, list(found.serving), list(found.served_bps)) == (False, [0, -1], [1e5, 0])


def test_a_silent_cell_serves_nothing():
    found = simhet.solve_load(small([[-100]], 1e5), 0, 0)
    assert (found.feasible, found.served_share[0], found.total_w) == (False, 0, 0)


def test_a_snapshot_is_its_own_copy_and_pickles():
    gain_db = np.array([[-100.0]])
    snapshot = small(gain_db, 1e5)
    gain_db[:] = -50
    again = pickle.loads(pickle.dumps(snapshot))
    assert again.gain_db == -100
    with pytest.raises(ValueError, match="read-only"):
        again.gain_db[0, 0] = -1


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("gain_db", [[np.nan] * 7], r"gain_db\[0, 0\] is nan"),
        ("gain_db", [[120.0] * 7], "negate a path loss"),
        ("gain_db", [-100] * 7, r"Give \(UEs, cells\)"),
        ("demand_bps", -1, "demand_bps is -1"),
        ("demand_bps", [1, 2], "or 40 of them"),
        ("max_power_w", "much", "max_power_w must hold numbers"),
        ("tunable", [3, 4, 5, 6], "True or False"),
        ("noise_w", -121, "noise_w is -121"),
    ],
)
def test_bad_snapshots_name_the_argument(field, value, message):
    with pytest.raises(simhet.InputError, match=message):
        plain.changed(plain.random_snapshot(0), **{field: value})


@pytest.mark.parametrize("arguments", [([0] * 7,), (np.nan,), (np.inf,), (0, 0), (0, 1.1)])
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(simhet.InputError, match=r"offsets_db|target_load"):
        simhet.solve_power(plain.random_snapshot(0), *arguments)
