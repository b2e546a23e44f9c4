import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import simhet


def run(duration, interval=100, **traffic):
    return simhet.run(
        {
            "duration": duration,
            "network": {"layout": {"rings": 0, "small_per_macro": 2}},
            "traffic": {"demand_kbps": 1} | traffic,
            "controller": {"kind": "fixed", "period": "1d"},
            "record": {"interval": interval},
        }
    )


def test_classes_have_their_own_shares_demands_and_holding_times():
    classes = [
        {"name": "voice", "share": 2, "demand_kbps": 12},
        {"name": "video", "holding_time": 8, "holding": {"kind": "lognormal", "sigma": 0.7}},
        {"name": "meter", "holding_time": 5, "holding": "fixed", "demand_kbps": 0},
    ]
    ues = run(600, mean_ues=40, holding_time=10, classes=classes).ues.query("0 < arrival_s < 500")
    by_class = (ues.departure_s - ues.arrival_s).groupby(ues.group)
    assert (by_class.sum() / 500).to_dict() == pytest.approx(
        {"voice": 20, "video": 10, "meter": 10}, rel=0.12
    )
    assert ues.groupby("group").demand_bps.mean().to_dict() == {"voice": 12e3, "video": 1e3, "meter": 0}
    assert stats.kstest(by_class.get_group("voice"), stats.expon(scale=10).cdf).pvalue > 0.01
    lognormal = stats.lognorm(0.7, scale=8 * math.exp(-(0.7**2) / 2))
    assert stats.kstest(by_class.get_group("video"), lognormal.cdf).pvalue > 0.01
    assert_allclose(by_class.get_group("meter"), 5, atol=1e-8)


@pytest.mark.parametrize("holding", ["fixed", {"kind": "lognormal", "sigma": 1.5}])
def test_every_holding_time_starts_in_its_steady_state(holding):
    assert_allclose(run(12, 2, mean_ues=1500, holding_time=10, holding=holding).network.ues, 1500, rtol=0.08)


def test_static_classes_have_exact_shares_and_move_nobody():
    classes = [{"name": "a", "share": 3}, {"name": "none", "share": 0}, {"name": "b", "demand_kbps": 7}]
    mixed, alike = run(1, kind="static", ues=40, classes=classes).ues, run(1, kind="static", ues=40).ues
    assert mixed.groupby(["group", "demand_bps"]).size().to_dict() == {("a", 1e3): 30, ("b", 7e3): 10}
    assert mixed.x_m.equals(alike.x_m)


def test_a_hotspot_comes_follows_its_profile_and_goes():
    profile = {"kind": "values", "values": [4, 1, 4], "step": 100}
    spot = {"name": "fair", "x_m": 200, "y_m": -50, "radius_m": 30, "mean_ues": 10, "profile": profile}
    ues = run(400, mean_ues=2, holding_time=1, hotspots=[spot | {"start": 100, "end": 300}]).ues
    fair = ues.query("group == 'fair'")
    assert_allclose(np.histogram(fair.arrival_s, [0, 100, 200, 300, 400])[0], [0, 250, 1000, 0], rtol=0.15)
    assert stats.kstest(((fair.x_m - 200) ** 2 + (fair.y_m + 50) ** 2) / 900, "uniform").pvalue > 0.01
    assert set(ues.query("group == ''").arrival_s) == set(run(400, mean_ues=2, holding_time=1).ues.arrival_s)


def test_a_static_hotspot_is_there_from_its_start_to_its_end():
    spots = [{"tier": "small", "ues": 4, "start": 100, "end": 250}, {"cell": "M1", "ues": 1}]
    result = run(400, kind="static", ues=0, hotspots=spots, classes=[{"name": "a"}])
    assert_allclose(result.network.ues, [1, 9, 5, 1])
    assert set(result.ues.group) == {"hotspot 1/a", "hotspot 2/a"}


@pytest.mark.parametrize(
    ("traffic", "message"),
    [
        ({"classes": [{"name": "a"}, {"name": "a"}]}, "same name"),
        ({"classes": [{"name": "a", "share": 0}]}, "share of 0"),
        ({"classes": [{"name": "a", "speed_mps": 3}]}, "Set mobility"),
        ({"mobility": {"speed_mps": [0, 3]}}, "lowest above 0"),
        ({"hotspots": [{"x_m": 1, "mean_ues": 1}]}, "say where"),
        ({"hotspots": [{"cell": "S9", "mean_ues": 1}]}, 'hotspots.0: there is no cell "S9"'),
        ({"hotspots": [{"lat": 1, "lon": 1, "mean_ues": 1}]}, "plain metres"),
        ({"hotspots": [{"x_m": 5e5, "y_m": 0, "mean_ues": 1}]}, "km from the nearest cell"),
        ({"hotspots": [{"cell": "S1", "mean_ues": 1, "start": 5, "end": 5}]}, "after start"),
    ],
)
def test_mistakes_are_named(traffic, message):
    with pytest.raises(simhet.InputError, match=message):
        run(1, **traffic)
