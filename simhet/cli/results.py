"""simhet report, simhet compare, simhet export"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simhet.cli import terminal
from simhet.disk import user_path

if TYPE_CHECKING:
    from simhet.result import Result
    from simhet.study import Study

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run or a study.")]


def report(folder: Folder) -> None:
    """Write DIR/report.html: one page that needs nothing else."""
    from simhet.analysis.report import write_report

    terminal.show(write_report(_opened(folder), user_path(folder) / "report.html"))


def compare(
    a: Annotated[Path, typer.Argument(metavar="A", help="The folder of a run.")],
    b: Annotated[Path, typer.Argument(metavar="B", help="The folder of the run to compare with it.")],
) -> None:
    """Compare two runs, and warn if they did not see the same traffic."""
    from simhet import analysis
    from simhet.analysis.style import label
    from simhet.measures import MEASURES, for_people
    from simhet.result.wording import size

    table = analysis.compare(a, b)
    rows: list[tuple[str, ...]] = [("", "A", "B", "B - A", "Change", "B lower", "B higher")]
    shown = for_people(table.metric, dict(zip(table.metric, table.a, strict=True)))
    for row in table[table.metric.isin(shown)].itertuples():
        change = "" if math.isnan(row.relative) or not row.difference else f"{row.relative:+.2%}"
        name, unit = label(row.metric), 1.0
        if (measure := MEASURES[row.metric]).unit in ("kWh", "Mbit/s"):
            name, unit = f"{measure.label} ({measure.unit})", size(row.metric)
        difference = f"{row.difference / unit:+.4g}" if row.difference else "0"
        values = [f"{row.a / unit:.6g}", f"{row.b / unit:.6g}", difference]
        values = ["-" if text.endswith("nan") else text for text in values]
        paired = [
            str(count) if row.intervals == table.intervals[0] else "-"
            for count in (row.b_lower, row.b_higher)
        ]
        rows.append((name, *values, change, *paired))
    terminal.show_table(rows)
    terminal.show(f"The last two columns count intervals, of {table.intervals[0]:,} that the runs share.")


def export(
    folder: Folder,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH", help="A file ending in .xlsx, or a folder for CSV files: by default, DIR-csv."
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the files of an earlier export.")] = False,
) -> None:
    """Write the tables of a run or a study as CSV files, or as an Excel workbook."""
    from simhet.analysis.export import export

    source = _opened(folder)
    out = Path(f"{user_path(folder).resolve()}-csv") if out is None else user_path(out)
    if not source.complete:
        terminal.tell(f"Warning: {folder} is incomplete.")
    terminal.show(f"{out}: {', '.join(export(source, out, force))}")


def _opened(folder: Path) -> "Result | Study":
    from simhet.result import open_result
    from simhet.study import Study, is_study

    return Study(folder) if is_study(folder) else open_result(folder)
