"""The benchmark: `make bench`, or `python analysis/bench.py [PART ...]` on an idle machine.

Every ratio is of two times taken side by side, after compilation, and is the median over several networks.
"""

import os
import subprocess
import sys
import tempfile
import time
from statistics import median

import numpy as np
from bench_rivals import aimm_update, baseline, crrm_update

import simhet

SIZES = {7: (450, 15), 70: (350, 5), 700: (350, 1)}  # hexagons: kbit/s per UE, and networks to try


def timed(function, *arguments, **options):
    start_s = time.perf_counter()
    answer = function(*arguments, **options)
    return time.perf_counter() - start_s, answer


def scenario(hexagons, seed, **blocks):
    traffic = {"kind": "static", "ues_per_hexagon": 30, "demand_kbps": SIZES[hexagons][0]}
    fixed = {"kind": "fixed", "offset_db": 3}
    return {
        "seed": seed,
        "network": {"layout": {"hexagons": hexagons}},
        "traffic": traffic,
        "controller": fixed,
    } | blocks


def networks(hexagons):
    for seed in range(1, 1 + SIZES[hexagons][1]):
        yield simhet.take_snapshot(scenario(hexagons, seed))


def show(label, values, unit="", goal=""):
    print(
        f"  {label:58}{median(values):10.4g} {unit:3} ({min(values):.3g} to {max(values):.3g})  {goal}",
        flush=True,
    )


def solve():
    """Cold solves and searches. Nothing is kept between solves, so a repeat is as cold as the first."""
    for (hexagons, _), goals in zip(SIZES.items(), [(150, 3, 0.1), (25, 15, 0.5), (12, 12, 1)], strict=True):
        print(f"{3 * hexagons} cells, {30 * hexagons} UEs")
        rows = []
        for snapshot in networks(hexagons):
            solve_s = median(
                timed(simhet.solve_power, snapshot.with_demand(snapshot.demand_bps), 3)[0] for _ in range(5)
            )
            search_s, found = timed(simhet.optimize_offsets, snapshot)
            longer = simhet.optimize_offsets(snapshot, seed=1, steps=10 * (len(found.history) - 1))
            base_s, power_w = timed(baseline, snapshot, 3)
            pass_s = min(timed(np.dot, snapshot.gain, power_w)[0] for _ in range(5))
            np.testing.assert_allclose(simhet.solve_power(snapshot, 3).power_w, power_w, rtol=1e-4)
            rows.append((base_s, solve_s, pass_s, search_s, found.total_w / longer.total_w))
        base_s, solve_s, pass_s, search_s, excess = np.transpose(rows)
        show("Baseline", base_s * 1e3, "ms")
        show("solve_power", solve_s * 1e3, "ms")
        show("  times faster than the baseline", base_s / solve_s, goal=f"goal ≥ {goals[0]}")
        show("  in matrix-vector passes", solve_s / pass_s)
        show("optimize_offsets", search_s * 1e3, "ms")
        show("  in baseline solves", search_s / base_s, goal=f"goal ≤ {goals[1]}")
        show("  above a search with 10 times the steps", 100 * (excess - 1), "%", f"goal ≤ {goals[2]}")


def peers():
    """Every UE moves by a few metres, with shadowing off."""
    for hexagons, goals in {7: (4, 250), 70: (8, 1000)}.items():
        print(f"An update of {3 * hexagons} cells and {30 * hexagons} UEs")
        sim, rng = (
            simhet.Simulation(scenario(hexagons, 1, radio={"shadowing_db": 0})),
            np.random.default_rng(1),
        )
        sim.run(until=1)
        ues, cells_m = sim.ues, sim.sites[["x_m", "y_m"]].to_numpy()
        ues_m = sim.result().ues.set_index("ue").loc[ues, ["x_m", "y_m"]].to_numpy().copy()

        def ours(step_m, sim=sim, ues=ues, ues_m=ues_m):
            ues_m += step_m
            sim.move_ues(ues, ues_m)
            return sim.power_w

        def repeated(update, count, rng=rng, shape=ues_m.shape):
            return np.array([timed(update, rng.normal(0, 3, shape))[0] for _ in range(count)])

        our_s = repeated(ours, 30)
        show("simhet, with its power solve", our_s * 1e3, "ms")
        show(
            "  times faster than CRRM",
            repeated(crrm_update(cells_m, ues_m), 20) / median(our_s),
            goal=f"goal ≥ {goals[0]}",
        )
        show(
            "  times faster than AIMM",
            repeated(aimm_update(cells_m, ues_m), 2) / median(our_s),
            goal=f"goal ≥ {goals[1]}",
        )


def events():
    """Poisson calls on 21 cells. A re-optimisation starts from the offsets of a minute before."""
    print("Simulation of 21 cells and 210 UEs")
    rows = []
    for seed, static in enumerate(networks(7), 1):
        sim = simhet.Simulation(scenario(7, seed, traffic={"demand_kbps": 450}))
        sim.run(until=1)
        before, base_s, run_s = sim.result().summary, timed(baseline, static, 3)[0], timed(sim.run, 600)[0]
        count = sum(sim.result().summary[key] - before[key] for key in ("arrivals", "departures"))
        last = simhet.optimize_offsets(sim.snapshot())
        sim.run(until=660)
        now = sim.snapshot()
        again_s, again = timed(simhet.optimize_offsets, now, start_db=last.offsets_db)
        rows.append(
            (base_s, run_s / count, again_s, again.total_w / simhet.optimize_offsets(now, steps=2000).total_w)
        )
    base_s, event_s, again_s, excess = np.transpose(rows)
    show("An event", event_s * 1e6, "µs")
    show("  events in one baseline solve", base_s / event_s, goal="goal ≥ 150")
    show("A re-optimisation, in baseline solves", again_s / base_s, goal="goal ≤ 1")
    show("  above a search of 2,000 steps", 100 * (excess - 1), "%")


def carriers():
    """An event on 210 cells: of one carrier, and of one among three."""
    print("Simulation of 210 cells and 2,100 UEs on each carrier")
    listed = [{"name": name, "mhz": 1900 + 50 * n} for n, name in enumerate("abc")]
    sims = {
        count: simhet.Simulation(
            scenario(
                70,
                1,
                network={"layout": {"hexagons": 70, "carriers": {"small": list("abc"[:count])}}},
                radio={"carriers": listed[:count]},
                traffic={"mean_ues": 2100 * count, "demand_kbps": 350},
            )
        )
        for count in (1, 3)
    }

    def event_s(sim):
        sim.run(until=sim.now_s + 1)
        before, run_s = sim.summary, timed(sim.run, sim.now_s + 10)[0]
        return run_s / sum(sim.summary[key] - before[key] for key in ("arrivals", "departures"))

    one_s, three_s = np.transpose([[event_s(sim) for sim in sims.values()] for _ in range(5)])
    show("An event on one carrier", one_s * 1e6, "µs")
    show("  on one of three, in those", three_s / one_s, goal="goal ≤ 1.5")


def gathering():
    """The error of power.min_interval against the exact mode, on the same UEs."""
    for hexagons, duration in ((7, "2h"), (70, "10min")):
        print(f"Energy error of power.min_interval, {3 * hexagons} cells for {duration}")
        calls = scenario(
            hexagons, 1, duration=duration, traffic={"mean_ues": 30 * hexagons, "demand_kbps": 350}
        )
        exact = simhet.run(calls).cells.energy_j
        for interval_s in (1, 5, 15):
            error_j = simhet.run(calls | {"power": {"min_interval": interval_s}}).cells.energy_j - exact
            total, rows = error_j.sum() / exact.sum(), error_j.abs().sum() / exact.sum()
            print(f"  {interval_s:3} s: {total:+.2%} in total, {rows:.1%} in the mean cell and minute")


def process(label, *arguments, **environment):
    """Time and peak memory of a fresh Python process."""
    with tempfile.TemporaryDirectory() as folder:
        line, quiet = (
            [sys.executable, *arguments],
            {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL},
        )
        start_s = time.perf_counter()
        child = subprocess.Popen(line, cwd=folder, env=os.environ | environment, **quiet)
        _, child.returncode, usage = os.wait4(child.pid, 0)
    peak_gib = usage.ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
    assert child.returncode == 0, line
    print(f"  {label:58}{time.perf_counter() - start_s:10.3g} s   {peak_gib:.2f} GiB", flush=True)


def commands():
    print("Whole processes")
    run = ("-m", "simhet", "run", "--out", "out")
    process("simhet --help", "-m", "simhet", "--help")
    brief = (*run, "district", "--set=duration=31min")
    process("half an hour of district, compiling", *brief, NUMBA_CACHE_DIR="cold")
    process("half an hour of district", *brief)
    for hours in (1, 10):
        process(
            f"paper-day, flat, {hours} h, a row each second",
            *run,
            "paper-day",
            "--set",
            f"duration={hours}h",
            "--set",
            "traffic.profile=flat",
            "--set",
            "record.interval=1",
        )
    process("simhet run paper-day", *run, "paper-day")
    process("simhet run district, with its baseline", *run, "district")
    process("simhet run operator-day, with its baseline", *run, "operator-day")
    wide = ("network.layout.hexagons=4400", "duration=10min", "controller=fixed", "traffic.profile=flat")
    process("13,200 cells with 210 UEs", *run, "paper-day", *(f"--set={change}" for change in wide))
    process(
        "optimize_offsets on the city",
        "-c",
        "import simhet; simhet.optimize_offsets(simhet.take_snapshot('city'))",
    )
    process("simhet run city", *run, "city")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (commands, solve, events, carriers, peers, gathering)}
    for name in sys.argv[1:] or parts:
        if name != "commands":  # a child's peak memory counts that of its parent, so the commands go first
            simhet.run({"duration": 1})
            simhet.solve_power(next(networks(7)), 3)
        parts[name]()
