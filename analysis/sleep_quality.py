"""How close TSO comes to long annealing on the draw: python analysis/sleep_quality.py [DROPS] [FIRST SEED]"""

import math
import sys
import time

import loky
import numpy as np
import pandas as pd

import simhet
from simhet.model.arrays import PowerRule
from simhet.search.levels import OFF, Levels
from simhet.search.objective import Objective
from simhet.search.problem import Problem

UES, BACKOFFS_DB, TARGET = (60, 200, 350, 500), (0, 10), 0.8
ANNEALING_STEPS, LONG_STEPS = 30_000, 3000


def drop(seed, ues):
    """The district's masts on three carriers with seven picos, 70 cells, and UEs of 1 Mbit/s."""
    traffic = {"kind": "static", "ues": ues, "demand_kbps": 1000}
    changes = {"seed": seed, "network.seed": seed, "traffic": traffic}
    whole = simhet.take_snapshot(simhet.load_scenario("district", changes))
    kept = np.r_[:63, 63:84:3]
    by_cell = ("pilot_dbm", "max_power_w", "tunable", "bandwidth_hz", "carrier", "resource_units")
    shared = ("demand_bps", "noise_w", "preference_db", "min_level_dbm")
    snapshot = simhet.Snapshot(
        gain_db=whole.gain_db[:, kept],
        rate="lte",
        site_power={
            key: getattr(whole.site_power, key)[kept] for key in ("idle_w", "busy_w", "slope", "sleep_w")
        },
        **{key: getattr(whole, key)[kept] for key in by_cell},
        **{key: getattr(whole, key) for key in shared},
    )
    return snapshot, [[OFF, 0]] * 42 + [[OFF, 0, 3, 6, 9, 12]] * 7


def anneal(snapshot, levels_db, backoff_db, rng):
    """The least feasible draw met in a walk from all awake, which changes one or two cells at a time."""
    levels = Levels.checked(levels_db, len(levels_db))
    problem = Problem([snapshot], levels, Objective("site", PowerRule(TARGET, backoff_db)))
    current = best = problem.solve(levels.nearest(0))
    for heat_w in np.geomspace(25, 0.3, ANNEALING_STEPS):
        index, cells = current.index.copy(), rng.integers(len(levels), size=rng.integers(1, 3))
        index[cells] = (index[cells] + rng.integers(1, levels.counts[cells])) % levels.counts[cells]
        trial = problem.solve(index, current)
        if (trial.short_bps, trial.cost_w + heat_w * math.log(rng.random())) < (
            current.short_bps,
            current.cost_w,
        ):
            current, best = trial, min(best, trial)
    return math.inf if best.short_bps else problem.fixed_w + best.cost_w


def search(snapshot, levels_db, backoff_db, **keys):
    found = simhet.optimize_offsets(
        snapshot, levels_db, objective="site", target_load=TARGET, backoff_db=backoff_db, **keys
    )
    return found.site_w.sum() if found.feasible else math.inf


def compare(case):
    seed, ues, backoff_db = case
    snapshot, levels_db = drop(seed, ues)
    annealed_w = anneal(snapshot, levels_db, backoff_db, np.random.default_rng(seed))
    longer_w = search(snapshot, levels_db, backoff_db, seed=1, steps=LONG_STEPS)
    start_s = time.perf_counter()
    found_w = search(snapshot, levels_db, backoff_db)
    return {
        "seed": seed,
        "ues": ues,
        "backoff_db": backoff_db,
        "time_ms": 1e3 * (time.perf_counter() - start_s),
        "awake_feasible": simhet.solve_power(snapshot, 0, TARGET, backoff_db=backoff_db).feasible,
        "found_w": found_w,
        "annealed_w": annealed_w,
        "known_w": min(found_w, annealed_w, longer_w),
    }


def measure(drops, first_seed):
    seeds = range(first_seed, first_seed + drops)
    cases = [(seed, ues, backoff_db) for seed in seeds for ues in UES for backoff_db in BACKOFFS_DB]
    return pd.DataFrame(loky.get_reusable_executor().map(compare, cases))


if __name__ == "__main__":
    rows = measure(*map(int, [*sys.argv[1:], *("6", "1001")[len(sys.argv) - 1 :]]))
    print(
        "Infeasible, though all awake is feasible:", (rows.awake_feasible & (rows.found_w == math.inf)).sum()
    )
    rows = rows[rows.known_w < math.inf]
    above = 100 * (rows[["found_w", "annealed_w"]].div(rows.known_w, axis=0) - 1)
    print("Percent above the best known draw")
    print(above.groupby(rows.ues).agg(["size", "median", "max"]).round(2))
    print(above.agg(["median", "max"]).round(2), f"\nA search takes a median {rows.time_ms.median():.0f} ms.")
