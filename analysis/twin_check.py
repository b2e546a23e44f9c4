"""The figures of docs/twin.md and docs/trust.md on twins.

python analysis/twin_check.py real NOKIA.csv ZTE.csv     two vendors' reports, beside a plain rival
python analysis/twin_check.py hidden                     a network that the twin does not know
python analysis/twin_check.py speed                      by cells and days
python analysis/twin_check.py town                       writes scenarios/town-week.csv again
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import simhet

NOKIA = {
    "load_pct": "E-UTRAN Avg PRB usage per TTI DL",
    "volume_mb": "PDCP SDU Volume, DL",
    "download_mbps": "4G_DL_average_per_user_throughput_LTE",
    "ues": "Avg RRC conn UE",
    "availability": "Cell Avail",
}
ZTE = {
    "load": "[FDD]DL PRB Utilization Rate",
    "volume_mb": "DL Data Total Volume (Gbyte)",
    "download_mbps": "DL User throughput (Mbps)",
    "ues": "Ave RRC Connected Ue",
    "availability": "Cell Availability(%)",
}
START = "2025-03-03 00:00"
AWAKE = {"start": START, "clock": "local", "record.interval": "1h", "baseline": None, "power.backoff_db": 0}
AWAKE |= {"controller": "zero_offset"}
NIGHT = {"time": ["02:00"] * 2 + ["09:00"] * 2, "cell": ["L1800", "L2600 macro"] * 2}
NIGHT = {"kind": "plan", "repeat": "daily", "data": NIGHT | {"offset_db": ["off", "off", 0, 0]}}
TILT, LOSS = "network.tiers.macro.antenna.tilt_deg", "radio.penetration_loss_db"
FAULTS = {
    "none": {},
    "2° less tilt, 4 dB less loss": {TILT: 8, LOSS: 16},
    "3° more tilt, 5 dB more loss": {TILT: 13, LOSS: 25},
}
# The town as it really is: weekends are quieter and start later, and there is a hotspot at each pico.
WEEKDAY = [46, 28, 17, 12, 11, 14, 26, 45, 58, 62, 65, 69, 74, 72, 70, 72, 77, 83, 90, 96, 100, 97, 85, 65]
WEEKEND = [58, 44, 30, 19, 13, 11, 12, 17, 27, 40, 50, 57, 60, 60, 59, 60, 63, 67, 73, 80, 85, 84, 76, 60]
REAL_TOWN = {TILT: 10, LOSS: 21, "duration": "7d", "seed": 3}
REAL_TOWN["traffic.profile"] = {"kind": "values", "values": 5 * WEEKDAY + 2 * WEEKEND}
REAL_TOWN["traffic.hotspots"] = [{"tier": "small", "mean_ues": 8, "radius_m": 40}]


def measured(rows: pd.DataFrame, columns: dict[str, str]) -> pd.DataFrame:
    """In common units, for the rows that are fully available and have 0.1 Mbit/s."""
    nokia = "load_pct" in columns
    table = pd.DataFrame(
        {
            "cell": rows.site + "/" + rows.cell.astype(str),
            "load": rows[columns["load_pct"]] / 100 if nokia else rows[columns["load"]],
            "mbps": rows[columns["volume_mb"]] * (1 if nokia else 1000) * 8 / 3600,
            "rate": rows[columns["download_mbps"]],
        }
    )
    return table[(rows[columns["availability"]] == (100 if nokia else 1)) & (table.mbps >= 0.1)].dropna()


def rival(seen: pd.DataFrame, unseen: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """One capacity for each cell, and one factor on capacity × (1 − load)."""
    capacity = seen.groupby("cell").mbps.sum() / seen.groupby("cell").load.sum()
    factor = (seen.rate / (seen.cell.map(capacity) * (1 - seen.load))).groupby(seen.cell).median()
    load = (unseen.mbps / unseen.cell.map(capacity)).clip(upper=0.99)
    return load, unseen.cell.map(capacity * factor) * (1 - load)


def score(truth: pd.DataFrame, load: pd.Series, rate: pd.Series) -> str:
    load, rate = load[truth.index], rate[truth.index]
    error = (rate / truth.rate - 1).abs().median()
    return f"{(load - truth.load).abs().mean():.3f}; {load.sum() / truth.load.sum():.2f}; {error:.1%}"


def real(nokia_path: str, zte_path: str) -> None:
    nokia, zte = (pd.read_csv(path, parse_dates=["time"]) for path in (nokia_path, zte_path))
    hour = nokia.time.dt.hour
    cases = [("Nokia, nights", nokia, NOKIA, hour >= 6, hour.between(1, 5))]
    for name, rows, columns in [
        ("Nokia", nokia, NOKIA),
        ("ZTE", zte, ZTE),
        *((*own, ZTE) for own in zte.groupby("site")),
    ]:
        later = rows.time.dt.normalize().groupby(rows.site).rank(method="dense") > 5
        cases.append((f"{name}, later dates", rows, columns, ~later, later))
    print("Load: mean error; total over measured. Rate: median error.")
    for name, rows, columns, seen, unseen in cases:
        twin, truth = simhet.calibrate(rows[seen], columns=columns), measured(rows[unseen], columns)
        found = twin.predict(
            rows[unseen][["time", "site", "cell", columns["volume_mb"], columns["availability"]]]
        )
        plain = score(truth, *rival(measured(rows[seen], columns), truth))
        print(f"{name:20} twin {score(truth, found.load, found.download_bps / 1e6)}   rival {plain}")


def counters_of(result: simhet.Result) -> pd.DataFrame:
    cells = result.cells
    return pd.DataFrame(
        {
            "time": pd.Timestamp(START) + pd.to_timedelta(cells.time_s, "s"),
            "cell": cells.cell.astype(str),
            "load": cells.load,
            "asleep_share": cells.asleep_share,
            "volume_mb": cells.served_bits / 8e6,
            "download_mbps": cells.download_bps / 1e6,
            "ues": cells.ues,
        }
    )


def effect(changed: simhet.Result, before: simhet.Result) -> str:
    """Of a night's shutdown."""
    share = {
        key: changed.summary[key] / before.summary[key]
        for key in ("site_energy_j", "download_bps", "download_p5_bps")
    }
    nights = [own.network[(own.network.time_s / 3600 % 24).between(2, 8)] for own in (changed, before)]
    night_bps = [rows.served_bits.sum() / (rows.served_bits / rows.download_bps).sum() for rows in nights]
    return (
        f"saves {1 - share['site_energy_j']:.1%}, keeps {share['download_bps']:.0%} and "
        f"{share['download_p5_bps']:.0%}, and {night_bps[0] / night_bps[1]:.0%} at night"
    )


def hidden() -> None:
    network = simhet.load_scenario("operator-day", AWAKE | {"duration": "4d", "seed": 21})
    awake, night = simhet.run(network), simhet.run(simhet.load_scenario(network, {"controller": NIGHT}))
    print("The hidden network's shutdown", effect(night, awake))
    asleep = counters_of(night)
    moved = asleep.time.dt.hour.between(2, 8) & (asleep.asleep_share == 0)
    for name, fault in FAULTS.items():
        given = simhet.load_scenario("operator-day", fault | {"traffic.hotspots": []})
        twin = simhet.calibrate(counters_of(awake), given)
        print(
            f"Fault: {name}. Later days: {twin.cells[['load_error', 'rate_error']].mean().round(3).to_dict()}"
        )
        for draw in ({"traffic.draw": "exact"}, {"traffic.draw": "poisson", "traffic.step": "20min"}):
            replay = simhet.load_scenario(twin.scenario, draw | {"baseline": None})
            before, after = (
                simhet.run(replay),
                simhet.run(simhet.load_scenario(replay, {"controller": NIGHT})),
            )
            print(
                f"  {draw['traffic.draw']}: replay off by "
                f"{(before.cells.load - awake.cells.load).abs().mean():.3f}, rate "
                f"{before.summary['download_bps'] / awake.summary['download_bps']:.2f} of the real one; "
                f"shutdown {effect(after, before)}; loads then off by "
                f"{(after.cells.load - night.cells.load)[moved].abs().mean():.3f}, at "
                f"{after.cells.load[moved].sum() / night.cells.load[moved].sum():.2f} of the real ones"
            )
        result = simhet.run(simhet.calibrate(asleep, given).scenario)
        print(
            "  from counters with the shutdown: replay off by "
            f"{(result.cells.load - night.cells.load).abs().mean():.3f}, all awake by "
            f"{(result.baseline.cells.load - awake.cells.load).abs().mean():.3f}; shutdown "
            f"{effect(result, result.baseline)}"
        )


def speed() -> None:
    """CPU seconds, beside one day of the smallest network with all cells awake."""
    rng = np.random.default_rng(1)
    for hexagons, days in ((1, 1), (15, 7), (15, 70), (150, 7)):
        layout = {"network.layout.hexagons": hexagons, "network.layout.wrap_around": False}
        scenario = simhet.load_scenario("operator-day", AWAKE | layout | {"traffic.mean_ues": 48 * hexagons})
        cells = simhet.Simulation(scenario).sites.cell.astype(str)
        rows = pd.MultiIndex.from_product([pd.date_range(START, periods=24 * days, freq="h"), cells])
        table = rows.to_frame(index=False, name=["time", "cell"])
        table["load"] = rng.uniform(0.5, 1.5, len(table)) * (
            0.25 - 0.2 * np.cos((table.time.dt.hour - 5) / 3.82)
        )
        table["asleep_share"] = 1.0 * (table.cell.str.endswith("L1800") & (table.time.dt.hour < 6))
        table["load"] *= 1 - table.asleep_share
        table = table.assign(
            volume_mb=13_000 * table.load, download_mbps=30 * (1 - table.load), ues=60 * table.load
        )
        start_s = time.process_time()
        twin = simhet.calibrate(table, scenario)
        spent = {"calibrate": time.process_time() - start_s}
        if (hexagons, days) in ((1, 1), (15, 7)):
            for name, run in {
                "replay": simhet.load_scenario(twin.scenario, {"baseline": None}),
                "a day": scenario,
            }.items():
                start_s = time.process_time()
                simhet.run(run)
                spent[name] = time.process_time() - start_s
        print(
            f"{len(cells):,} cells, {days} days:",
            {name: round(cpu_s, 1) for name, cpu_s in spent.items()},
            flush=True,
        )


def town() -> None:
    week = simhet.run(simhet.load_scenario("town", REAL_TOWN | {"start": START, "clock": "local"}))
    table = counters_of(week).drop(columns="asleep_share")
    table = table.round({"load": 3, "download_mbps": 1, "ues": 1}).astype({"volume_mb": int})
    table.to_csv(
        Path(__file__).parents[1] / "scenarios/town-week.csv", index=False, date_format="%Y-%m-%d %H:%M"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", simhet.SimhetWarning)
    {"real": real, "hidden": hidden, "speed": speed, "town": town}[sys.argv[1]](*sys.argv[2:])
