"""Window TSO against snapshot TSO and constant offsets, at a long period: python analysis/study_window.py"""

from pathlib import Path

import simhet
from simhet.study import mean_interval

OFFSETS_DB = range(1, 6)  # the best one lies inside this range, as the first lines of the output show
constants = {f"{offset_db} dB": {"kind": "fixed", "offset_db": offset_db} for offset_db in OFFSETS_DB}
plan = {
    "set": {"duration": "75min", "controller.period": "15min"},
    "vary": {"controller": {"window": "window", "snapshot": "tso", **constants}},
    "replications": 16,
    "warm_up": "15min",
}
study = simhet.run_study(plan, Path(__file__).parents[1] / "out/window")

energy_j = study.runs.pivot(index="replication", columns="controller", values="energy_j")
best = energy_j[list(constants)].mean().idxmin()
energy_j["hindsight"] = energy_j[list(constants)].min(axis=1)
print(study.means(["energy_j", "unserved_share"]).pivot(index="controller", columns="metric", values="mean"))
rivals = {
    "snapshot": "snapshot TSO",
    best: f"the best constant offset, {best}",
    "hindsight": "the best constant offset of each replication",
}
for rival, words in rivals.items():
    _, mean, low, high = mean_interval(100 * (1 - energy_j["window"] / energy_j[rival]))
    print(f"Window TSO saves {mean:.1f}% ({low:.1f} to {high:.1f}) against {words}")
