import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial import distance

import simhet
from simhet.radio.hexagons import Hexagons, WrapAround
from simhet.scenario.building import build


def channel_gain_db(scenario, xy_m):
    channel = build(simhet.load_scenario(scenario)).parts.channel
    return channel.gain_db(np.array(xy_m, float), np.empty((len(xy_m), 0)))


def test_the_pattern_of_tr36814():
    sites = {"x_m": [0, 0], "y_m": [0, 0], "azimuth": [350, None]}
    radio = {"shadowing_db": 0, "path_loss": "tr36814_macro"}

    def pattern_db(bearings_deg, away_m, **antenna):
        network = {"layout": {"kind": "file", "data": sites}, "tiers": {"macro": {"antenna": antenna}}}
        turn = np.radians(bearings_deg)
        xy_m = np.column_stack([away_m * np.sin(turn), away_m * np.cos(turn)])
        return np.diff(channel_gain_db({"network": network, "radio": radio}, xy_m))[:, 0]

    assert_allclose(pattern_db([350, 25, 315, 60, 170], 300), [0, 3, 3, 12, 25], atol=1e-9)
    away_m = 28.5 / np.tan(np.radians([15, 10, 1, 10, 1]))
    assert_allclose(pattern_db([350, 350, 350, 25, 60], away_m, tilt_deg=15), [0, 3, 20, 6, 25], atol=1e-9)


@pytest.mark.parametrize("rings", [0, 1, 2, 3])
def test_with_wrap_around_every_site_has_the_same_surroundings(rings):
    layout = {"rings": rings, "small_per_macro": 0, "wrap_around": True, "sectors": 3}
    xy_m = Hexagons.spiral(1 + 3 * rings * (rings + 1), 500).centres_m + np.array([130, 70])
    wrapped_db = channel_gain_db({"network": {"layout": layout}, "radio": {"shadowing_db": 0}}, xy_m)
    layout["wrap_around"] = False
    central_db = channel_gain_db({"network": {"layout": layout}, "radio": {"shadowing_db": 0}}, xy_m[:1])
    assert_allclose(np.sort(wrapped_db), np.tile(np.sort(central_db), (len(xy_m), 1)), atol=1e-6)


def test_wrap_around_takes_the_nearest_copy():
    wrap, steps_m = WrapAround.of(2, 500), np.random.default_rng(0).uniform(-4000, 4000, (2000, 2))
    copies_m = wrap.copies(wrap.copies(np.zeros((1, 2))))
    assert_allclose(np.hypot(*wrap.shortest(*steps_m.T)), distance.cdist(steps_m, copies_m).min(axis=1))


def test_the_3gpp_scenario_keeps_its_counts_and_distances():
    scenario = simhet.load_scenario("3gpp-hetnet", {"controller": "fixed"})
    layout, ues = build(scenario).layout, simhet.run(scenario).ues
    ues_m, (macro_m, small_m) = ues[["x_m", "y_m"]].to_numpy(), np.split(layout.cells.xy_m, [57])
    assert (len(small_m), len(ues), (ues.group == "hotspot").sum()) == (4 * 57, 60 * 57, 40 * 57)
    assert distance.pdist(macro_m[::3]).min() == pytest.approx(500, abs=0.01)
    for these_m, those_m, least_m in [(ues_m, macro_m, 35), (ues_m, small_m, 10), (small_m, macro_m, 75)]:
        assert least_m <= distance.cdist(these_m, layout.wrap.copies(those_m)).min() < least_m + 5
    assert distance.pdist(layout.wrap.copies(small_m)).min() >= 40
    assert distance.cdist(ues_m[ues.group == "hotspot"], small_m).min(axis=1).max() <= 40
    sector = distance.cdist(ues_m[ues.group == ""], layout.hexagons.centres_m).argmin(axis=1)
    assert (np.bincount(sector) == 20).all()
    east_m, north_m = (layout.hexagons.centres_m - macro_m).T
    assert_allclose(np.degrees(np.arctan2(east_m, north_m)) % 360, layout.cells.azimuth_deg[:57])


@pytest.mark.parametrize("key", ["macro_ue", "small_small"])
def test_least_distances_that_leave_no_room_are_refused(key):
    with pytest.raises(simhet.InputError, match="no room"):
        build(simhet.load_scenario({"network": {"least_distance_m": {key: 5000}}}))


@pytest.mark.parametrize(("model", "height_m"), [("UMa", 25), ("UMi", 10)])
@pytest.mark.parametrize("sectors", [1, 3])
@pytest.mark.parametrize("seen", [True, False])
def test_sinr_at_full_load_matches_crrm(model, height_m, sectors, seen):
    crrm = pytest.importorskip("CRRM")
    antenna = {"gain_dbi": 8, "beamwidth_deg": 65, "floor_db": 30}  # CRRM's
    sim = simhet.Simulation(
        {
            "network": {
                "layout": {"small_per_macro": 0, "sectors": sectors},
                "tiers": {"macro": {"height_m": height_m, "antenna": antenna}},
                "least_distance_m": {"macro_ue": 10},
            },
            "radio": {"path_loss": {"kind": f"tr38901_{model}", "line_of_sight": seen}, "shadowing_db": 0},
            "traffic": {"kind": "static", "ues_per_hexagon": 10, "demand_kbps": 1e6},  # fills every cell
            "controller": "fixed",
        }
    )
    sim.run(until=1)
    ues_m, solution = sim.result().ues.set_index("ue").loc[sim.ues, ["x_m", "y_m"]].to_numpy(), sim.solution()
    sites_m = sim.sites[["x_m", "y_m", "height_m"]].to_numpy()[::sectors]
    peer = crrm.Simulator(
        crrm.Parameters(
            cell_locations=sites_m,
            ue_initial_locations=np.column_stack([ues_m, np.full(len(ues_m), 1.5)]),
            pathloss_model_name=model,
            LOS=seen,
            n_sectors=sectors,
            fc_GHz=2,
            bw_MHz=4.5,
            p_W=25 * 0.2,
            σ2=10 ** (-20.4),
            smart_update=False,
        )
    )
    peer.update()
    sinr = peer.sinr.data[:, 0]
    assert_allclose(solution.load, 1)
    received_w = 10 ** (sim.snapshot().gain_db / 10) * solution.power_w
    own_w = received_w[np.arange(len(ues_m)), solution.serving]
    assert_allclose(own_w / (received_w.sum(axis=1) - own_w + sim.snapshot().noise_w), sinr, rtol=1e-6)
    # The solver's own SINRs show in the share of the demand that each cell can serve.
    needed = np.bincount(solution.serving, 1e9 / (4.5e6 * np.log2(1 + sinr)))
    assert_allclose(solution.served_share, 1 / needed, rtol=1e-6)
