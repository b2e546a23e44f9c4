"""A large network, cut into neighbourhoods that are searched one by one. Sleep and offsets act nearby."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simhet.planning.drops import Drop
from simhet.radio.cells import Cells

MOST_CELLS = 150  # in the core of one
RIVALS = 2  # a UE's strongest cells on each carrier, to which it might go
TIED = 0.2  # the share of a mean cell's demand that might go to a cell, from which that is on the rim


class Neighbourhood(NamedTuple):
    """The core's settings are searched. The rim keeps its own, but its UEs and loads answer."""

    core: np.ndarray  # by cell, as is the next
    rim: np.ndarray

    @property
    def members(self) -> np.ndarray:
        return np.flatnonzero(self.core | self.rim)


def in_waves(cells: Cells, drop: Drop) -> list[list[Neighbourhood]]:
    """Those of one wave can be searched at the same time, since none has another's core on its rim."""
    waves: list[list[Neighbourhood]] = []
    for core in _cores(cells, np.ones(len(cells), bool)):
        own = Neighbourhood(core, _rim(cells, drop, core))
        free = [wave for wave in waves if not any(_touch(own, other) for other in wave)]
        if free:
            free[0].append(own)
        else:
            waves.append([own])
    return waves


def _cores(cells: Cells, inside: np.ndarray) -> Iterator[np.ndarray]:
    """Halve an area across its longer side, between masts, until the parts are small."""
    along_m = cells.xy_m[:, np.ptp(cells.xy_m[inside], axis=0).argmax()]
    along_m = (np.bincount(cells.mast, along_m) / np.maximum(np.bincount(cells.mast), 1))[cells.mast]
    first = inside & (along_m < np.median(along_m[inside]))
    if inside.sum() <= MOST_CELLS or not first.any():
        yield inside
    else:
        yield from _cores(cells, first)
        yield from _cores(cells, inside & ~first)


def _rim(cells: Cells, drop: Drop, core: np.ndarray) -> np.ndarray:
    own = drop.of_ues(core[drop.home])
    rivals = own.link_cell[:, :, :RIVALS].astype(int)
    demand_bps = np.broadcast_to(own.demand_bps[:, None, None], rivals.shape)
    tied_bps = np.bincount(rivals[rivals >= 0], demand_bps[rivals >= 0], len(cells))
    tied = tied_bps > TIED * own.demand_bps.sum() / core.sum()
    return np.isin(cells.mast, cells.mast[tied]) & ~core


def _touch(one: Neighbourhood, other: Neighbourhood) -> bool:
    return bool((one.core & other.rim).any() or (one.rim & other.core).any())
