"""Running a study: validate all, skip what is finished, and keep each run as it comes back."""

import contextlib
import itertools
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

import pandas as pd

from simhet.errors import SimhetWarning
from simhet.result import store
from simhet.running.interrupt import prompt_interrupt
from simhet.running.workers import Workers, check_workers, cores, dask_workers, local_workers
from simhet.scenario.schema import input_files
from simhet.study.folder import StudyFolder
from simhet.study.grid import Grid, Point, StudyLike, load_grid
from simhet.study.identity import SIMHET, HomePath, code_digest, digest, moved, point_id, run_id, sources
from simhet.study.jobs import Job, Outcome, failure, perform
from simhet.study.results import Study


def run_study(
    study: StudyLike,
    out: str | os.PathLike,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    traces: bool = False,
    changes: Mapping[str, Any] | None = None,
    replications: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Study:
    """Run a study (a bundled name, a path or a dict) into the folder `out`, or resume it there.

    A run that fails gives a warning, and a row with its cause. The others finish.
    In a dict, a value of the key `controller` may be your own, as for `simhet.run`.

    Args:
        workers: how many local processes to use; by default, one for each core.
        scheduler: the address of a Dask scheduler, to use its workers instead.
        traces: keep each run's tables too.
        changes: are added to the study's `set`.
        replications: replaces the study's.
        progress: is called with the runs that are over and all runs: at the start, and after each.
    """
    check_workers(workers, scheduler)
    plan = Plan(load_grid(study, changes or {}, replications), traces)
    report = progress or (lambda *_: None)
    with (
        prompt_interrupt(),
        contextlib.closing(StudyFolder(out, [*plan.files, *plan.grid.sources])) as folder,
    ):
        _finish(plan, folder, workers, scheduler, report)
        done = Study(folder.path)
    if not done.complete:
        warnings.warn(done.shortfall(), SimhetWarning, stacklevel=2)
    return done


def _finish(
    plan: "Plan",
    folder: StudyFolder,
    workers: int | None,
    scheduler: str | None,
    report: Callable[[int, int], object],
) -> None:
    outcomes = {run: kept for run in plan.runs if (kept := folder.finished(run, plan.traces))}
    todo = [run for run in plan.runs if run not in outcomes]
    with contextlib.ExitStack() as stack:
        if scheduler is not None and todo:
            pool = stack.enter_context(dask_workers(scheduler))
        elif todo:
            pool = stack.enter_context(local_workers(min(workers or cores(), len(todo))))
        folder.stage_points(plan.scenarios_yaml())
        folder.keep_table(*plan.table(outcomes))
        stack.callback(lambda: folder.keep_table(*plan.table(outcomes)))
        report(len(outcomes), len(plan.runs))
        jobs = ((run, plan.job(run, folder.wants_trace(run, plan.traces))) for run in todo)
        for run, outcome in _performed(pool, jobs) if todo else ():
            if not outcome.error:
                folder.keep_run(run, outcome)
            outcomes[run] = Outcome(outcome.summary, error=outcome.error)
            report(len(outcomes), len(plan.runs))


class Plan:
    """A grid's runs by their ids. Files are read once, so an edit during the study changes none of them."""

    def __init__(self, grid: Grid, traces: bool) -> None:
        self.grid, self.traces = grid, traces
        used = {source for point in grid.points for source in sources(point.scenario)}
        self.code = {source: code_digest(source) for source in used}
        paths = {path for point in grid.points for path in input_files(point.scenario)}
        self.files = {path: path.read_bytes() for path in sorted(paths)}
        self.digests = {path: digest(content) for path, content in self.files.items()}
        self.point_ids = list(map(self._id, grid.points))
        # Points that come to the same thing share their runs. Whole replications go first.
        self.runs = {
            run_id(name, point.scenario.seed + replication): (point, point.scenario.seed + replication)
            for replication in range(grid.replications)
            for name, point in zip(self.point_ids, grid.points, strict=True)
        }

    def _id(self, point: Point) -> str:
        own = point.controller.digest if point.controller else ""
        return point_id(point.scenario, self.digests, self.code, self.grid.warm_up_s, own)

    def scenarios_yaml(self) -> dict[str, str]:
        return dict(zip(self.point_ids, map(_yaml, self.grid.points), strict=True))

    def job(self, run: str, traces: bool) -> Job:
        point, seed = self.runs[run]
        scenario = point.scenario
        homes = {path: HomePath.of(path) for path in input_files(scenario)}
        files = {home: self.files[path] for path, home in homes.items()}
        code = {source: self.code[source] for source in sources(scenario)}
        seeded = moved(scenario, homes).model_copy(update={"seed": seed})
        return Job(seeded, files, self.grid.warm_up_s, traces, code, point.controller)

    def table(self, outcomes: Mapping[str, Outcome]) -> tuple[pd.DataFrame, dict[str, Any]]:
        """The table of runs, and the manifest."""
        grid, rows = self.grid, []
        for name, point in zip(self.point_ids, grid.points, strict=True):
            for replication in range(grid.replications):
                seed = point.scenario.seed + replication
                outcome = outcomes.get(run := run_id(name, seed), Outcome())
                status = "failed" if outcome.error else "done" if outcome.summary else "pending"
                facts = {"replication": replication, "seed": seed, "run": run, "status": status}
                rows.append(point.settings | facts | {"error": outcome.error} | (outcome.summary or {}))
        stored = ("name", "vary", "baseline", "replications", "warm_up_s", "cases", "equal_service")
        manifest = {key: getattr(grid, key) for key in stored}
        manifest |= {"complete": all(row["status"] == "done" for row in rows), "traces": self.traces}
        manifest |= store.provenance(grid.points[0].scenario.seed, ()) | {
            "code": f"sha256:{self.code[SIMHET]}"
        }
        inputs = {str(path): f"sha256:{content}" for path, content in self.digests.items()}
        return pd.DataFrame(rows), manifest | {"inputs": inputs, "rows": {"runs": len(rows)}}


def _yaml(point: Point) -> str:
    text = point.scenario.to_yaml()
    if point.controller:
        return f"# {point.controller.name!a}, from Python, decided in place of this controller.\n{text}"
    return text


def _performed(pool: Workers, jobs: Iterator[tuple[str, Job]]) -> Iterator[tuple[str, Outcome]]:
    """Each job's outcome as it comes. Only a few wait at a time, because each carries its files."""
    waiting: dict[Future, str] = {}
    while True:
        for run, job in itertools.islice(jobs, max(0, 2 * pool.size() + 1 - len(waiting))):
            waiting[pool.submit(perform, job)] = run
        if not waiting:
            return
        for future in wait(waiting, timeout=2, return_when=FIRST_COMPLETED).done:
            try:
                outcome = future.result()
            except Exception as error:
                pool.size()  # raises if it is the scheduler that failed, and not the run
                outcome = failure(error)
            yield waiting.pop(future), outcome
