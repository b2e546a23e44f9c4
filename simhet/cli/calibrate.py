"""simhet calibrate"""

from pathlib import Path
from typing import Annotated

import typer

from simhet import disk
from simhet.cli import terminal
from simhet.cli.options import further_table, table_keys

SHOWN_CELLS = 10


def calibrate(
    counters: Annotated[
        Path,
        typer.Argument(metavar="COUNTERS", help="A table of time, cell, load and more, or town-week."),
    ],
    energy: Annotated[
        Path | None, typer.Argument(metavar="ENERGY", help="The energy, if it has a table of its own.")
    ] = None,
    scenario: Annotated[
        str | None, typer.Option(metavar="FILE", help="The network. Without it, the sites are assumed.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Where to write the twin.")] = Path("twin"),
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="How to read, as in columns.load=PRB. Repeatable."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier twin in the folder.")] = False,
) -> None:
    """Make a twin of your network from its counters: a scenario that carries the measured loads."""
    from simhet.planning.calibration import calibrate as make_twin
    from simhet.planning.twin import refuse_taken
    from simhet.planning.twin_page import verdict
    from simhet.scenario.loading import bundled, source_files

    folder, keys = disk.user_path(out), table_keys(settings)
    if not counters.is_file():
        counters = bundled(suffix=".csv").get(str(counters), counters)
    refuse_taken(folder, force, [counters, *source_files(scenario or {})])
    terminal.announce_compilation()
    of_energy = further_table(energy, "energy", keys)
    with terminal.progress("Calibrating") as progress:
        twin = make_twin({"path": counters} | keys, scenario, progress=progress, energy=of_energy)
    twin.save(folder, force)
    terminal.show_table(twin.reports[0].facts.items(), left=2)
    terminal.show(f"\n{verdict(twin.checks)}")
    if "volume_mb" not in twin.reports[0].columns and len(twin.checks):
        terminal.show("With no volume, that is the error of each cell's usual load at that time of day.")
    if twin.power:
        terminal.show(f"The fit of the energy misses later readings by {twin.power.error:.1%}.")
    if len(unexplained := twin.cells[twin.cells.note != ""]):
        terminal.show(f"It cannot explain {len(unexplained):,} of the {len(twin.cells):,} cells:")
        terminal.show_table(unexplained[["cell", "note"]].head(SHOWN_CELLS).to_numpy().tolist(), left=2)
    terminal.show(f"Read what it assumes in {out / 'report.html'}. Then: simhet plan {out / 'scenario.yaml'}")
