"""simhet paper"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simhet import disk
from simhet.cli import terminal
from simhet.cli.options import Force, Settings, chosen_scenario
from simhet.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def paper(
    out: Annotated[Path, typer.Option(metavar="DIR", help="A folder for the figures and their data.")],
    drops: Annotated[int, typer.Option(min=1, help="Random drops, with the seeds from 1.")] = 100,
    settings: Settings = None,
    force: Force = False,
) -> None:
    """Reproduce the paper's figures, and set its savings beside those of many drops."""
    import pandas as pd

    from simhet.analysis.paper import FILES, totals, write_figures
    from simhet.scenario.schema import input_files

    out, network = disk.user_path(out), chosen_scenario("paper-snapshot", None, settings)
    rows: list[dict] = []
    ours = ["drops.csv", *(f"{name}.{suffix}" for name in FILES for suffix in ("csv", "png"))]
    with disk.writing(f"to {out}"), disk.Staging(out, job="paper") as staging:
        disk.spare_inputs([out / name for name in ours], input_files(network))
        taken = [name for name in ours if (out / name).exists()]
        if taken and not (force or staging.repeats):
            raise InputError(f"{out} already holds {taken[0]}. Choose a new folder, or add --force.")
        terminal.announce_compilation()
        with terminal.progress("Solving drops") as progress:
            for seed in range(1, drops + 1):
                rows += totals(network, seed)
                progress(seed / drops)
        _show(pd.DataFrame(rows))
        write_figures(network, pd.DataFrame(rows), staging.path)
        staging.commit()
    terminal.tell(f"The figures and their data are in {out}.")


def _show(drops: "pd.DataFrame") -> None:
    from simhet.analysis.paper import (
        AVERAGED_KBPS,
        DEMANDS_KBPS,
        LABELS,
        REPORTED,
        RIVALS,
        mean_savings,
        savings,
    )

    def spread(median: float, p10: float, p90: float) -> str:
        return f"{median:.0f} ({p10:.0f} to {p90:.0f})" if median == median else "-"

    saved = savings(drops).set_index(["method", "demand_kbps"])[["median", "p10", "p90", "feasible"]]
    table: list[tuple] = [("kbit/s per UE", *DEMANDS_KBPS)]
    table += [
        (f"{label} saves, %", *(spread(*row[:3]) for row in saved.loc[key].values))
        for key, label in RIVALS.items()
    ]
    table += [(f"Feasible: {label}", *saved.loc[key].feasible) for key, label in (LABELS | RIVALS).items()]
    terminal.show(
        f"{drops.seed.nunique()} drops. Savings are against zero offset where both are feasible: "
        "median (10th to 90th percentile)."
    )
    terminal.show_table(table)
    means = mean_savings(drops)
    terminal.show()
    terminal.show_table(
        [
            ("The paper's TSO saves, %", "The paper", "Here"),
            ("At 550 kbit/s", REPORTED["550"], spread(*saved.loc["paper", 550].values[:3])),
            (
                f"On average from 350 to 550, in the {len(means)} drops feasible throughout",
                REPORTED["mean"],
                spread(*means.quantile([0.5, 0.1, 0.9])),
            ),
            (
                "As the mean of the medians from 350 to 550",
                "",
                f"{saved.loc['paper'].loc[list(AVERAGED_KBPS), 'median'].mean():.0f}",
            ),
        ]
    )
