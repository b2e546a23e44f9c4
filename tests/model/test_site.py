"""Reference signals, shared radios, the meter and the download rate, at one instant."""

import dataclasses
import json

import numpy as np
import plain
import pytest

import simhet

OFF = -np.inf
ONE_CELL = {"pilot_dbm": 15, "max_power_w": 0.4, "tunable": False, "noise_w": 1e-14, "bandwidth_hz": 1e7}


def numeric(values):
    return (
        [numeric(value) for value in values]
        if isinstance(values, list)
        else OFF
        if values == "off"
        else values
    )


@pytest.mark.parametrize(
    "path", sorted((plain.CASES / "site").glob("drop-*.json")), ids=lambda path: path.stem
)
def test_the_reference_drops(path):
    case = json.loads(path.read_text())
    snapshot = simhet.Snapshot(**{key: numeric(value) for key, value in case["snapshot"].items()})
    for known in case["power"]:
        settings = {key: known[key] for key in ("target_load", "backoff_db", "min_download_bps")}
        solution = simhet.solve_power(snapshot, numeric(known["offsets_db"]), **settings)
        for key in ("serving", "power_w", "load", "download_bps", "site_w", "mean_download_bps"):
            assert getattr(solution, key) == pytest.approx(known[key], rel=1e-6), key


@pytest.mark.parametrize("seed", range(12))
def test_any_mix_is_a_fixed_point_of_the_plain_equations(seed):
    rng, given = np.random.default_rng(seed), plain.random_site(seed, masts=1 + seed, ues=25 * (1 + seed))
    offsets_db = rng.choice([OFF, 0, 6], given["tunable"].sum())
    backoff_db, floor_bps = rng.choice([0, 3, 20], len(given["carrier"])), rng.choice([0, 1e7, 4e7])
    snapshot = simhet.Snapshot(**given)
    solution = simhet.solve_power(
        snapshot, offsets_db, 0.8, backoff_db=backoff_db, min_download_bps=floor_bps
    )
    rate_bps, busy = plain.rates_bps(snapshot, solution), solution.load > 0
    need = solution.per_cell(given["demand_bps"] / np.where(rate_bps > 0, rate_bps, np.inf))[busy]
    demand_bps = solution.per_cell(given["demand_bps"])[busy]
    target = np.minimum(0.8, demand_bps / (demand_bps + floor_bps))
    below_db = 10 * np.log10(given["max_power_w"][busy] / solution.power_w[busy])
    assert solution.load[busy] == pytest.approx(np.minimum(need, 1), rel=1e-8)
    assert below_db[need > target + 1e-8] == pytest.approx(0, abs=1e-8)
    assert below_db[need < target - 1e-8] == pytest.approx(backoff_db[busy][need < target - 1e-8])


def test_a_lone_cell_holds_the_floor_with_the_power_of_the_closed_form():
    snapshot = simhet.Snapshot([[-120]], 2e6, **ONE_CELL)
    solution = simhet.solve_power(snapshot, min_download_bps=18e6)
    assert solution.mean_download_bps == pytest.approx(18e6)
    assert solution.power_w[0] == pytest.approx((2 ** (20e6 / 1e7) - 1) * 1e-14 / 1e-12)


def test_a_missed_floor_is_still_feasible():
    solution = simhet.solve_power(simhet.Snapshot([[-130]], 2e6, **ONE_CELL), min_download_bps=5e7)
    assert solution.mean_download_bps < 5e7
    assert solution.feasible


@pytest.mark.parametrize(("offset_db", "heard_w"), [(0, 0.1 * 0.4 * 1e-11), (OFF, 0)])
def test_an_empty_cell_interferes_until_it_sleeps(offset_db, heard_w):
    snapshot = simhet.Snapshot(
        [[-100, -110]], 1e6, **ONE_CELL | {"tunable": [False, True]}, reference_share=0.1
    )
    rate_bps = 1e7 * np.log2(1 + 0.4e-10 / (1e-14 + heard_w))
    assert simhet.solve_load(snapshot, offset_db, 0.4).download_bps == pytest.approx([rate_bps - 1e6])


@pytest.mark.parametrize(("offsets_db", "site_w"), [([0, OFF], [220, 220]), ([OFF, OFF], [80, 80])])
def test_a_radio_saves_only_when_all_its_cells_sleep(offsets_db, site_w):
    power = {"idle_w": 100, "slope": 1, "sleep_w": 30, "fixed_w": 10, "overhead": 2}
    snapshot = simhet.Snapshot([[-100, -100]], 0, **ONE_CELL | {"tunable": True}, radio=0, site_power=power)
    assert simhet.solve_power(snapshot, offsets_db).site_w == pytest.approx(site_w)


def test_a_ue_beyond_the_uplinks_limit_is_outside_coverage():
    solution = simhet.solve_power(simhet.Snapshot([[-139], [-141]], 1e4, **ONE_CELL, max_loss_db=140))
    assert (list(solution.serving), solution.uncovered_share, solution.feasible) == ([0, -1], 0.5, True)


@pytest.mark.parametrize(
    "wrong",
    [
        {"reference_share": 1.2},
        {"reference_share": 0.1, "max_power_w": np.inf},
        {"radio": 0.5},
        {"max_loss_db": -140},
        {"preference_db": [[OFF]]},
    ],
)
def test_a_bad_argument_is_named(wrong):
    with pytest.raises(simhet.InputError, match=next(iter(wrong))):
        simhet.Snapshot([[-100]], 1e6, **ONE_CELL | wrong)


def test_a_floor_above_the_peak_rate_warns():
    with pytest.warns(simhet.SimhetWarning, match="min_download_bps .* more than 44"):
        simhet.solve_power(simhet.Snapshot([[-100]], 1e6, **ONE_CELL, rate="lte"), min_download_bps=5e7)


def test_a_solution_is_a_dataclass_of_its_documented_attributes():
    snapshot = simhet.Snapshot([[-90.0]], 1e6, **ONE_CELL)
    solved = simhet.solve_power(snapshot, target_load=0.8)
    assert dataclasses.replace(solved, power_w=2 * solved.power_w).total_w == 2 * solved.total_w
    by_hand = simhet.Solution(
        snapshot,
        solved.offsets_db,
        solved.serving,
        solved.power_w,
        solved.load,
        solved.served_share,
        True,
        0.8,
    )
    assert by_hand.download_bps == pytest.approx(solved.download_bps)
