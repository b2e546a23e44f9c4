import math

import pytest

import simhet
from simhet.scenario.loading import bundled

DEFAULTS = """
seed: 1
duration: 1h
network:
  layout: {kind: hex, rings: 1, radius_m: 500, small_per_macro: 2}
  tiers:
    macro: {max_power_w: 0.2, pilot_dbm: 20, height_m: 30}
    small: {max_power_w: 0.05, pilot_dbm: 17, height_m: 30}
radio:
  carrier_mhz: 2000
  resource_units: 25
  resource_unit_hz: 180000
  noise_dbm_per_hz: -174
  path_loss: {kind: cost231_hata}
  shadowing_db: 8
traffic: {kind: poisson, mean_ues: 210, holding_time: 120s, demand_kbps: 400}
power: {kind: tracking}
controller: {kind: tso, period: 60s, levels_db: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10]}
record: {interval: 60s}
"""
BOMB = "a: &a [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"{b}: &{b} [{', '.join(['*' + a] * 9)}]\n" for a, b in zip("abcdefghi", "bcdefghij", strict=True)
)


@pytest.fixture
def load(tmp_path):
    def from_text(text, encoding="utf-8"):
        (tmp_path / "s.yaml").write_text(text, encoding)
        return simhet.load_scenario(tmp_path / "s.yaml")

    return from_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_defaults_are_the_papers(load, encoding):
    assert load(f"# é\n{DEFAULTS}", encoding).model_dump() == load("seed: 1").model_dump()


@pytest.mark.parametrize("name", bundled())
def test_bundled_scenarios_round_trip(load, name):
    scenario = simhet.load_scenario(name)
    assert load(scenario.to_yaml()).model_dump() == scenario.model_dump()


def test_yaml_has_no_surprises(load):
    scenario = load(
        "seed: 010\nduration: 1e3\ncontroller: {levels_db: [off, -.inf, 0]}\noutages: [{cell: 007}]"
    )
    assert (scenario.seed, scenario.duration, scenario.outages[0].cell) == (10, 1000, "007")
    assert load(scenario.to_yaml()).controller.levels_db == (-math.inf, -math.inf, 0)


def test_changes_reach_into_any_form_of_scenario():
    base = {"controller": {"period": 5}}
    for given in (base, simhet.load_scenario(base)):
        changed = simhet.load_scenario(
            given, {"controller.kind": "fixed", "network.tiers.small.pilot_dbm": 9}
        )
        assert (changed.controller.period, changed.network.tiers.small.pilot_dbm) == (5, 9)
    assert base == {"controller": {"period": 5}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("durration: 1h", 's.yaml: unknown key "durration". Did you mean "duration"'),
        ("controller: {perod: 5}", 'controller: unknown key "perod". Did you mean "period"'),
        ("traffic: {kind: poison}", 'traffic: unknown kind "poison". Did you mean "poisson"'),
        ("traffic: {kind: }", "traffic: kind is empty"),
        ("controller: {period: 0}", "controller.period: input should be greater"),
        ("traffic: {mean_ues: .nan}", "traffic.mean_ues"),
        ("traffic: {demand_kbps: -1}", "traffic.demand_kbps.* -1"),
        ("traffic: {demand_kbps: [1, 2]}", "traffic.demand_kbps"),
        ("traffic: {mean_ues: true}", "traffic.mean_ues"),
        ("controller: {levels_db: []}", "controller.levels_db"),
        ("controller: {levels_db: [0, .nan]}", "controller.levels_db.1"),
        ("controller: {kind: fixed, offset_db: [1, 2]}", "controller.offset_db.* 14"),
        ("duration: 1:30", "duration.* is not a time"),
        ("radio: 5", "radio: expected a block"),
        ("traffic: {kind: replay, path: gone.csv}", "traffic.path: there is no file .*gone.csv"),
        ("seed: 1\nseed: 2", 'line 2.*"seed" is given twice'),
        ("radio:\n\tshadowing_db: 0", "line 2.*not tabs"),
        ("- 1", "must hold keys"),
        ("seed: !!python/object/apply:os.getpid []", "not usable YAML"),
        ("a: &a [*a]", "aliases"),
        (BOMB, "aliases"),
        ("a: " + "[" * 5000, "nest"),
        ("#" * 1_000_001, "limit is 1 MB"),
        ("network: {layout: {rings: 500}}", "2,254,503 cells"),
        ("{network: {layout: {rings: 40}}, traffic: {mean_ues: 1e6}}", r"1.48e\+10 links"),
        ("traffic: {holding_time: 0.001}", r"1.51e\+09 events"),
        ("record: {interval: 0.0001}", r"7.92e\+08 recorded rows"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_scenarios_are_refused_before_any_work(load, text, message):
    with pytest.raises(simhet.InputError, match=message):
        simhet.Simulation(load(text))


def test_a_missing_scenario_suggests_a_bundled_one():
    with pytest.raises(simhet.InputError, match='Did you mean "paper-day"'):
        simhet.run("paperday")
