"""What a controller is, what it is shown, and what it answers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from simhet.arguments import checked_backoffs, checked_offsets, number
from simhet.errors import InputError
from simhet.model.snapshot import Snapshot

ROUNDING_S = 1e-7  # in a sum of two times


@dataclass(frozen=True)
class Observation:
    """The network as a controller sees it, after all of an instant's traffic changes. It is yours to keep.

    Its counters, from `mean_load` to `asleep_share`, cover the time since the controller was last asked.
    At time 0 they have counted nothing.

    Attributes:
        time_s: since the run began.
        snapshot: the present UEs' demands, and their gains with any `gain_error_db`. None under `hide_gains`.
        offsets_db: (tunable cells,), now in force. `-inf` is asleep.
        history: earlier snapshots, oldest first, if the scenario's controller is `window`.
        reason: why it is asked, as in `result.decisions`. "woken" answers a Decision's `again_after_s`.
        mean_load: (cells,), the PRB utilisation.
        mean_ues: (cells,), the connected UEs.
        served_bits: (cells,), the volume.
        download_bps: (cells,), that volume over the time spent downloading it. NaN if there was none.
        asleep_share: (cells,), of the time.
        in_service: (cells,), false during an outage.
        cells: the table `sim.sites`, with a row for each cell. Its column `tunable` picks the tunable ones.
        covering: (cells,), the index of the cell that takes over when each sleeps, or -1 if none can.
        stays_asleep_s: (tunable cells,), for how much longer `min_asleep` keeps each from waking.
        stays_awake_s: (tunable cells,), for how much longer `min_awake` keeps each from sleeping.
    """

    time_s: float
    snapshot: Snapshot | None
    offsets_db: np.ndarray
    history: tuple[Snapshot, ...] = ()
    mean_load: np.ndarray | None = None
    reason: str = "period"
    mean_ues: np.ndarray | None = None
    served_bits: np.ndarray | None = None
    download_bps: np.ndarray | None = None
    asleep_share: np.ndarray | None = None
    in_service: np.ndarray | None = None
    cells: pd.DataFrame | None = None
    covering: np.ndarray | None = None
    stays_asleep_s: np.ndarray | float = 0.0
    stays_awake_s: np.ndarray | float = 0.0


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


class Later:
    """The answer of a host that steps the environment itself. It calls `give` before its next step."""

    give: Callable[[Decision], None]


class Controller(Protocol):
    """Anything with this one method. The scenario says when it is asked."""

    def decide(self, seen: Observation) -> Decision | ArrayLike:
        """A `Decision`, or just its offsets in dB: one per tunable cell, or one number for all."""


class BuiltIn:
    """The base of simhet's own controllers."""

    frugal = True  # it keeps no snapshot, and reads no counter but the load. So the loop can save that work.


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
    min_gap_s: float = 0.0  # before a triggered run
    sample_s: float = 0.0  # between the snapshots of the history
    samples: int = 0
    guard_gap_s: float | None = (
        None  # if given, it also runs on strain, so long after a decision at the least
    )
    times_s: Callable[[], Iterator[float]] | None = None  # gives them ascending, from 0
