"""What a controller is, and what it is shown."""

from collections.abc import Iterable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from simhet.errors import InputError
from simhet.model.snapshot import Snapshot


@dataclass(frozen=True)
class Observation:
    """The network as a controller sees it, after all of an instant's traffic changes."""

    time_s: float  #: Since the run began.
    snapshot: Snapshot  #: The UEs that are present.
    offsets_db: np.ndarray  #: Now in force, one per tunable cell.
    history: tuple[Snapshot, ...] = ()  #: Earlier snapshots, oldest first, if the controller has a window.
    mean_load: np.ndarray | None = None  #: Of each cell since the controller last ran; 0 at time 0.
    reason: str = "period"  #: Why it is asked, as in ``result.decisions``.


class Controller(Protocol):
    """Anything with this one method. The scenario says when it is asked."""

    def decide(self, seen: Observation) -> ArrayLike:
        """Offsets in dB: one per tunable cell, or one number for all. `-inf` puts a cell to sleep."""


def as_controller(given: Any, name: str | None = None) -> Controller:
    """An object with `decide`, or a plain function that stands for that method."""
    if isinstance(given, type) or not (hasattr(given, "decide") or callable(given)):
        raise InputError(
            f"A controller is a function, or an object with a method decide. {given!r} is neither."
        )
    name = name or getattr(given, "name", None) or getattr(given, "__name__", type(given).__name__)
    return SimpleNamespace(decide=getattr(given, "decide", given), name=name)


@dataclass(frozen=True)
class Timing:
    """When a controller is asked, and when its answer takes effect."""

    period_s: float | None  # None: at `times_s`, or else at time 0 and then only when triggered
    delay_s: float = 0.0
    drift: float | None = None  # triggers on this relative change in power, and on overload; 0 on any change
    min_gap_s: float = 0.0  # before a triggered or a guard's run
    sample_s: float = 0.0  # between the snapshots of the history
    samples: int = 0
    guard: bool = False  # it also runs between its ticks, when a cell comes under strain
    times_s: Iterable[float] | None = None  # ascending, from 0
