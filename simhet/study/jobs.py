"""One run of a study: what travels to a worker, and what comes back."""

import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

from simhet.errors import RunError, SimhetError
from simhet.measures import PERCENTILES, names, summarise, totals
from simhet.result import Result
from simhet.result.saving import saved_and_paid, worst_burst
from simhet.running.simulation import Simulation
from simhet.scenario.schema import Scenario
from simhet.study.identity import HomePath, Source, digest, loaded_digest, moved
from simhet.study.packing import Packed


@dataclass(frozen=True)
class Job:
    """All that a worker needs, since it may share no disk with the study."""

    scenario: Scenario  # with a HomePath for each file
    files: dict[HomePath, bytes]
    warm_up_s: float
    traces: bool
    code: dict[Source, str]  # the digests of the study's own simhet and plug-ins
    controller: Packed | None = None


@dataclass(frozen=True)
class Outcome:
    summary: dict[str, float] | None = None
    result: Result | None = None  # if traces were asked for
    error: str = ""


def failure(error: BaseException) -> Outcome:
    """As text, since an exception may not survive the journey from a worker."""
    if isinstance(error, MemoryError):
        return Outcome(error="Its worker has too little memory. Use fewer workers, cells or UEs.")
    return Outcome(error=str(error) if isinstance(error, SimhetError) else repr(error))


def perform(job: Job) -> Outcome:
    try:
        refuse_other_code(job.code)
        with tempfile.TemporaryDirectory(prefix="simhet-") as scratch:
            controller = job.controller.unpack() if job.controller else None
            sim = Simulation(unpacked(job.scenario, job.files, scratch), controller=controller, baseline=True)
            sim._network.recorder.warm_up_s = job.warm_up_s
            result = sim.finish(Path(scratch, "result"))  # on disk, to spare memory
            return Outcome(_summary(result, job.warm_up_s), _as_at_home(result, job) if job.traces else None)
    except (Exception, SystemExit) as error:
        return failure(error)


def refuse_other_code(code: dict[Source, str]) -> None:
    for source, expected in code.items():
        if loaded_digest(source) != expected:
            raise RunError(
                f'The worker lacks the study\'s code of "{source[1]}". Install the same, and restart it.'
            )


def unpacked(scenario: Scenario, files: dict[HomePath, bytes], folder: str) -> Scenario:
    """A scenario that has travelled, with copies of its files in this folder."""
    copies = {path: Path(folder, str(n), _portable(path.name)) for n, path in enumerate(files)}
    for path, copy in copies.items():
        copy.parent.mkdir()
        copy.write_bytes(files[path])
    return moved(scenario, copies)


def _portable(name: str) -> str:
    return re.sub(r'[<>:"/\\|?*]', "_", name)


def _summary(result: Result, warm_up_s: float) -> dict[str, float]:
    summary = dict(result.summary)
    if warm_up_s:
        total = totals(result.network[result.network.time_s >= warm_up_s]).sum()
        from_rows = [name for name in names("summary", "bill") if name in summary and name not in PERCENTILES]
        summary |= summarise(total, from_rows)
        summary["decisions"] = int((result.decisions.time_s >= warm_up_s).sum())
    return summary | saved_and_paid(summary, result.sites, worst_burst(result._batches("cells"), warm_up_s))


def _as_at_home(result: Result, job: Job) -> Result:
    """The result, naming the study's files and not the worker's copies."""
    inputs = {path.text: f"sha256:{digest(content)}" for path, content in job.files.items()}
    tables = {table: getattr(result, table) for table in result._names}
    scenario = moved(job.scenario, {path: path.text for path in job.files})
    return Result(result.manifest | {"inputs": inputs}, scenario.to_yaml(), tables)
