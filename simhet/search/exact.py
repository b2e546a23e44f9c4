"""The proven optimum of a small instance, by branch and bound."""

import math
from collections.abc import Iterator

import numpy as np

from simhet.errors import InputError
from simhet.model.association import UNCOVERED
from simhet.model.balance import EXACT
from simhet.search.levels import OFF
from simhet.search.links import Ranking
from simhet.search.problem import Point, Problem
from simhet.search.sample import Sample

MAX_CHOICES = 5_000_000


def refuse_if_unfit(problem: Problem) -> None:
    """Refuse what breaks the bound, and too many choices. Levels that no UE can tell apart count as one."""
    if problem.objective.rule.min_download_bps:
        raise InputError(
            "The exact search needs a cost that never falls when a cell gains a UE, and under a floor on the "
            'download rate it can. Leave out min_download_bps, or use method="tso".'
        )
    (sample,), levels, links = problem.samples, problem.levels, problem.samples[0].links
    weakest, strongest = sample.rank(np.zeros_like(levels.counts)), sample.rank(levels.counts - 1)
    digits = 0.0
    for position, cell in enumerate(problem.tunable.tolist()):
        own = slice(links.first[cell], links.first[cell + 1])
        scores_db = links.score_db[own, None] + sample.dials.pilot_dbm[cell] + levels[position]
        low_db = _rivals(weakest, cell)[1][links.ue[own], None]
        high_db = _rivals(strongest, cell)[1][links.ue[own], None]
        may_flip = (scores_db[:, 1:] >= low_db) & (scores_db[:, :-1] <= high_db)
        digits += math.log10(1 + may_flip.any(axis=0).sum())
    if digits > math.log10(MAX_CHOICES):
        raise InputError(
            f"The exact search would face {10 ** (digits % 1):.1f}e{int(digits)} distinct choices, and "
            f'its limit is {MAX_CHOICES:,}. Use fewer tunable cells or levels, or method="tso".'
        )


def exact_search(problem: Problem, start: Point) -> Iterator[Point]:
    """Yield each point that improves on the last. When it ends, none is better.

    A box gives each cell a range of levels. Some UEs have the same cell all over the box. Costs only rise
    with more UEs and with waking, so the cost of those UEs alone, at the lowest levels, is a lower bound.
    """
    (sample,), levels, best = problem.samples, problem.levels, start
    boxes = [(np.zeros(problem.size, np.int64), levels.counts - 1, start.solved[0])]
    while boxes:
        low, high, near = boxes.pop()
        settled, doubts_bps = _settled(sample, low, high)
        bound = sample.solve(settled, near, False, 0.0, EXACT)
        if (bound.short_bps, bound.cost_w) >= (best.short_bps, best.cost_w):
            continue
        if not doubts_bps.any():
            best = Point(bound.short_bps, bound.cost_w, low, [bound])
            yield best
            continue
        split = np.arange(problem.size) == doubts_bps.argmax()
        middle = (low + high) // 2
        boxes.append((np.where(split, middle + 1, low), high, bound))
        boxes.append((low, np.where(split, middle, high), bound))


def _rivals(ranking: Ranking, cell: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
    """Each UE's best cell other than this one, and its score."""
    is_first = ranking.cell[0] == cell
    return np.where(is_first, *ranking.cell[::-1]), np.where(is_first, *ranking.score_db[::-1])


def _settled(sample: Sample, low: np.ndarray, high: np.ndarray) -> tuple[Ranking, np.ndarray]:
    """A ranking at a box's lowest levels of only the UEs that it settles, and each cell's demand in doubt."""
    ranking, strongest, links = sample.rank(low), sample.rank(high), sample.links
    cell, cell_db = ranking.cell[0], ranking.score_db[0]
    rival, rival_db = _rivals(strongest, cell)
    settled = (cell_db > rival_db) | (rival_db == OFF) | ((cell_db == rival_db) & (cell < rival))
    cells = len(ranking.bias_db)
    link_cell = np.repeat(np.arange(cells), np.diff(links.first))
    can_win = links.score_db + strongest.bias_db[link_cell] >= cell_db[links.ue]
    in_doubt_bps = (can_win & ~settled[links.ue]) * sample.setting.demand_bps[links.ue]
    ranking.cell[0, ~settled] = UNCOVERED
    return ranking, np.bincount(link_cell, in_doubt_bps, cells)[sample.tunable] * (low < high)
