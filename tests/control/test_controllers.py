import itertools

import numpy as np
import plain
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import simhet
from simhet.scenario.control import CONSTANTS, SEARCHES

LEVELS_DB = [0, 3, 6]
SMALL = {  # one macro cell and three small ones, so that all offsets can be tried
    "duration": 200,
    "network": {"layout": {"rings": 0, "small_per_macro": 3}},
    "traffic": {"mean_ues": 30, "holding_time": 40},
    "controller": {"period": 50, "levels_db": LEVELS_DB},
}


def small(changes=None, **controller):
    return simhet.load_scenario(
        SMALL, {f"controller.{k}": v for k, v in controller.items()} | (changes or {})
    )


def transmit_w(snapshot, offsets_db):
    solution = simhet.solve_power(snapshot, offsets_db)
    return 25 * solution.total_w if solution.feasible else np.inf


def assert_cheapest(cost, offsets_db, levels_db=LEVELS_DB):
    assert_allclose(cost(offsets_db), min(map(cost, itertools.product(levels_db, repeat=3))), rtol=1e-5)


def test_tso_decides_what_is_best_for_the_present_ues():
    decisions = simhet.run(small()).decisions
    assert list(decisions.time_s) == [0, 50, 100, 150]
    for row in decisions.itertuples():
        snapshot = simhet.take_snapshot(small(), row.time_s)
        assert_cheapest(lambda offsets_db, seen=snapshot: transmit_w(seen, offsets_db), row.offsets_db)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_window_decides_what_is_best_on_average(seed):
    scenario = small({"seed": seed}, kind="window", window=100, samples=4)
    decisions = simhet.run(scenario).decisions
    snapshots = [simhet.take_snapshot(scenario, time_s) for time_s in (50, 75, 100, 125, 150)]
    assert_cheapest(lambda db: sum(transmit_w(seen, db) for seen in snapshots), decisions.offsets_db[3])
    assert len(set(decisions.offsets_db[0])) == 1  # with no history, one level for all


def test_the_baselines_decide_what_their_names_say():
    def offsets_db(kind):
        return np.stack(simhet.run(small(kind=kind)).decisions.offsets_db)

    for kind, level_db in {"zero_offset": 0, "max_offset": 6, "no_small_cells": -np.inf}.items():
        assert_array_equal(offsets_db(kind), np.full((4, 3), level_db))
    snapshot = simhet.take_snapshot(small(), 100)
    best_db = min(LEVELS_DB, key=lambda level_db: transmit_w(snapshot, level_db))
    assert_array_equal(offsets_db("best_uniform")[2], [best_db] * 3)
    assert_cheapest(lambda db: transmit_w(snapshot, db), offsets_db("paper")[2])


@pytest.mark.parametrize("spec", [*SEARCHES, *CONSTANTS], ids=lambda spec: spec.__name__)
def test_every_kind_takes_a_period_and_is_stored_whole(spec):
    kind = spec.model_fields["kind"].default
    scenario = small({"duration": 3, "controller": {"kind": kind, "period": 2, "delay": 1}})
    result = simhet.run(scenario)
    assert result.scenario == scenario
    assert result.decisions.applied_s[0] == 1


@pytest.mark.parametrize("delay_s", [20, 70])
def test_offsets_take_effect_after_the_delay(delay_s):
    result = simhet.run(small({"record.interval": 10}, delay=delay_s))
    decisions, cells = result.decisions, result.cells[result.cells.tier == "small"]
    assert_array_equal(decisions.applied_s, decisions.time_s + delay_s)
    in_force = np.vstack([np.zeros(3), *decisions.offsets_db])
    latest = np.searchsorted(decisions.applied_s, np.arange(0, 200, 10), side="right")
    assert_allclose(cells.offset_db.to_numpy().reshape(-1, 3), in_force[latest], atol=1e-9)
    assert len(np.unique(in_force, axis=0)) > 2


def test_gain_error_misleads_the_controller_and_leaves_the_network_true():
    static = {"traffic": {"kind": "static", "ues": 20}, "duration": 1000, "record.interval": 50}
    exact, misled = simhet.run(small(static)), simhet.run(small(static, gain_error_db=10))
    snapshot = simhet.take_snapshot(small(static))
    true_j = [50 * transmit_w(snapshot, offsets_db) for offsets_db in misled.decisions.offsets_db]
    assert_allclose(misled.network.energy_j, true_j, rtol=1e-6)
    assert misled.summary["energy_j"] > exact.summary["energy_j"]
    assert misled.summary["handovers"] > exact.summary["handovers"] == 0


@pytest.mark.parametrize("price_j", [0.003, 0.03, 1e3])
def test_a_handover_is_made_only_if_it_pays_within_the_period(price_j):
    scenario = small({"duration": 500}, handover_price_j=price_j)
    result = simhet.run(scenario)
    for tick, (before_db, after_db) in enumerate(itertools.pairwise(result.decisions.offsets_db), 1):
        seen = simhet.take_snapshot(scenario, 50 * tick)

        def cost_j(offsets_db, seen=seen, before_db=before_db):
            moved = plain.serving(seen, offsets_db) != plain.serving(seen, before_db)
            return 50 * transmit_w(seen, offsets_db) + price_j * moved.sum()

        assert_cheapest(cost_j, after_db)
    assert (result.summary["handovers"] == 0) == (price_j == 1e3)


def test_a_window_pays_in_full_for_the_handovers_of_the_present_ues():
    scenario = small({"duration": 400}, kind="window", samples=2, handover_price_j=0.003)
    result = simhet.run(scenario)
    for tick, (before_db, after_db) in enumerate(itertools.pairwise(result.decisions.offsets_db), 1):
        seen = [simhet.take_snapshot(scenario, 50 * tick - age_s) for age_s in (0, 25, 50)]

        def cost_j(offsets_db, seen=seen, before_db=before_db):
            moved = plain.serving(seen[0], offsets_db) != plain.serving(seen[0], before_db)
            return 50 * np.mean([transmit_w(each, offsets_db) for each in seen]) + 0.003 * moved.sum()

        assert_cheapest(cost_j, after_db)
    assert result.summary["handovers"] > 0


def test_once_keeps_its_first_decision():
    once, periodic = simhet.run(small(kind="once")), simhet.run(small())
    assert list(once.decisions.time_s) == [0]
    assert_array_equal(once.decisions.offsets_db[0], periodic.decisions.offsets_db[0])
    assert once.summary["handovers"] == 0


def test_every_event_decides_at_every_change_and_no_period_beats_it():
    every, periodic = (
        simhet.run(small({"record.interval": 10}, kind=kind)) for kind in ("every_event", "tso")
    )
    changes_s = np.unique(every.ues[["arrival_s", "departure_s"]].stack().dropna())
    assert_array_equal(every.decisions.time_s, changes_s)
    assert (every.network.energy_j <= periodic.network.energy_j * (1 + 1e-5)).all()
    assert every.summary["energy_j"] < periodic.summary["energy_j"]


def stepped(steps, **controller):
    """When and why a controller runs, if all demands take these steps."""
    steps = [{"at": time_s, "scale": scale} for time_s, scale in steps.items()]
    result = simhet.run(
        small({"traffic": {"kind": "static", "ues": 20, "demand_steps": steps}}, **controller)
    )
    return list(zip(result.decisions.time_s, result.decisions.reason, strict=True))


def test_triggered_runs_when_power_has_drifted_by_its_share():
    scenario = small({"traffic": {"kind": "static", "ues": 20}})
    snapshot, offsets_db = simhet.take_snapshot(scenario), simhet.run(scenario).decisions.offsets_db[0]
    for scale in (1.2, 0.7):
        scaled = plain.changed(snapshot, demand_bps=scale * snapshot.demand_bps)
        drift = abs(transmit_w(scaled, offsets_db) / transmit_w(snapshot, offsets_db) - 1)
        assert stepped({60: scale}, kind="triggered", drift=1.01 * drift) == [(0, "start")]
        assert stepped({60: scale}, kind="triggered", drift=0.99 * drift) == [(0, "start"), (60, "drift")]


def test_triggered_runs_on_overload_but_waits_for_the_least_gap():
    runs = stepped({10: 100, 70: 101, 160: 102}, kind="triggered", drift=1e6)
    assert runs == [(0, "start"), (50, "overload"), (100, "overload"), (160, "overload")]
    assert stepped({10: 100, 20: 1}, kind="triggered") == [(0, "start")]  # it was over before the gap was


def test_a_change_during_the_delay_is_not_lost():
    assert stepped({5: 2}, kind="every_event", delay=10) == [(0, "start"), (10, "event")]
    assert stepped({5: 100}, kind="triggered", delay=10) == [(0, "start"), (50, "overload")]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_site_objective_chooses_ranges_and_sleep_together(seed):
    levels_db = [-np.inf, 0, 10]
    changes = {"seed": seed, "duration": 50, "traffic": {"kind": "static", "ues": 25, "demand_kbps": 800}}
    scenario = small(changes, objective="site", levels_db=["off", 0, 10])
    snapshot, result = simhet.take_snapshot(scenario), simhet.run(scenario)

    def site_w(offsets_db):
        solution = simhet.solve_power(snapshot, offsets_db)
        macro_w, *small_w = 25 * solution.load * solution.power_w
        picos_w = sum(2 * 6.8 + 4 * sent_w if sent_w else 2 * 4.3 for sent_w in small_w)
        return 6 * 130 + 4.7 * macro_w + picos_w if solution.feasible else np.inf

    assert_cheapest(site_w, result.decisions.offsets_db[0], levels_db)
    assert_allclose(result.summary["site_energy_j"], 50 * site_w(result.decisions.offsets_db[0]), rtol=1e-9)
    assert result.summary["site_energy_j"] < simhet.run(small(changes)).summary["site_energy_j"]
