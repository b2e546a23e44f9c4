"""simhet optimize"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated

import typer

from simhet.cli import terminal
from simhet.cli.options import ScenarioName, Seed, Settings, chosen_scenario

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

    from simhet.model.snapshot import Snapshot
    from simhet.model.solution import Solution
    from simhet.scenario.schema import Scenario
    from simhet.search.levels import Levels

WORST_UES = 5  # shown for each cell at its limit


def optimize(
    scenario: ScenarioName,
    method: Annotated[str, typer.Option(help="tso, paper, exact, or one of the baselines.")] = "tso",
    at: Annotated[str, typer.Option(metavar="TIME", help="When to take the snapshot, such as 20h.")] = "0",
    ues: Annotated[bool, typer.Option("--ues", help="Also print a row for each UE.")] = False,
    objective: Annotated[
        str | None, typer.Option(help="transmit or site. By default the controller's.", show_default=False)
    ] = None,
    seed: Seed = None,
    settings: Settings = None,
) -> None:
    """Search one snapshot, and print offsets, powers, the draw, who sleeps, and the baselines."""
    from simhet.running.simulation import paused_at
    from simhet.scenario.control_keys import Levelled
    from simhet.search.optimize import BASELINES
    from simhet.spec import Seconds, Spec, validated

    class Options(Spec):
        at: Seconds

    chosen = chosen_scenario(scenario, seed, settings)
    terminal.announce_compilation()
    sim = paused_at(chosen, validated(Options, {"at": at}, "simhet optimize").at)
    snapshot, sites = sim.snapshot(), sim.sites
    has_capacity = any(carrier.role == "capacity" for carrier in chosen.radio.carriers)
    goal = objective or getattr(chosen.controller, "objective", "site" if has_capacity else "transmit")
    keys = chosen.controller if isinstance(chosen.controller, Levelled) else Levelled(kind="tso")
    small = (sites.tier == "small")[sites.tunable].to_numpy()
    levels = keys.levels(small)
    found = {
        name: _search(chosen, snapshot, levels, small, name, goal)
        for name in dict.fromkeys((method, *BASELINES))
    }
    best, names = found[method], [*sites.cell, "none"]
    per_ue = best.ues.assign(name=sim.result().ues.set_index("ue").name[sim.ues].values, ue=sim.ues)
    sought = "draw" if goal == "site" else "transmit power"
    terminal.show(
        f"{len(per_ue):,} UEs and {len(sites):,} cells at {sim.now_s:g} s, searched for the least {sought}."
    )
    terminal.show("Powers in mW are per resource unit.\n")
    _show_cells(best, sites)
    if ues:
        _show_ues(per_ue, names)
    _show_sleep(best, levels, names)
    _show_methods(found, names, goal)
    if not best.feasible:
        _show_causes(best, per_ue, names)


def _search(
    scenario: "Scenario",
    snapshot: "Snapshot",
    levels: "Levels",
    small: "np.ndarray",
    method: str,
    objective: str,
) -> "Solution":
    from simhet.search.levels import CONSTANTS
    from simhet.search.optimize import optimize_offsets

    levels_db = [levels[position] for position in range(len(levels))]
    if method in CONSTANTS:  # a snapshot alone does not tell small cells from other tunable ones
        levels_db, method = list(levels.constant_db(method, small)[:, None]), "best_uniform"
    return optimize_offsets(
        snapshot,
        levels_db if len(levels) else [0.0],
        method,
        scenario.seed,
        steps=getattr(scenario.controller, "steps", None),
        target_load=scenario.power.target_load,
        backoff_db=scenario.power.backoff_db,
        min_download_bps=scenario.power.rule().min_download_bps,
        late_download_w=getattr(scenario.controller, "late_download_w", None),
        objective=objective,
    )


def _show_cells(best: "Solution", sites: "pd.DataFrame") -> None:
    heads = ("Power mW", "Margin dB", "Load", "Served", "Download Mbit/s", "mW per extra Mbit/s")
    rows: list[tuple] = [("Cell", "Tier", "Carrier", "Offset dB", "UEs", "Draw W", *heads)]
    for site, cell in zip(sites.itertuples(), best.cells.itertuples(), strict=True):
        offset = f"{cell.offset_db:g}".replace("-inf", "off") if site.tunable else ""
        busy = (
            f"{cell.power_w * 1e3:.4g}",
            f"{cell.margin_db:.1f}",
            f"{cell.load:.2f}",
            f"{cell.served_share:.1%}",
            f"{cell.download_bps / 1e6:.1f}",
            f"{cell.marginal_w_per_bps * 1e9:.3g}",
        )
        state = busy if cell.load else ("-",) * len(busy)
        rows.append((site.cell, site.tier, site.carrier, offset, cell.ues, f"{cell.site_w:.1f}", *state))
    terminal.show_table(rows, left=3)
    terminal.show()


def _show_sleep(best: "Solution", levels: "Levels", names: list[str]) -> None:
    from simhet.search.levels import OFF
    from simhet.search.reasons import why_awake

    may_sleep = best.snapshot.tunable.nonzero()[0][levels.db[:, 0] == OFF]
    if not len(may_sleep):
        return
    asleep = [names[cell] for cell in best.asleep.nonzero()[0]]
    terminal.show(f"Asleep, of the {len(may_sleep):,} that may sleep: {', '.join(asleep) or 'none'}.\n")
    if awake := [cell for cell in may_sleep if not best.asleep[cell]]:
        reasons = [(names[cell], why_awake(best, cell, names)) for cell in awake]
        terminal.show_table([("Awake", "Because, were it alone to sleep,"), *reasons], left=2)
        terminal.show()


def _show_ues(per_ue: "pd.DataFrame", names: list[str]) -> None:
    rows = [
        ("UE", "Cell", "Demand kbit/s", "Served kbit/s", "Of resources", "SINR dB", "Strongest interferer")
    ]
    for ue in per_ue.itertuples():
        rates = (f"{ue.demand_bps / 1e3:.0f}", f"{ue.served_bps / 1e3:.0f}", f"{ue.resource_share:.1%}")
        rows.append(
            (ue.name or ue.ue, names[ue.cell], *rates, f"{ue.sinr_db:.1f}", names[ue.strongest_interferer])
        )
    terminal.show_table(rows, left=2)
    terminal.show()


def _show_methods(found: "Mapping[str, Solution]", names: list[str], objective: str) -> None:
    def cost_w(solution: "Solution") -> float:
        return float((solution.site_w if objective == "site" else solution.transmit_w).sum())

    zero = found["zero_offset"]
    prices = ("Feasible", "Unserved", "Download Mbit/s", "Demand could be", "Bound by")
    rows = [("Method", "Total mW", "Draw W", "Saves on zero offset", *prices)]
    for method, solution in found.items():
        comparable = solution.feasible and zero.feasible and cost_w(zero)
        factor, cell = solution.headroom()
        row = (
            method,
            f"{solution.total_w * 1e3:.4g}",
            f"{solution.site_w.sum():,.1f}",
            f"{1 - cost_w(solution) / cost_w(zero):.1%}" if comparable else "-",
            "yes" if solution.feasible else "no",
            f"{solution.unserved_share:.2%}",
            f"{solution.mean_download_bps / 1e6:.1f}",
            f"× {factor:.4g}",
            names[-1 if cell is None else cell],
        )
        rows.append(row)
    terminal.show_table(rows)


def _show_causes(best: "Solution", per_ue: "pd.DataFrame", names: list[str]) -> None:
    limited = [cell for cell, row in best.cells.iterrows() if row.load and row.margin_db < 1e-6]
    terminal.show("\nNo feasible offsets were found. These serve the most traffic among those tried.")
    if limited:
        terminal.show(
            f"At their power limit: {', '.join(names[cell] for cell in limited)}. Their heaviest UEs:"
        )
        worst = per_ue[per_ue.cell.isin(limited)].sort_values(
            ["cell", "resource_share"], ascending=[True, False]
        )
        _show_ues(worst.groupby("cell").head(WORST_UES), names)
    if len(deaf := per_ue[(per_ue.cell < 0) & (per_ue.demand_bps > 0)]):
        terminal.show("These UEs hear no cell that is on:")
        _show_ues(deaf, names)
