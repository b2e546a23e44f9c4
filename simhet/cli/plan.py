"""simhet plan"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simhet.cli import terminal
from simhet.cli.options import ScenarioName, Scheduler, Seed, Settings, Workers, chosen_scenario
from simhet.disk import user_path
from simhet.errors import InputError

if TYPE_CHECKING:
    from simhet.planning.plan import Plan


def plan(
    scenario: ScenarioName,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder for the schedule, thresholds and report.")
    ] = None,
    keep: Annotated[
        str | None,
        typer.Option(
            metavar="SHARE", help="Of the mean download rate and its 5th percentile. By default 90%."
        ),
    ] = None,
    floor_mbps: Annotated[
        float | None,
        typer.Option("--floor-mbps", "--floor", metavar="RATE", help="Instead: the least 5th percentile."),
    ] = None,
    levers: Annotated[
        list[str] | None, typer.Option(metavar="LIST", help="Some of sleep,offsets,backoff. By default all.")
    ] = None,
    switches: Annotated[int, typer.Option(metavar="N", help="How often a radio may switch in a day.")] = 4,
    barred: Annotated[
        list[str] | None, typer.Option(metavar="HOURS", help="When nothing changes, as in 07:00-09:00.")
    ] = None,
    awake: Annotated[
        list[str] | None, typer.Option(metavar="NAMES", help="Cells or carriers that never sleep.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    seed: Seed = None,
    settings: Settings = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier plan in the folder.")] = False,
) -> None:
    """Find the schedule and the thresholds that save most, while users keep a share of their rate."""
    from simhet.planning.making import make_plan
    from simhet.planning.plan import FILES, check_folder
    from simhet.planning.wishes import LEVERS

    chosen = chosen_scenario(scenario, seed, settings)
    if out is not None:
        check_folder(user_path(out), chosen)
        if not force and (there := [name for name in FILES if (user_path(out) / name).exists()]):
            raise InputError(f"{out} holds {there[0]} already. Choose another folder, or add --force.")
    terminal.announce_compilation()
    try:
        with terminal.progress("Planning") as progress:
            made = make_plan(
                chosen,
                keep,
                levers or LEVERS,
                floor_mbps=floor_mbps,
                switches=switches,
                barred=barred or (),
                awake=awake or (),
                workers=workers,
                scheduler=scheduler,
                resume=out,
                progress=progress,
            )
    except KeyboardInterrupt:
        terminal.tell("Stopped. The same command resumes the plan." if out else "Stopped.")
        raise
    _show(made)
    if out is None:
        terminal.tell("No files were written. Add --out DIR to keep the plan.")
    else:
        made.save(out)
        terminal.tell(f"{', '.join(FILES[:-1])} and {FILES[-1]} are in {out}.")


def _show(made: "Plan") -> None:
    from simhet.result.wording import percent

    terminal.show(f"{made}\n")
    columns = ["saving_share", "download_share", "download_p5_share", "worst_hour_share"]
    rows = [(name, *map(percent, row)) for name, row in made.choices[columns].iterrows()]
    terminal.show_table([("Choice", "Saved", "Mean rate kept", "5th percentile", "Worst hour"), *rows])
