"""What a controller is, and what it is shown."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from simhet.model.snapshot import Snapshot


@dataclass(frozen=True)
class Observation:
    """The network as a controller sees it, after all of an instant's traffic changes."""

    time_s: float
    snapshot: Snapshot
    offsets_db: np.ndarray  # now in force, one per tunable cell
    history: tuple[Snapshot, ...] = ()  # earlier snapshots, oldest first, if the controller has a window


class Controller(Protocol):
    """Anything with this one method. The scenario says when it is asked."""

    def decide(self, seen: Observation) -> ArrayLike:
        """Offsets in dB: one per tunable cell, or one number for all. `-inf` switches a cell off."""


@dataclass(frozen=True)
class Timing:
    """When a controller is asked, and when its answer takes effect."""

    period_s: float | None  # None: at time 0, and then only when triggered
    delay_s: float = 0.0
    drift: float | None = None  # triggers on this relative change in power, and on overload; 0 on any change
    min_gap_s: float = 0.0  # between triggered runs
    sample_s: float = 0.0  # between the snapshots of the history
    samples: int = 0
