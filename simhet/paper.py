"""The paper's experiment, on many drops of its network."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from simhet import analysis
from simhet.analysis.style import save
from simhet.scenario.loading import load_scenario
from simhet.search.optimize import optimize_offsets
from simhet.simulation import Simulation, paused_at

DEMANDS_KBPS = (250, 300, 350, 400, 450, 500, 550)
AVERAGED_KBPS = DEMANDS_KBPS[2:]  # the paper does not say over which demands it averages
REPORTED = {"550": 48.5, "mean": 31.9}  # the paper's savings, in percent
LABELS = {
    "paper": "OO: optimised offsets",
    "zero_offset": "ZO: zero offset",
    "max_offset": "MO: maximal offset",
    "no_small_cells": "NL: no small cells",
}
RIVALS = {"best_uniform": "Best uniform offset", "paper": "The paper's TSO", "tso": "simhet's TSO"}
FILES = ("layout", "energy-by-demand", "energy-by-cell", "savings")


def drop(seed: int) -> Simulation:
    return paused_at(load_scenario("paper-snapshot", {"seed": seed}), 0)


def totals(seed: int) -> Iterator[dict]:
    """One drop under every method and demand. `transmit_w` is the network's energy per second."""
    sim = drop(seed)
    snapshot, units = sim.snapshot(), sim.scenario.radio.resource_units
    for demand_kbps in DEMANDS_KBPS:
        for method in LABELS | RIVALS:
            best = optimize_offsets(snapshot.with_demand(demand_kbps * 1e3), method=method, seed=seed)
            outcome = {"feasible": best.feasible, "transmit_w": best.total_w * units}
            yield {"seed": seed, "demand_kbps": demand_kbps, "method": method} | outcome


def savings(drops: pd.DataFrame) -> pd.DataFrame:
    """Percent saved against zero offset, over the drops in which both are feasible, and their counts."""
    feasible_w = drops.assign(w=drops.transmit_w.where(drops.feasible))
    wide_w = feasible_w.pivot(index=["demand_kbps", "seed"], columns="method", values="w")
    saved = 100 * (1 - wide_w.div(wide_w.zero_offset, axis=0))
    rows = []
    for method in LABELS | RIVALS:
        for demand_kbps in DEMANDS_KBPS:
            own = saved[method][demand_kbps].dropna()
            counts = {"feasible": wide_w[method][demand_kbps].count(), "compared": len(own)}
            spread = dict(zip(("p10", "median", "p90"), own.quantile([0.1, 0.5, 0.9]), strict=True))
            rows.append({"method": method, "demand_kbps": demand_kbps} | counts | spread)
    return pd.DataFrame(rows)


def mean_savings(drops: pd.DataFrame) -> pd.Series:
    """For each drop that is feasible throughout, like the paper's, the mean percent that its TSO saves."""
    kept = drops[drops.demand_kbps.isin(AVERAGED_KBPS)]
    wide_w = kept.assign(w=kept.transmit_w.where(kept.feasible))
    wide_w = wide_w.pivot(index="seed", columns=["method", "demand_kbps"], values="w")
    return 100 * (1 - wide_w.paper / wide_w.zero_offset).dropna().mean(axis=1)


def shown_seed(drops: pd.DataFrame) -> int:
    """The first drop in which ZO and OO are feasible at the highest demand, or else the first."""
    top = drops[(drops.demand_kbps == DEMANDS_KBPS[-1]) & drops.method.isin(["paper", "zero_offset"])]
    return int(top.groupby("seed").feasible.all().idxmax())


def draw(drops: pd.DataFrame, folder: Path) -> None:
    """Write the paper's three figures for one drop, the savings over all drops, and the data of each."""
    seed = shown_seed(drops)
    sim = drop(seed)
    sites, units = sim.sites, sim.scenario.radio.resource_units
    ues = sim.result().ues[["x_m", "y_m"]]
    figures = {
        name: Figure(figsize=(7, 6 if name == "layout" else 4.2), layout="constrained") for name in FILES
    }
    layout, by_demand, by_cell, spread = (figure.subplots() for figure in figures.values())
    analysis.plot_map(sites, ues, ax=layout).set_title(f"Drop {seed}")

    curves = drops[(drops.seed == seed) & drops.method.isin(LABELS)]
    curves = curves.assign(
        transmit_w=curves.transmit_w.where(curves.feasible), method=curves.method.map(LABELS)
    )
    analysis.plot_curves(curves, "demand_kbps", "transmit_w", "method", log=True, ax=by_demand)
    by_demand.set(
        ylabel="Transmit energy per second (W)", title=f"Drop {seed}. A curve ends where it is infeasible."
    )

    snapshot, bars = sim.snapshot().with_demand(DEMANDS_KBPS[-1] * 1e3), []
    for method in ("paper", "zero_offset"):
        best = optimize_offsets(snapshot, method=method, seed=seed)
        label = LABELS[method] + ("" if best.feasible else " (infeasible)")
        bars.append(
            pd.DataFrame(
                {"cell": sites.cell, "method": label, "transmit_w": best.power_w * best.load * units}
            )
        )
    analysis.plot_bars(pd.concat(bars), "transmit_w", "method", ax=by_cell)
    by_cell.set(ylabel="Transmit energy per second (W)", title=f"Drop {seed} at {DEMANDS_KBPS[-1]} kbit/s")

    saved = savings(drops)
    rivals = saved[saved.method.isin(RIVALS)].assign(method=saved.method.map(RIVALS))
    analysis.plot_curves(rivals, "demand_kbps", "median", "method", band=("p10", "p90"), ax=spread)
    spread.plot(DEMANDS_KBPS[-1], REPORTED["550"], "k*", markersize=11, label="The paper's one drop")
    spread.legend()
    title = f"{drops.seed.nunique()} drops: median and 10th to 90th percentile"
    spread.set(ylabel="Saved against zero offset (%)", title=title)

    points = pd.concat([sites[["cell", "tier", "x_m", "y_m"]], ues.assign(tier="ue", cell=np.nan)])
    for name, table in zip(FILES, (points, curves, pd.concat(bars), saved), strict=True):
        table.to_csv(folder / f"{name}.csv", index=False)
        save(figures[name], folder / f"{name}.png")
    drops.to_csv(folder / "drops.csv", index=False)
