"""The power problem and the load problem."""

from __future__ import annotations  # or help() would spell out all that ArrayLike stands for

import math

import numpy as np
from numpy.typing import ArrayLike

from simhet.arguments import checked_offsets, numbers
from simhet.model.arrays import PowerRule
from simhet.model.association import associate, beacons
from simhet.model.cell import UNLIMITED_W
from simhet.model.checks import checked_rule
from simhet.model.point import REFERENCE, SENT, idle_point
from simhet.model.snapshot import Snapshot, checked_snapshot
from simhet.model.solution import Solution, solution_at
from simhet.model.state import operating_point


def solve_power(
    snapshot: Snapshot,
    offsets_db: ArrayLike = 0.0,
    target_load: float = 1.0,
    *,
    start_w: ArrayLike | None = None,
    backoff_db: ArrayLike | None = math.inf,
    min_download_bps: float | None = None,
) -> Solution:
    """The least powers at which every cell carries its UEs' demand at `target_load`, within its limit.

    Args:
        offsets_db: one per tunable cell, or one number for all. `-inf` puts a cell to sleep.
        start_w: the `power_w` of a similar snapshot. It saves time, and does not change the answer.
        backoff_db: how far below its limit a cell may send: one number, or one per cell. 0 is fixed power.
        min_download_bps: a floor on each cell's download rate. A cell with the demand D keeps it by a load
            of at most D / (D + floor), as far as its limit allows. Missing it does not end `feasible`.
    """
    rule = checked_rule(checked_snapshot(snapshot).cell_arrays, target_load, backoff_db, min_download_bps)
    return solve_under(rule, snapshot, offsets_db, start_w)


def solve_under(
    rule: PowerRule, snapshot: Snapshot, offsets_db: ArrayLike, start_w: ArrayLike | None = None
) -> Solution:
    """`solve_power`, for a rule that is already checked."""
    offsets, serving, start = _associate(snapshot, offsets_db)
    if start_w is not None:
        start[SENT] = rule.target_load * _powers("start_w", start_w, snapshot)
    point = operating_point(snapshot, serving, snapshot.cell_arrays.under(rule), start)
    return solution_at(snapshot, offsets, serving, point, rule)


def solve_load(snapshot: Snapshot, offsets_db: ArrayLike, power_w: ArrayLike) -> Solution:
    """The loads at given powers per resource unit. It is feasible if all demand is served.

    The powers are used as given, also above `max_power_w`. A cell with no demand reports power 0.
    """
    offsets, serving, start = _associate(snapshot, offsets_db)
    cells = snapshot.cell_arrays.at_powers(_powers("power_w", power_w, snapshot))
    point = operating_point(snapshot, serving, cells, start)
    return solution_at(snapshot, offsets, serving, point, PowerRule(), powers_given=True)


def _associate(snapshot: Snapshot, offsets_db: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The checked offsets, each UE's cell, and the point at which only reference signals are sent."""
    cells, ues = checked_snapshot(snapshot).cell_arrays, snapshot.ue_arrays
    offsets = checked_offsets(offsets_db, int(np.count_nonzero(cells.tunable)))
    offset_db, start = cells.spread(offsets), idle_point(len(cells))
    start[REFERENCE] = cells.reference_w * (offset_db > -np.inf)
    return offsets, associate(beacons(cells, offset_db), ues.gain_db, ues.preference_db), start


def _powers(name: str, given_w: ArrayLike, snapshot: Snapshot) -> np.ndarray:
    return numbers(name, given_w, len(snapshot.tunable), 0, UNLIMITED_W, "finite and 0 or more")
