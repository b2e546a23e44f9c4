"""What a controller is, what it is shown, and what it answers."""

from collections.abc import Iterable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from simhet.arguments import checked_backoffs, checked_offsets, number
from simhet.errors import InputError
from simhet.model.snapshot import Snapshot


@dataclass(frozen=True)
class Observation:
    """The network as a controller sees it, after all of an instant's traffic changes. It is yours to keep.

    Attributes:
        time_s: since the run began.
        snapshot: the gains and demands of the UEs that are present.
        offsets_db: (tunable cells,), now in force. `-inf` is asleep.
        history: earlier snapshots, oldest first, if the scenario's controller is `window`.
        mean_load: (cells,), each cell's PRB utilisation since the controller was last asked; 0 at time 0.
        reason: why it is asked, as in `result.decisions`. "woken" answers a Decision's `again_after_s`.
    """

    time_s: float
    snapshot: Snapshot
    offsets_db: np.ndarray
    history: tuple[Snapshot, ...] = ()
    mean_load: np.ndarray | None = None
    reason: str = "period"


class Decision(np.ndarray):
    """A controller's answer: offsets, when to be asked again, and back-offs.

    It is also the array of its offsets. A copy of it, or arithmetic on it, keeps the other two.

    Args:
        offsets_db: one for each tunable cell, or one number for all. `-inf` puts a cell to sleep.
        again_after_s: ask once more after this time, unless another decision is made first.
        backoff_db: one for each cell of the network, or one for all: its power is held this far below its
            limit, whatever its load. NaN leaves a cell to the scenario's `power`. None changes none.
    """

    again_after_s: float | None
    backoff_db: np.ndarray | None

    def __new__(
        cls, offsets_db: ArrayLike, again_after_s: float | None = None, backoff_db: ArrayLike | None = None
    ) -> "Decision":
        decision = checked_offsets(offsets_db, None).view(cls)
        if again_after_s is not None:
            expected = "a positive and finite number of seconds, or None"
            decision.again_after_s = number("again_after_s", again_after_s, 1e-9, 1e20, expected)
        if backoff_db is not None:
            decision.backoff_db = checked_backoffs(backoff_db, None)
        return decision

    @property
    def offsets_db(self) -> np.ndarray:
        """The offsets alone, as a plain array."""
        return np.asarray(self)

    def __array_finalize__(self, source: Any) -> None:
        self.again_after_s = getattr(source, "again_after_s", None)
        self.backoff_db = getattr(source, "backoff_db", None)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """A sum or a maximum is a plain number."""
        return array[()] if return_scalar else super().__array_wrap__(array, context, False)

    def __reduce_ex__(self, protocol: Any) -> tuple:
        """NumPy would pickle the offsets alone."""
        return np.ndarray.view, (self.offsets_db, Decision), vars(self)

    def __setstate__(self, fields: Any) -> None:
        vars(self).update(fields)


class Controller(Protocol):
    """Anything with this one method. The scenario says when it is asked."""

    def decide(self, seen: Observation) -> Decision | ArrayLike:
        """A `Decision`, or just its offsets in dB: one per tunable cell, or one number for all."""


class BuiltIn:
    """The base of simhet's own controllers."""

    keeps_snapshot = False  # so the loop need not copy the gains. Any other controller gets a copy.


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
