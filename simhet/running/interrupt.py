"""Ctrl-C, at a safe moment. SIGTERM, with which batch systems end a job, counts as Ctrl-C."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator

ECHO_S = 1.0  # a job's SIGTERM often comes twice: to its process, and to its group


@contextlib.contextmanager
def deferred_interrupt() -> Iterator[Callable[[], bool]]:
    """Hold the first signal back until the event at hand is done, so that the tables are consistent."""
    with _handled(at_once=False) as times_s:
        yield lambda: bool(times_s)
    if times_s:
        raise KeyboardInterrupt  # it came after the last event


def prompt_interrupt() -> contextlib.AbstractContextManager:
    """Raise KeyboardInterrupt for SIGTERM too."""
    return _handled(at_once=True)


class _Handler:
    def __init__(self, at_once: bool) -> None:
        self.at_once = at_once
        self.times_s: list[float] = []

    def __call__(self, number: int, _: object) -> None:
        self.times_s.append(time.monotonic())
        if len(self.times_s) == 1:
            stop = self.at_once
        else:
            stop = number == signal.SIGINT or self.times_s[-1] - self.times_s[0] > ECHO_S
        if stop:
            raise KeyboardInterrupt


@contextlib.contextmanager
def _handled(at_once: bool) -> Iterator[list[float]]:
    """The times at which signals came. A program's own handlers are left alone."""
    handler = _Handler(at_once)
    usual = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
    with contextlib.ExitStack() as stack:
        for number in usual if threading.current_thread() is threading.main_thread() else ():
            present = signal.getsignal(number)
            if present is usual[number] or isinstance(present, _Handler):
                stack.callback(signal.signal, number, present)
                signal.signal(number, handler)
        yield handler.times_s
