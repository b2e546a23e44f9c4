import math
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import simhet
from simhet.scenario.building import build


def losses_db(distances_m, height_m=30, **radio):
    """From one mast, with no shadowing unless it is asked for."""
    network = {"layout": {"rings": 0, "small_per_macro": 0}, "tiers": {"macro": {"height_m": height_m}}}
    with warnings.catch_warnings(action="ignore", category=simhet.SimhetWarning):
        scenario = simhet.load_scenario({"network": network, "radio": {"shadowing_db": 0} | radio})
        channel = build(scenario).parts.channel
    xy_m = np.outer(distances_m, [0.6, 0.8])
    return -channel.gain_db(xy_m, channel.sample(np.random.default_rng(0), len(xy_m)))[:, 0]


# From ns-3's test suites, with their tolerances. It leaves −4.97 dB out of COST 231's large city.
@pytest.mark.parametrize(
    ("mhz", "environment", "expected_db"),
    [
        (869, "large_city", 137.93),
        (869, "medium_city", 137.88),
        (869, "suburban", 128.03),
        (869, "open", 109.66),
        (2114, "large_city", 148.55 + 4.97),
        (2114, "medium_city", 150.64),
    ],
)
def test_hata(mhz, environment, expected_db):
    model = {"kind": "hata", "environment": environment}
    assert_allclose(losses_db([2000], carrier_mhz=mhz, ue_height_m=1, path_loss=model), expected_db, atol=0.1)


@pytest.mark.parametrize(
    ("kind", "height_m", "seen", "expected_db"),
    [
        ("tr38901_uma", 25, True, [72.9380, 86.2362, 109.7252, 137.6794]),
        ("tr38901_uma", 25, False, [82.5131, 106.1356, 144.7641, 172.0753]),
        ("tr38901_umi", 10, True, [69.8591, 88.4122, 119.3114, 147.2696]),
        ("tr38901_umi", 10, False, [76.7563, 107.9432, 143.1886, 167.8617]),
    ],
)
def test_tr38901(kind, height_m, seen, expected_db):
    model = {"kind": kind, "line_of_sight": seen}
    found_db = losses_db([10, 100, 1000, 5000], height_m, carrier_mhz=5000, path_loss=model)
    assert_allclose(found_db, expected_db, atol=0.05)


@pytest.mark.parametrize(("kind", "reach_m", "sigma_db"), [("tr38901_uma", 63, 6), ("tr38901_umi", 36, 7.82)])
def test_line_of_sight_has_the_standards_probability_and_shadowing(kind, reach_m, sigma_db):
    seen = {"kind": kind, "line_of_sight": True}
    for distance_m in (15, 50, 200):
        clear = losses_db([distance_m] * 20_000, path_loss=kind) == losses_db([distance_m], path_loss=seen)
        near = min(18 / distance_m, 1)
        assert clear.mean() == pytest.approx(near + math.exp(-distance_m / reach_m) * (1 - near), abs=0.01)
    assert losses_db([15] * 20_000, path_loss=kind, shadowing_db=sigma_db).std() == pytest.approx(4, abs=0.1)


@pytest.mark.parametrize(
    ("seen", "farthest_m", "expected_db"),
    [
        (True, 10_000, [77.3784, 87.2965, 108.5577, 140.3896]),
        (False, 5000, [77.3784, 95.7718, 133.5223, 160.5169]),
    ],
)
def test_rma_has_the_losses_in_ns3s_tests(seen, farthest_m, expected_db):
    model = {"kind": "tr38901_rma", "line_of_sight": seen}
    found_db = losses_db([10, 100, 1000, farthest_m], 35, carrier_mhz=5000, path_loss=model)
    assert_allclose(found_db, expected_db, atol=0.01)


def test_rma_has_a_line_of_sight_at_1010_m_once_in_e_times():
    seen_db = losses_db([1010], path_loss={"kind": "tr38901_rma", "line_of_sight": True})
    clear = losses_db([1010] * 20_000, path_loss="tr38901_rma") == seen_db
    assert clear.mean() == pytest.approx(1 / math.e, abs=0.01)


@pytest.mark.parametrize(
    ("seen", "distance_m", "sigma_db"), [(True, 500, 4), (True, 4000, 6), (False, 500, 8)]
)
def test_rma_has_the_standards_shadowing(seen, distance_m, sigma_db):
    model = {"kind": "tr38901_rma", "line_of_sight": seen}
    found_db = losses_db([distance_m] * 20_000, path_loss=model, shadowing_db=8)
    assert found_db.std() == pytest.approx(sigma_db, abs=0.15)


def test_tr36814_and_log_distance():
    assert_allclose(losses_db([100, 1000], path_loss="tr36814_macro"), [128.1 - 37.6, 128.1])
    assert_allclose(losses_db([100, 1000], path_loss="tr36814_pico"), [140.7 - 36.7, 140.7])
    own = {"kind": "log_distance", "exponent": 3, "at_m": 100, "loss_db": 80}
    assert_allclose(losses_db([10, 1000], path_loss=own), [50, 110])
    free_db = losses_db([1000], carrier_mhz=1000, path_loss={"kind": "log_distance", "exponent": 2})
    assert_allclose(free_db, 92.45, atol=0.005)  # Friis at 1 km and 1 GHz


def test_each_tier_has_its_own_model_gain_and_shadowing():
    small = {"path_loss": "tr36814_pico", "shadowing_db": 0, "antenna": {"gain_dbi": 5}}
    radio = {"path_loss": "tr36814_macro", "penetration_loss_db": 20, "noise_figure_db": 9}
    parts = build(simhet.load_scenario({"network": {"tiers": {"small": small}}, "radio": radio})).parts
    xy_m, channel = np.full((5000, 2), 2000.0), parts.channel
    gain_db = channel.gain_db(xy_m, channel.sample(np.random.default_rng(0), len(xy_m)))
    log_km = np.log10(np.hypot(*(parts.cells.xy_m - 2000).T) / 1000)
    assert_allclose(gain_db[0, 7:], 5 - 20 - 140.7 - 36.7 * log_km[7:])
    assert_allclose(gain_db[:, :7].mean(axis=0), -20 - 128.1 - 37.6 * log_km[:7], atol=0.4)
    assert_allclose(gain_db.std(axis=0), [8] * 7 + [0] * 14, atol=0.3)


def urban(distance_m, height_m, carrier_mhz):
    return 128.1 + 37.6 * np.log10(distance_m / 1000)


def test_a_function_from_python_runs_and_its_result_is_saved(tmp_path):
    base = {"duration": 60, "controller": "fixed"}
    scenario = simhet.load_scenario(base | {"radio": {"path_loss": urban}})
    simhet.run(scenario, tmp_path / "out", seed=2)
    expected = simhet.run(base | {"radio": {"path_loss": "tr36814_macro"}}, seed=2)
    stored = simhet.load(tmp_path / "out")
    assert stored.summary["energy_j"] == pytest.approx(expected.summary["energy_j"])
    with pytest.raises(simhet.InputError, match=r'"urban", but a scenario file runs no code'):
        simhet.run(stored.scenario)


@pytest.mark.parametrize(
    ("function", "message"),
    [(lambda d: d, "is called with"), (lambda d, h, f: 3, "shape"), (lambda d, h, f: -d, "losses in dB")],
)
def test_a_wrong_function_is_named(function, message):
    with pytest.raises(simhet.InputError, match=message):
        losses_db([100], path_loss=function)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"radio.carrier_mhz": 3500, "network.tiers.small.height_m": 6}, "3,500 MHz.*mast of 6 m"),
        ({"radio.path_loss": "hata"}, "links of about"),
        (
            {"network.tiers.small.path_loss": "tr38901_umi"},
            r"tr38901_umi with a mast of 30 m \(made for 10 m",
        ),
    ],
)
def test_one_warning_outside_a_models_range(changes, message):
    with pytest.warns(simhet.SimhetWarning, match=message) as caught:
        simhet.run(simhet.load_scenario("paper-snapshot", changes | {"controller": "fixed"}))
    assert len(caught) == 1
