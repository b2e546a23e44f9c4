"""Where jobs run: in local processes, which never outlive their parent, or on a Dask cluster."""

import contextlib
import os
import queue
import signal
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from multiprocessing import parent_process, resource_tracker
from typing import Any, NamedTuple

import loky
import psutil
from loky.backend import resource_tracker as loky_tracker

from simhet.errors import InputError, RunError, SimhetWarning
from simhet.extras import need
from simhet.model.compiled import thread_limit


class WorkerError(RunError):
    """The fault is the worker's, and not the job's."""


class Workers(NamedTuple):
    submit: Callable[..., Any]  # as Executor.submit
    size: Callable[[], int]  # a cluster can grow and shrink


def cores() -> int:
    return min(thread_limit(), loky.cpu_count())  # loky knows of a container's quota


def check_workers(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and scheduler is not None:
        raise InputError("Give workers or a scheduler, not both: a scheduler has its own workers.")
    if workers is not None and not (hasattr(workers, "__index__") and workers >= 1):
        raise InputError(f"workers must be a whole number from 1, but it is {workers!r}.")


def has_room() -> bool:
    """Whether there is a core, and memory, for a second process like this one."""
    in_a_pool = parent_process() is not None  # whose other workers have the cores
    fits = psutil.virtual_memory().available > 1.5 * psutil.Process().memory_info().rss
    return fits and not in_a_pool and not hasattr(sys, "frozen") and bool(sys.executable) and cores() > 1


@contextlib.contextmanager
def local_workers(count: int) -> Iterator[Workers]:
    """A pool of one process for each worker, since a process that dies takes its whole pool with it.

    loky, unlike multiprocessing, does not run the caller's script again in every process.
    """
    env = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    env["SIMHET_THREADS"] = str(max(1, cores() // count))
    scratch = tempfile.TemporaryDirectory(prefix="simhet-", ignore_cleanup_errors=True)
    env["TMPDIR"] = scratch.name  # a killed worker cannot tidy up after itself
    pools: list[Any] = []
    idle: queue.SimpleQueue[Executor] = queue.SimpleQueue()

    def new_pool() -> Executor:
        pools.append(loky.ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),), env=env))
        return pools[-1]

    def call(function: Callable[..., Any], *arguments: Any) -> Any:
        pool = idle.get()
        try:
            return _submitted(pool, function, *arguments).result()
        except loky.BrokenProcessPool as error:
            pool = new_pool()
            raise WorkerError("Its worker was killed, or crashed. It may have run out of memory.") from error
        finally:
            idle.put(pool)

    with scratch, ThreadPoolExecutor(count, initializer=_hold_signals) as threads:
        _start_quiet_tracker()
        try:
            for _ in range(count):
                idle.put(new_pool())
            yield Workers(lambda *work: threads.submit(call, *work), lambda: count)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
            for pool in pools:
                pool.shutdown(kill_workers=True)


def _submitted(pool: Executor, *work: Any) -> Future:
    try:
        return pool.submit(*work)
    except OSError as error:
        raise WorkerError(f"Its worker could not start: {error}.") from error


def _start_quiet_tracker() -> None:
    """loky's tracker frees the locks of killed workers. It need not warn: we kill them on purpose."""
    sys.warnoptions.append("ignore")  # a process that loky starts gets these as its own -W options
    try:
        loky_tracker.ensure_running()
    finally:
        sys.warnoptions.pop()


def _hold_signals() -> None:
    """A worker inherits this from the thread that starts it, and so is deaf to Ctrl-C even while it loads."""
    if sys.platform != "win32":
        resource_tracker.ensure_running()  # loky would start it later, which lets the signals in again
        signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGINT, signal.SIGTERM))


def _serve(parent_pid: int) -> None:
    """Leave Ctrl-C and warnings to the parent, and do not outlive it."""

    def watch() -> None:
        if sys.platform == "win32":  # where an orphan keeps its parent's id
            psutil.Process(parent_pid).wait()
        else:
            while os.getppid() == parent_pid:
                time.sleep(0.1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore", SimhetWarning)
    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def dask_workers(scheduler: str) -> Iterator[Workers]:
    distributed = need("distributed", "cluster")
    if not str(scheduler).strip():  # Dask would start a cluster of its own
        raise InputError("The scheduler's address is empty. Give the address that `dask scheduler` prints.")
    try:
        client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError, OverflowError, RuntimeError) as error:
        raise InputError(
            f'There is no Dask scheduler at "{scheduler}" ({error}). '
            "Give the address that `dask scheduler` prints. "
            "One with tls:// needs certificates in Dask's settings."
        ) from None

    def size() -> int:
        if client.status == "running":
            with contextlib.suppress(OSError):
                return sum(client.nthreads().values())
        raise RunError(f"The scheduler at {scheduler} is gone. The same command resumes the study.")

    with contextlib.closing(client):
        if not size():
            message = f"The scheduler at {scheduler} has no workers yet. The study waits for them."
            warnings.warn(message, SimhetWarning, stacklevel=2)
        yield Workers(client.get_executor(pure=False).submit, size)
