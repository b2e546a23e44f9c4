"""The cost of any offsets, and the price of any move: all that a search needs to know."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from simhet.model.snapshot import Snapshot
from simhet.search.choosing import keep_apart, mark_clashes
from simhet.search.levels import OFF, Levels
from simhet.search.links import add_nearness
from simhet.search.objective import Objective
from simhet.search.pricing import finish_prices, price_moves
from simhet.search.radios import Best, Radios, price_radios
from simhet.search.sample import Sample, Solved
from simhet.search.trial import OLD, Terms, new_trial

ROUGH = 1e-6  # the relative error allowed in the cost of a step
GRAIN = 1e-10  # prices are rounded to this share of the cost, for the reason that costs are
HOPELESS = 0.04  # levels beyond one that adds this share of the cost are not priced
SHORTFALL_WEIGHT = 1e4  # the price of one unserved UE, in multiples of the whole cost


@dataclass(order=True, slots=True)
class Point:
    """Offsets, solved. Points order by the demand that they fall short of, and then by cost."""

    short_bps: float
    cost_w: float
    index: np.ndarray = field(compare=False)  # of each tunable cell's level
    solved: list[Solved] = field(compare=False)  # for each sample
    per_bps_short_w: float = field(compare=False, default=0.0)  # not 0 if its moves can be priced


class Problem:
    """The mean cost over one or more snapshots of the same cells, at every choice of levels."""

    def __init__(self, snapshots: Sequence[Snapshot], levels: Levels, objective: Objective) -> None:
        self.levels, self.size, self.objective = levels, len(levels), objective
        # Only the last snapshot's UEs are handed over, and their price is not to be thinned by the mean.
        self.samples = [Sample(snapshot, levels, objective, 0.0) for snapshot in snapshots[:-1]]
        self.samples.append(
            Sample(snapshots[-1], levels, objective, len(snapshots) * objective.per_handover_w)
        )
        self.tunable = self.samples[-1].tunable
        self.fixed_w = float(np.mean([sample.fixed_w for sample in self.samples]))  # left out of each cost
        weights, cells = self.samples[-1].setting.weights, snapshots[-1].cell_arrays
        self.radios = Radios(cells.radio, self.tunable, levels)
        sleep_counts = weights["radio_w"] + weights["per_switch_w"] + cells.reference_w > 0
        self.sleepers = sleep_counts[self.tunable] & (levels.db[:, 0] == OFF)  # those for which off pays
        self.any_sleepers = bool(self.sleepers.any())
        self._trial = new_trial(max(self.samples, key=lambda sample: sample.ues).setting)

    @property
    def solves(self) -> int:
        return self.samples[0].solves * len(self.samples)

    def solve(self, index: np.ndarray, near: Point | None = None, tolerance: float = ROUGH) -> Point:
        """The point at these levels, from a point `near` it. If that is priced, so is this one."""
        if near is None:
            return self._solve(index, [sample.unsolved for sample in self.samples], False, 0.0, tolerance)
        return self._solve(index, near.solved, tolerance == ROUGH, near.per_bps_short_w, tolerance)

    def priced(self, point: Point) -> Point:
        """The same point, with the marginal costs that `prices` needs."""
        mean_bps = max(sample.mean_bps for sample in self.samples)
        per_bps_short_w = SHORTFALL_WEIGHT * (point.cost_w or 1.0) / (mean_bps or 1.0)
        return self._solve(point.index, point.solved, False, per_bps_short_w, ROUGH)

    def prices(self, point: Point) -> np.ndarray:
        """Each move's estimated change in cost, (tunable cells, levels). Infinite where it is no new move.

        If there are `radios`, their moves stand in one more column.
        """
        radios = self.radios
        shape = self.size, radios.level + bool(radios)
        prices_w, distinct = np.zeros(shape), np.zeros(shape, bool)
        for sample, solved in zip(self.samples, point.solved, strict=True):
            hopeless_w = np.inf if solved.short_bps else HOPELESS * point.cost_w
            terms = Terms(point.per_bps_short_w, hopeless_w, feasible=not solved.short_bps)
            known = sample.setting, sample.links, sample.dials, solved
            price_moves(*known, terms, self._trial, point.index, prices_w, distinct)
            if radios:
                best = Best(np.empty(sample.ues, np.int64), np.empty(sample.ues))
                price_radios(*known, terms, self._trial, radios.lists, best, prices_w, distinct)
        finish_prices(prices_w, distinct, len(self.samples), GRAIN * (point.cost_w or 1.0))
        return prices_w

    def hold(self, backoff_db: np.ndarray) -> None:
        """From now on, keep each cell this far below its limit. A point from before must be `priced` anew."""
        rule = self.objective.rule._replace(held_db=backoff_db)
        held = {cells: cells.under(rule) for cells in {sample.cells for sample in self.samples}}
        for sample in self.samples:
            sample.setting = sample.setting._replace(cells=held[sample.cells])

    def weigh_downloads(self, factors: np.ndarray) -> None:
        """From now on, each snapshot's late downloads cost so many times the objective's price."""
        for sample, factor in zip(self.samples, factors, strict=True):
            sample.setting.weights["per_late_w"] = factor * sample.per_late_w

    def cell_costs(self, point: Point) -> np.ndarray:
        """Each cell's cost with its harm to others, at the powers now held and the point's interference."""
        costs_w, terms = np.zeros(len(self.samples[0].cells)), Terms(point.per_bps_short_w, np.inf, False)
        no_moves = np.empty(0, np.int64), np.empty((0, 0)), np.empty((0, 0), bool)
        for sample, solved in zip(self.samples, point.solved, strict=True):
            price_moves(sample.setting, sample.links, sample.dials, solved, terms, self._trial, *no_moves)
            costs_w += self._trial.fits[OLD]["cost_w"]
        return costs_w / len(self.samples)

    def apart(self, point: Point, moves: np.ndarray) -> np.ndarray:
        """Of a list of moves, each that clashes with no earlier one that is kept. It uses the list up."""
        radio, steps = self.radios.of_position[moves[:, 0]], self.radios.steps(point.index, moves)
        clash = radio[:, None] == radio
        for sample, solved in zip(self.samples, point.solved, strict=True):
            mark_clashes(sample.links, sample.dials, solved.ranking, *steps, clash)
        return moves[: keep_apart(clash, moves)]

    def moved(self, index: np.ndarray, moves: np.ndarray) -> np.ndarray:
        """The levels after these moves."""
        steps, after = self.radios.steps(index, moves)[0], index.copy()
        after.put(steps[:, 0], steps[:, 1])
        return after

    def nearness(self, position: int) -> np.ndarray:
        """How near each tunable cell is to this one, by the rivals that they have in common."""
        nearness = np.zeros(len(self.samples[0].dials.pilot_dbm))
        for sample in self.samples:
            add_nearness(
                sample.links, self.tunable[position], np.zeros(sample.ues), np.zeros(sample.ues), nearness
            )
        return nearness[self.tunable]

    def effect(self, index: np.ndarray) -> bytes:
        """Equal for levels that give every UE the same cell, and put the same cells to sleep."""
        asleep = self.sleepers & (index == 0)
        return b"".join([asleep.tobytes(), *(s.rank(index).cell[0].tobytes() for s in self.samples)])

    def best_uniform(self) -> Point:
        """The best point at which all cells share one level, or each has its nearest to that."""
        points: list[Point] = []  # the best and the last
        for index in self.levels.uniform:
            point = self.solve(index, points[-1] if points else None)
            points = [min([*points[:1], point]), point]
        return points[0]

    def _solve(
        self, index: np.ndarray, near: list[Solved], reuse: bool, per_bps_short_w: float, tolerance: float
    ) -> Point:
        solved, short_bps, cost_w = [], 0.0, 0.0
        for sample, start in zip(self.samples, near, strict=True):
            solved.append(sample.solve(sample.rank(index), start, reuse, per_bps_short_w, tolerance))
            short_bps += solved[-1].short_bps
            cost_w += solved[-1].cost_w
        return Point(
            _rounded(short_bps / len(solved)), _rounded(cost_w / len(solved)), index, solved, per_bps_short_w
        )


def _rounded(value: float) -> float:
    """The last digits depend on the order of the UEs, and must not break a tie."""
    return value and float(f"{value:.11g}")
