"""Running a scenario's baseline: on a second core beside the run, or else after it."""

import contextlib
import copy
import functools
import math
import shutil
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from simhet.errors import InputError, RunError, SimhetError, SimhetWarning
from simhet.result import Result, open_result
from simhet.running import second_core
from simhet.scenario.baseline import replaces_the_controller
from simhet.scenario.building import build
from simhet.scenario.loading import load_scenario
from simhet.scenario.schema import Scenario

SAMPLE_S = 0.2  # of a run, from which its length is judged
START_S = 1.5  # about what a second process takes to start. A shorter run is not worth one.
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
        self._job = None if self._manifest["from_python"] else functools.partial(_run, simulation, own)
        self._second: second_core.SecondCore | None = None
        self._done = 0.0
        self._first_step: tuple[float, float] | None = None  # the clock, and the share then done

    def keep_up(self, share: float) -> float:
        """Hear that the run has done this share. Returns the share of both runs that is done."""
        if self._job and self._is_long(share):
            job, self._job = functools.partial(self._job, self.folder), None
            with contextlib.suppress(Exception):  # whatever keeps a process from starting, it can run in turn
                if second_core.is_free():
                    self._second = second_core.SecondCore(job)
        return self._advance(min(share, self._second.share) if self._second else share / 2)

    def finish(
        self, summary: dict[str, float], interrupted: Callable[[], bool], progress: Callable[[float], object]
    ) -> Result:
        """Its result, once the run has ended with this summary."""
        try:
            result = self._result(interrupted, progress)
        except BaseException:
            self._notes.append(UNFINISHED)
            raise
        run, own = summary, result.summary
        any_blocked = run["blocked"] or own["blocked"]  # such calls offer no bits
        same_bits = any_blocked or math.isclose(run["offered_bits"], own["offered_bits"], rel_tol=1e-6)
        if run["arrivals"] != own["arrivals"] or not same_bits:
            self._warn(OTHER_UES)
        return result

    def _result(self, interrupted: Callable[[], bool], progress: Callable[[float], object]) -> Result:
        """If the second process failed, running it here shows why."""
        second = self._second
        while second and not second.ended(within_s=0.05):
            if interrupted():
                raise KeyboardInterrupt
            if self._done < second.share < 1:
                progress(self._advance(second.share))
        if second and second.value is not None:
            second.close()
            result = second.value if self.folder is None else open_result(self.folder)
            if result.manifest["inputs"] == self._manifest["inputs"]:  # no file was edited meanwhile
                progress(1.0)
                return result
        self.abandon()
        if interrupted():
            raise KeyboardInterrupt
        try:
            return self._sim.finish(
                self.folder, progress=lambda share: progress(self._advance((1 + share) / 2))
            )
        except SimhetError as error:
            raise RunError(f"The baseline failed. {error}") from error

    def abandon(self) -> None:
        """Stop it, and remove what it wrote."""
        if self._second:
            self._second.close()
        if self.folder:
            shutil.rmtree(self.folder, ignore_errors=True)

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


def _run(simulation: Any, scenario: Scenario, folder: Path | None, progress: Callable) -> Result | Path:
    result = simulation(scenario).finish(folder, progress=progress)
    return result if folder is None else folder


def _copied(parts: dict[str, Any]) -> dict[str, Any]:
    """So that what a controller or a source keeps from one run does not reach the other."""
    try:
        return copy.deepcopy(parts)
    except Exception as error:
        raise InputError(
            f"The baseline needs its own copy of the controller or traffic that was passed in, which failed: "
            f'{error}. Pass a function, or run without it: simhet.load_scenario(…, {{"baseline": None}}).'
        ) from None
