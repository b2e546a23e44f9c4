"""What each way of saving does: python analysis/study_shutdown.py [tune] [curves] [hardware]"""

import sys
from pathlib import Path

import pandas as pd
import yaml
from matplotlib.figure import Figure

import simhet
from simhet.analysis.curves import curve_look
from simhet.result.wording import plus_minus
from simhet.scenario.loading import bundled

ROOT = Path(__file__).parents[1]
TARGET = "power.target_load"
CASES = yaml.safe_load(bundled("studies")["shutdown"].read_text())["vary"]["case"]
LOADS = [(0.1, 0.2, 0.4), (0.15, 0.3, 0.45), (0.15, 0.3, 0.6), (0.3, 0.7, 0.8)]  # sleep, cover, wake
MOST_UNSERVED_POINTS = 0.05  # above all awake, for a setting of the rule to count


def outcome(study):
    """A row for each point, with its saving and its price."""
    keys = list(study.vary)
    saved = study.differences("site_energy_j", relative=True).set_index(keys)
    lost = study.differences("unserved_share").set_index(keys)
    means = study.runs.groupby(keys, sort=False)[["burst_bps", "switches_per_cell_day"]].mean()
    columns = {
        "saved_pct": -100 * saved["mean"],
        "within_pct": 100 * (saved.high - saved["mean"]),
        "burst_mbps": means.burst_bps / 1e6,
        "more_unserved_points": 100 * lost["mean"],
        "switches": means.switches_per_cell_day,
    }
    return pd.DataFrame(columns).reindex(means.index)


def tune():
    """The rule's settings, on a seed that the study does not use."""
    rules = {
        f"{sleep} {cover} {wake} {offset_db} dB": {
            "kind": "threshold",
            "sleep_load": sleep,
            "cover_load": cover,
            "wake_load": wake,
            "offset_db": offset_db,
        }
        for sleep, cover, wake in LOADS
        for offset_db in (0, 3, 6)
    }
    cases = {"all awake": CASES["all awake"]} | {name: {"controller": rule} for name, rule in rules.items()}
    study = simhet.run_study(
        {"scenario": "district", "set": {"seed": 101}, "vary": {"case": cases}}, ROOT / "out/tune"
    )
    table = outcome(study).drop(columns="within_pct")
    print(table.round(3).to_string())
    print("Best:", table[table.more_unserved_points < MOST_UNSERVED_POINTS].saved_pct.idxmax())


def curves():
    table = outcome(simhet.run_study("shutdown", ROOT / "out/shutdown"))
    print(
        table.assign(saved_pct=list(map(plus_minus, table.saved_pct, table.within_pct))).round(3).to_string()
    )
    figure = Figure(figsize=(10, 4.6), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=(3, 2))
    for n, (case, rows) in enumerate(table.reset_index().groupby("case", sort=False)):
        look = curve_look(n, joined=True)
        left.plot(rows.burst_mbps, rows.saved_pct, label=case, **look)
        right.plot(rows.more_unserved_points, rows.saved_pct, **look)
        if case == "window TSO":
            for target, burst_mbps, saved_pct in rows[[TARGET, "burst_mbps", "saved_pct"]].to_numpy():
                left.annotate(
                    f"target {target:g}", (burst_mbps, saved_pct), (6, 5), textcoords="offset points"
                )
    left.set(xlabel="Mean burst rate (Mbit/s)", ylabel="Electricity saved (%)")
    right.set(xlabel="More traffic unserved (points)")
    for ax in (left, right):
        ax.grid(color="#e5e5e5")
        ax.margins(0.08)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(ROOT / "docs/img/shutdown.png", dpi=110)


def hardware():
    """The saving with deeper sleep, and without micro sleep."""
    usual = {"type": "tr38864", "wake_time": 10}
    kinds = {"light sleep": {}, "deep sleep": {"depth": "deep"}, "no micro sleep": {"micro_sleep": False}}
    site_power = {
        name: {"macro": usual | keys | {"full_w": 450}, "small": usual | keys | {"full_w": 40}}
        for name, keys in kinds.items()
    }
    cases = {name: CASES[name] for name in ("all awake", "back-off alone", "threshold, tuned", "window TSO")}
    plan = {"scenario": "district", "vary": {"case": cases, "site_power": site_power}, "replications": 2}
    print(outcome(simhet.run_study(plan, ROOT / "out/hardware")).saved_pct.unstack().round(1).to_string())


if __name__ == "__main__":
    parts = {part.__name__: part for part in (tune, curves, hardware)}
    for name in sys.argv[1:] or parts:
        parts[name]()
