"""The paper's lemma and theorems, as properties."""

import itertools

import numpy as np
import plain
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simhet

seeded = settings(max_examples=40, deadline=None, derandomize=True, database=None)
seeds, loads = st.integers(0, 10**6), st.floats(0.1, 1)


@seeded
@given(seeds, loads, loads)
def test_lemma_1_a_lower_target_load_never_lowers_a_power(seed, a, b):
    snapshot = plain.random_snapshot(seed)
    low, high = (simhet.solve_power(snapshot, 3, target) for target in sorted((a, b)))
    assert (low.power_w >= high.power_w * (1 - 1e-9)).all()


@seeded
@given(seeds)
def test_theorem_1_no_feasible_powers_use_less_energy_than_full_load(seed):
    snapshot, rng = plain.random_snapshot(seed, demand_bps=2e5), np.random.default_rng(seed)
    full = simhet.solve_power(snapshot, 3)
    others = [simhet.solve_power(snapshot, 3, rng.uniform(0.5, 1))]
    others += [simhet.solve_load(snapshot, 3, full.power_w * rng.uniform(1.2, 2, 7)) for _ in range(10)]
    totals_w = [other.total_w for other in others if other.feasible]
    assert full.total_w <= min(totals_w) * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(15))
def test_theorem_2_the_reduction_finds_a_maximum_independent_set(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(3, 9)
    edges = np.triu(rng.random((n, n)) < 0.4, 1)
    edges |= edges.T
    with np.errstate(divide="ignore"):
        gain_db = 10 * np.log10(np.hstack([np.eye(n) / n**2, np.eye(n) + 1e-4 * edges]))
    small = np.arange(2 * n) >= n
    snapshot = simhet.Snapshot(gain_db, 1, 0, np.where(small, 1, np.inf), small, noise_w=1, bandwidth_hz=1)
    chosen = simhet.optimize_offsets(snapshot, [-np.inf, 0], "exact", steps=0).offsets_db == 0
    subsets = map(np.array, itertools.product([False, True], repeat=n))
    assert not edges[chosen][:, chosen].any()
    assert chosen.sum() == max(subset.sum() for subset in subsets if not edges[subset][:, subset].any())
