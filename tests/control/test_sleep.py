"""The operators' rule, the guard, and the brakes on switching."""

import numpy as np
import pytest

import simhet
from simhet.radio.covering import covering_cells
from simhet.scenario.building import build

FULL_BPS = 4.4 * 50 * 180e3  # what a cell carries near its mast, at the cap
CARRIERS = [
    {"name": "low", "mhz": 1500},
    {"name": "mid", "mhz": 1800, "role": "capacity", "bias_db": 6},
    {"name": "high", "mhz": 2000, "role": "capacity", "bias_db": 12},
]


def one_mast(controller, carriers=2, **blocks):
    """One UE, which is on the highest carrier that is awake. Its demand is set as a load."""
    radio = {"rate": "lte", "resource_units": 50, "shadowing_db": 0, "carrier_spread_db": 0}
    scenario = {
        "duration": 1000,
        "network": {"layout": {"rings": 0, "small_per_macro": 0}},
        "radio": radio | {"carriers": CARRIERS[:carriers]},
        "site_power": {"macro": {"type": "tr38864", "full_w": 280, "wake_time": 0}},
        "power": {"target_load": 0.8, "backoff_db": 0},
        "traffic": "none",
        "controller": controller,
    }
    return simhet.Simulation(scenario | blocks)


def switches(sim, loads, ues=1):
    """Each time at which the set of sleeping cells changes, with its size."""
    ids = [sim.add_ue(100, 0, 0) for _ in range(ues)]
    for time_s, load in loads.items():
        sim.run(until=time_s)
        for ue in ids:
            sim.set_demand(ue, load * FULL_BPS / ues)
    sim.run()
    decisions = sim.result().decisions
    asleep = decisions.offsets_db.map(lambda offsets_db: int(np.isinf(offsets_db).sum()))
    return dict(
        zip(decisions.time_s[changed := asleep.diff().fillna(asleep) != 0], asleep[changed], strict=True)
    )


def test_the_rule_sleeps_and_wakes_after_its_durations():
    rule = {"kind": "threshold", "sleep_after": 100, "wake_after": 40}
    loads = {0: 0.5, 100: 0.2, 160: 0.35, 200: 0.2, 400: 0.75, 500: 0.9, 520: 0.5, 600: 0.9}
    assert switches(one_mast(rule), loads) == {300: 1, 640: 0}


def test_a_cell_stays_awake_while_its_covering_cell_is_busy():
    sim = one_mast("threshold", outages=[{"cell": "M1-mid", "end": 300}])
    assert switches(sim, {0: 0.75, 300: 0.1}) == {360: 1}


def test_a_covering_cell_held_at_the_target_counts_as_busy():
    sim = one_mast("threshold", power={"target_load": 0.8, "backoff_db": 60})
    assert switches(sim, {0: 0, 200: 0.5}) == {60: 1, 260: 0}


def test_cells_with_one_covering_cell_sleep_in_turn():
    assert switches(one_mast("threshold", carriers=3), {0: 0.1}) == {60: 1, 120: 2}


@pytest.mark.parametrize(
    ("barred", "expected"),
    [({"start": 200, "end": 500}, {60: 1, 200: 0, 500: 1}), ({"start": "23h", "end": 300}, {300: 1})],
)
def test_barred_hours_keep_all_awake(barred, expected):
    assert switches(one_mast({"kind": "threshold", "barred": [barred]}), {0: 0.1}) == expected


def test_a_cell_wakes_when_its_covering_cell_fails():
    sim = one_mast("threshold", outages=[{"cell": "M1-low", "start": 210}])
    assert switches(sim, {0: 0.1}) == {60: 1, 220: 0}


def test_the_rule_leaves_no_hole(write):
    sites = write("cell,x_m,y_m,carrier\nA,0,0,low\nB,9000,0,mid\nC,0,0,high\n")
    blocks = {"network": {"layout": {"kind": "file", "path": sites}}}
    sim = one_mast("threshold", **blocks, radio={"carriers": CARRIERS, "min_level_dbm": -120})
    sim.run()
    assert list(sim.cells.state) == ["awake", "awake", "asleep"]


def test_blocking_beside_sleep_gets_a_warning():
    with pytest.warns(simhet.SimhetWarning, match="guard wakes no cell"):
        one_mast("window", admission="block")


def test_a_sector_is_covered_by_its_twin_on_the_coverage_carrier():
    built = build(simhet.load_scenario("district"))
    cells, covering = built.layout.cells, covering_cells(built.layout, built.parts.channel, -np.inf)
    macro = cells.tunable & ~cells.small
    assert list(cells.name[covering[macro]]) == [name.split("-")[0] + "-L800" for name in cells.name[macro]]
    assert set(cells.carrier_name[covering[cells.small]]) == {"L800"}
    assert (covering[~cells.tunable] == -1).all()


def test_the_sites_table_can_name_the_covering_cell(write):
    sites = write("cell,x_m,y_m,carrier,covered_by\nA,0,0,low,\nB,900,0,low,\nC,0,0,mid,B\nD,0,50,mid,\n")
    scenario = {"network": {"layout": {"kind": "file", "path": sites}}, "radio": {"carriers": CARRIERS[:2]}}
    built = build(simhet.load_scenario(scenario))
    assert list(covering_cells(built.layout, built.parts.channel, -np.inf)) == [-1, -1, 1, 0]


SEARCH = {"kind": "tso", "period": 400, "objective": "site"}
SPLIT = {
    "rate": "lte",
    "resource_units": 50,
    "shadowing_db": 0,
    "carriers": [CARRIERS[0], CARRIERS[1] | {"bias_db": 2}],
}


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, {0: 1, 30: 0, 400: 1}),
        ({"guard_gap": 5}, {0: 1, 10: 0, 400: 1}),
        ({"guard": False}, {0: 1}),
        ({"min_asleep": 450}, {0: 1}),
        ({"min_asleep": 80}, {0: 1, 30 + 60: 0, 400: 1}),
        ({"min_awake": 500}, {0: 1, 30: 0, 800: 1}),
        ({"switch_price_j": 1e6}, {0: 1, 30: 0}),
    ],
)
def test_the_guard_wakes_a_cell_and_the_brakes_hold_it(keys, expected):
    assert switches(one_mast(SEARCH | keys, radio=SPLIT), {0: 0.1, 10: 1.0, 300: 0.1}, ues=40) == expected


def handing_over(write, keys, own=None):
    """A UE moves from cell A to cell B, which takes 10 s to wake. `own` alters the search's advice."""
    sites = write("cell,x_m,y_m,carrier\nfar,5e4,0,low\nA,0,0,mid\nB,900,0,mid\n")
    sim = one_mast(
        SEARCH | {"period": 100, "guard": False} | keys,
        network={"layout": {"kind": "file", "path": sites}},
        radio=SPLIT | {"min_level_dbm": -130},
        site_power={"macro": {"type": "tr38864", "full_w": 280, "wake_time": 10}},
    )
    if own:
        sim = simhet.Simulation(
            sim.scenario, controller=lambda seen: own(sim.scenario_controller.decide(seen))
        )
    ue = sim.add_ue(100, 0, 1e6)
    sim.run(until=50)
    sim.move_ues([ue], [(700, 0)])
    return sim.finish()


@pytest.mark.parametrize("own", [lambda advice: advice, lambda advice: np.minimum(advice.copy(), 50)])
def test_passing_the_advice_on_changes_nothing(write, own):
    assert handing_over(write, {}, own).summary == handing_over(write, {}).summary


@pytest.mark.parametrize("wake_first", [True, False])
def test_a_cell_sleeps_only_when_the_one_that_takes_over_serves(write, wake_first):
    result = handing_over(write, {"wake_first": wake_first})
    assert list(result.decisions.offsets_db.iloc[-1]) == [-np.inf, 0]
    assert list(result.decisions.query("reason == 'woken'").time_s) == [110] * wake_first
    assert result.summary["unserved_share"] == pytest.approx(0 if wake_first else 10 / 1000)


def test_ues_outside_cover_do_not_call_the_guard():
    sim = one_mast(SEARCH, radio=SPLIT | {"min_level_dbm": -120})
    sim.run(until=100)
    sim.add_ue(1e5, 0, 1e6)
    sim.run()
    assert set(sim.result().decisions.reason) == {"period"}
    assert sim.summary["uncovered_share"] == 1
    assert sim.summary["overload_s"] == 0


@pytest.mark.parametrize(("small", "levels_db"), [(0, [0, 6]), (1, [0])])
def test_the_guard_bears_a_network_that_leaves_it_no_choice(small, levels_db):
    scenario = {
        "duration": 60,
        "network": {"layout": {"rings": 0, "small_per_macro": small}},
        "radio": {"rate": "lte"},
        "traffic": {"kind": "static", "ues": 20, "demand_kbps": 9000},
        "controller": {"kind": "tso", "guard": True, "levels_db": levels_db},
    }
    assert list(simhet.run(scenario).decisions.reason) == ["period", "guard"]


@pytest.mark.parametrize("delay_s", [0, 50, 100, 130, 250])
def test_waking_comes_first_while_an_earlier_decision_is_under_way(write, delay_s):
    assert handing_over(write, {"delay": delay_s}).summary["unserved_share"] == 0
