import pytest

import simhet
from simhet.scenario.schema import input_files


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 2}, "seed would give other UEs. Set it in the scenario"),
        ({"duration": "2h"}, "different lengths"),
        ({"traffic.mean_ues": 5}, "traffic would give other UEs"),
        ({"network": {"layout": {"rings": 2}}}, "no_small_cells"),
        ({"record.interval": 5}, "different intervals"),
        ({"baseline": {"admission": "block"}}, "Remove it"),
        ({"power.backof_db": 0}, 'baseline: power: unknown key "backof_db". Did you mean'),
        ("zero_offset", "such as {controller: zero_offset"),
        ({}, "expected the changes"),
    ],
)
def test_a_baseline_that_is_no_fair_one_is_refused(changes, message):
    with pytest.raises(simhet.InputError, match=message):
        simhet.load_scenario({"baseline": changes})


def test_a_value_that_stays_is_no_change():
    assert simhet.load_scenario({"baseline": {"duration": "60min", "admission": "block"}}).baseline


def test_a_setting_reaches_one_dotted_key_of_the_baseline():
    given = {"power": {"target_load": 0.7}, "baseline": {"power.backoff_db": 0, "controller": "fixed"}}
    other = simhet.load_scenario(given, {"baseline.power.backoff_db": 3}).baseline_scenario()
    assert (other.power.backoff_db, other.power.target_load, other.controller.kind) == (3, 0.7, "fixed")


@pytest.mark.parametrize(
    "changes", [{"power.kind": "held"}, {"controller.kind": "tso"}, {"controller": "once"}]
)
def test_a_stored_scenario_has_the_same_baseline(changes, write):
    given = simhet.load_scenario({"controller": {"kind": "window", "period": 30}, "baseline": changes})
    again = simhet.load_scenario(write(given.to_yaml(), "again.yaml"))
    assert again.baseline_scenario() == given.baseline_scenario()


def test_a_baselines_files_are_beside_the_scenario_and_count_as_inputs(write):
    plan = write("time_s,cell,offset_db\n0,S1,off", "night.csv")
    path = write("baseline: {controller: {kind: plan, path: night.csv}}", "s.yaml")
    scenario = simhet.load_scenario(path)
    assert list(input_files(scenario)) == [plan]
    assert str(plan) in scenario.to_yaml()
