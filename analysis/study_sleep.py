"""Site energy over a day, with and without sleep: python analysis/study_sleep.py"""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import simhet
from simhet import analysis
from simhet.study import mean_interval

ROOT = Path(__file__).parents[1]

study = simhet.run_study("sleep", ROOT / "out/sleep", traces=True)
metrics = ["site_energy_j", "energy_j", "transmit_share", "unserved_share", "handovers"]
print(study.means(metrics).to_string(index=False), end="\n\n")
print("As shares of the baseline:", study.baseline)
print(study.differences(metrics[:2], relative=True).to_string(index=False))

rows = []
drawn = study.runs[study.runs["site_power.sleep"] | (study.runs.controller == "transmit")]
for (controller, sleep), runs in drawn.groupby(["controller", "site_power.sleep"], sort=False):
    network = pd.concat({run: study.result(run).network for run in runs.run}, names=["run"])
    hourly = network.groupby([network.time_s // 3600 + 0.5, "run"]).sum()
    values = {
        "Site power (kW)": hourly.site_energy_j / hourly.duration_s / 1000,
        "Transmit power (W)": hourly.energy_j / hourly.duration_s,
        "Unserved traffic (%)": 100 * (1 - hourly.served_bits / hourly.offered_bits),
    }
    case = f"{controller}, {'with' if sleep else 'no'} sleep"
    for title, value in values.items():
        rows += [(title, case, hour, *mean_interval(each)) for hour, each in value.groupby(level=0)]
table = pd.DataFrame(rows, columns=["title", "case", "hour", "n", "mean", "low", "high"])

figure = Figure(figsize=(11, 4.2), layout="constrained")
for ax, (title, part) in zip(figure.subplots(1, 3), table.groupby("title", sort=False), strict=True):
    analysis.plot_curves(
        part.assign(low=part.low.clip(0)), "hour", "mean", "case", band=("low", "high"), ax=ax
    )
    ax.get_legend().remove()
    ax.set(xlabel="Time of day (h)", ylabel=title, xticks=range(0, 25, 6))
ax.set_ylim(0, max(ax.get_ylim()[1], 0.1))
figure.legend(ax.get_lines(), table.case.unique(), loc="outside lower center", ncols=4, frameon=False)
figure.savefig(ROOT / "docs/img/sleep.png", dpi=110)
