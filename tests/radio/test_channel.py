import math
import pickle

import numpy as np
import pytest

import simhet
from simhet.scenario.network import NetworkSpec
from simhet.scenario.radio import RadioSpec


def build(hexagons=7, **radio):
    rng = np.random.default_rng(0)
    network = NetworkSpec(layout={"hexagons": hexagons}, tiers={"small": {"height_m": 45}})
    layout = network.build(rng, [])
    return layout, RadioSpec(**radio).build(layout, network.tiers, rng, []), rng


def plain_hata_db(distance_m, height_m, mhz=2000):
    a = (1.1 * math.log10(mhz) - 0.7) * 1.5 - (1.56 * math.log10(mhz) - 0.8)
    slope = 44.9 - 6.55 * math.log10(height_m)
    distance_km = max(distance_m, 10) / 1000
    return 46.3 + 33.9 * math.log10(mhz) - 13.82 * math.log10(height_m) - a + slope * math.log10(distance_km)


def test_gains_follow_the_formula_also_on_a_mast():
    layout, channel, rng = build(shadowing_db=0)
    cells, xy_m = layout.cells, np.vstack([layout.area.sample(rng, 20), [[0, 0], [3, 4]]])
    randoms = channel.sample(rng, len(xy_m))
    assert randoms.shape == (22, 0)
    masts = list(zip(cells.xy_m, cells.height_m, strict=True))
    expected_db = [[-plain_hata_db(math.dist(ue, at), height) for at, height in masts] for ue in xy_m]
    assert channel.gain_db(xy_m, randoms) == pytest.approx(np.array(expected_db), abs=1e-10)


def test_shadowing_is_independent_for_each_link():
    _, channel, rng = build()
    gain_db = channel.gain_db(np.zeros((20_000, 2)), channel.sample(rng, 20_000))
    assert np.cov(gain_db.T) == pytest.approx(64 * np.eye(21), abs=2.5)
    assert gain_db[:, 0].mean() == pytest.approx(-plain_hata_db(0, 30), abs=0.2)


@pytest.mark.filterwarnings("ignore:A path-loss model is used outside")
@pytest.mark.parametrize("radio", [{}, {"shadowing_site_correlation": 0.5}, {"path_loss": "tr38901_uma"}])
def test_drawing_ahead_gives_each_ue_what_it_would_draw_alone(radio):
    _, channel, _ = build(**radio)
    rng = np.random.default_rng(1)
    alone = np.concatenate([channel.sample(rng, 1) for _ in range(9)])
    assert (channel.sample_in_turn(np.random.default_rng(1), 9) == alone).all()


@pytest.mark.parametrize("ues", [0, 1, 50, 300])
def test_a_ue_has_the_same_gains_alone_and_in_a_crowd(ues):
    layout, channel, rng = build(hexagons=70)
    xy_m, randoms = np.asfortranarray(layout.area.sample(rng, ues)), channel.sample(rng, ues)
    together = pickle.loads(pickle.dumps(channel)).gain_db(xy_m, randoms)
    assert (together.shape, together.dtype, randoms.dtype) == ((ues, 210), np.float64, np.float32)
    assert together.flags.c_contiguous
    for ue in range(ues):
        assert (channel.gain_db(xy_m[[ue]], randoms[[ue]]) == together[ue]).all()


def test_noise_is_per_resource_unit():
    snapshot = simhet.take_snapshot({})
    assert 10 * math.log10(snapshot.noise_w * 1000) == pytest.approx(-121.447, abs=0.001)
    assert snapshot.bandwidth_hz == 4.5e6
    noisier = simhet.take_snapshot({"radio": {"noise_figure_db": 9}})
    assert noisier.noise_w == pytest.approx(snapshot.noise_w * 10**0.9, rel=1e-9, abs=0)
