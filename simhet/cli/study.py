"""simhet study"""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simhet.cli import terminal
from simhet.cli.options import Scheduler, Settings, Workers, changes
from simhet.disk import keeping_permissions, user_path

if TYPE_CHECKING:
    from simhet.study import Study


def study(
    study: Annotated[str, typer.Argument(metavar="STUDY", help="A YAML file, or a bundled name.")],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The study's folder. Finished runs in it are kept.")
    ],
    workers: Workers = None,
    scheduler: Scheduler = None,
    traces: Annotated[bool, typer.Option("--traces", help="Keep each run's tables too.")] = False,
    settings: Settings = None,
    replications: Annotated[int | None, typer.Option(metavar="N", help="Replaces the study's.")] = None,
) -> None:
    """Run a grid of scenarios with replications, or resume it, and print means and paired differences."""
    from simhet.study import run_study
    from simhet.study.folder import FIGURE, RUNS

    with keeping_permissions(user_path(out) / FIGURE):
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
    from simhet.result.wording import counted

    with contextlib.ExitStack() as stack:
        bars: list[Callable[[float], None]] = []

        def report(over: int, runs: int) -> None:
            if not bars:
                terminal.tell(f"{counted(runs, 'run')}: {over:,} finished earlier, {runs - over:,} to run.")
                bars.append(stack.enter_context(terminal.progress("Running")))
            bars[0](over / runs)

        yield report


def _show(study: "Study") -> None:
    from simhet.result.saving import backoff_remarks
    from simhet.study.results import equal_service_table, text_tables

    for n, (title, rows) in enumerate(text_tables(study, brief=True).items()):
        terminal.show(f"\n{title}" if n else title)
        terminal.show_table(rows, len(study.vary))
    for title, rows in equal_service_table(study).items():  # last, where a long table leaves it in view
        terminal.show(f"\n{title}")
        terminal.show_table(rows, len(rows[0]))
    for remark in backoff_remarks(study._scenarios):
        terminal.show(f"\n{remark}")
