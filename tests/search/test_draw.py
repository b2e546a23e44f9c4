"""The search for the least draw: sleep, ranges and back-off together."""

import itertools
import json

import numpy as np
import plain
import pytest

import simhet
from simhet.model.arrays import PowerRule
from simhet.search.levels import Levels
from simhet.search.objective import Objective
from simhet.search.problem import Problem
from simhet.search.reasons import why_awake

OFF = -np.inf
GOAL = {"objective": "site", "target_load": 0.8}


@pytest.mark.parametrize("path", plain.OPERATOR_DROPS, ids=lambda path: path.stem)
def test_it_comes_near_the_best_that_annealing_found(path):
    case = json.loads(path.read_text())
    snapshot = simhet.Snapshot(**case["snapshot"])
    for known in case["best_known"]:
        found = simhet.optimize_offsets(snapshot, case["levels_db"], backoff_db=known["backoff_db"], **GOAL)
        assert found.feasible
        assert found.site_w.sum() < 1.015 * known["site_w"]
        assert found.history.best_w.iloc[-1] == pytest.approx(found.site_w.sum())


@pytest.mark.parametrize("seed", range(6))
def test_exact_and_tso_find_the_best_of_all_choices(seed):
    snapshot = simhet.Snapshot(**plain.random_operator(seed, 2, 3, 2, ues=30, demand_bps=1.5e6))
    levels_db, backoff_db = [[OFF, 0]] * 4 + [[OFF, 0, 6, 12], [0, 9]], 10 * (seed % 2)
    every = [
        simhet.solve_power(snapshot, one, 0.8, backoff_db=backoff_db) for one in itertools.product(*levels_db)
    ]
    least_w = min(one.site_w.sum() for one in every if one.feasible)
    for method in ("exact", "tso"):
        found = simhet.optimize_offsets(snapshot, levels_db, method, backoff_db=backoff_db, **GOAL)
        assert found.site_w.sum() == pytest.approx(least_w)


@pytest.mark.parametrize("backoff_db", [0, 10])
def test_the_prices_of_sleep_and_waking_are_close_to_the_truth(backoff_db):
    snapshot = simhet.Snapshot(**plain.random_operator(3, masts=7, ues=120, demand_bps=6e5))
    problem = Problem([snapshot], Levels.checked([OFF, 0], 18), Objective("site", PowerRule(0.8, backoff_db)))
    index = 1 * (np.arange(18) % 3 > 0)
    point = problem.priced(problem.solve(index))
    prices_w = problem.prices(point)[np.arange(18), 1 - index]
    truth_w = [problem.solve(index ^ (np.arange(18) == cell)).cost_w - point.cost_w for cell in range(18)]
    assert list(np.sign(prices_w)) == list(np.sign(truth_w))
    assert np.median(np.abs(prices_w / truth_w - 1)) < 0.03


def test_sleep_never_takes_a_last_cell_and_the_reason_says_so():
    site_power = {"idle_w": 50, "busy_w": 0, "slope": 1, "sleep_w": 20}
    gain_db = [[-100, -99, -99], [-160, -160, -110], [-170, -170, -170]]
    snapshot = simhet.Snapshot(
        gain_db, 1e5, 15, 1, [False, True, True], 1e-15, 1e7, min_level_dbm=-120, site_power=site_power
    )
    found = simhet.optimize_offsets(snapshot, [OFF, 0], objective="site")
    assert found.feasible
    assert list(found.offsets_db) == [OFF, 0]
    assert why_awake(found, 2, "ABC") == "1 UE would have no cell"


def test_the_command_shows_the_draw_and_who_sleeps(command):
    said = command("optimize", "district", "--set", "traffic.mean_ues=150").stdout
    assert all(
        words in said for words in ("least draw", "Asleep, of the 63", "would draw", "Draw W", "Download")
    )
