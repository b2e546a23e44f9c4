"""Ctrl-C, at a safe moment. SIGTERM, with which batch systems end a job, counts as Ctrl-C."""

import contextlib
import signal
import threading
import time
from collections.abc import Iterator

ECHO_S = 1.0  # a job's SIGTERM often comes twice: to its process, and to its group


class Interrupts:
    """The handler of both signals. Unless it is to stop `at_once`, it only notes the first.

    Attributes:
        saving: while this is set, it raises nothing, however many come.
    """

    def __init__(self, at_once: bool = False) -> None:
        self._at_once, self.saving = at_once, False
        self._times_s: list[float] = []

    def came(self) -> bool:
        return bool(self._times_s)

    def __call__(self, number: int, _: object) -> None:
        self._times_s.append(time.monotonic())
        if len(self._times_s) == 1:
            stop = self._at_once
        else:
            stop = number == signal.SIGINT or self._times_s[-1] - self._times_s[0] > ECHO_S
        if stop and not self.saving:
            self.saving = not self._at_once  # what a run does next is to keep what it has
            raise KeyboardInterrupt


@contextlib.contextmanager
def deferred_interrupt(handler: Interrupts) -> Iterator[None]:
    """Hold the first signal back until the event at hand is done, so that the tables are consistent."""
    with _handled(handler):
        yield
    if handler.came():
        raise KeyboardInterrupt  # it came after the last event


def prompt_interrupt() -> contextlib.AbstractContextManager:
    """Raise KeyboardInterrupt for SIGTERM too."""
    return _handled(Interrupts(at_once=True))


@contextlib.contextmanager
def _handled(handler: Interrupts) -> Iterator[None]:
    """A program's own handlers are left alone."""
    usual = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
    with contextlib.ExitStack() as stack:
        for number in usual if threading.current_thread() is threading.main_thread() else ():
            present = signal.getsignal(number)
            if present is usual[number] or isinstance(present, Interrupts):
                stack.callback(signal.signal, number, present)
                signal.signal(number, handler)
        yield
