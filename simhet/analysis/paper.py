"""The paper's experiment, on many drops of its network."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from simhet import analysis
from simhet.analysis.style import save
from simhet.running.simulation import Simulation, paused_at
from simhet.scenario.loading import load_scenario
from simhet.scenario.schema import Scenario
from simhet.search.optimize import optimize_offsets

DEMANDS_KBPS = (150, 250, 300, 350, 400, 450, 500, 550)
AVERAGED_KBPS = DEMANDS_KBPS[3:]  # the paper does not say over which demands it averages
REPORTED = {"550": 48.5, "mean": 31.9}  # the paper's savings, in percent
LABELS = {
    "paper": "OO: optimised offsets",
    "zero_offset": "ZO: zero offset",
    "max_offset": "MO: maximal offset",
    "no_small_cells": "NL: no small cells",
}
RIVALS = {"best_uniform": "Best uniform offset", "paper": "The paper's TSO", "tso": "simhet's TSO"}
ENERGY_LABEL = "Transmit energy per second (W)"
FILES = ("layout", "energy-by-demand", "energy-by-cell", "savings")


def drop(network: Scenario, seed: int) -> Simulation:
    return paused_at(load_scenario(network, {"seed": seed}), 0)


def totals(network: Scenario, seed: int) -> Iterator[dict]:
    """One drop under every method and demand. `transmit_w` is the network's energy per second."""
    sim = drop(network, seed)
    snapshot, units = sim.snapshot(), sim.scenario.radio.resource_units
    for demand_kbps in DEMANDS_KBPS:
        for method in LABELS | RIVALS:
            best = optimize_offsets(snapshot.with_demand(demand_kbps * 1e3), method=method, seed=seed)
            outcome = {"feasible": best.feasible, "transmit_w": best.total_w * units}
            yield {"seed": seed, "demand_kbps": demand_kbps, "method": method} | outcome


def _feasible_w(drops: pd.DataFrame) -> pd.DataFrame:
    """A column for each method, and NaN where it is infeasible."""
    feasible_w = drops.assign(w=drops.transmit_w.where(drops.feasible))
    return feasible_w.pivot(index=["demand_kbps", "seed"], columns="method", values="w")


def _saved_percent(drops: pd.DataFrame) -> pd.DataFrame:
    wide_w = _feasible_w(drops)
    return 100 * (1 - wide_w.div(wide_w.zero_offset, axis=0))


def savings(drops: pd.DataFrame) -> pd.DataFrame:
    """Percent saved against zero offset, over the drops in which both are feasible, and their counts."""
    wide_w, saved = _feasible_w(drops), _saved_percent(drops)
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
    return _saved_percent(drops).paper.unstack("demand_kbps")[list(AVERAGED_KBPS)].dropna().mean(axis=1)


def shown_seed(drops: pd.DataFrame) -> int:
    """The drop with the median saving at the highest demand. If none is feasible there, the first."""
    ranked = _saved_percent(drops).paper[DEMANDS_KBPS[-1]].dropna().sort_values()
    return int(ranked.index[(len(ranked) - 1) // 2] if len(ranked) else drops.seed.min())


def write_figures(network: Scenario, drops: pd.DataFrame, folder: Path) -> None:
    """Write the paper's three figures for one drop, the savings over all drops, and the data of each."""
    seed = shown_seed(drops)
    sim = drop(network, seed)
    sites, units = sim.sites, sim.scenario.radio.resource_units
    ues = sim.result().ues[["x_m", "y_m"]]
    figures = {
        name: Figure(figsize=(7, 6 if name == "layout" else 4.2), layout="constrained") for name in FILES
    }
    layout, by_demand, by_cell, spread = (figure.subplots() for figure in figures.values())
    analysis.plot_map(sites, ues, ax=layout)

    curves = drops[(drops.seed == seed) & drops.method.isin(LABELS)]
    curves = curves.assign(
        transmit_w=curves.transmit_w.where(curves.feasible), method=curves.method.map(LABELS)
    )
    analysis.plot_curves(curves, "demand_kbps", "transmit_w", "method", log=True, ax=by_demand)
    by_demand.set(ylabel=ENERGY_LABEL)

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
    by_cell.set(ylabel=ENERGY_LABEL)

    saved = savings(drops)
    rivals = saved[saved.method.isin(RIVALS)].assign(method=saved.method.map(RIVALS))
    analysis.plot_curves(rivals, "demand_kbps", "median", "method", band=("p10", "p90"), ax=spread)
    reported = (DEMANDS_KBPS[-1], REPORTED["550"])
    spread.plot(*reported, "k*", markersize=11)
    spread.annotate("The paper", reported, (0, 9), textcoords="offset points", ha="right")
    spread.set(ylabel="Saved against zero offset (%)")

    titles = (
        f"Drop {seed}",
        f"Drop {seed}. A curve ends where it becomes infeasible.",
        f"Drop {seed} at {DEMANDS_KBPS[-1]} kbit/s",
        f"{drops.seed.nunique()} drops: median, and 10th to 90th percentile",
    )
    points = pd.concat([sites[["cell", "tier", "x_m", "y_m"]], ues.assign(tier="ue", cell=np.nan)])
    for name, title, table in zip(FILES, titles, (points, curves, pd.concat(bars), saved), strict=True):
        table.to_csv(folder / f"{name}.csv", index=False)
        figures[name].suptitle(title)
        save(figures[name], folder / f"{name}.png")
    drops.to_csv(folder / "drops.csv", index=False)
