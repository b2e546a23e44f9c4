"""The search of one period: a setting for each rung of a ladder of prices.

At fixed power, the cost is the site's draw plus a price on each download that is under way. The mean download
rate is the volume over that number, so the best setting at any price saves the most for the rate it keeps.
"""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from simhet.model.arrays import PowerRule
from simhet.model.point import LATE
from simhet.model.snapshot import Snapshot
from simhet.search.backoff import step_backoffs
from simhet.search.levels import Levels
from simhet.search.objective import Objective
from simhet.search.problem import Point, Problem
from simhet.search.tabu import tabu_search

# The price of a download on each rung, as a share of the watts per download under way with all cells awake
PRICES = np.geomspace(2.5, 0.01, 14)
BACKOFFS_DB = (0.0, 1.0, 2.0, 3.0, 4.0, 6.0)
# Under a floor that no cell reaches, every download is late. So is each UE of a full cell, which is penalty
# enough: to forbid all overload would fit a period's setting to its one worst snapshot.
EVERY_DOWNLOAD = PowerRule(target_load=2.0, backoff_db=0.0, min_download_bps=1e15)
# The UEs of a rim cannot leave it, so some overload there is not real, and must not rule the search.
WITH_A_RIM = EVERY_DOWNLOAD._replace(target_load=1e3)
SWITCH_SHARE = (
    0.1  # of what a usual cell saves in sleep. It keeps cells from taking turns for next to nothing.
)
LEAN, LEAST_WEIGHT = 10, 0.2  # how fast the twins' weights move, and how far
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
    rule: PowerRule = EVERY_DOWNLOAD


def climb_down(
    snapshots: Sequence[Snapshot], twin: np.ndarray, rungs: Sequence[Rung], steps: int = STEPS
) -> Settings:
    """The settings for these snapshots, (rungs, cells). `twin` numbers each one's twin, from 0."""
    found: list[Settings] = []
    usual = _downloads(RungSearch(snapshots, rungs[0]).solved(rungs[0].hints[0])[0], twin)
    weight = np.ones(len(usual))
    for rung in rungs:
        search = RungSearch(snapshots, rung)
        search.problem.weigh_downloads(weight[twin])
        point, backoff_db = min(map(search.solved, [*rung.hints, *found[-1:]]), key=lambda pair: pair[0])
        for _ in range(ROUNDS):
            weight = _reweighed(weight, _downloads(point, twin) / usual)
            search.problem.weigh_downloads(weight[twin])
            point, backoff_db = search.improved(point, backoff_db, steps)
        found.append(Settings(search.cells.spread(rung.levels.offsets_db(point.index)), backoff_db))
    return Settings(*map(np.array, zip(*found, strict=True)))


def _downloads(point: Point, twin: np.ndarray) -> np.ndarray:
    """Those under way in each twin."""
    return np.bincount(twin, [solved.point[LATE].sum() for solved in point.solved]) + 1e-9


def _reweighed(weight: np.ndarray, slowing: np.ndarray) -> np.ndarray:
    """The promise must hold on the worst twin, so downloads grow dearer in those whose users lose most."""
    weight = weight * (slowing / slowing.max()) ** LEAN
    return np.maximum(weight / weight.mean(), LEAST_WEIGHT)


class RungSearch:
    def __init__(self, snapshots: Sequence[Snapshot], rung: Rung) -> None:
        self.cells, self.rung, self.rng = snapshots[0].cell_arrays, rung, np.random.default_rng(0)
        power = self.cells.site_power
        assert power
        objective = Objective(
            "site",
            rung.rule,
            per_late_w=rung.price_w / float(np.median(power.overhead)),
            per_switch_w=SWITCH_SHARE * float(np.median(power.overhead * (power.empty_w - power.sleep_w))),
            offsets_db=None if rung.beside_db is None else rung.beside_db[self.cells.tunable],
        )
        self.problem = Problem(snapshots, rung.levels, objective)

    def solved(self, start: Settings) -> tuple[Point, np.ndarray]:
        """The nearest to these settings that is allowed: its point and its back-offs."""
        backoff_db = np.where(self.rung.backs_off, start.backoff_db, self.rung.hints[0].backoff_db)
        self.problem.hold(backoff_db)
        return self.problem.solve(self.rung.levels.nearest(start.offset_db[self.cells.tunable])), backoff_db

    def improved(self, point: Point, backoff_db: np.ndarray, steps: int) -> tuple[Point, np.ndarray]:
        problem, backs_off = self.problem, self.rung.backs_off
        problem.hold(backoff_db)
        point = problem.priced(point)
        if problem.levels.counts.max(initial=1) > 1:
            point = min([point, *islice(tabu_search(problem, point, self.rng), steps)])
        if backs_off.any():
            return step_backoffs(problem, point, backoff_db, BACKOFFS_DB, backs_off)
        return point, backoff_db
