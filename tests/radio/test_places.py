import pickle

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.spatial import Delaunay, distance

from simhet.radio.hexagons import Hexagons
from simhet.radio.places import ConvexArea, Points
from simhet.scenario.network import NetworkSpec


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(("rings", "macros"), [(0, 1), (1, 7), (2, 19), (5, 91)])
def test_rings_tile_the_plane(rng, rings, macros):
    cells = NetworkSpec(layout={"rings": rings}).build(rng, []).cells
    assert list(cells.tier) == ["macro"] * macros + ["small"] * 2 * macros
    apart_m = distance.pdist(cells.xy_m[:macros])
    assert (apart_m > 866).all()
    assert (apart_m < 867).sum() == 9 * rings**2 + 3 * rings  # the edges of a centred hexagonal lattice


def test_the_default_network(rng):
    cells = NetworkSpec().build(rng, []).cells
    assert list(cells.name[[0, 6, 7, 20]]) == ["M1", "M7", "S1", "S14"]
    assert cells.xy_m[0].tolist() == [0, 0]
    assert cells.tunable.sum() == 14
    assert cells.max_power_w[[0, 7]].tolist() == [0.2, 0.05]
    assert cells.pilot_dbm[[0, 7]].tolist() == [20, 17]


@pytest.mark.parametrize("count", [3, 8, 9, 20, 70])
def test_each_hexagon_of_a_part_ring_touches_two_others(count):
    apart_m = distance.squareform(distance.pdist(Hexagons.spiral(count, 500).centres_m))
    assert (np.isclose(apart_m, 500 * np.sqrt(3)).sum(axis=1) >= 2).all()


def test_points_fall_in_their_own_hexagon(rng):
    hexagons = Hexagons.spiral(19, 500)
    nearest = distance.cdist(hexagons.each(rng, 200), hexagons.centres_m).argmin(axis=1)
    assert (nearest == np.repeat(np.arange(19), 200)).all()


def test_a_hexagon_is_filled_evenly(rng):
    xy = Hexagons.spiral(1, 1.0).sample(rng, 200_000)
    assert xy.mean(axis=0) == pytest.approx([0, 0], abs=0.005)
    assert (xy**2).sum(axis=1).mean() == pytest.approx(5 / 12, rel=0.005)  # a regular hexagon's polar moment


def test_an_area_matches_rejection_sampling(rng):
    sites_m = np.array([[0, 0], [1000, 0], [900, 200], [0, 700], [100, 100]], dtype=float)
    box_m = rng.random((400_000, 2)) * [1000, 700]
    expected_m = box_m[Delaunay(sites_m).find_simplex(box_m) >= 0]
    sample_m = ConvexArea.around(sites_m, margin_m=0).sample(rng, 200_000)
    assert sample_m.mean(axis=0) == pytest.approx(expected_m.mean(axis=0), rel=0.01)
    assert np.cov(sample_m.T) == pytest.approx(np.cov(expected_m.T), rel=0.03)


@pytest.mark.parametrize(
    ("sites_m", "area_m2"),
    [
        ([[5e5, 5e6]], np.pi * 500**2),
        ([[1, 1], [1, 1]], np.pi * 500**2),
        ([[0, 0], [200, 0]], np.pi * 100**2 + 200 * 200),
        ([[0, 0], [120, 160], [240, 320]], np.pi * 100**2 + 400 * 200),
    ],
)
def test_sites_on_a_line_still_cover_an_area(sites_m, area_m2):
    assert ConvexArea.around(np.array(sites_m, dtype=float)).area_m2 == pytest.approx(area_m2, rel=0.01)


@pytest.mark.parametrize("places", [Hexagons.spiral(3, 1), Points(np.eye(2)), ConvexArea.around(np.eye(2))])
@pytest.mark.parametrize("count", [0, 1, 5])
def test_samples_have_two_columns(rng, places, count):
    assert pickle.loads(pickle.dumps(places)).sample(rng, count).shape == (count, 2)


def test_a_partly_given_tier_keeps_its_own_defaults():
    spec = NetworkSpec(tiers={"small": {"height_m": 6}})
    assert (spec.tiers.small.max_power_w, spec.tiers.small.pilot_dbm, spec.tiers.small.height_m) == (
        0.05,
        17,
        6,
    )
    assert NetworkSpec(**spec.model_dump()) == spec


def test_too_many_cells_are_refused_with_their_count():
    with pytest.raises(ValidationError, match="9,009,003 cells"):
        NetworkSpec(layout={"rings": 1000})
