"""Energy and handovers against the period, for each controller: python analysis/study_periods.py"""

from pathlib import Path

from matplotlib.figure import Figure

import simhet
from simhet import analysis
from simhet.result.wording import plus_minus

ROOT = Path(__file__).parents[1]
PERIOD = "controller.period"

study = simhet.run_study("periods", ROOT / "out/periods")
hours = study.runs.duration_s.mean() / 3600
panels = {
    "Transmit energy above every_event (%)": (study.differences("energy_j", relative=True), 100),
    "Handovers per hour": (study.means("handovers"), 1 / hours),
    "Unserved traffic (%)": (study.means("unserved_share"), 100),
}

figure = Figure(figsize=(11, 4.2), layout="constrained")
for ax, (title, (table, scale)) in zip(figure.subplots(1, 3), panels.items(), strict=True):
    table[["mean", "low", "high"]] *= scale
    banded = table.controller.isin(["tso", "window"])  # more bands would hide the curves
    drawn = table.assign(low=table.low[banded], high=table.high[banded])
    analysis.plot_curves(drawn, PERIOD, "mean", "controller", band=("low", "high"), ax=ax)
    ax.get_legend().remove()
    ax.set(xscale="log", xlabel="Period (s)", ylabel=title)
    ax.set_xticks(study.vary[PERIOD], [f"{period_s:g}" for period_s in study.vary[PERIOD]])
    ax.minorticks_off()

    table["text"] = list(map(plus_minus, table["mean"], table.high - table["mean"]))
    wide = table.pivot(index="controller", columns=PERIOD, values="text").loc[study.vary["controller"]]
    print(f"{title}, with 95% intervals\n{wide.to_string()}\n")
ax.set_ylim(0, max(ax.get_ylim()[1], 0.1))
figure.legend(ax.get_lines(), study.vary["controller"], loc="outside lower center", ncols=7, frameon=False)
figure.savefig(ROOT / "docs/img/periods.png", dpi=110)
