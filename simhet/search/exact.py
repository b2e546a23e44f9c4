"""The proven optimum of a small instance, by branch and bound."""

import math
from collections.abc import Iterator

import numpy as np

from simhet.errors import InputError
from simhet.model.balance import EXACT
from simhet.search.landscape import Landscape, Point
from simhet.search.terrain import LEFT_OUT, Terrain

MAX_CHOICES = 5_000_000


def refuse_if_large(land: Landscape) -> None:
    """Count the choices of levels, taking as one those that no UE can tell apart."""
    terrain, top = land.terrains[0], len(land.levels_db) - 1
    links, tunable = terrain.links, np.flatnonzero(terrain.snapshot.tunable)
    digits = 0.0
    for position, cell in enumerate(tunable):
        ues = links.ue[links.first[cell] : links.first[cell + 1]]
        own_db = (
            links.gain_db[links.first[cell] : links.first[cell + 1], None] + terrain.snapshot.pilot_dbm[cell]
        )
        bounds_db = []
        for rivals in (0, top):
            choice, level_db = terrain.rank(np.where(np.arange(land.size) == position, 0, rivals))
            bounds_db.append(np.where(choice[0, ues] == cell, level_db[1, ues], level_db[0, ues])[:, None])
        may_flip = (own_db + land.levels_db[1:] >= bounds_db[0]) & (
            own_db + land.levels_db[:-1] <= bounds_db[1]
        )
        digits += math.log10(1 + may_flip.any(axis=0).sum())
    if digits > math.log10(MAX_CHOICES):
        raise InputError(
            f"The exact search would face {10 ** (digits % 1):.1f}e{int(digits)} distinct choices, and "
            f'its limit is {MAX_CHOICES:,}. Use fewer small cells or levels, or method="tso".'
        )


def exact_search(land: Landscape, start: Point) -> Iterator[Point]:
    """Yield each point that improves on the last. When it ends, none is better.

    A box gives each cell a range of levels. Some UEs have the same cell all over the box. Powers only rise
    with more UEs, so the cost of those alone bounds the box from below.
    """
    (terrain,), best = land.terrains, start
    boxes = [(np.zeros(land.size, np.int64), np.full(land.size, len(land.levels_db) - 1), start.solved[0])]
    while boxes:
        low, high, near = boxes.pop()
        serving, doubts = _settled(terrain, low, high)
        bound = terrain.solve(serving, near, EXACT)
        if (bound.short_bps, bound.cost) >= (best.short_bps, best.cost):
            continue
        if not doubts.any():
            best = Point(bound.short_bps, bound.cost, low, [bound])
            yield best
            continue
        split = np.arange(land.size) == doubts.argmax()
        middle = (low + high) // 2
        boxes += [
            (np.where(split, middle + 1, low), high, bound),
            (low, np.where(split, middle, high), bound),
        ]


def _settled(terrain: Terrain, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cells of the UEs that are settled in a box, and the demand in doubt at each tunable cell."""
    (cell, _), (cell_db, _) = terrain.rank(low)
    choice, choice_db = terrain.rank(high)
    rival, rival_db = (np.where(choice[0] == cell, ranked[1], ranked[0]) for ranked in (choice, choice_db))
    settled = (cell_db > rival_db) | (rival < 0) | ((cell_db == rival_db) & (cell < rival))
    links, snapshot = terrain.links, terrain.snapshot
    contends = ~settled[links.ue] & (links.gain_db + terrain.biases_db(high)[links.cell] >= cell_db[links.ue])
    doubts = np.bincount(links.cell, contends * snapshot.demand_bps[links.ue], len(snapshot.tunable))
    return np.where(settled, cell, LEFT_OUT), doubts[snapshot.tunable] * (low < high)
