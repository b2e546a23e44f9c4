"""One instant has one outcome, whoever looks and in whatever order its changes come."""

import copy

import numpy as np
import pandas as pd
import pytest

import simhet

pytestmark = pytest.mark.filterwarnings("ignore:A blocked call leaves no trace")

TABLES = ("cells", "network", "decisions", "ues")
READS = ("power_w", "load", "cells", "summary", "solution", "snapshot", "result", "next_overload")


def random_scenario(rng):
    def one_of(*options):
        return options[rng.integers(len(options))]

    carriers = [{"name": "low", "mhz": 1500}, {"name": "high", "mhz": 2000, "role": "capacity"}]
    return {
        "duration": 12,
        "network": {"layout": {"hexagons": 3, "small_per_macro": 1}},
        "radio": {"carriers": carriers, "rate": "lte", "min_level_dbm": one_of(None, -105)},
        "site_power": {"macro": {"wake_time": one_of(0, 1, 1.5)}},
        "traffic": "none",
        "power": {"kind": one_of("tracking", "held"), "min_interval": one_of(0, 2.5), "backoff_db": 10},
        "handover": {"hysteresis_db": one_of(0, 3), "time_to_trigger": one_of(0, 1, 0.4)},
        "controller": {"kind": one_of("tso", "triggered"), "period": 3, "steps": 5, "objective": "site"},
        "outages": [{"cell": cell, "start": 4, "end": 8} for cell in ("M1-low", "M2-low", "M1-high")],
        "record": {"interval": 2},
    }


def run(seed, admission="degrade", reads=False, reorder=False):
    """Each second, every one of some named UEs may arrive, move, change its demand or leave."""
    rng, other = np.random.default_rng(seed), np.random.default_rng(1000 + seed)
    scenario = random_scenario(rng) | {"admission": admission}
    scenario["outages"] = scenario["outages"][:: -1 if reorder else 1]
    sim, ids = simhet.Simulation(scenario), {}

    def change(name, kind, xy_m, demand_bps):
        if not sim.is_active(ids.get(name, -1)):
            ids[name] = sim.add_ue(*xy_m, demand_bps, name=name)
        elif kind < 0.5:
            sim.move_ues([ids[name]], [xy_m])
        elif kind < 0.8:
            sim.set_demand(ids[name], demand_bps)
        else:
            sim.remove_ue(ids[name])

    def host():
        for time_s in range(12):
            yield sim.at(time_s)
            names = rng.choice(list("abcdefghijklmnop"), 8, replace=False)
            changes = [(name, rng.random(), rng.uniform(-700, 700, 2), rng.uniform(0, 4e6)) for name in names]
            for index in other.permutation(8) if reorder else range(8):
                change(*changes[index])
                look()
            yield sim.at(time_s + other.random())
            look()

    def look():
        if reads and callable(read := getattr(sim, other.choice(READS))):
            read()

    sim.env.process(host())
    sim.run()
    return sim.result()


@pytest.mark.parametrize("seed", range(12))
def test_looking_changes_no_bit(seed):
    admission = "block" if seed % 2 else "degrade"
    quiet, watched = run(seed, admission), run(seed, admission, reads=True)
    for table in TABLES:
        pd.testing.assert_frame_equal(getattr(quiet, table), getattr(watched, table), check_exact=True)


@pytest.mark.parametrize("seed", range(12))
def test_the_order_of_independent_changes_does_not_matter(seed):
    first, second = run(seed), run(seed, reorder=True)
    assert first.summary["handovers"] > 0
    for table in TABLES[:-1]:
        pd.testing.assert_frame_equal(getattr(first, table), getattr(second, table), rtol=1e-7)
    by_name = [
        result.ues.drop(columns="ue").sort_values(["name", "arrival_s"], ignore_index=True)
        for result in (first, second)
    ]
    pd.testing.assert_frame_equal(*by_name, rtol=1e-7)


def line_of_cells(write, **blocks):
    sites = write("cell,x_m,y_m\nA,0,0\nB,1000,0\nC,2000,0\nD,3000,0\n")
    scenario = {"duration": 10, "network": {"layout": {"kind": "file", "path": sites}}, "traffic": "none"}
    return simhet.Simulation(scenario | {"radio": {"shadowing_db": 0}, "controller": "fixed"} | blocks)


def test_cells_that_fail_together_cost_one_handover_and_stop_sending_at_once(write):
    outages = [{"cell": cell, "start": 5} for cell in "ABC"]
    sim = line_of_cells(write, outages=outages, power={"min_interval": 100}, record={"interval": 5})
    sim.add_ue(100, 0, 1e3)
    sim.run()
    assert sim.summary["handovers"] == 1
    assert list(sim.result().cells.energy_j > 0) == [True, *[False] * 6, True]


def test_a_time_to_trigger_runs_for_each_neighbour_and_needs_no_further_move(write):
    sim = line_of_cells(write, handover={"time_to_trigger": 2})
    ue, seen = sim.add_ue(100, 0, 1e3), []
    for time_s, x_m in ((1, 900), (2, 1900)):  # B leads from 1 s on, and C from 2 s on
        sim.run(until=time_s)
        sim.move_ues([ue], [(x_m, 0)])
    for time_s in (2.9, 3.1, 4.9, 5.1):
        sim.run(until=time_s)
        seen.append("ABCD"[sim.solution().serving[0]])
    assert seen == ["A", "B", "B", "C"]


def test_a_blocked_call_leaves_no_trace_and_a_ue_with_no_cell_blocks_nobody(write):
    def cells(with_blocked):
        radio = {"shadowing_db": 0, "min_level_dbm": -120}
        sim = line_of_cells(write, admission="block", radio=radio, power={"min_interval": 3})
        ue, lost = sim.add_ue(100, 0, 1e5), sim.add_ue(900, 0, 1e5)
        sim.run(until=1)
        sim.move_ues([lost], [(1e5, 0)])
        sim.set_demand(ue, 2e5)
        sim.run(until=2)
        assert not (with_blocked and sim.is_active(sim.add_ue(400, 0, 1e9)))
        sim.run(until=5)
        assert sim.is_active(sim.add_ue(2100, 0, 1e5))
        return sim.finish().cells

    pd.testing.assert_frame_equal(cells(True), cells(False), check_exact=True)


def test_a_simulation_refuses_to_be_copied(write):
    with pytest.raises(simhet.InputError, match="same seed"):
        copy.deepcopy(line_of_cells(write))
