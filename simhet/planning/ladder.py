"""The search of one period: a setting for each rung of a ladder of prices.

At fixed power, the cost is the site's draw plus a price on each download that is under way. The mean download
rate is the volume over that number, so the best setting at any price saves the most for the rate it keeps.
"""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from simhet.model.arrays import PowerRule
from simhet.model.snapshot import Snapshot
from simhet.search.backoff import step_backoffs
from simhet.search.levels import Levels
from simhet.search.objective import Objective
from simhet.search.problem import Point, Problem
from simhet.search.tabu import tabu_search

# The price of a download on each rung, as a share of the watts per download under way with all cells awake
PRICES = np.geomspace(2.0, 0.03, 13)
BACKOFFS_DB = (0.0, 1.0, 2.0, 3.0, 4.0, 6.0)
# Under a floor that no cell reaches, every download is late. So is each UE of a full cell, which is penalty
# enough: to forbid all overload would fit a period's setting to its one worst snapshot.
EVERY_DOWNLOAD = PowerRule(target_load=2.0, backoff_db=0.0, min_download_bps=1e15)
SWITCH_SHARE = (
    0.1  # of what a usual cell saves in sleep. It keeps cells from taking turns for next to nothing.
)
ROUNDS, STEPS = 2, 5  # on each rung: rounds, each of so many steps over offsets and one over back-offs


class Settings(NamedTuple):
    """The last axis of each is by cell. An offset of -inf is sleep."""

    offset_db: np.ndarray
    backoff_db: np.ndarray

    def at(self, *index: int | slice | np.ndarray) -> "Settings":
        return Settings(self.offset_db[index], self.backoff_db[index])


class Rung(NamedTuple):
    price_w: float
    levels: Levels
    hints: Sequence[Settings]  # to start from, besides the rung above
    backs_off: np.ndarray  # by cell: whether it may. The others keep the back-off of the first hint.
    beside_db: np.ndarray | None = (
        None  # the offsets of a neighbouring period, from which a switch has a price
    )


def climb_down(snapshots: Sequence[Snapshot], rungs: Sequence[Rung], steps: int = STEPS) -> Settings:
    """The settings for these snapshots, (rungs, cells)."""
    found: list[Settings] = []
    for rung in rungs:
        found.append(_search(snapshots, rung, [*rung.hints, *found[-1:]], steps))
    return Settings(*map(np.array, zip(*found, strict=True)))


def _search(snapshots: Sequence[Snapshot], rung: Rung, starts: Sequence[Settings], steps: int) -> Settings:
    cells, levels, rng = snapshots[0].cell_arrays, rung.levels, np.random.default_rng(0)
    assert cells.site_power
    price_w = rung.price_w / float(np.median(cells.site_power.overhead))
    sleep_saves_w = cells.site_power.overhead * (cells.site_power.empty_w - cells.site_power.sleep_w)
    objective = Objective(
        "site",
        EVERY_DOWNLOAD,
        per_late_w=price_w,
        per_switch_w=SWITCH_SHARE * float(np.median(sleep_saves_w)),
        offsets_db=None if rung.beside_db is None else rung.beside_db[cells.tunable],
    )
    problem = Problem(snapshots, levels, objective)

    def solved(start: Settings) -> tuple[Point, np.ndarray]:
        backoff_db = np.where(rung.backs_off, start.backoff_db, starts[0].backoff_db)
        problem.hold(backoff_db)
        return problem.solve(levels.nearest(start.offset_db[cells.tunable])), backoff_db

    point, backoff_db = min(map(solved, starts), key=lambda pair: pair[0])
    problem.hold(backoff_db)
    for _ in range(ROUNDS):
        if levels.counts.max(initial=1) > 1:
            point = min([point, *islice(tabu_search(problem, point, rng), steps)])
        if rung.backs_off.any():
            point = point if point.per_bps_short_w else problem.priced(point)
            point, backoff_db = step_backoffs(problem, point, backoff_db, BACKOFFS_DB, rung.backs_off)
    return Settings(cells.spread(levels.offsets_db(point.index)), backoff_db)
