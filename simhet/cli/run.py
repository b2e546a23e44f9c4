"""simhet run"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simhet.cli import terminal
from simhet.cli.options import Force, ScenarioName, Seed, Settings, chosen_scenario
from simhet.disk import keeping_permissions, user_path
from simhet.errors import RunError

if TYPE_CHECKING:
    from simhet.result import Result
    from simhet.scenario.schema import Scenario


def run(
    scenario: ScenarioName,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder for the tables and the figure.")
    ] = None,
    seed: Seed = None,
    settings: Settings = None,
    force: Force = False,
) -> None:
    """Simulate a scenario, and print a summary. With a baseline, it opens with the saving."""
    from simhet.result.writer import spare_inputs
    from simhet.scenario.loading import source_files

    chosen = chosen_scenario(scenario, seed, settings)
    if out is None:
        _simulate(chosen, None, force)
        terminal.tell("No files were written. Add --out DIR to keep the tables and a figure.")
        return
    spare_inputs(user_path(out), chosen.to_yaml(), source_files(scenario))
    figure = user_path(out) / "energy.png"
    with keeping_permissions(figure):
        result = _simulate(chosen, out, force)

        from simhet.analysis import run_figure, style

        try:
            style.save(run_figure(result), figure)
        except RunError as error:
            raise RunError(f"{error} The tables are in {out}.") from None
    terminal.tell(f"The tables and energy.png are in {out}.")


def _simulate(chosen: "Scenario", out: Path | None, force: bool) -> "Result":
    """Run it, and print the summary."""
    import simhet
    from simhet.result.wording import headlines

    terminal.announce_compilation()
    try:
        with terminal.progress("Simulating") as progress:
            result = simhet.run(chosen, out, force=force, progress=progress)
    except (KeyboardInterrupt, RunError) as error:
        kept = getattr(error, "result", None)
        if kept and kept.folder:
            reached_s = kept.summary["duration_s"]
            where = (
                "in the baseline"
                if chosen.baseline and reached_s >= chosen.duration
                else f"at {reached_s:g} s"
            )
            terminal.tell(f"Stopped {where}. {kept.folder} holds the run, marked incomplete.")
        raise
    if result.saving:
        terminal.show(f"{result.saving}\n")
    terminal.show_table(headlines(result.summary, chosen.currency), left=2)
    return result
