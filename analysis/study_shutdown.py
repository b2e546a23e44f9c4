"""What each way of saving does on operator-day: python analysis/study_shutdown.py [tune] [methods] [terms]"""

import sys
from pathlib import Path

import pandas as pd

import simhet

ROOT = Path(__file__).parents[1]
AWAKE = {"controller": "zero_offset", "power.backoff_db": 0}
POWERS = {"fixed": {"power.backoff_db": 0}, "25": {}, "40": {"power.min_download_mbps": 40}}
CARRIERS = [f"radio.carriers.{index}" for index in range(3)]
NO_FLOOR = {"power.min_download_mbps": None}
NO_REFERENCE = {f"{carrier}.reference_share": 0 for carrier in CARRIERS}
OWN_RADIOS = {f"{carrier}.radio": None for carrier in CARRIERS}
RADIOS_ALONE = {"site_power.baseband_w": 0, "site_power.overhead": 1}


def shares(runs, awake):
    """In percent: what runs save and keep against their partners with all cells awake."""
    measures = {"site_energy_j": "saved", "download_bps": "mean kept", "download_p5_bps": "5th kept"}
    kept = pd.DataFrame({name: 100 * runs[key] / awake[key] for key, name in measures.items()})
    more_unserved = 100 * (runs.unserved_share - awake.unserved_share)
    return kept.assign(saved=100 - kept.saved, unserved=more_unserved, switches=runs.switches_per_cell_day)


def show(study):
    runs = study.runs.set_index("case")
    awake = runs.loc[["all awake"]].set_index("replication").loc[runs.replication].set_axis(runs.index)
    print(shares(runs, awake).groupby("case", sort=False).agg(["mean", "min"]).round(2).to_string())


def night_plan(start, end, day_db):
    cells, offsets_db = ["L1800", "L2600 macro", "L2600 small"] * 2, ["off", "off", 10, 0, 0, day_db]
    rows = {"time": [start] * 3 + [end] * 3, "cell": cells, "offset_db": offsets_db}
    return {"kind": "plan", "repeat": "daily", "data": rows}


def tune():
    """Settings of the night plan and of the rule, on a seed that the study does not use."""
    nights = (("04:00", "08:00"), ("03:00", "09:00"), ("02:00", "09:30"))
    plans = {f"{hours[0]}, {db} dB": night_plan(*hours, db) for hours in nights for db in (0, 1, 2)}
    timers = {"kind": "threshold", "period": 60, "sleep_after": 300, "cover_after": 300}
    rules = {
        f"{sleep} {cover} {wake}": timers | {"sleep_load": sleep, "cover_load": cover, "wake_load": wake}
        for sleep, cover, wake in ((0.05, 0.15, 0.3), (0.07, 0.2, 0.4), (0.1, 0.2, 0.3), (0.15, 0.2, 0.4))
    }
    cases = {
        "all awake": AWAKE,
        "night plan": {"vary": {"controller": plans, "case": POWERS}},
        "rule": {"vary": {"controller": rules, "controller.offset_db": [1, 2, 3], "case": POWERS}},
    }
    study = {"scenario": "operator-day", "set": {"seed": 101}, "vary": {"case": cases}, "replications": 1}
    show(simhet.run_study(study, ROOT / "out/tune"))


def methods():
    """The bundled study, at equal service."""
    study = simhet.run_study("shutdown", ROOT / "out/shutdown")
    show(study)
    print(study.at_equal_service().round(4).to_string())
    simhet.analysis.study_figure(study).savefig(ROOT / "docs/img/shutdown.png", dpi=110)


def of_both_tiers(**keys):
    return {f"site_power.{tier}.{key}": value for tier in ("macro", "small") for key, value in keys.items()}


def of_size(factor):
    """The same traffic in UEs that are this many times as large."""
    hotspots = [{"name": "hotspot", "tier": "small", "mean_ues": 4 / factor, "radius_m": 40}]
    return {
        "traffic.demand_kbps": 2000 * factor,
        "traffic.mean_ues": 340 / factor,
        "traffic.hotspots": hotspots,
    }


def terms():
    """How the saving moves with the model. Each row is against all cells awake in the same model."""
    alone = {"controller": "zero_offset"} | NO_FLOOR
    rows = {
        "radios alone, no floor": RADIOS_ALONE | OWN_RADIOS | NO_REFERENCE | NO_FLOOR,
        "with the floor": RADIOS_ALONE | OWN_RADIOS | NO_REFERENCE,
        "with reference signals": RADIOS_ALONE | OWN_RADIOS,
        "with shared radios": RADIOS_ALONE,
        "at the meter": {},
        "uplink": {f"{carrier}.max_loss_db": 140.7 for carrier in CARRIERS},
        "handsets": {f"{carrier}.handset_share": 0.8 for carrier in CARRIERS[1:]},
        "TDD": {f"{CARRIERS[2]}.downlink_share": 0.75},
        "calls of 4 min": {"traffic.holding_time": "4min"},
        "calls of 60 min": {"traffic.holding_time": "60min"},
        "UEs of 0.7 Mbit/s": of_size(0.35),
        "UEs of 5 Mbit/s": of_size(2.5),
        "deep sleep": of_both_tiers(depth="deep"),
        "poor sleep": {
            f"site_power.{tier}": {"type": "linear", "wake_time": 10, "slope": slope}
            | {"idle_w": full_w * 55 / 280, "busy_w": full_w * 90 / 280, "sleep_w": full_w * 44 / 280}
            for tier, full_w, slope in (
                ("macro", 450, 450 * 135 / 280 / 40),
                ("small", 40, 40 * 135 / 280 / 2),
            )
        }
        | {f"{CARRIERS[0]}.macro.site_power": {"type": "tr38864", "full_w": 450}},
        "back-off alone, no reference signals": NO_REFERENCE | alone,
        "back-off alone": alone,
    }
    cases = {}
    for name, changes in rows.items():
        cases[name], cases[f"{name}, awake"] = changes, changes | AWAKE
    study = {"scenario": "operator-day", "vary": {"case": cases}, "replications": 1}
    runs = simhet.run_study(study, ROOT / "out/terms").runs.set_index("case")
    own, awake = runs.loc[list(rows)], runs.loc[[f"{name}, awake" for name in rows]]
    print(shares(own, awake.set_axis(own.index)).groupby("case", sort=False).mean().round(2).to_string())


if __name__ == "__main__":
    parts = {part.__name__: part for part in (tune, terms, methods)}
    for name in sys.argv[1:] or parts:
        parts[name]()
