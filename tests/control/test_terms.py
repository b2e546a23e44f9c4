"""The terms bind a program's controller as they bind a built-in one, and it reads true counters."""

import numpy as np
import pytest
from control.test_sleep import CARRIERS, FULL_BPS, SPLIT, one_mast, switches
from numpy.testing import assert_allclose, assert_array_equal

import simhet
from simhet.measures import merged

OFF = -np.inf
SLOW = {"macro": {"type": "tr38864", "full_w": 280, "wake_time": 10}}
CALLS = {"mean_ues": 20, "holding_time": 40, "demand_kbps": 600}


def steered(decide, controller, **blocks):
    return simhet.Simulation(one_mast(controller, **blocks).scenario, controller=decide)


def shown(controller, answer=lambda seen: 0, **blocks):
    kept = []
    result = steered(lambda seen: kept.append(seen) or answer(seen), controller, **blocks).finish()
    return kept, result


def flip(seen):
    return np.where(seen.offsets_db == OFF, 0, OFF)


def test_it_sees_gains_with_the_stated_error():
    blocks = {"duration": 1, "traffic": {"kind": "static", "ues": 2000, "demand_kbps": 0}}
    exact, noisy = (shown({"kind": "fixed", "gain_error_db": db}, **blocks)[0][0] for db in (0, 3))
    error_db = noisy.snapshot.gain_db - exact.snapshot.gain_db
    assert_allclose([error_db.mean(), error_db.std()], [0, 3], atol=0.15)


def test_asking_the_search_for_advice_adds_no_second_error():
    block = {"kind": "window", "period": 200, "samples": 4, "objective": "site", "gain_error_db": 6}
    sim = steered(lambda seen: sim.scenario_controller.decide(seen), block, traffic=CALLS)
    assert sim.finish().summary == simhet.run(sim.scenario).summary


def test_hidden_gains_are_in_no_snapshot():
    kept, _ = shown({"kind": "window", "period": 400, "hide_gains": True})
    assert [(seen.snapshot, seen.history) for seen in kept] == [(None, ())] * 3


def test_a_search_cannot_run_on_hidden_gains():
    with pytest.raises(simhet.RunError, match=r"controller\.hide_gains"):
        one_mast({"kind": "tso", "hide_gains": True}).run()


def test_the_rule_needs_no_gains():
    assert switches(one_mast({"kind": "threshold", "hide_gains": True}), {0: 0.1}) == {60: 1}


@pytest.mark.parametrize("delay_s", [0, 5])
def test_it_keeps_the_least_times(delay_s):
    block = {"kind": "fixed", "period": 50, "min_asleep": 120, "min_awake": 300, "delay": delay_s}
    assert switches(steered(flip, block), {0: 0}) == {0: 1, 150: 0, 450: 1, 600: 0, 900: 1}


def test_a_cell_that_is_held_awake_keeps_its_offset():
    wanted_db = {0: OFF, 400: 3, 800: OFF}
    _, result = shown({"kind": "fixed", "period": 400, "min_awake": 500}, lambda seen: wanted_db[seen.time_s])
    assert list(np.concatenate(result.decisions.offsets_db)) == [OFF, 3, 3]


def test_it_is_told_how_long_a_cell_is_held():
    kept, _ = shown({"kind": "fixed", "period": 300, "min_asleep": 400, "min_awake": 350}, flip)
    held_s = [(*seen.stays_asleep_s, *seen.stays_awake_s) for seen in kept]
    assert held_s == [(0, 0), (100, 0), (0, 0), (0, 50)]


def test_the_rule_keeps_the_least_times():
    sim = one_mast({"kind": "threshold", "min_asleep": 300, "min_awake": 400})
    assert switches(sim, {0: 0.1, 100: 0.9, 400: 0.1}) == {60: 1, 360: 0, 760: 1}


SWAP = {"time_s": [0, 100, 100], "cell": ["M1-mid", "M1-mid", "M1-high"], "offset_db": ["off", 0, "off"]}


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, {0: 1}),
        ({"wake_first": True}, {0: 1, 100: 0, 110: 1}),
        ({"min_asleep": 250}, {0: 1, 100: 2, 250: 1}),
    ],
)
def test_a_plan_is_bound_only_by_the_terms_that_are_set(keys, expected):
    sim = one_mast({"kind": "plan", "data": SWAP} | keys, carriers=3, site_power=SLOW)
    assert switches(sim, {0: 0.1}) == expected


def test_its_cells_wake_first_and_it_is_not_asked_for_the_second_step():
    def swap(seen):
        return [0, OFF] if seen.time_s else [OFF, 0]

    kept, result = shown({"period": 500}, swap, carriers=3, site_power=SLOW)
    steps = {row.time_s: list(row.offsets_db) for row in result.decisions.itertuples()}
    assert steps == {0: [OFF, 0], 500: [0, 0], 510: [0, OFF]}
    assert [seen.time_s for seen in kept] == [0, 500]


@pytest.mark.parametrize("kind", ["fixed", "threshold", "once"])
def test_the_guard_calls_it_under_any_kind(kind):
    block = {"kind": kind, "period": 2000, "guard": True}
    sim = steered(lambda seen: 0 if seen.reason == "guard" else OFF, block, radio=SPLIT)
    assert switches(sim, {0: 0.1, 100: 1.0}, ues=40) == {0: 1, 100: 0}


@pytest.mark.parametrize(
    ("field", "column"),
    [("mean_load", "load"), ("mean_ues", "ues"), *((name, name) for name in ("served_bits", "download_bps"))],
)
def test_its_counters_are_those_of_the_record(field, column):
    kept, result = shown({"kind": "fixed", "period": 300}, flip, traffic=CALLS, record={"interval": 100})
    cells = merged(result.cells, [result.cells.time_s // 300, result.cells.cell])
    assert_allclose(np.concatenate([getattr(seen, field) for seen in kept[1:]]), cells[column][:6], atol=1e-6)


def test_its_counters_begin_and_end_within_an_interval_of_the_record():
    kept = []
    sim = steered(lambda seen: kept.append(seen) or OFF, {"kind": "fixed", "period": 70, "delay": 35})
    switches(sim, {0: 0.25})
    assert_allclose(kept[1].served_bits, [35 * 0.25 * FULL_BPS] * 2)
    assert_allclose(kept[1].download_bps, [0.75 * FULL_BPS] * 2, rtol=1e-3)
    assert [list(seen.asleep_share) for seen in kept[:3]] == [[0, 0], [0, 0.5], [0, 1]]


def test_reading_counters_leaves_the_run_as_it_was():
    _, result = shown({"kind": "fixed", "period": 7}, traffic=CALLS, duration=200)
    assert result.summary == simhet.run(result.scenario).summary


def test_writing_in_one_observation_changes_no_other():
    def note(seen):
        seen.cells["time_s"] = seen.time_s
        seen.covering[0] += 1
        return 0

    kept, _ = shown({"kind": "fixed", "period": 400}, note)
    assert [(seen.cells.time_s[0], seen.covering[0]) for seen in kept] == [(0, 0), (400, 0), (800, 0)]


def test_it_is_shown_the_cells_and_who_covers_whom():
    (seen,), _ = shown({"kind": "fixed"}, carriers=3, duration=1, outages=[{"cell": "M1-mid"}])
    assert list(seen.cells.carrier) == [carrier["name"] for carrier in CARRIERS]
    assert_array_equal(seen.covering, [-1, 0, 0])
    assert_array_equal(seen.in_service, [True, False, True])
