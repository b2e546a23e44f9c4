"""simhet fit"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simhet import disk
from simhet.cli import terminal
from simhet.cli.options import Force, further_table, table_keys
from simhet.errors import InputError

if TYPE_CHECKING:
    from simhet.analysis.fit import SitePowerFit

SHOWN_CELLS = 20


def fit(
    counters: Annotated[
        Path, typer.Argument(metavar="COUNTERS", help="A table of time, cell, load, asleep_share, energy_wh.")
    ],
    energy: Annotated[
        Path | None, typer.Argument(metavar="ENERGY", help="The energy, if it has a table of its own.")
    ] = None,
    site_energy: Annotated[
        Path | None,
        typer.Argument(metavar="SITES", help="The energy of whole stations, beside that of their radios."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="A folder for site_power.csv and its figure, or a .csv file."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="How to read, as in columns.load=PRB. Repeatable."),
    ] = None,
    force: Force = False,
) -> None:
    """Fit each cell's idle, full and sleep power to hourly or quarter-hourly counters."""
    from simhet.analysis.fit import fit_site_power

    inputs = [counters, energy, site_energy]
    table_path = None if out is None else _table_path(disk.user_path(out), force, inputs)
    keys = table_keys(settings)
    of_energy, of_sites = (
        further_table(energy, "energy", keys),
        further_table(site_energy, "site_energy", keys),
    )
    found = fit_site_power({"path": counters} | keys, of_energy, site_energy=of_sites)
    for report in found.reports:
        terminal.show(report.path)
        terminal.show_table([(f"  {fact}", text) for fact, text in report.facts.items()], left=2)
    _show_cells(found, everything=table_path is None)
    _show_sites(found)
    _show_verdict(found)
    if table_path:
        _write(found, table_path)


def _table_path(out: Path, force: bool, inputs: list[Path | None]) -> Path:
    path = out if out.suffix.lower() == ".csv" else out / "site_power.csv"
    if any(given and disk.user_path(given).resolve() == path.resolve() for given in inputs):
        raise InputError(f"{path} holds the counters. Choose another --out.")
    for target in (path, path.with_suffix(".png")):
        if target.exists() and not force:
            raise InputError(f"{target} exists. Choose another --out, or add --force.")
    return path


def _show_cells(found: "SitePowerFit", everything: bool) -> None:
    shown = found.cells if everything else found.cells.head(SHOWN_CELLS)
    rows: list[tuple] = [("Cell", "Idle", "Full", "Asleep", "Error", "")]
    width = shown.note.str.len().max()
    for cell in shown.itertuples():
        powers = (_number(power_w, ".1f") for power_w in (cell.idle_w, cell.full_w, cell.sleep_w))
        rows.append((cell.cell, *powers, _number(cell.error, ".1%"), cell.note.ljust(width)))
    terminal.show(
        "\nPowers in W:" if found.unit == "W" else "\nPowers in the energy's unit per hour, not in W:"
    )
    terminal.show_table(rows)
    if len(shown) < len(found.cells):
        terminal.show(f"… and {len(found.cells) - len(shown):,} more.")


def _show_sites(found: "SitePowerFit") -> None:
    if len(found.sites):
        rows: list[tuple] = [("Station", "Baseband", "Overhead", "Error", "")]
        for site in found.sites.itertuples():
            values = (
                _number(site.baseband_w, ".1f"),
                _number(site.overhead, ".2f"),
                _number(site.error, ".1%"),
            )
            rows.append((site.station, *values, site.note))
        terminal.show("\nA station's meter reads overhead × (baseband + radios):")
        terminal.show_table(rows)
    elif (found.cells.meter_of == "station").any():
        terminal.show(
            "\nThese powers include baseband and cooling, which only meters on the radios could tell apart."
        )


def _number(value: float, form: str) -> str:
    return "-" if math.isnan(value) else format(value, form)


def _show_verdict(found: "SitePowerFit") -> None:
    told, seen = found.cells.count(), found.readings.seen
    terminal.show(
        f"\nCells: {told.cell:,}. The counters tell the idle power of {told.idle_w:,}, "
        f"the full power of {told.full_w:,} and the sleep power of {told.sleep_w:,}."
    )
    if seen.all():
        terminal.show("No readings are left for a test, so the error is unknown.")
    else:
        fitted = (seen & ~found.readings.wild).sum()
        terminal.show(
            f"Fitted to {fitted:,} readings. Error on the {(~seen).sum():,} later ones: {found.error:.1%}"
            f" (each meter's mean would miss by {found.mean_error:.1%})."
        )
    if told.sleep_w < told.cell:
        terminal.show("Where they do not tell a sleep power, a scenario assumes one, and says so.")
    if found.load_over == "awake":
        terminal.show("Load was taken as a share of the time awake, and not of the whole interval.")
    terminal.show(
        "Counters at constant transmit power cannot tell what a power back-off saves. That rests on\n"
        "TR 38.864, in which 40% of the draw between idle and full does not depend on the power sent."
    )


def _write(found: "SitePowerFit", path: Path) -> None:
    from simhet.analysis.export import write_csv
    from simhet.analysis.style import save

    with disk.writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    with disk.whole(path) as partial:
        write_csv([found.cells.round(4)], partial)
    save(found.figure(), path.with_suffix(".png"))
    terminal.tell(f"Wrote {path} and {path.with_suffix('.png')}.")
