"""The part of a network that one solve needs: the busy cells of one carrier, and their UEs."""

from typing import NamedTuple

import numpy as np

from simhet.model.cell import TINY
from simhet.model.compiled import kernel

ALL_CARRIERS = np.int64(-1)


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


@kernel()
def sort_by_cell(
    cells: np.ndarray,
    demand_bps: np.ndarray,
    serving: np.ndarray,
    carrier: int | np.int64,
    first: np.ndarray,
    ues: np.ndarray,
) -> None:
    """List a carrier's UEs with demand: cell i gets `ues[first[i]:first[i + 1]]`. `first` has 2 to spare."""
    for cell in range(len(first)):
        first[cell] = 0
    for ue in range(len(serving)):
        cell = serving[ue]
        if cell >= 0 and demand_bps[ue] > TINY and carrier in (cells[cell].carrier, ALL_CARRIERS):
            first[cell + 2] += 1
    for cell in range(len(cells)):
        first[cell + 2] += first[cell + 1]
    for ue in range(len(serving)):
        cell = serving[ue]
        if cell >= 0 and demand_bps[ue] > TINY and carrier in (cells[cell].carrier, ALL_CARRIERS):
            ues[first[cell + 1]] = ue
            first[cell + 1] += 1


@kernel(allocates=True)
def busy_group(
    cells: np.ndarray, gain: np.ndarray, demand_bps: np.ndarray, serving: np.ndarray, carrier: int
) -> Group:
    """A carrier's cells that have demand. `gain` has a column for each cell, or only for the carrier's.

    If they fill most of a range of columns, the group takes in the cells between, which have no members
    and so send nothing. That spares it a copy of the gains.
    """
    first, ues = np.empty(len(cells) + 2, np.int64), np.empty(len(serving), np.int64)
    sort_by_cell(cells, demand_bps, serving, carrier, first, ues)
    ues = ues[: first[-1]]
    taken, busy = np.empty(len(cells), np.int64), np.empty(len(cells), np.int64)  # cells by column; columns
    columns = count = 0
    for cell in range(len(cells)):
        taken[columns], busy[count] = cell, columns
        columns += cells[cell].carrier == carrier or gain.shape[1] == len(cells)
        count += first[cell + 1] > first[cell]
    column, end = (busy[0], busy[count - 1] + 1) if count else (0, 0)
    if 2 * count >= end - column:
        taken, count = taken[column:end], end - column
        block, rows = gain, ues
    else:
        copy, rows = np.empty((len(ues), count)), np.empty(len(ues), np.int64)
        for j in range(len(ues)):
            rows[j] = j
            for i in range(count):
                copy[j, i] = gain[ues[j], busy[i]]
        for i in range(count):
            taken[i] = taken[busy[i]]
        block, column = copy, 0
    for i in range(count):
        first[i] = first[taken[i]]
    first[count] = len(ues)
    return Group(taken[:count], first[: count + 1], ues, block, rows, column)
