"""Sizes that are refused, and slips that are pointed out."""

from decimal import Decimal

import pytest

import simhet
from simhet.scenario import limits, plugins
from simhet.scenario.building import build


def built(changes):
    return build(simhet.load_scenario({}, changes))


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"traffic.mobility.step": 1e-6}, "traffic.mobility.step"),
        ({"traffic.holding_time": 1e-4}, "traffic.holding_time"),
        ({"traffic.demand_changes.every": 1e-4}, "traffic.demand_changes.every"),
        ({"controller.period": 1e-6}, "controller.period"),
        ({"controller": "window", "controller.window": 1e-5}, "controller.window"),
        ({"record.interval": 1e-5}, "record.interval"),
    ],
)
def test_a_limit_names_the_key_at_fault(changes, key):
    with pytest.raises(simhet.InputError, match=f"the limit is .*{key}"):
        built(changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"network.layout.radius_m": 0.5}, "network.layout.radius_m .* write 500"),
        ({"traffic.hotspots": [{"cell": "M1", "mean_ues": 1, "radius_m": 0.1}]}, "hotspots.0.radius_m"),
        ({"network.tiers.macro.max_power_w": 46}, "46 dBm for the whole cell, write 1.59"),
        ({"outages": [{"cell": "M1", "start": "2h"}]}, "outages.0 .* never happens"),
    ],
)
def test_a_likely_slip_is_pointed_out(changes, message):
    with pytest.warns(simhet.SimhetWarning, match=message):
        built(changes)


def test_what_only_looks_like_a_slip_is_not():
    changes = {"network.tiers.macro.max_power_w": 40, "radio.resource_units": 1}
    later = simhet.load_scenario({}, changes | {"outages": [{"cell": "M1", "start": 100}]})
    assert simhet.take_snapshot(later, 0).max_power_w.max() == 40  # and any warning is an error here


def test_too_little_memory_is_foretold(monkeypatch):
    monkeypatch.setattr(limits, "_memory_bytes", lambda: 1e9)
    assert built({}).size[limits.MEMORY] < 1000
    with pytest.warns(simhet.SimhetWarning, match="may use only 1.0 GB"):
        built({"traffic.mean_ues": 1e6})


def test_an_empty_file_is_pointed_out(write):
    with pytest.warns(simhet.SimhetWarning, match="s.yaml is empty"):
        simhet.load_scenario(write("# duration: 1h", "s.yaml"))


def test_a_study_or_a_file_name_in_the_wrong_place_shows_the_way(write):
    for study in ("periods", write("vary: {duration: [1, 2]}", "s.yaml")):
        with pytest.raises(simhet.InputError, match="simhet study"):
            simhet.load_scenario(study)
    with pytest.raises(simhet.InputError, match=r"write \{kind: file, path: Sites.csv\}"):
        simhet.load_scenario({"network": {"layout": "Sites.csv"}})


def test_a_scenario_that_cannot_be_stored_fails_before_the_run(monkeypatch):
    monkeypatch.setattr(plugins.Plugin, "installed", lambda: ["mine"])
    monkeypatch.setattr(plugins.Plugin, "make", lambda _: lambda seen: pytest.fail("it ran"))
    with pytest.raises(simhet.InputError, match=r"controller\.gain is Decimal"):
        simhet.run({"controller": {"kind": "mine", "gain": Decimal(1)}})
