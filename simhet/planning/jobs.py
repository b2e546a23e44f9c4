"""The jobs of a plan: done here, by local workers or on a cluster, and kept so that a stop loses little.

A job is a function with its arguments, and gives a named tuple of arrays. Stages follow one another in an
order that only their results decide, so a job's place in that order names it.
"""

import contextlib
import itertools
import tempfile
import typing
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from simhet import disk
from simhet.errors import RunError, SimhetError, SimhetWarning
from simhet.running.workers import Workers, check_workers, cores, dask_workers, local_workers
from simhet.scenario.homes import Progress
from simhet.scenario.schema import Scenario, input_files
from simhet.study.identity import HomePath, Source, code_digest, digest, moved, sources
from simhet.study.jobs import refuse_other_code, unpacked

WORK = ".plan-simhet"  # the folder of finished jobs, within the plan's
Done = TypeVar("Done", bound=tuple)


class Packed(NamedTuple):
    """A scenario on its way to a worker that may share no disk with us."""

    scenario: Scenario
    files: dict[HomePath, bytes]


class Jobs:
    def __init__(self, pool: Workers | None, code: dict[Source, str], work: Path | None, progress: Progress):
        """`code` is empty unless the workers are a cluster's. Files in `work` begin with its own name."""
        self._pool, self._code, self._work, self._progress = pool, code, work, progress
        self._numbers, self._share = itertools.count(), 0.0

    def run(self, job: Callable[..., Done], arguments: Iterable[tuple], each_share: float) -> list[Done]:
        """The results in the arguments' order. Each adds its share to the progress."""
        results: dict[int, Done] = {}
        waiting: dict[Future, int] = {}
        pool = self._pool

        def finish(number: int, result: Done) -> None:
            results[number] = result
            self._share = min(self._share + each_share, 0.99)
            self._progress(self._share)

        def collect(per_worker: int) -> None:
            while pool and len(waiting) > per_worker * pool.size():  # which raises if the scheduler is gone
                for future in wait(waiting, timeout=2, return_when=FIRST_COMPLETED).done:
                    number = waiting.pop(future)
                    finish(number, self._keep(number, _outcome(future)))

        for own, number in zip(arguments, self._numbers, strict=False):
            if kept := self._kept(number, typing.get_type_hints(job)["return"]):
                finish(number, kept)
            elif pool is None:
                finish(number, self._keep(number, _perform(job, own, {})))
            else:
                waiting[pool.submit(_perform, job, tuple(map(self._packed, own)), self._code)] = number
                collect(2)  # only a few wait, because each carries its data
        collect(0)
        return [results[number] for number in sorted(results)]

    def _packed(self, argument: Any) -> Any:
        if not (self._code and isinstance(argument, Scenario)):
            return argument
        homes = {path: HomePath.of(path) for path in input_files(argument)}
        return Packed(moved(argument, homes), {home: path.read_bytes() for path, home in homes.items()})

    def _kept(self, number: int, kind: Any) -> Any:
        if self._work:
            with (
                contextlib.suppress(OSError, ValueError, EOFError, TypeError, zipfile.BadZipFile),
                Path(f"{self._work}-{number}.npz").open("rb") as stream,
            ):
                return kind(**np.load(stream))
        return None

    def _keep(self, number: int, result: Any) -> Any:
        if self._work:
            with disk.whole(Path(f"{self._work}-{number}.npz")) as partial, partial.open("wb") as stream:
                np.savez(stream, **result._asdict())
        return result


def _outcome(future: Future) -> Any:
    try:
        return future.result()
    except (SimhetError, MemoryError):
        raise
    except Exception as error:
        raise RunError(f"A worker failed: {error!r}. The same command resumes the plan.") from error


def _perform(job: Callable[..., Any], arguments: tuple, code: dict[Source, str]) -> Any:
    refuse_other_code(code)
    with tempfile.TemporaryDirectory(prefix="simhet-") as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore", SimhetWarning)  # the scenario's were told once, at the start
        result = job(*(unpacked(*own, scratch) if isinstance(own, Packed) else own for own in arguments))
    return type(result)(*map(np.asarray, result))  # as if it had been kept


@contextlib.contextmanager
def open_jobs(
    scenario: Scenario,
    options: object,
    workers: int | None,
    scheduler: str | None,
    resume: Path | None,
    progress: Progress,
) -> Iterator[Jobs]:
    """In the folder `resume`, jobs are kept for the same scenario, files, code and `options`."""
    check_workers(workers, scheduler)
    named = resume is not None or scheduler is not None
    code = {source: code_digest(source) for source in sources(scenario)} if named else {}
    with contextlib.ExitStack() as stack:
        work, pool = None, None
        if resume is not None:
            files = [disk.sha256(path) for path in input_files(scenario)]
            work = resume / WORK / digest(repr((scenario.to_yaml(), files, code, options)).encode())[:16]
            with disk.writing(resume):
                stack.enter_context(disk.Staging(work.parent))  # its lock keeps a second plan out
            forget(resume, but=work.name)
        if scheduler is not None:
            pool = stack.enter_context(dask_workers(scheduler))
        elif (workers or cores()) > 1:
            pool = stack.enter_context(local_workers(workers or cores()))
        yield Jobs(pool, code if scheduler is not None else {}, work, progress)


def forget(folder: Path, but: str = "") -> None:
    """Remove the finished jobs in a plan's folder."""
    with contextlib.suppress(OSError):
        for path in (folder / WORK).glob("*.npz"):
            if path.name.partition("-")[0] != but:
                path.unlink()
        (folder / WORK).rmdir()
