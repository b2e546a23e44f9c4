"""What a traffic source is, and what it may do."""

from collections.abc import Generator, Sequence
from types import SimpleNamespace
from typing import Any, Protocol

import numpy as np
import simpy
from numpy.typing import ArrayLike

from simhet.errors import InputError

Process = Generator[simpy.Event, Any, None]


class Host(Protocol):
    """The part of `Simulation` that traffic uses."""

    env: simpy.Environment

    @property
    def now_s(self) -> float: ...
    def at(self, time_s: float) -> simpy.Event: ...
    def add_ue(
        self, x_m: float, y_m: float, demand_bps: float, *, name: str = "", group: str = ""
    ) -> int: ...
    def is_active(self, ue: int) -> bool: ...
    def set_demand(self, ue: int, demand_bps: float) -> None: ...
    def move_ues(self, ues: Sequence[int], xy_m: ArrayLike) -> None: ...
    def remove_ue(self, ue: int) -> None: ...


def behind_changes(sim: Host, time_s: float) -> Process:
    """Wait until `time_s` and its departures, demand steps and outages, on which admission depends."""
    yield sim.at(time_s)
    yield sim.at(time_s)


class TrafficSource(Protocol):
    """Anything with this one method.

    One of simhet's own has `resumes = True` if it can be forked: it keeps its state in its attributes, and
    the `run` of a copy goes on from there, with a new `rng`.
    """

    def run(self, sim: Host, rng: np.random.Generator) -> Process:
        """A SimPy process that adds, changes and removes UEs. `rng` is its own stream of the seed."""


def as_source(given: Any) -> TrafficSource:
    """An object with `run`, or a plain function that stands for that method."""
    if isinstance(given, type) or not (hasattr(given, "run") or callable(given)):
        raise InputError(
            f"A traffic source is a function, or an object with a method run. {given!r} is neither."
        )
    return SimpleNamespace(run=getattr(given, "run", given))
