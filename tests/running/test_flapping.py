"""The warnings of a control that no operator would run."""

import numpy as np
import pytest

import simhet

CELLS = {"cell": [*"AB"], "x_m": [0, 0], "y_m": [0, 0], "carrier": ["low", "high"]}
CARRIERS = [
    {"name": "low", "mhz": 800, "resource_units": 6},
    {"name": "high", "mhz": 1800, "role": "capacity"},
]
MAST = {
    "duration": "1d",
    "network": {"layout": {"kind": "file", "data": CELLS}},
    "radio": {"rate": "lte", "path_loss": "log_distance", "carriers": CARRIERS},
    "traffic": "none",
    "power": {"target_load": 0.8, "backoff_db": 0},
    "record": {"interval": "1d"},
}
BUSY = {"traffic": {"kind": "static", "ues": 10, "demand_kbps": 2000}}


def toggled(period_s, **changes):
    scenario = MAST | {"controller": {"kind": "fixed", "period": period_s}} | changes
    return simhet.run(scenario, controller=lambda seen: -np.inf if seen.time_s // period_s % 2 else 0)


def test_any_controller_that_flaps_is_told_of(monkeypatch):
    monkeypatch.setattr("simhet.sim.recorder.BATCH_ROWS", 7)
    with pytest.warns(simhet.SimhetWarning, match=r'"B" sleeps or wakes 143 times a day.*controller\.period'):
        assert "flap" in toggled(600).manifest["warnings"][-1]


def test_fewer_switches_are_told_if_all_cells_make_them():
    with pytest.warns(simhet.SimhetWarning, match="59 times a day"):
        toggled(1440)


def test_fewer_switches_are_told_only_if_traffic_is_lost():
    assert not toggled(3600).manifest["warnings"]
    with pytest.warns(simhet.SimhetWarning, match="23 times a day"):
        toggled(3600, **BUSY)


def test_a_flapping_baseline_is_told_with_the_rules_keys():
    rule = {"kind": "threshold", "sleep_load": 1, "cover_load": 1, "wake_load": 1}
    scenario = MAST | BUSY | {"duration": "1h", "controller": "zero_offset", "baseline": {"controller": rule}}
    with pytest.warns(simhet.SimhetWarning, match="baseline: Cells flap.*sleep_after"):
        simhet.run(simhet.load_scenario(scenario, {"traffic.demand_kbps": 1000}))


def test_the_rule_warns_if_it_has_no_back_off():
    with pytest.warns(simhet.SimhetWarning, match=r"Set power\.backoff_db"):
        simhet.Simulation(MAST | {"controller": "threshold", "power": {"target_load": 0.8}})
