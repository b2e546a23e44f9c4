"""The power problem and the load problem."""

import numpy as np
from numpy.typing import ArrayLike

from simhet.arguments import checked_offsets, number, numbers
from simhet.errors import InputError
from simhet.model.association import associate, biases_db
from simhet.model.balance import FIXED_POWER, balance
from simhet.model.kernels import UNLIMITED_W, operating_point
from simhet.model.snapshot import Snapshot
from simhet.model.solution import Solution


def checked_target(target_load: float) -> float:
    return number("target_load", target_load, 1e-6, 1, "above 0 and at most 1")


def checked_snapshot(snapshot: Snapshot) -> Snapshot:
    if not isinstance(snapshot, Snapshot):
        raise InputError(f"Expected a Snapshot, not {snapshot!r:.60}. take_snapshot(scenario) makes one.")
    return snapshot


def _associate(snapshot: Snapshot, offsets_db: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    checked_snapshot(snapshot)
    offsets = checked_offsets(offsets_db, int(np.count_nonzero(snapshot.tunable)))
    return offsets, associate(snapshot.gain_db, biases_db(snapshot.pilot_dbm, snapshot.tunable, offsets))


def solve_power(
    snapshot: Snapshot,
    offsets_db: ArrayLike = 0.0,
    target_load: float = 1.0,
    *,
    start_w: ArrayLike | None = None,
) -> Solution:
    """The least powers at which every cell carries its UEs' demand at `target_load`, within its limit.

    Args:
        offsets_db: one per tunable cell, or one number for all. `-inf` switches a cell off.
        start_w: the `power_w` of a similar snapshot. It saves time, and does not change the answer.
    """
    target = checked_target(target_load)
    offsets, serving = _associate(snapshot, offsets_db)
    sent_w = None
    if start_w is not None:
        sent_w = target * numbers(
            "start_w", start_w, len(snapshot.tunable), 0, UNLIMITED_W, "finite and 0 or more"
        )
    solved = balance(snapshot, serving, snapshot.max_power_w, target, sent_w)
    power_w, load, share = operating_point(solved.sent_w, solved.need, snapshot.max_power_w, target)
    return Solution(snapshot, offsets, serving, power_w, load, share, solved.feasible, target)


def solve_load(snapshot: Snapshot, offsets_db: ArrayLike, power_w: ArrayLike) -> Solution:
    """The loads at given powers per resource unit. It is feasible if all demand is served.

    The powers are used as given, also above `max_power_w`. A cell with no demand reports power 0.
    """
    offsets, serving = _associate(snapshot, offsets_db)
    given_w = numbers("power_w", power_w, len(snapshot.tunable), 0, UNLIMITED_W, "finite and 0 or more")
    given_w.setflags(write=False)  # like a snapshot's limits, so that the same machine code serves
    solved = balance(snapshot, serving, given_w, FIXED_POWER)
    used_w, load, share = operating_point(solved.sent_w, solved.need, given_w, FIXED_POWER)
    feasible = bool(share.min() == 1) and not solved.uncovered_bps
    return Solution(snapshot, offsets, serving, used_w, load, share, feasible, None)
