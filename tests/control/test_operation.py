"""Held power, blocking, outages and site energy."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import simhet

ONE_CELL = {"network": {"layout": {"rings": 0, "small_per_macro": 0}}, "radio": {"shadowing_db": 0}}
FIXED = {"duration": 120, "controller": {"kind": "fixed", "offset_db": 4, "period": 60}}


def test_held_power_is_set_at_ticks_and_loads_follow_in_between():
    sim = simhet.Simulation(FIXED | {"power": "held", "traffic": {"mean_ues": 40, "holding_time": 30}})
    woken = 0
    for tick_s in (0, 60):
        at_tick = simhet.solve_power(simhet.take_snapshot(sim.scenario, tick_s), 4, target_load=0.8)
        assert_allclose(at_tick.load[at_tick.load > 0], 0.8)
        held_w = np.where(at_tick.load > 0, at_tick.power_w, sim.sites.max_power_w)
        for later_s in (1e-6, 20, 59):
            sim.run(until=tick_s + later_s)
            expected = simhet.solve_load(sim.snapshot(), 4, held_w)
            assert_allclose(sim.load, expected.load, rtol=1e-6)
            assert_allclose(sim.power_w, np.where(expected.load > 0, held_w, 0), rtol=1e-6)
            woken += np.count_nonzero((at_tick.load == 0) & (sim.load > 0))
    assert woken


def test_held_power_by_hand_has_headroom_and_then_overloads():
    sim = simhet.Simulation(
        ONE_CELL | FIXED | {"power": "held", "traffic": "none", "record": {"interval": 20}}
    )
    ue = sim.add_ue(0, 200, 1e6)
    for time_s, demand_bps in ((20, 1.2e6), (40, 2.5e6)):
        sim.run(until=time_s)
        sim.set_demand(ue, demand_bps)
    sim.run()
    cells, snapshot = sim.result().cells, sim.snapshot()
    per_snr_w = snapshot.noise_w / 10 ** (snapshot.gain_db[0, 0] / 10)
    power_w = per_snr_w * (2 ** (np.repeat([1e6, 2.5e6], 3) / (0.8 * 4.5e6)) - 1)
    assert_allclose(cells.load, [0.8, 0.96, 1, 0.8, 0.8, 0.8], rtol=1e-6)
    assert_allclose(cells.energy_j, 20 * 25 * cells.load * power_w, rtol=1e-6)
    assert_allclose(cells.served_bits / cells.offered_bits, [1, 1, 0.5, 1, 1, 1], rtol=1e-6)


@pytest.mark.parametrize("power", ["tracking", "held"])
def test_one_cell_with_identical_ues_blocks_as_erlang_b(power):
    servers, erlangs = 5, 4.0
    scenario = ONE_CELL | {"duration": 2500, "traffic": "none", "admission": "block", "power": power}
    sim = simhet.Simulation(scenario | {"controller": {"kind": "fixed", "period": "1d"}})
    probe = simhet.Simulation(scenario)
    probe.add_ue(0, 400, 1)
    snr = 0.2 * 10 ** (probe.snapshot().gain_db[0, 0] / 10) / probe.snapshot().noise_w
    demand_bps, rng = 4.5e6 * math.log2(1 + snr) / (servers + 0.5), np.random.default_rng(1)

    def call():
        ue = sim.add_ue(0, 400, demand_bps)
        if sim.is_active(ue):
            yield sim.env.timeout(rng.exponential(1))
            sim.remove_ue(ue)

    def arrivals():
        while True:
            yield sim.env.timeout(rng.exponential(1 / erlangs))
            sim.env.process(call())

    sim.env.process(arrivals())
    sim.run()
    terms = [erlangs**k / math.factorial(k) for k in range(servers + 1)]
    erlang_b, summary = terms[-1] / sum(terms), sim.result().summary
    # 0.199; a server more or fewer gives 0.117 or 0.311. The standard error is about 0.006.
    assert summary["blocked"] / summary["arrivals"] == pytest.approx(erlang_b, abs=0.018)
    assert summary["mean_ues"] == pytest.approx(erlangs * (1 - erlang_b), rel=0.03)
    assert summary["unserved_share"] == summary["overload_s"] == 0


def test_blocking_refuses_exactly_the_arrivals_that_do_not_fit():
    scenario = FIXED | {"traffic": "none"}
    sim, rng = simhet.Simulation(scenario | {"admission": "block"}), np.random.default_rng(1)
    shadow, refused = simhet.Simulation(scenario), 0  # meets the same shadowing, and admits all
    for x_m, y_m in rng.uniform(-900, 900, (120, 2)):
        ue, twin = sim.add_ue(x_m, y_m, 2e6), shadow.add_ue(x_m, y_m, 2e6)
        assert sim.is_active(ue) == simhet.solve_power(shadow.snapshot(), 4).feasible
        if not sim.is_active(ue):
            shadow.remove_ue(twin)
            refused += 1
    sim.run()
    result = sim.result()
    assert 0 < refused == result.summary["blocked"] == result.ues.blocked.sum() < result.summary["arrivals"]
    assert_allclose(sim.power_w, shadow.power_w, rtol=1e-6)


def test_blocking_leaves_the_arrivals_as_they_are():
    scenario = FIXED | {"traffic": {"mean_ues": 80, "demand_kbps": 2000, "demand_changes": {"levels": [1]}}}
    degrade, block = (simhet.run(scenario | {"admission": rule}) for rule in ("degrade", "block"))
    assert_array_equal(*(r.ues.sort_values("ue")[["arrival_s", "x_m"]] for r in (degrade, block)))
    assert degrade.summary["blocked"] == block.summary["unserved_share"] == 0
    assert degrade.summary["unserved_share"] > 0 < block.summary["blocked"]


def test_an_outage_is_the_network_without_that_cell():
    scenario = FIXED | {"traffic": {"kind": "static", "ues": 100}, "record": {"interval": 30}}
    names, snapshot = simhet.Simulation(scenario).sites.cell, simhet.take_snapshot(scenario)
    outages = [{"cell": names[0], "start": 30, "end": 70}, {"cell": names[0], "start": 50, "end": 90}]
    result = simhet.run(scenario | {"outages": outages})
    keep = {key: getattr(snapshot, key)[1:] for key in ("pilot_dbm", "max_power_w", "tunable")}
    keep |= {key: getattr(snapshot, key) for key in ("demand_bps", "noise_w", "bandwidth_hz")}
    whole = simhet.solve_power(snapshot, 4)
    without = simhet.solve_power(simhet.Snapshot(gain_db=snapshot.gain_db[:, 1:], **keep), 4)
    expected_w = np.array([whole.total_w, without.total_w, without.total_w, whole.total_w])
    assert_allclose(result.network.energy_j, 30 * 25 * expected_w, rtol=1e-6)
    assert list(result.cells.site_energy_j[result.cells.cell == names[0]] > 0) == [True, False, False, True]
    assert result.summary["handovers"] == 2 * np.count_nonzero(whole.serving == 0) > 0


def test_an_outage_of_the_only_cell_leaves_all_unserved():
    scenario = ONE_CELL | {"duration": 120, "traffic": {"kind": "static", "ues": 3}}
    name = simhet.Simulation(scenario).sites.cell[0]
    summary = simhet.run(scenario | {"outages": [{"cell": name, "start": 90}]}).summary
    assert summary["unserved_share"] == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("site_power", "awake_w", "slope", "empty_w"),
    [
        ({}, 13.6, 4.0, 8.6),
        ({"sleep": False}, 13.6, 4.0, 13.6),
        ({"small": {"type": "micro"}}, 112, 2.6, 78),
        ({"small": {"transceivers": 1, "sleep_w": 0}}, 6.8, 4.0, 0),
    ],
)
def test_site_energy_by_hand(site_power, awake_w, slope, empty_w):
    network = {"layout": {"rings": 0, "small_per_macro": 1}}
    sim = simhet.Simulation(
        ONE_CELL | FIXED | {"network": network, "traffic": "none", "site_power": site_power}
    )
    macro, small = [sim.add_ue(site.x_m, site.y_m, 4e7) for site in sim.sites.itertuples()]
    sim.run(until=45)
    sim.remove_ue(small)
    sim.run(until=100)
    sim.remove_ue(macro)
    sim.run()
    total = sim.result().cells.groupby("tier")[["energy_j", "site_energy_j"]].sum()
    assert (total.energy_j > 0).all()
    fixed_j = [120 * 780, 45 * awake_w + 75 * empty_w]  # a macro cell never sleeps
    assert_allclose(total.site_energy_j - fixed_j, [4.7, slope] * total.energy_j, rtol=1e-5)


def test_three_sectors_share_the_draw_of_one_site():
    network = {"layout": {"rings": 0, "small_per_macro": 0, "sectors": 3}}
    cells = simhet.run({"duration": 60, "network": network, "traffic": "none"}).cells
    assert_allclose(cells.site_energy_j, [60 * 780 / 3] * 3)


@pytest.mark.parametrize(
    ("block", "message"),
    [
        ({"outages": [{"cell": "nowhere"}]}, 'no cell "nowhere"'),
        ({"outages": [{"cell": "a", "start": 5, "end": 5}]}, "end must come after start"),
        ({"power": {"kind": "held", "target_load": 80}}, "power.target_load"),
        ({"site_power": {"small": {"type": "piko"}}}, 'Did you mean "pico"'),
        ({"controller": {"kind": "tso", "drift": 0.1}}, 'unknown key "drift"'),
        ({"controller": {"kind": "triggered", "drift": 0}}, "controller.drift"),
        ({"controller": {"kind": "window", "samples": 0}}, "controller.samples"),
    ],
)
def test_bad_settings_name_their_place(block, message):
    with pytest.raises(simhet.InputError, match=message):
        simhet.Simulation(block)
