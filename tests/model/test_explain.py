import numpy as np
import plain
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import simhet


@pytest.mark.parametrize("demand_bps", [4e5, 4e6])
def test_the_ue_table_follows_from_the_powers(demand_bps):
    solution = simhet.solve_power(plain.random_snapshot(1, demand_bps=demand_bps), 3)
    ues, heard_w = solution.ues, 10 ** (solution.snapshot.gain_db / 10) * solution.power_w
    own_w = heard_w[ues.index, ues.cell].copy()
    heard_w[ues.index, ues.cell] = 0
    assert_allclose(10 ** (ues.sinr_db / 10), own_w / (heard_w.sum(axis=1) + 7.17e-16))
    assert_array_equal(ues.strongest_interferer, heard_w.argmax(axis=1))
    assert_allclose(np.bincount(ues.cell, ues.resource_share, 7), solution.load)
    assert_allclose(solution.cells.ues, np.bincount(ues.cell, minlength=7))


@pytest.mark.parametrize(
    "solve",
    [
        lambda snapshot: simhet.solve_power(snapshot, 3),
        lambda snapshot: simhet.solve_power(snapshot, 3, 0.8),
        lambda snapshot: simhet.solve_load(snapshot, 3, 0.05),
    ],
)
@pytest.mark.parametrize("size", [(3, 4, 40), (30, 60, 400)])
def test_marginal_power_is_the_finite_difference(solve, size):
    snapshot = plain.random_snapshot(1, *size, demand_bps=2e5)
    solution = solve(snapshot)
    for cell in solution.cells.query("demand_bps > 0").head(6).itertuples():
        more = np.where(solution.serving == cell.Index, 1 + 1 / cell.demand_bps, 1)
        grown = solve(snapshot.with_demand(snapshot.demand_bps * more))
        assert cell.marginal_w_per_bps == pytest.approx(grown.total_w - solution.total_w, rel=1e-3, abs=0)


@pytest.mark.parametrize("demand_bps", [1e5, 4e6])
def test_headroom_is_the_edge_of_feasibility(demand_bps):
    snapshot = plain.random_snapshot(2, demand_bps=demand_bps)
    factor, cell = simhet.solve_power(snapshot, 3).headroom()
    below, above = (
        simhet.solve_power(snapshot.with_demand(snapshot.demand_bps * factor * k), 3) for k in (1, 1 + 1e-6)
    )
    assert below.feasible
    assert list(np.flatnonzero(above.served_share < 1)) == [cell]


def test_headroom_by_closed_form():
    one = simhet.Snapshot([[-110]], 1e6, 20, 0.2, False, 1e-15, 4.5e6)
    assert simhet.solve_power(one).headroom() == (pytest.approx(4.5 * np.log2(1 + 0.2e4)), 0)
    assert simhet.solve_power(one.with_demand(0)).headroom() == (np.inf, None)
    mirrored = simhet.Snapshot([[-100, -110], [-110, -100]], 1e6, 20, np.inf, False, 1e-15, 4.5e6)
    assert simhet.solve_power(mirrored).headroom().factor == pytest.approx(4.5 * np.log2(11))


def test_tables_of_an_empty_network():
    solution = simhet.solve_power(plain.random_snapshot(0, ues=0))
    assert (len(solution.ues), solution.cells.ues.sum()) == (0, 0)
    assert "feasible" in solution._repr_html_()
