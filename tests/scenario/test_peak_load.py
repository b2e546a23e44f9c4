import numpy as np
import pytest

import simhet
from simhet import InputError
from simhet.scenario.building import build
from simhet.scenario.peak_load import busy_hour_s
from simhet.traffic.profile import EARTH_DAY, Profile

BASE = {
    "network": {"layout": {"hexagons": 3, "small_per_macro": 1}},
    "radio": {"rate": "lte"},
    "traffic": {"peak_load": 0.3, "holding_time": 20},
    "power": {"backoff_db": 0},
    "controller": "zero_offset",
}
CARRIERS = [
    {"name": "low", "mhz": 1500, "resource_units": 25},
    {"name": "high", "mhz": 2000, "resource_units": 50, "role": "capacity"},
]


def scenario(changes=None):
    return simhet.load_scenario(BASE, changes)


def population(changes=None):
    return build(scenario(changes)).size["UEs at the peak"]


def test_one_cell_at_its_capped_rate_has_a_closed_form():
    lone = {"network.layout": {"hexagons": 1, "small_per_macro": 0, "radius_m": 50}, "radio.shadowing_db": 0}
    assert population(lone) == pytest.approx(0.3 * 4.4 * 4.5e6 / 400e3, rel=0.005)


@pytest.mark.parametrize(
    "changes",
    [
        {
            "radio.carriers": CARRIERS,
            "traffic.demand_kbps": 1000,
            "traffic.demand_changes": {"levels": [0, 3]},
        },
        {
            "traffic.hotspots": [
                {"tier": "small", "mean_ues": 16},
                {"cell": "M1", "mean_ues": 200, "start": "2h"},
            ],
            "traffic.classes": [{"name": "a", "share": 3}, {"name": "b", "demand_kbps": 300}],
            "traffic.demand_kbps": 100,
            "duration": 1800,
            "traffic.mobility": {"speed_mps": 20, "step": 2},
        },
    ],
    ids=["carriers", "hotspots and walkers"],
)
def test_a_run_has_that_load(changes):
    assert simhet.run(scenario(changes)).cells.load.mean() == pytest.approx(0.3, rel=0.06)


def test_the_busy_hour_is_a_whole_hour_of_the_profile():
    spike = {"kind": "values", "values": [0, 1, 0, 0, 0.6, 0.6, 0], "step": "30min"}
    assert population({"traffic.profile": spike}) == pytest.approx(population() / 0.6, rel=0.01)
    assert busy_hour_s(Profile.even(EARTH_DAY, 3600)) == (22 * 3600, 23 * 3600)
    assert busy_hour_s(Profile.even((1, 0, 0, 1), 1800)) == (5400, 9000)
    assert busy_hour_s(Profile.even(EARTH_DAY, 10)) == (220, 230)


def test_the_ues_are_the_same_however_the_network_is_run():
    other = {"controller": "tso", "power": {"kind": "held", "backoff_db": 10}, "admission": "block"}
    one, two = (simhet.run(scenario(changes | {"duration": 30})).ues for changes in ({}, other))
    assert len(one) > 20
    assert np.array_equal(one.sort_values("ue").x_m, two.sort_values("ue").x_m)


def test_it_takes_the_place_of_mean_ues_and_is_stored(write):
    given = simhet.load_scenario("paper-day", {"traffic.peak_load": 0.2})
    assert (given.traffic.mean_ues, given.traffic.peak_load) == (None, 0.2)
    assert simhet.load_scenario(write(given.to_yaml(), "stored.yaml")) == given
    assert population({"traffic.mean_ues": 7}) == 7


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"traffic": {"peak_load": 0.3, "mean_ues": 9}}, "Keep one"),
        ({"traffic.peak_load": 30}, "Write 30% as 0.3"),
        ({"traffic.demand_kbps": 0}, "a mean load of only 0,"),
        (
            {
                "traffic.positions": {"kind": "file", "data": {"x_m": [15], "y_m": [0]}},
                "radio.shadowing_db": 0,
            },
            "only 0.167",
        ),
        ({"traffic.hotspots": [{"tier": "macro", "mean_ues": 100}]}, "lower the hotspots"),
    ],
)
def test_a_load_that_cannot_be_had_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        population(changes)


def test_check_says_what_it_found(command, write):
    said = command("check", write(scenario().to_yaml(), "sized.yaml")).stdout
    assert f"stands for mean_ues: {population():g}\n" in said
