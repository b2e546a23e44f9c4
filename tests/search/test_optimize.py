import itertools

import numpy as np
import plain
import pytest
from numpy.testing import assert_array_equal

import simhet
from simhet.search.levels import Levels
from simhet.search.objective import Objective
from simhet.search.problem import Problem

OFF = -np.inf


def key(solution):
    return round(solution.unserved_share, 9), solution.total_w


def every_choice(snapshot, levels_db):
    for offsets_db in itertools.product(levels_db, repeat=snapshot.tunable.sum()):
        yield simhet.solve_power(snapshot, offsets_db)


@pytest.mark.parametrize("path", plain.DROPS, ids=lambda path: path.stem)
def test_reaches_the_best_known(path):
    snapshot, case = plain.read_drop(path)
    for known in case["best_known"]:
        found = simhet.optimize_offsets(snapshot.with_demand(known["demand_bps"]))
        assert found.feasible
        assert found.total_w < 1.01 * known["total_w"]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("method", ["exact", "tso"])
def test_agrees_with_trying_every_choice(method, seed):
    snapshot = plain.random_snapshot(seed, macros=seed % 3, demand_bps=[3e5, 6e5, 9e5, 3e6][seed % 4])
    levels_db = [OFF, 0, 2.5, 6, 12]
    best = min(map(key, every_choice(snapshot, levels_db)))
    found = simhet.optimize_offsets(snapshot, levels_db, method)
    assert key(found) == pytest.approx(best, rel=1e-8)


def test_exact_does_not_lean_on_a_good_start():
    for seed in range(6):
        snapshot = plain.random_snapshot(seed, demand_bps=6e5)
        best = min(map(key, every_choice(snapshot, [0, 3, 6, 9])))
        assert key(simhet.optimize_offsets(snapshot, [0, 3, 6, 9], "exact", steps=0)) == pytest.approx(best)


def test_exact_refuses_with_the_count():
    with pytest.raises(simhet.InputError, match=r"\d\.\de1\d distinct choices"):
        simhet.optimize_offsets(simhet.take_snapshot("paper-snapshot"), method="exact")


@pytest.mark.parametrize("steps", [0, 1, 5])
@pytest.mark.parametrize("seed", range(5))
def test_never_worse_than_its_start_or_any_uniform_offset(seed, steps):
    snapshot = plain.random_snapshot(seed, 5, 9, 120, 6e5)
    start_db = np.random.default_rng(seed).integers(11, size=9)
    found = simhet.optimize_offsets(snapshot, start_db=start_db, steps=steps)
    rivals = [simhet.solve_power(snapshot, offsets_db) for offsets_db in (start_db, *range(11))]
    assert key(found) <= min(map(key, rivals))
    assert len(found.history) == steps + 1


def test_an_optimal_start_is_returned_unchanged():
    snapshot = simhet.take_snapshot("paper-snapshot")
    best = simhet.optimize_offsets(snapshot, steps=1000)
    assert_array_equal(
        simhet.optimize_offsets(snapshot, start_db=best.offsets_db).offsets_db, best.offsets_db
    )


@pytest.mark.parametrize("method", ["tso", "paper"])
def test_a_seed_repeats_and_the_history_ends_at_the_answer(method):
    snapshot = plain.random_snapshot(2, 5, 9, 120)
    first, again, other = (simhet.optimize_offsets(snapshot, method=method, seed=seed) for seed in (1, 1, 2))
    history = first.history
    assert history.equals(again.history)
    assert not history.equals(other.history)
    assert history.best_w.iloc[-1] == pytest.approx(first.total_w, rel=1e-5)
    assert history.best_w[history.best_feasible].is_monotonic_decreasing
    assert history.solves.is_monotonic_increasing
    assert first.solves >= len(history)


@pytest.mark.parametrize(("alpha", "expected"), [(None, 40), (7, 7)])
def test_the_papers_search_stops_alpha_steps_after_its_last_gain(alpha, expected):
    history = simhet.optimize_offsets(plain.random_snapshot(1), method="paper", alpha=alpha).history
    last_gain = history.step[history.best_w <= history.best_w.min() * (1 + 1e-6)].iloc[0]
    assert history.step.iloc[-1] - last_gain == expected


@pytest.mark.parametrize("beta", [1, 2, 3, 50])
def test_the_papers_moves_are_single_steps_that_respect_the_tabu(beta):
    from simhet.search.paper import paper_search

    problem = Problem([plain.random_snapshot(4)], Levels.checked(range(11), 4), Objective())
    points = [problem.solve(np.full(4, 5))]
    points += paper_search(problem, points[0], np.random.default_rng(0), beta=beta)
    steps = np.abs(np.diff([point.index for point in points], axis=0))
    assert (steps.sum(axis=1) == 1).all()
    moved = list(steps.argmax(axis=1))
    for n, position in enumerate(moved):
        recent = moved[max(0, n - beta) : n]
        all_tabu = len(set(recent)) == 4
        assert position not in recent or all_tabu or points[n + 1] < min(points[: n + 1])


def test_baselines():
    snapshot = plain.random_snapshot(1)
    for method, offset_db in [("zero_offset", 0), ("max_offset", 9), ("no_small_cells", OFF)]:
        assert_array_equal(simhet.optimize_offsets(snapshot, [9, 3], method).offsets_db, [offset_db] * 4)
    uniform = simhet.optimize_offsets(snapshot, method="best_uniform")
    assert key(uniform) == min(key(simhet.solve_power(snapshot, level)) for level in range(11))
    assert len(set(uniform.offsets_db)) == 1


@pytest.mark.parametrize("method", ["tso", "paper", "exact", "best_uniform"])
@pytest.mark.parametrize(
    "shape", [{"ues": 0}, {"smalls": 0}, {"smalls": 1}, {"macros": 0}, {"demand_bps": 0}]
)
def test_degenerate_snapshots(method, shape):
    snapshot = plain.random_snapshot(1, **{"demand_bps": 1e5} | shape)
    found = simhet.optimize_offsets(snapshot, [OFF, 0, 5], method)
    assert found.feasible
    assert np.isfinite(found.total_w)


def test_prices_are_close_to_the_truth():
    problem = Problem([simhet.take_snapshot("paper-snapshot")], Levels.checked(range(11), 14), Objective())
    point = problem.priced(problem.solve(np.full(14, 3)))
    prices = problem.prices(point)
    moves = np.argwhere(prices < 0.05 * point.cost_w)
    truth = [
        problem.solve(np.where(np.arange(14) == i, level, 3)).cost_w - point.cost_w for i, level in moves
    ]
    assert len(moves) > 30
    assert np.abs(prices[tuple(moves.T)] - truth).max() < 0.01 * point.cost_w


def test_a_large_network_ends_at_a_local_optimum():
    snapshot = plain.random_snapshot(0, 35, 70, 700, 2e5)
    best = simhet.optimize_offsets(snapshot, [0, 4, 8])
    for position, level in itertools.product(range(70), [0, 4, 8]):
        moved = simhet.solve_power(snapshot, np.where(np.arange(70) == position, level, best.offsets_db))
        assert moved.total_w > best.total_w * (1 - 1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "tabu"}, "Choose from: tso"),
        ({"levels_db": []}, "empty"),
        ({"levels_db": [0, np.nan]}, r"levels_db\[1\]"),
        ({"start_db": 0.5}, "not in levels_db"),
        ({"steps": -1}, "steps"),
        ({"seed": "x"}, "seed"),
        ({"alpha": 5}, "belong to"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(simhet.InputError, match=message):
        simhet.optimize_offsets(plain.random_snapshot(0), **arguments)
