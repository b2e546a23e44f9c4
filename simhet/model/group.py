"""The part of a network that one solve needs: the busy cells of one carrier, and their UEs."""

from typing import NamedTuple

import numpy as np

from simhet.model.cell import TINY
from simhet.model.compiled import kernel


class Group(NamedTuple):
    """Cell i of the group has the members `first[i]` to `first[i + 1]`.

    Member j's gain to cell i is `gain[rows[j], column + i]`.
    """

    cells: np.ndarray  # their indices in the network
    first: np.ndarray
    ues: np.ndarray  # the members' indices in the network
    gain: np.ndarray
    rows: np.ndarray
    column: int


@kernel
def by_cell(serving: np.ndarray, demand_bps: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The UEs with demand in the wanted cells, sorted: cell i has `ues[first[i]:first[i + 1]]`."""
    first = np.zeros(len(wanted) + 2, np.int64)
    for ue, cell in enumerate(serving):
        if cell >= 0 and demand_bps[ue] > TINY:
            first[cell + 2] += 1
    for cell in range(len(wanted)):
        first[cell + 2] = first[cell + 1] + first[cell + 2] * wanted[cell]
    ues = np.empty(first[-1], np.int64)
    for ue, cell in enumerate(serving):
        if cell >= 0 and wanted[cell] and demand_bps[ue] > TINY:
            ues[first[cell + 1]] = ue
            first[cell + 1] += 1
    return first[:-1], ues


@kernel
def busy_group(gain: np.ndarray, demand_bps: np.ndarray, serving: np.ndarray, wanted: np.ndarray) -> Group:
    """The wanted cells that have demand. `gain` has a column for each cell, or only for each wanted one.

    If they fill most of a range of columns, the group takes in the cells between, which have no members
    and so send nothing. That spares it a copy of the gains.
    """
    first, ues = by_cell(serving, demand_bps, wanted)
    cells, busy = np.empty(len(wanted), np.int64), np.empty(len(wanted), np.int64)  # by column; columns
    columns = count = 0
    for cell in range(len(wanted)):
        cells[columns], busy[count] = cell, columns
        columns += wanted[cell] or gain.shape[1] == len(wanted)
        count += first[cell + 1] > first[cell]
    column, end = (busy[0], busy[count - 1] + 1) if count else (0, 0)
    if 2 * count >= end - column:
        cells, count = cells[column:end], end - column
        block, rows = gain, ues
    else:
        copy, rows = np.empty((len(ues), count)), np.empty(len(ues), np.int64)
        for j, ue in enumerate(ues):
            rows[j] = j
            for i in range(count):
                copy[j, i] = gain[ue, busy[i]]
        for i in range(count):
            cells[i] = cells[busy[i]]
        block, column = copy, 0
    for i in range(count):
        first[i] = first[cells[i]]
    first[count] = len(ues)
    return Group(cells[:count], first[: count + 1], ues, block, rows, column)
