"""The power problem and the load problem."""

from __future__ import annotations  # or help() would spell out all that ArrayLike stands for

import math

import numpy as np
from numpy.typing import ArrayLike

from simhet.arguments import checked_offsets, numbers
from simhet.model.association import associate, beacons
from simhet.model.cell import UNLIMITED_W
from simhet.model.checks import checked_rule
from simhet.model.point import SENT, idle_point
from simhet.model.snapshot import Snapshot, checked_snapshot
from simhet.model.solution import Solution, solution_at
from simhet.model.state import operating_point


def solve_power(
    snapshot: Snapshot,
    offsets_db: ArrayLike = 0.0,
    target_load: float = 1.0,
    *,
    start_w: ArrayLike | None = None,
    backoff_db: float | None = math.inf,
) -> Solution:
    """The least powers at which every cell carries its UEs' demand at `target_load`, within its limit.

    Args:
        offsets_db: one per tunable cell, or one number for all. `-inf` puts a cell to sleep.
        start_w: the `power_w` of a similar snapshot. It saves time, and does not change the answer.
        backoff_db: how far below its limit a cell may send. 0 is fixed power.
    """
    offsets, serving = _associate(snapshot, offsets_db)
    cells = snapshot.cell_arrays
    rule, start = checked_rule(cells, target_load, backoff_db), idle_point(len(cells))
    if start_w is not None:
        start[SENT] = rule.target_load * _powers("start_w", start_w, snapshot)
    point = operating_point(snapshot, serving, cells.under(rule), start)
    return solution_at(snapshot, offsets, serving, point, rule)


def solve_load(snapshot: Snapshot, offsets_db: ArrayLike, power_w: ArrayLike) -> Solution:
    """The loads at given powers per resource unit. It is feasible if all demand is served.

    The powers are used as given, also above `max_power_w`. A cell with no demand reports power 0.
    """
    offsets, serving = _associate(snapshot, offsets_db)
    cells = snapshot.cell_arrays.at_powers(_powers("power_w", power_w, snapshot))
    point = operating_point(snapshot, serving, cells, idle_point(len(cells)))
    return solution_at(snapshot, offsets, serving, point, None)


def _associate(snapshot: Snapshot, offsets_db: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    cells, ues = checked_snapshot(snapshot).cell_arrays, snapshot.ue_arrays
    offsets = checked_offsets(offsets_db, int(np.count_nonzero(cells.tunable)))
    return offsets, associate(beacons(cells, cells.spread(offsets)), ues.gain_db, ues.preference_db)


def _powers(name: str, given_w: ArrayLike, snapshot: Snapshot) -> np.ndarray:
    return numbers(name, given_w, len(snapshot.tunable), 0, UNLIMITED_W, "finite and 0 or more")
