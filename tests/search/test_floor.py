"""The search under a floor on the download rate, and with shared radios."""

import itertools

import numpy as np
import plain
import pytest

import simhet
from simhet.model.arrays import PowerRule
from simhet.search.levels import Levels
from simhet.search.objective import Objective
from simhet.search.problem import Problem

OFF = -np.inf
LEVELS_DB = [[OFF, 0]] * 4 + [[OFF, 0, 6, 12], [0, 9]]


def small_site(seed):
    return simhet.Snapshot(**plain.random_site(seed, 2, smalls=2, ues=30, demand_bps=1e6))


def cost_w(solution, floor_bps, price_w):
    served_bps, download_bps, served = plain.downloads(solution.snapshot, solution)
    under_way = np.bincount(solution.serving[served], served_bps / download_bps, len(solution.load))
    at_floor = solution.per_cell(solution.snapshot.demand_bps) / floor_bps if floor_bps else np.inf
    return solution.site_w.sum() + 1.3 * price_w * np.maximum(under_way - at_floor, 0).sum()


@pytest.mark.parametrize(("method", "floor_bps"), [("exact", 0), ("tso", 0), ("tso", 25e6)])
@pytest.mark.parametrize("seed", range(4))
def test_it_finds_the_best_of_all_choices(seed, method, floor_bps):
    snapshot = small_site(seed)
    rule = {"target_load": 0.8, "backoff_db": 10 * (seed % 2), "min_download_bps": floor_bps}
    every = [simhet.solve_power(snapshot, one, **rule) for one in itertools.product(*LEVELS_DB)]
    least_w = min(cost_w(one, floor_bps, 300) for one in every if one.feasible)
    found = simhet.optimize_offsets(
        snapshot, LEVELS_DB, method, objective="site", late_download_w=300, **rule
    )
    assert cost_w(found, floor_bps, 300) == pytest.approx(least_w)
    assert found.history.best_w.iloc[-1] == pytest.approx(least_w, rel=1e-5)


def test_a_floor_steers_the_search_at_fixed_power():
    snapshot = simhet.Snapshot(**plain.random_site(1, 7, ues=120, demand_bps=6e5))
    free, held = (
        simhet.optimize_offsets(
            snapshot, [OFF, 0], objective="site", backoff_db=0, min_download_bps=floor_bps
        )
        for floor_bps in (None, 4e7)
    )
    assert held.mean_download_bps > 1.3 * free.mean_download_bps


def test_the_prices_of_whole_radios_are_close_to_the_truth():
    snapshot = simhet.Snapshot(**plain.random_site(3, 9, ues=150, demand_bps=4e5))
    problem = Problem([snapshot], Levels.checked([OFF, 0], 22), Objective("site", PowerRule(0.8, 10, 2e7)))
    index = 1 * (np.arange(22) // 2 % 3 > 0)
    point = problem.priced(problem.solve(index))
    moves = np.column_stack([np.arange(0, 18, 2), np.full(9, 2)])
    truth_w = [problem.solve(problem.moved(index, move[None])).cost_w - point.cost_w for move in moves]
    assert np.median(np.abs(problem.prices(point)[:18:2, 2] / truth_w - 1)) < 0.1


def test_exact_refuses_a_floor():
    with pytest.raises(simhet.InputError, match="min_download_bps"):
        simhet.optimize_offsets(small_site(0), LEVELS_DB, "exact", min_download_bps=1e7)
