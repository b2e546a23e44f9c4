"""Carriers, rate curves, the back-off, cover and the draw, at one instant."""

import json

import numpy as np
import plain
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import simhet

OFF = -np.inf


@pytest.mark.parametrize("path", plain.OPERATOR_DROPS, ids=lambda path: path.stem)
def test_the_stored_answers(path):
    case = json.loads(path.read_text())
    snapshot = simhet.Snapshot(**case["snapshot"])
    for answer in case["power"]:
        offsets_db = [OFF if offset == "off" else offset for offset in answer["offsets_db"]]
        solved = simhet.solve_power(
            snapshot, offsets_db, answer["target_load"], backoff_db=answer["backoff_db"]
        )
        assert_array_equal(solved.serving, answer["serving"])
        for key in ("power_w", "load", "served_share", "site_w"):
            assert_allclose(getattr(solved, key), answer[key], rtol=1e-6)


@pytest.mark.parametrize("seed", range(60))
def test_any_mix_of_cap_floor_limit_overload_and_sleep_matches_a_plain_iteration(seed):
    rng = np.random.default_rng(seed)
    given = plain.random_operator(seed, carriers=rng.integers(1, 4), demand_bps=10 ** rng.uniform(5, 6.8))
    given["rate"] |= {"gap_db": rng.choice([0, 4]), "max_bps_per_hz": rng.choice([0.5, 2, 4.4, 30])}
    given["min_level_dbm"] = rng.choice([-200, -100])
    offsets_db = rng.choice([OFF, 0, 6], given["tunable"].sum())
    target, backoff_db = rng.choice([0.3, 0.8, 1]), rng.choice([0, 3, 10, 30, np.inf])
    solved = simhet.solve_power(simhet.Snapshot(**given), offsets_db, target, backoff_db=backoff_db)
    serving, power_w, load, site_w = plain.iterate(given, offsets_db, target, backoff_db)
    assert_array_equal(solved.serving, serving)
    assert_allclose([solved.power_w, solved.load, solved.site_w], [power_w, load, site_w], rtol=1e-6)


def test_two_carriers_are_two_networks():
    given = plain.random_operator(1, carriers=2, demand_bps=2e6)
    both = simhet.solve_power(simhet.Snapshot(**given), 0, 0.8, backoff_db=20)
    for carrier in (0, 1):
        cells = given["carrier"] == carrier
        ues = np.isin(both.serving, np.flatnonzero(cells))
        alone = simhet.Snapshot(
            gain_db=given["gain_db"][ues][:, cells],
            demand_bps=given["demand_bps"][ues],
            **{key: given[key][cells] for key in ("pilot_dbm", "max_power_w", "tunable", "bandwidth_hz")},
            **{key: given[key] for key in ("noise_w", "rate")},
        )
        solved = simhet.solve_power(alone, 0, 0.8, backoff_db=20)
        assert ues.sum() > 10
        assert_allclose([solved.power_w, solved.load], [both.power_w[cells], both.load[cells]], rtol=1e-8)


def one_link(demand_bps, rate):
    return simhet.Snapshot([[-110]], demand_bps, 20, 1, False, 1e-15, 1e6, rate=rate)


def test_one_link_has_the_closed_form_of_its_rate_curve():
    solved = simhet.solve_power(one_link(1e6, {"efficiency": 0.5, "gap_db": 3}), target_load=0.8)
    assert solved.power_w[0] == pytest.approx(10**0.3 * (2 ** (1 / 0.8 / 0.5) - 1) * 1e-4)
    assert solved.ues.resource_share[0] == pytest.approx(0.8)


@pytest.mark.parametrize(("rate", "cap"), [("lte", 4.4), ("nr", 5.98)])
def test_no_power_passes_the_cap(rate, cap):
    assert simhet.solve_power(one_link(1e6, rate)).headroom().factor == pytest.approx(cap, rel=1e-4)
    solved = simhet.solve_power(one_link(8e6, rate))
    assert not solved.feasible
    assert [solved.power_w[0], solved.served_share[0]] == pytest.approx([1, cap / 8])


def test_the_burst_rate_is_the_rate_of_the_spare_resources():
    solved = simhet.solve_power(one_link(1e6, "lte"), backoff_db=0)
    assert solved.burst_bps[0] == pytest.approx(4.4e6 - 1e6)


@pytest.mark.parametrize("backoff_db", [0, 10, np.inf])
def test_marginal_costs_are_the_slopes_of_the_total(backoff_db):
    given = plain.random_operator(2)

    def solve(demand_bps):
        return simhet.solve_power(
            simhet.Snapshot(**given | {"demand_bps": demand_bps}), 0, 0.8, backoff_db=backoff_db
        )

    solved = solve(given["demand_bps"])
    for cell in np.flatnonzero(solved.load)[:5]:
        more_bps = 1e-5 * given["demand_bps"] * (solved.serving == cell)
        slope = (solve(given["demand_bps"] + more_bps).total_w - solved.total_w) / more_bps.sum()
        assert solved.cells.marginal_w_per_bps[cell] == pytest.approx(slope, rel=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_full_load_draws_least_only_while_busy_w_is_0(seed):
    given = plain.random_operator(seed, demand_bps=4e5)

    def draws_w(site_power):
        snapshot = simhet.Snapshot(**given | {"site_power": site_power})
        return [simhet.solve_power(snapshot, 0, backoff_db=db).site_w.sum() for db in (np.inf, 20, 10, 3, 0)]

    assert (np.diff(draws_w(given["site_power"] | {"busy_w": 0})) >= 0).all()
    full_sent_w = given["resource_units"] * given["max_power_w"]
    by_tr = draws_w({"idle_w": 55, "busy_w": 90, "slope": 135 / full_sent_w, "sleep_w": 25})
    assert by_tr[0] > 1.5 * by_tr[-1]


def test_a_ue_outside_cover_is_reported_apart_and_sleep_may_not_take_the_last_cell():
    gain_db = [[-100, -100], [-160, -110], [-160, -160]]
    snapshot = simhet.Snapshot(gain_db, 1e5, 15, 1, [False, True], 1e-15, 1e7, min_level_dbm=-120)
    awake, asleep = simhet.solve_power(snapshot, 0), simhet.solve_power(snapshot, OFF)
    assert awake.feasible
    assert not asleep.feasible
    assert [awake.uncovered_share, awake.unserved_share] == pytest.approx([1 / 3, 1 / 3])
    assert [asleep.uncovered_share, asleep.unserved_share] == pytest.approx([1 / 3, 2 / 3])
