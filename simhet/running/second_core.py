"""A function at work in a second process, which never outlives the first.

The process is a new interpreter that imports no script of the caller's, so a script needs no main guard.
It ends when its standard input closes, which the system does however the first process ends.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any

from simhet.model.compiled import thread_limit

ENTRY = "import sys; sys.path[:] = sys.argv[1:]; import simhet.running.second_core as own; own.serve()"


def cores() -> int:
    import loky

    return min(thread_limit(), loky.cpu_count())  # loky knows of a container's quota


def is_free() -> bool:
    """Whether there is a core, and memory, for a second process like this one."""
    import multiprocessing

    import psutil

    in_a_pool = multiprocessing.parent_process() is not None  # whose other workers have the cores
    fits = psutil.virtual_memory().available > 1.5 * psutil.Process().memory_info().rss
    return fits and not in_a_pool and not hasattr(sys, "frozen") and bool(sys.executable) and cores() > 1


class SecondCore:
    """Starts `function(progress=…)`.

    Attributes:
        share: the last that the function gave to `progress`.
        value: what it returned. It stays None if the process failed in any way.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.share: float = 0.0
        self.value: Any = None
        job = pickle.dumps(function)
        # In a group of its own it is deaf to Ctrl-C, which is the first process's to answer.
        apart: dict[str, Any] = {"process_group": 0}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
        self._process = subprocess.Popen(
            [sys.executable, "-c", ENTRY, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            **apart,
        )
        self._talk = threading.Thread(target=self._converse, args=(job,), daemon=True)
        self._talk.start()

    def ended(self, within_s: float) -> bool:
        self._talk.join(within_s)
        return not self._talk.is_alive()

    def close(self) -> None:
        """End the process. Once this returns, it writes nothing more."""
        self._process.kill()
        with contextlib.suppress(OSError), self._process as process:  # closes the pipes, and waits
            assert process.stdin
            process.stdin.close()
            self._talk.join()

    def _converse(self, job: bytes) -> None:
        process = self._process
        assert process.stdin and process.stdout
        with contextlib.suppress(Exception):  # a broken pipe, or half a message
            process.stdin.write(job)
            process.stdin.flush()
            while isinstance(message := pickle.load(process.stdout), float):
                self.share = message
            (self.value,) = message


def serve() -> None:
    """The second process."""
    # Whatever a plug-in prints or reads must not meet the messages.
    jobs, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for standard in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), standard)

    def send(message: object) -> None:
        pickle.dump(message, answers)
        answers.flush()

    def watch() -> None:
        jobs.read()
        os._exit(1)

    try:
        function = pickle.load(jobs)
        threading.Thread(target=watch, daemon=True).start()
        send((function(progress=lambda share: send(float(share))),))
    finally:
        os._exit(0)
