"""simhet optimize"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated

import typer

from simhet.cli import terminal
from simhet.cli.options import ScenarioName, Seed, Settings, chosen_scenario

if TYPE_CHECKING:
    import pandas as pd

    from simhet.model.solution import Solution

WORST_UES = 5  # shown for each cell at its limit


def optimize(
    scenario: ScenarioName,
    method: Annotated[str, typer.Option(help="tso, paper, exact, or one of the baselines.")] = "tso",
    at: Annotated[str, typer.Option(metavar="TIME", help="When to take the snapshot, such as 20h.")] = "0",
    ues: Annotated[bool, typer.Option("--ues", help="Also print a row for each UE.")] = False,
    seed: Seed = None,
    settings: Settings = None,
) -> None:
    """Search one snapshot for the least transmit power, and print offsets, powers and the baselines."""
    from simhet.scenario.control_keys import LEVELS_DB
    from simhet.search.optimize import BASELINES, optimize_offsets
    from simhet.simulation import paused_at
    from simhet.spec import Seconds, Spec, validated

    class Options(Spec):
        at: Seconds

    chosen = chosen_scenario(scenario, seed, settings)
    terminal.announce_compilation()
    sim = paused_at(chosen, validated(Options, {"at": at}, "simhet optimize").at)
    snapshot, sites, target = sim.snapshot(), sim.sites, chosen.power.target_load
    levels_db, steps = (
        getattr(chosen.controller, "levels_db", LEVELS_DB),
        getattr(chosen.controller, "steps", None),
    )
    found = {
        name: optimize_offsets(snapshot, levels_db, name, chosen.seed, steps=steps, target_load=target)
        for name in dict.fromkeys((method, *BASELINES))
    }
    best, names = found[method], [*sites.cell, "none"]
    per_ue = best.ues.assign(name=sim.result().ues.set_index("ue").name[sim.ues].values, ue=sim.ues)
    terminal.show(
        f"{len(per_ue):,} UEs and {len(sites):,} cells at {sim.now_s:g} s. Powers are per resource unit.\n"
    )
    _show_cells(best, sites)
    if ues:
        _show_ues(per_ue, names)
    _show_methods(found, names)
    if not best.feasible:
        _show_causes(best, per_ue, names)


def _show_cells(best: "Solution", sites: "pd.DataFrame") -> None:
    rows = [
        ("Cell", "Tier", "Offset dB", "UEs", "Power mW", "Margin dB", "Load", "Served", "mW per extra Mbit/s")
    ]
    for site, cell in zip(sites.itertuples(), best.cells.itertuples(), strict=True):
        offset = "" if site.tier == "macro" else f"{cell.offset_db:g}".replace("-inf", "off")
        state = (
            f"{cell.power_w * 1e3:.4g}",
            f"{cell.margin_db:.1f}",
            f"{cell.load:.2f}",
            f"{cell.served_share:.1%}",
        )
        marginal = f"{cell.marginal_w_per_bps * 1e9:.3g}"
        rows.append(
            (site.cell, site.tier, offset, cell.ues, *((*state, marginal) if cell.load else ("-",) * 5))
        )
    terminal.show_table(rows, left=2)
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


def _show_methods(found: "Mapping[str, Solution]", names: list[str]) -> None:
    zero = found["zero_offset"]
    rows = [
        ("Method", "Total mW", "Saves on zero offset", "Feasible", "Unserved", "Demand could be", "Bound by")
    ]
    for method, solution in found.items():
        comparable = solution.feasible and zero.feasible and zero.total_w
        saving = f"{1 - solution.total_w / zero.total_w:.1%}" if comparable else "-"
        factor, cell = solution.headroom()
        state = ("yes" if solution.feasible else "no", f"{solution.unserved_share:.2%}")
        rows.append(
            (
                method,
                f"{solution.total_w * 1e3:.4g}",
                saving,
                *state,
                f"× {factor:.4g}",
                names[-1 if cell is None else cell],
            )
        )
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
