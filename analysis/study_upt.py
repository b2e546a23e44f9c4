"""Files that queue: python analysis/study_upt.py [formula] [speed] [study]"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import simhet
from simhet.analysis import style

ROOT = Path(__file__).parents[1]
AWAKE = {"controller": "zero_offset", "power.backoff_db": 0}
HOURS = (5, 9, 13, 17, 22)
FILE_BITS = 4e6
TR_38864 = {"3 dB": (2.0, 8.7), "6 dB": (5.7, 11.1), "9 dB": (10.8, 9.0)}  # UPT lost and energy saved, %


def busy_s(files):
    """The time in which a cell has any of these files, which are in order of their start."""
    free_s = files.end_s.cummax().shift(fill_value=0)
    return (files.end_s - np.maximum(files.start_s, free_s)).clip(lower=0).sum()


def measured(solution, seed):
    """Of the cells below a load of 0.95: the others' queues take too long to settle."""
    files = simhet.simulate_downloads(solution, duration_s=300, seed=seed)
    steady = np.append(solution.load < 0.95, False)
    files, ues = files[steady[files.cell]], steady[solution.serving]
    served_bps = solution.served_bps[ues]
    formula_bps = served_bps.sum() / (served_bps / solution.download_bps[ues]).sum()
    by_ue_bps = FILE_BITS / (files.end_s - files.start_s).groupby(files.ue).mean()
    return {
        "formula, Mbit/s": formula_bps / 1e6,
        "volume over time": FILE_BITS / (files.end_s - files.start_s).mean() / formula_bps,
        "5th percentile of UEs": by_ue_bps.quantile(0.05) / np.quantile(solution.download_bps[ues], 0.05),
        "mean UPT": files.upt_bps.mean() / formula_bps,
        "load": sum(busy_s(own) for _, own in files.groupby("cell")) / 300 / solution.load[steady[:-1]].sum(),
        "demand left out": 1 - served_bps.sum() / solution.snapshot.demand_bps.sum(),
    }


def formula():
    """What files get, over what the formula says, at five hours of operator-day."""
    rows = {}
    for case, changes in (("all awake", AWAKE), ("TSO", {})):
        sim = simhet.Simulation(simhet.load_scenario("operator-day", changes))
        for hour in HOURS:
            sim.run(until=3600 * hour + 450)  # halfway between two decisions
            rows[case, hour] = measured(sim.solution(), hour)
    print(pd.DataFrame(rows).T.round(2).to_string())


def speed():
    sim = simhet.Simulation(simhet.load_scenario("operator-day", AWAKE))
    sim.run(until=22 * 3600)
    solution = sim.solution()
    simhet.simulate_downloads(solution, duration_s=1)
    began_s = time.process_time()
    files = simhet.simulate_downloads(solution, duration_s=600)
    print(f"{len(files) / (time.process_time() - began_s):,.0f} files of the table per second of CPU time")


def changes_pct(study):
    """By load and case: the paired changes, with the half-widths of their intervals."""
    relative = study.differences(["site_energy_j", "upt_mean_bps", "upt_p5_bps"], relative=True)
    table = pd.concat([relative, study.means("unserved_share")])
    table = table.assign(change=100 * table["mean"], half=100 * (table.high - table["mean"]))
    return table.pivot_table(["change", "half"], ["traffic.peak_load", "case"], "metric", sort=False)


def study():
    """The bundled study, and the same without the walls' 20 dB."""
    figure = Figure(figsize=(10, 4), layout="constrained")
    panels = {"Indoors, as bundled": {}, "Outdoors": {"radio.penetration_loss_db": 0}}
    for ax, (title, changes) in zip(
        figure.subplots(1, 2, sharex=True, sharey=True), panels.items(), strict=True
    ):
        table = changes_pct(simhet.run_study("upt", ROOT / "out/upt" / title[:3], changes=changes))
        print(title, table.round(1).to_string(), sep="\n")
        for colour, load in zip(style.COLOURS, ("low", "light", "medium"), strict=False):
            own = -table.change.loc[load]
            backed_off = own.loc[["baseline", *TR_38864]]
            ax.plot(
                backed_off.upt_mean_bps, backed_off.site_energy_j, "o-", color=colour, label=f"{load} load"
            )
            asleep = own.loc["dormant"]
            ax.plot(asleep.upt_mean_bps, asleep.site_energy_j, "s", color=colour, mfc="none")
        ax.plot(*zip((0, 0), *TR_38864.values(), strict=True), "^--", color="black", label="TR 38.864")
        style.axes(ax).set(title=title, xlabel="Mean UPT lost (%)", ylabel="Energy saved (%)")
        ax.grid(color="#eeeeee")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(
        "Lines: a back-off of 0, 3, 6 and 9 dB. Squares: the secondary carrier asleep.", size="medium"
    )
    figure.savefig(ROOT / "docs/img/upt.png", dpi=110)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Downloads met cells at full load")
    parts = {part.__name__: part for part in (formula, speed, study)}
    for name in sys.argv[1:] or parts:
        parts[name]()
