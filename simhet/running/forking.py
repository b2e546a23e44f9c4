"""Copying a simulation's state to another environment.

SimPy's processes are generators, which cannot be copied. So simhet's keep their state in attributes, and a
fork starts new ones on a copy of it. What is not a process, but a callback that waits for a time, is copied.
"""

import dis
import inspect
import io
import os
import pickle
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import simpy

from simhet.errors import InputError
from simhet.model.arrays import CellArrays
from simhet.model.snapshot import Snapshot
from simhet.radio.cells import Cells
from simhet.sim.clock import Signal
from simhet.sim.control import ControlLoop
from simhet.spec import Spec
from simhet.traffic.arrivals import Crowd
from simhet.traffic.homes import Residents
from simhet.traffic.replay import Replay
from simhet.traffic.source import TrafficSource
from simhet.traffic.tracks import TrackedCalls

# A fork shares these with the original, since none of them changes.
SHARED = (type, FunctionType, ModuleType, np.dtype, Spec, Snapshot, CellArrays, Cells, Crowd, Residents)
STREAM = 2**31  # the start of forks' keys in a seed, far from those of a run's own streams
PLAIN = {int, float, str, bool, tuple, type(None)}
PACKAGE = f"{Path(__file__).parents[1]}{os.sep}"

Timer = tuple[float, Signal]  # by the environment's time


def copied(state: Any, replaced: Iterable[tuple[Any, Any]], seed: np.random.SeedSequence) -> Any:
    """A deep copy, with new random streams, and with the second of each `replaced` pair for the first.

    It goes through pickle, which unlike `copy.deepcopy` lets us choose by type what stands for an object.
    """
    pairs = {id(old): (old, new) for old, new in replaced}

    def key(old: Any) -> int | None:
        if type(old) in PLAIN:
            return None
        if id(old) not in pairs and (new := _stand_in(old, seed)) is not None:
            pairs[id(old)] = old, new
        return id(old) if id(old) in pairs else None

    class Writer(pickle.Pickler):
        persistent_id = staticmethod(key)

    class Reader(pickle.Unpickler):
        persistent_load = staticmethod(lambda key: pairs[key][1])

    stream = io.BytesIO()
    try:
        Writer(stream).dump(state)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"A fork needs its own copy of the controller, which failed: {error}. "
            "Give it offsets_db, or a controller that holds no such thing."
        ) from None
    return Reader(io.BytesIO(stream.getvalue())).load()


def _stand_in(old: Any, seed: np.random.SeedSequence) -> Any:
    """None for an object that is copied part by part."""
    if isinstance(old, SHARED):
        return old
    if isinstance(old, np.random.Generator):
        return np.random.default_rng(seed.spawn(1)[0])
    if type(old) is np.ndarray and not old.dtype.hasobject:
        new = old.copy(order="K")
        new.setflags(write=old.flags.writeable)  # or Numba would compile its kernels again
        return new
    if isinstance(old, MethodType) and _wakes_a_waiter(old):
        return _nothing
    return None


def _wakes_a_waiter(callback: MethodType) -> bool:
    """A process, or whoever runs the environment until this event."""
    return isinstance(callback.__self__, simpy.Event) or callback.__self__ is simpy.core.StopSimulation


def _nothing(event: simpy.Event) -> None:
    pass


def timers(env: simpy.Environment, owners: Collection[Any]) -> list[Timer]:
    """The events to come, in order, that will call a method of these owners, or are already due."""

    def is_wanted(time_s: float, event: simpy.Event) -> bool:
        called = [_owner(callback) for callback in event.callbacks]
        if any(owner is own for owner in called for own in owners):
            return True
        return time_s == env.now and all(isinstance(owner, simpy.Event) for owner in called)

    queue = [(time_s, event) for time_s, _, _, event in sorted(env._queue)]
    return [
        (time_s, event) for time_s, event in queue if isinstance(event, Signal) and is_wanted(time_s, event)
    ]


def refuse_controller(control: ControlLoop, original: object) -> None:
    """One that a fork cannot take over from the original."""
    if control.is_deciding:
        why = "This fork is made during a decision, and its controller would fork again"
    elif any(own is original for own in _named_by(control.controller.decide)):
        why = "The controller's code refers to the original, which the fork would then disturb"
    else:
        return
    raise InputError(f"{why}. Give the fork offsets_db, or a controller such as sim.scenario_controller.")


def _named_by(decide: Any) -> list[Any]:
    """What a function, a method or a callable object names outside itself. A fork shares all code."""
    function = getattr(decide if inspect.isroutine(decide) else decide.__call__, "__func__", decide)
    if not isinstance(function, FunctionType):
        return []
    enclosed = inspect.getclosurevars(function).nonlocals.values()
    return [*enclosed, *map(function.__globals__.get, global_names(function.__code__))]


def global_names(code: CodeType) -> Iterator[str]:
    """Those that it, and the functions inside it, look up in their module."""
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield step.argval
        elif isinstance(step.argval, CodeType):
            yield from global_names(step.argval)


def refuse_sources(sources: Iterable[TrafficSource]) -> None:
    """Those that cannot go on with another future."""
    for source in sources:
        if getattr(source, "resumes", False):
            continue
        if isinstance(source, Replay | TrackedCalls):
            why = "Traffic from a file has only one future, which a fork must not know"
        else:
            why = "A traffic source from Python or a plug-in is a SimPy process, which cannot be copied"
        raise InputError(f"{why}. Fork a scenario with random traffic, such as poisson or static.")


def refuse_foreign_processes(env: simpy.Environment, awaited: Iterable[simpy.Event | None]) -> None:
    """Those that are not simhet's, and run now or wait for a time or for one of these events."""
    events = [env.active_process, *awaited, *(entry[-1] for entry in env._queue)]
    for process in _processes(filter(None, events)):
        code = process._generator.gi_code  # type: ignore[attr-defined]
        if process.is_alive and not code.co_filename.startswith(PACKAGE):
            raise InputError(
                f'The process "{code.co_name}" is your own, and a SimPy process cannot be copied. '
                "Fork a simulation that has none, and make your changes between calls of run(until=...)."
            )


def _processes(events: Iterable[simpy.Event]) -> Iterator[simpy.Process]:
    """Those among these events, and all that wait for them, however indirectly."""
    found, new = set(), list(events)
    while new:
        if (event := new.pop()) not in found:
            found.add(event)
            new += [own for own in map(_owner, event.callbacks or ()) if isinstance(own, simpy.Event)]
            if isinstance(event, simpy.Process):
                yield event


def _owner(callback: Any) -> Any:
    return getattr(getattr(callback, "func", callback), "__self__", None)
