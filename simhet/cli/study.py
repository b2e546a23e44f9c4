"""simhet study"""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from simhet.cli import terminal
from simhet.cli.options import Settings, changes

if TYPE_CHECKING:
    from simhet.study import Study

# Each metric's heading and scale. Energy never stands without the traffic that was lost.
SHOWN = {
    "energy_j": ("Transmit J", 1),
    "site_energy_j": ("Site kJ", 1e-3),
    "unserved_share": ("Unserved %", 100),
    "blocked_share": ("Blocked %", 100),
    "handovers": ("Handovers", 1),
}
RELATIVE = {"energy_j": ("Transmit %", 100), "site_energy_j": ("Site %", 100)}


def study(
    study: Annotated[str, typer.Argument(metavar="STUDY", help="A YAML file, or a bundled name.")],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The study's folder. Finished runs in it are kept.")
    ],
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes. By default, one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use the workers of this Dask scheduler instead.")
    ] = None,
    traces: Annotated[bool, typer.Option("--traces", help="Keep each run's tables too.")] = False,
    settings: Settings = None,
    replications: Annotated[int | None, typer.Option(metavar="N", help="Replaces the study's.")] = None,
) -> None:
    """Run a grid of scenarios with replications, or resume it, and print means and paired differences."""
    from simhet.study import run_study
    from simhet.study.folder import FIGURE, RUNS

    try:
        with _progress() as progress:
            done = run_study(
                study,
                out,
                workers=workers,
                scheduler=scheduler,
                traces=traces,
                changes=changes(settings),
                replications=replications,
                progress=progress,
            )
    except KeyboardInterrupt:
        terminal.tell("Stopped. The same command resumes the study.")
        raise
    if (done.runs.status == "done").any():
        _show(done)

        from simhet.analysis import study_figure
        from simhet.analysis.style import save

        save(study_figure(done), done.folder / FIGURE)
        terminal.tell(f"{RUNS} and {FIGURE} are in {out}.")
    if not done.complete:
        raise typer.Exit(1)


@contextlib.contextmanager
def _progress() -> Iterator[Callable[[int, int], None]]:
    with contextlib.ExitStack() as stack:
        bars: list[Callable[[float], None]] = []

        def report(over: int, runs: int) -> None:
            if not bars:
                terminal.tell(f"{runs:,} runs: {over:,} finished earlier, {runs - over:,} to run.")
                bars.append(stack.enter_context(terminal.progress("Running")))
            bars[0](over / runs)

        yield report


def _show(study: "Study") -> None:
    from simhet.study.settings import describe

    shown = {key: how for key, how in SHOWN.items() if key != "blocked_share" or study.runs.blocked.any()}
    warm_up_s = study.manifest["warm_up_s"]
    terminal.show("Means with 95% intervals" + f", after a warm-up of {warm_up_s:g} s" * bool(warm_up_s))
    _show_table(study, [study.means(key) for key in shown], list(shown.values()), "")
    if study.baseline:
        terminal.show(f"\nPaired differences from {describe(study.baseline)}")
        tables = [study.differences(key, relative=key in RELATIVE) for key in shown]
        _show_table(study, tables, list((shown | RELATIVE).values()), "+", study.baseline)


def _show_table(
    study: "Study", tables: list[Any], headings: list[tuple[str, float]], sign: str, omit: dict | None = None
) -> None:
    from simhet.result.headlines import plus_minus
    from simhet.study.settings import shown

    rows = [[*study.vary, "n", *(heading for heading, _ in headings)]]
    for cells in zip(*(table.to_dict("records") for table in tables), strict=True):
        if not (omit and omit.items() <= cells[0].items()):
            numbers = [
                plus_minus(scale * cell["mean"], scale * (cell["high"] - cell["mean"]), sign)
                for cell, (_, scale) in zip(cells, headings, strict=True)
            ]
            rows.append([*(shown(cells[0][key]) for key in study.vary), cells[-1]["n"], *numbers])
    terminal.show_table(rows, left=len(study.vary))
