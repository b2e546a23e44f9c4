"""The figures of docs/plan.md.

python analysis/plan_check.py hidden [CASE ...]          plans from twins, on networks that they do not know
python analysis/plan_check.py real NOKIA.csv ZTE.csv     plans for two vendors' sites
python analysis/plan_check.py speed HEXAGONS ...         CPU time and memory; 7 hexagons are operator-day
"""

import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from typing import Any

import pandas as pd
from twin_check import AWAKE, LOSS, NOKIA, REAL_TOWN, TILT, ZTE, counters_of

import simhet

PICOS = {"tier": "small", "mean_ues": 4}
SPOTS_M = ((130, 210), (-310, 90), (420, -160), (-90, -380), (60, 560), (-520, -240))
CROWDS = {"traffic.hotspots": [PICOS, *({"x_m": x, "y_m": y, "mean_ues": 10} for x, y in SPOTS_M)]}
CROWDS |= {"traffic.mean_ues": 280}
SMALL_UES = {
    "traffic.mean_ues": 680,
    "traffic.demand_kbps": 1000,
    "traffic.hotspots": [PICOS | {"mean_ues": 8}],
}
# By name: how the hidden network differs from operator-day, and how the planner's scenario differs from that
CASES = {
    "flat": ({"seed": 21}, {TILT: 8, LOSS: 16}),
    "steep": ({"seed": 22, "network.seed": 2}, {TILT: 13, LOSS: 25}),
    "far-off": ({"seed": 23, "network.seed": 3, "traffic.mean_ues": 280}, {TILT: 6, LOSS: 14}),
    "shadows": ({"seed": 24, "network.seed": 4}, {TILT: 8, LOSS: 16, "network.tiers.macro.shadowing_db": 4}),
    "crowds": ({"seed": 25, "network.seed": 5} | CROWDS, {TILT: 8, LOSS: 16}),
    "quiet": ({"seed": 26, "network.seed": 6, "traffic.mean_ues": 220}, {TILT: 12, LOSS: 15}),
    "busy": ({"seed": 27, "network.seed": 7, "traffic.mean_ues": 400}, {TILT: 7, LOSS: 24}),
    "small-ues": ({"seed": 28, "network.seed": 8} | SMALL_UES, {TILT: 8, LOSS: 16}),
}
LATER = "2025-03-10 00:00"


def words(saving: float, mean: float, p5: float) -> str:
    return f"{saving:.1%}, {mean:.1%}, {p5:.1%}"


def against(result: simhet.Result, before: simhet.Result) -> str:
    energy, mean, p5 = (
        result.summary[key] / before.summary[key]
        for key in ("site_energy_j", "download_bps", "download_p5_bps")
    )
    return f"{words(1 - energy, mean, p5)}; {result.summary['switches']:.0f} switches"


def timed(function: Callable, *arguments: Any) -> tuple[Any, float]:
    start_s = time.process_time()
    return function(*arguments), time.process_time() - start_s


def timed_plan(scenario: simhet.Scenario) -> tuple[Any, float]:
    return timed(lambda: simhet.make_plan(scenario, 0.9, workers=1))


def network_and_guess(name: str) -> tuple[simhet.Scenario, simhet.Scenario]:
    if name == "town":
        return simhet.load_scenario("town", AWAKE | REAL_TOWN), simhet.load_scenario("town")
    truth, fault = CASES[name]
    network = simhet.load_scenario("operator-day", AWAKE | truth | {"duration": "4d"})
    return network, simhet.load_scenario("operator-day", truth | fault | {"traffic.hotspots": []})


def hidden(*names: str) -> None:
    print("Saved, mean rate kept, 5th percentile kept")
    for name in names or [*CASES, "town"]:
        network, given = network_and_guess(name)
        plan, cpu_s = timed_plan(simhet.calibrate(counters_of(simhet.run(network)), given).scenario)
        later = simhet.load_scenario(network, {"start": LATER, "seed": network.seed + 100})
        before = simhet.run(later)
        print(f"{name}: {cpu_s:.0f} s of CPU; {plan.tso_share:.0%} of TSO's saving")
        with tempfile.TemporaryDirectory() as folder:
            plan.save(folder)
            schedule = {"kind": "plan", "path": f"{folder}/schedule.csv", "repeat": "daily"}
            rule = {"kind": "threshold", "cells": {"path": f"{folder}/thresholds.csv"}}
            for controller, promise in ((schedule, plan.promise), (rule, plan.choices.loc["rule"].iloc[:3])):
                after = simhet.run(simhet.load_scenario(later, {"controller": controller}))
                print(f"  {controller['kind']}: promised {words(*promise)}; got {against(after, before)}")
        sys.stdout.flush()


def real(nokia_path: str, zte_path: str) -> None:
    nokia, zte = pd.read_csv(nokia_path), pd.read_csv(zte_path)
    for name, rows, columns in [("Nokia", nokia, NOKIA), *((*own, ZTE) for own in zte.groupby("site"))]:
        plan, cpu_s = timed_plan(simhet.calibrate(rows, columns=columns).scenario)
        print(f"\n{name}: {cpu_s:.0f} s of CPU\n{plan}\n{plan.choices.round(3).to_string()}", flush=True)


def sized(hexagons: int) -> simhet.Scenario:
    """operator-day with so many masts, and the same traffic for each."""
    larger = {"network.layout.hexagons": hexagons, "network.layout.wrap_around": False}
    changes = {} if hexagons == 7 else larger | {"traffic.mean_ues": round(340 * hexagons / 7)}
    return simhet.load_scenario("operator-day", changes)


def peak_gb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def speed(*hexagons: str) -> None:
    simhet.run(simhet.load_scenario("operator-day", {"duration": 1000}))  # loads the kernels
    day_s = timed(simhet.Simulation("operator-day").finish)[1]
    print(f"operator-day, without its baseline: {day_s:.1f} s of CPU")
    for count in map(int, hexagons):
        plan, cpu_s = timed_plan(sized(count))
        print(f"{12 * count:,} cells: {cpu_s:.0f} s, {peak_gb():.1f} GB")
        print(f"{plan}\n{plan.choices.round(3).to_string()}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", simhet.SimhetWarning)
    {"hidden": hidden, "real": real, "speed": speed}[sys.argv[1]](*sys.argv[2:])
