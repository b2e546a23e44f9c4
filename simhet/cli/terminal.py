"""Results to standard output; progress and messages to standard error. Users' text is never markup."""

import contextlib
import io
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any


def prepare() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def plain(text: object) -> str:
    """Text with its control characters spelled out, so that a name in a file cannot steer the terminal."""
    return re.sub(
        r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]",
        lambda match: repr(match[0])[1:-1],
        str(text),
    )


def show(text: object = "") -> None:
    print(plain(text))


def tell(text: object) -> None:
    print(plain(text), file=sys.stderr)


def show_table(rows: Iterable[Sequence[object]], left: int = 1) -> None:
    """Aligned columns that are never cut or wrapped. The first `left` of them are flush left."""
    texts = [[plain(value).replace("\n", "\\n") for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    for row in texts:
        cells = [text.ljust(widths[n]) if n < left else text.rjust(widths[n]) for n, text in enumerate(row)]
        print("  ".join(cells).rstrip())


@contextlib.contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """A function that takes the share done: a bar on a terminal, and a line now and then in a log."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

    if sys.stderr.isatty():
        columns = (label, BarColumn(), TaskProgressColumn(), TimeRemainingColumn(elapsed_when_finished=True))
        with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
            task = bar.add_task(label, total=1)
            yield lambda share: bar.update(task, completed=share)
        return
    next_s, told = 0.0, -1

    def log(share: float) -> None:
        nonlocal next_s, told
        percent = int(100 * share + 1e-9)  # rounded down, so that 100% means done
        if percent != told and (percent == 100 or time.monotonic() > next_s):
            tell(f"{label} {percent}%")
            next_s, told = time.monotonic() + 5, percent

    yield log


def announce_compilation() -> None:
    """Say why nothing happens for a while, if the kernels turn out not to be cached."""
    from numba.core import event

    class Once(event.Listener):
        told = False

        def on_start(self, _: Any) -> None:
            if not self.told:
                self.told = True
                tell("Compiling the solver for this machine. This can take a minute, the first time only.")

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:compile", Once())
