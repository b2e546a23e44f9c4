"""Carriers, masts and site power in a scenario."""

import numpy as np
import plain
import pytest
from numpy.testing import assert_allclose

import simhet

pytestmark = pytest.mark.filterwarnings("ignore:A path-loss model is used outside")

LOW, HIGH = {"name": "low", "mhz": 1500}, {"name": "high", "mhz": 2000, "role": "capacity"}
ONE_MAST = {"layout": {"rings": 0, "small_per_macro": 0}}


def simulation(**blocks):
    return simhet.Simulation({"duration": 10, "traffic": "none", "controller": "fixed"} | blocks)


def from_sites(path):
    return {"layout": {"kind": "file", "path": path}}


def test_ues_split_by_bandwidth_where_levels_are_equal():
    carriers = [
        {"name": str(units), "mhz": 1000 + units, "resource_units": units, "bias_db": 0}
        for units in (25, 75, 100)
    ]
    radio = {"carriers": carriers, "path_loss": "tr36814_macro"}  # which is the same at every frequency
    sim = simulation(network=ONE_MAST, radio=radio, traffic={"kind": "static", "ues": 4000, "demand_kbps": 1})
    sim.run(until=1)
    assert_allclose(sim.cells.ues / 4000, [1 / 8, 3 / 8, 4 / 8], atol=0.025)


@pytest.mark.parametrize("handover", [{}, {"hysteresis_db": 4}, {"time_to_trigger": 2}])
def test_loads_follow_from_the_gains_as_ues_change_carrier(handover):
    sim = simulation(
        network={"layout": {"hexagons": 3, "carriers": {"small": ["low", "high"]}}},
        radio={"carriers": [LOW, HIGH], "shadowing_distance_m": 20},
        traffic={"mean_ues": 60, "demand_kbps": 200, "mobility": {"speed_mps": 30, "step": 1}},
        outages=[{"cell": "M1-high", "start": 3, "end": 6}],
        handover=handover,
    )
    for time_s in range(1, 10):
        sim.run(until=time_s + 0.5)
        snapshot, now = sim.snapshot(), sim.solution()
        shared = snapshot.carrier == snapshot.carrier[now.serving, None]
        gain_db = np.where(shared, snapshot.gain_db, -np.inf)
        apart = plain.changed(snapshot, gain_db=gain_db, bandwidth_hz=25 * 180e3)
        need = plain.needed_load(apart, now.serving, now.power_w, now.power_w * now.load)
        assert_allclose(now.load, np.minimum(need, 1), rtol=1e-5)
    assert sim.summary["handovers"] > 20


def test_the_cells_of_a_mast_share_shadowing_and_line_of_sight(write):
    sites = write("x_m,y_m,carrier\n0,0,low\n0,0,high\n2,1,high\n300,0,low\n")
    sim = simulation(network=from_sites(sites), radio={"carriers": [LOW, HIGH], "path_loss": "tr38901_uma"})
    for _ in range(100):
        sim.add_ue(100, 80, 1)
    gain_db = sim.snapshot().gain_db
    assert list(sim.sites.mast) == [0, 0, 0, 1]
    assert_allclose(gain_db[:, 0] - gain_db[:, 1], 20 * np.log10(2000 / 1500), atol=1e-6)
    assert np.median(abs(gain_db[:, 1] - gain_db[:, 2])) < 0.5 < 3 < np.std(gain_db[:, 0] - gain_db[:, 3])


def test_earth_bills_one_mast_and_carrier_once(write):
    sites = write("x_m,y_m,carrier\n0,0,low\n1,0,low\n0,2,low\n0,0,high\n500,0,low\n")
    sim = simulation(network=from_sites(sites), radio={"carriers": [LOW, HIGH]})
    assert_allclose(sim.cells.site_w, [260, 260, 260, 780, 780])


def test_a_carrier_replaces_the_values_of_a_tier():
    linear = {"type": "linear", "idle_w": 7, "slope": 1, "sleep_w": 2}
    own = {"max_power_w": 0.1, "pilot_dbm": 11, "gain_dbi": 3, "site_power": linear}
    radio = {"carriers": [LOW, HIGH | {"macro": own}], "path_loss": "tr36814_macro"}
    sim = simulation(network=ONE_MAST, radio=radio)
    sim.add_ue(100, 0, 0)
    assert sim.sites[["max_power_w", "pilot_dbm"]].to_numpy().tolist() == [[0.2, 20], [0.1, 11]]
    assert np.diff(sim.snapshot().gain_db[0]) == pytest.approx(3)
    assert list(sim.cells.site_w) == [780, 7]


@pytest.mark.parametrize(
    ("keys", "expected_w"),
    [
        ({}, (55, 90, 135, 25)),
        ({"depth": "deep", "micro_sleep": False}, (145, 0, 135, 1)),
        ({"category": 2, "set": 2, "full_w": 26}, (5, 8.4, 12.6, 2.1)),
    ],
)
def test_the_figures_of_tr_38864(keys, expected_w):
    site_power = {"macro": {"type": "tr38864", "full_w": 280} | keys}
    power = simulation(network=ONE_MAST, site_power=site_power).snapshot().site_power
    assert_allclose(np.ravel([power.idle_w, power.busy_w, 5 * power.slope, power.sleep_w]), expected_w)


def test_no_modelled_link_amplifies():
    sim = simulation(network={"tiers": {"macro": {"antenna": {"gain_dbi": 40}}}}, radio={"shadowing_db": 30})
    for _ in range(50):
        sim.add_ue(0, 0, 1)
    assert sim.snapshot().gain_db.max() == 0


def test_the_networks_seed_pins_the_layout_and_the_map_but_not_the_traffic():
    def seen(seed):
        scenario = {"seed": seed, "network": {"seed": 7}, "radio": {"shadowing_distance_m": 50}}
        sim = simulation(**scenario)
        sim.add_ue(10, 20, 1)
        return sim.snapshot().gain_db.tolist(), simhet.take_snapshot(scenario).gain_db.sum()

    assert seen(1)[0] == seen(2)[0]
    assert seen(1)[1] != seen(2)[1]


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ({"radio": {"carriers": [LOW, LOW | {"mhz": 900}]}}, 'two carriers are named "low"'),
        ({"radio": {"carriers": [LOW, HIGH | {"mhz": 1503}]}}, "overlap.*4.5 MHz apart"),
        ({"radio": {"carriers": [HIGH]}}, "Give one role: coverage"),
        (
            {"radio": {"carriers": [LOW, HIGH]}, "network": {"layout": {"carriers": {"macro": ["high"]}}}},
            "all could sleep",
        ),
        (
            {"radio": {"carriers": [LOW]}, "network": {"layout": {"carriers": {"small": ["n78"]}}}},
            "name: n78, mhz",
        ),
        ({"radio": {"rate": "5g"}}, "unknown rate"),
        (
            {"site_power": {"macro": {"type": "linear", "idle_w": 5, "slope": 1, "sleep_w": 6}}},
            "Lower sleep_w",
        ),
        ({"controller": {"levels_db": {"min_db": 25}}}, "Widen the range"),
    ],
)
def test_bad_input_names_its_fix(blocks, message):
    with pytest.raises(simhet.InputError, match=message):
        simulation(**blocks)


def test_the_levels_that_equipment_accepts():
    levels = {"kind": "3gpp", "min_db": -8, "max_db": 11, "sleep": True}
    scenario = simhet.load_scenario({"controller": {"levels_db": levels}})
    assert scenario.controller.levels_db == (-np.inf, -8, *range(-6, 7), 8, 10)
