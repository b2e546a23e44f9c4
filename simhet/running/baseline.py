"""Running a scenario's baseline: in a worker beside the run, or else after it."""

import contextlib
import copy
import math
import shutil
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any

import numpy as np

from simhet.errors import InputError, RunError, SimhetError, SimhetWarning
from simhet.model import downloads
from simhet.result import Result, open_result
from simhet.running import flapping
from simhet.running.workers import WorkerError, has_room, local_workers
from simhet.scenario.baseline import replaces_the_controller
from simhet.scenario.building import build
from simhet.scenario.loading import load_scenario
from simhet.scenario.schema import Scenario

OPENINGS = (flapping.OPENING, downloads.OPENING)  # of the warnings that come with a run's result
SAMPLE_S = 0.2  # of a run, from which its length is judged
START_S = 1.5  # about what a worker takes to start. A shorter run is not worth one.
UNFINISHED = "The run reached its end, but its baseline did not, so it shows no saving."
OTHER_UES = (
    "The baseline met other traffic than the run, so the saving is not that of its changes alone. "
    "A traffic source must draw only from the generator that it is given, and not react to the network."
)


class Baseline:
    """The baseline of one run. It is built at once, so that a fault in it shows before anything runs.

    Args:
        simulation: the class that runs a scenario.
        controller, traffic: what a program passed to the run, which has not used them yet.
        notes: the run's warnings, to which the baseline's are added.

    Attributes:
        folder: where to write it, if the run streams to a folder.
    """

    def __init__(
        self, simulation: Any, scenario: Scenario, controller: Any, traffic: Any, notes: list[str]
    ) -> None:
        assert scenario.baseline
        if replaces_the_controller(scenario.baseline):
            controller = None
        own, parts = _on_the_same_ues(scenario), _copied({"controller": controller, "traffic": traffic})
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", SimhetWarning)  # most are the run's own
                self._sim = simulation(own, **parts)
        except InputError as error:
            raise InputError(f"baseline: {error}") from None
        self._notes, self._manifest = notes, self._sim.result().manifest
        for text in self._manifest["warnings"]:
            if text not in notes:
                self._warn(f"baseline: {text}")
        self.folder: Path | None = None
        self._may_move = not self._manifest["from_python"]  # a program's own parts stay in its process
        self._worker = contextlib.ExitStack()
        self._job: Future | None = None
        self._done = 0.0
        self._first_step: tuple[float, float] | None = None  # the clock, and the share then done

    def keep_up(self, share: float) -> float:
        """Hear that the run has done this share. Returns the share of both runs that is done."""
        if self._may_move and self._is_long(share):
            self._may_move = False
            try:
                self._job = self._start_worker() if has_room() else None
            except OSError as error:
                _tell_of_delay(f"Its worker could not start: {error}.")
        return self._advance(min(share, float(self._share[0])) if self._job else share / 2)

    def finish(
        self, summary: dict[str, float], interrupted: Callable[[], bool], progress: Callable[[float], object]
    ) -> Result:
        """Its result, once the run has ended with this summary."""
        try:
            result = self._from_worker(interrupted, progress) or self._in_turn(interrupted, progress)
        except BaseException as error:
            self._notes.append(UNFINISHED)
            if isinstance(error, SimhetError):
                raise RunError(f"The baseline failed. {error}") from error
            raise
        for text in result.manifest["warnings"]:
            if text.startswith(OPENINGS):
                self._warn(f"baseline: {text}")
        run, own = summary, result.summary
        any_blocked = run["blocked"] or own["blocked"]  # such calls offer no bits
        same_bits = any_blocked or math.isclose(run["offered_bits"], own["offered_bits"], rel_tol=1e-6)
        if run["arrivals"] != own["arrivals"] or not same_bits:
            self._warn(OTHER_UES)
        return result

    def abandon(self) -> None:
        """Stop it, and remove what it wrote."""
        self._worker.close()
        if self.folder:
            shutil.rmtree(self.folder, ignore_errors=True)

    def _start_worker(self) -> Future:
        scratch = self._worker.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        share_path = Path(scratch, "share")
        self._share = np.memmap(share_path, float, "w+", shape=1)  # that the worker has done
        job = (type(self._sim), self._sim.scenario, self._manifest["inputs"], self.folder, share_path)
        return self._worker.enter_context(local_workers(1)).submit(_run, *job)

    def _from_worker(self, interrupted: Callable[[], bool], progress: Callable) -> Result | None:
        """None if there is no worker, or if it was lost. The baseline's own errors are raised."""
        if self._job is None:
            return None
        while not wait([self._job], timeout=0.05).done:
            if interrupted():
                raise KeyboardInterrupt
            if self._done < (share := float(self._share[0])) < 1:
                progress(self._advance(share))
        try:
            result = self._job.result()
        except WorkerError as error:
            _tell_of_delay(str(error))
            return None
        self._worker.close()
        progress(1.0)
        return open_result(self.folder) if self.folder else result

    def _in_turn(self, interrupted: Callable[[], bool], progress: Callable) -> Result:
        self.abandon()
        if interrupted():
            raise KeyboardInterrupt
        return _finish(self._sim, self.folder, lambda share: progress(self._advance((1 + share) / 2)))

    def _advance(self, done: float) -> float:
        self._done = max(self._done, done)
        return self._done

    def _warn(self, text: str) -> None:
        self._notes.append(text)
        warnings.warn(text, SimhetWarning, stacklevel=4)

    def _is_long(self, share: float) -> bool:
        """The first step is left out, since it loads or compiles the kernels."""
        self._first_step = self._first_step or (time.monotonic(), share)
        spent_s, done = time.monotonic() - self._first_step[0], share - self._first_step[1]
        return spent_s > SAMPLE_S and spent_s * (1 - share) > START_S * done


def _on_the_same_ues(scenario: Scenario) -> Scenario:
    """The baseline's scenario. Its own network must not size the traffic afresh."""
    own = scenario.baseline_scenario()
    if getattr(scenario.traffic, "peak_load", None) is None:
        return own
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SimhetWarning)  # the run has given them
        sizing = build(scenario).sizing
    return load_scenario(own, {"traffic.mean_ues": sizing and sizing.mean_ues})


def _run(simulation: Any, scenario: Scenario, inputs: dict, folder: Path | None, share_path: Path) -> Any:
    """The worker's job. `inputs` has the digests of the files as the run read them."""
    try:
        sim = simulation(scenario)
    except InputError as error:  # the parent could build it
        raise WorkerError(f"Its worker could not build it. {error}") from None
    if sim.result().manifest["inputs"] != inputs:
        raise WorkerError("An input file changed before its worker had read it.")
    result = _finish(sim, folder, np.memmap(share_path, float, "r+").fill)
    return None if folder else result


def _finish(sim: Any, folder: Path | None, progress: Callable[[float], object]) -> Result:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "|".join(OPENINGS), SimhetWarning)  # told as the baseline's
        return sim.finish(folder, progress=progress)


def _tell_of_delay(cause: str) -> None:
    warnings.warn(f"The baseline runs after the run, and not beside it. {cause}", SimhetWarning, stacklevel=2)


def _copied(parts: dict[str, Any]) -> dict[str, Any]:
    """So that what a controller or a source keeps from one run does not reach the other."""
    try:
        return copy.deepcopy(parts)
    except Exception as error:
        raise InputError(
            f"The baseline needs its own copy of the controller or traffic that was passed in, which failed: "
            f'{error}. Pass a function, or run without it: simhet.load_scenario(…, {{"baseline": None}}).'
        ) from None
