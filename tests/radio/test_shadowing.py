import numpy as np
import pytest
from numpy.testing import assert_allclose

import simhet
from simhet.scenario.building import build


def shadowing_db(xy_m, sectors=1, **radio):
    def gain_db(**keys):
        layout = {"sectors": sectors, "small_per_macro": 0}
        channel = build(simhet.load_scenario({"network": {"layout": layout}, "radio": keys})).parts.channel
        return channel.gain_db(xy_m, channel.sample(np.random.default_rng(0), len(xy_m)))

    return gain_db(**radio) - gain_db(shadowing_db=0)


PLACES_M = np.random.default_rng(0).uniform(-2e4, 2e4, (4000, 2))


@pytest.mark.parametrize("distance_m", [None, 50])
def test_sites_are_correlated_and_sectors_are_alike(distance_m):
    values_db = shadowing_db(PLACES_M, 3, shadowing_site_correlation=0.5, shadowing_distance_m=distance_m)
    assert_allclose(values_db[:, 0::3], values_db[:, 2::3], atol=1e-9)
    assert values_db.std() == pytest.approx(8, rel=0.05)
    between = np.corrcoef(values_db[:, ::3].T)[np.triu_indices(7, 1)]
    assert between.mean() == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize("step_m", [(5, 0), (0, 25), (30, -40), (100, 0), (0, 300)])
def test_correlation_falls_exponentially_with_distance(step_m):
    both_db = shadowing_db(np.vstack([PLACES_M, PLACES_M + step_m]), shadowing_distance_m=50)
    expected = np.exp(-np.hypot(*step_m) / 50)
    assert np.corrcoef(both_db.reshape(2, -1))[0, 1] == pytest.approx(expected, abs=0.06)


def test_a_place_has_the_same_gains_for_any_ue_at_any_time():
    radio = {"shadowing_distance_m": 20, "path_loss": "tr38901_uma"}
    tiers = {"macro": {"height_m": 25}, "small": {"height_m": 10, "path_loss": "tr38901_umi"}}
    sim = simhet.Simulation({"traffic": "none", "radio": radio, "network": {"tiers": tiers}})
    ues = [sim.add_ue(x_m, 50, 1e5) for x_m in range(0, 400, 10)]
    before_db = sim.snapshot().gain_db
    sim.move_ues(ues, [(x_m, 50) for x_m in range(390, -10, -10)])
    assert (sim.snapshot().gain_db[::-1] == before_db).all()
