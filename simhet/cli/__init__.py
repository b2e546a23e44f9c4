"""The `simhet` command. Each command imports what it needs when it runs, so that --help is quick."""

import functools
import sys
import warnings

import typer

from simhet import __version__
from simhet.cli import calibrate, check, fit, init, optimize, paper, plan, results, run, study, terminal
from simhet.errors import InputError, SimhetError
from simhet.running.interrupt import prompt_interrupt

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
app.command()(init.init)
app.command()(run.run)
app.command()(optimize.optimize)
app.command()(paper.paper)
app.command()(study.study)
app.command()(results.report)
app.command()(results.compare)
app.command()(results.export)
app.command()(fit.fit)
app.command()(calibrate.calibrate)
app.command()(plan.plan)
app.command()(check.check)
app.command()(check.scenarios)


@app.callback(invoke_without_command=True)
def about(version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
    """Energy over time in load-coupled heterogeneous cellular networks."""
    if version:
        print(f"simhet {__version__}")
        raise typer.Exit


def main() -> None:
    """Exit with 2 for bad input, 1 for a failed run and 130 for Ctrl-C or SIGTERM, with no traceback."""
    terminal.prepare()
    tell_once = functools.cache(terminal.tell)  # a scenario and its baseline share most warnings
    warnings.showwarning = lambda message, *_, **__: tell_once(f"Warning: {message}")
    try:
        with prompt_interrupt():
            app()
    except KeyboardInterrupt:
        sys.exit(130)
    except MemoryError:
        terminal.tell(
            "Error: There is too little memory. Use fewer cells or UEs; `simhet check` estimates the need."
        )
        sys.exit(1)
    except SimhetError as error:
        terminal.tell(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
