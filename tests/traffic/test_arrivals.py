import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import simhet


def run(duration, interval=60, seed=1, **traffic):
    return simhet.run(
        {
            "seed": seed,
            "duration": duration,
            "network": {"layout": {"rings": 0, "small_per_macro": 0}},
            "traffic": {"demand_kbps": 10} | traffic,
            "controller": {"kind": "fixed", "period": "1d"},
            "record": {"interval": interval},
        }
    )


def test_littles_law_and_exponential_times():
    result = run(4000, mean_ues=30, holding_time=10)
    ues = result.ues.query("0 < arrival_s < 3800")
    holding_s = ues.departure_s - ues.arrival_s
    assert result.summary["mean_ues"] == pytest.approx(len(ues) / 3800 * holding_s.mean(), rel=0.01)
    assert result.summary["mean_ues"] == pytest.approx(30, rel=0.04)
    assert stats.kstest(holding_s, "expon", (0, 10)).pvalue > 0.01
    assert stats.kstest(np.diff(np.sort(ues.arrival_s)), "expon", (0, 1 / 3)).pvalue > 0.01


def test_starts_in_the_steady_state_of_the_first_sample():
    result = run(100, 20, mean_ues=4000, profile={"kind": "values", "values": [1, 4]})
    assert_allclose(result.network.ues, 1000, rtol=0.1)


def test_a_profile_scales_the_rate_and_repeats():
    profile = {"kind": "values", "values": [0, 2, 0, 8], "step": 100}
    arrivals = run(800, 100, mean_ues=20, holding_time=1, profile=profile).network.arrivals
    assert_allclose(arrivals, [0, 500, 0, 2000] * 2, rtol=0.15)


def test_scheduled_steps_scale_every_ue():
    steps = [{"at": "2min", "scale": 0.5}, {"at": 60, "scale": 3}]
    network = run(180, mean_ues=20, holding_time=30, demand_steps=steps).network
    assert_allclose(network.offered_bits / network.ues / 60, [10e3, 30e3, 5e3])


def test_demand_changes_visit_every_level():
    result = run(600, kind="static", ues=40, demand_changes={"every": 5, "levels": [0, 1, 5]})
    assert set(result.ues.demand_bps) == {0, 10e3, 50e3}
    assert result.summary["offered_bits"] == pytest.approx(600 * 40 * 20e3, rel=0.06)
    assert result.ues.offered_bits.min() > 600 * 10e3


def test_a_replayed_ue_keeps_its_shadowing_across_a_gap():
    calls = {
        "ue": ["a", "a"],
        "start_s": [0, 120],
        "end_s": [60, 180],
        "demand_kbps": [9, 9],
        "x_m": [70, 70],
        "y_m": [0, 0],
    }
    energy_j = simhet.run({"duration": 180, "traffic": {"kind": "replay", "data": calls}}).network.energy_j
    assert energy_j[0] > energy_j[1] == 0
    assert energy_j[2] == pytest.approx(energy_j[0])
