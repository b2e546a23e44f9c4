"""The first step after an event: all but a cell or two still have the tangent of the last solve."""

import numpy as np

from simhet.model.compiled import inner_kernel
from simhet.model.group import Group
from simhet.model.tangent import CELL, MARK, SENT_ROW, Tangent

NOTHING_KNOWN = np.empty((0, 0))


@inner_kernel
def recall(demand_bps: np.ndarray, group: Group, known: np.ndarray, at: Tangent) -> bool:
    """Copy from `known`, an earlier tangent's `sheet`, each cell that has the same UEs. True if any has.

    A cell that is mistaken for unchanged only costs a further step, since a solve never ends on this one.
    """
    cells, sheet = len(group.cells), at.sheet
    same_group = known.shape[1] == cells
    for i in range(cells):
        sheet[CELL, i], sheet[MARK, i] = group.cells[i], 0.0
        for j in range(group.first[i], group.first[i + 1]):
            sheet[MARK, i] += demand_bps[group.ues[j]] * group.gain[group.rows[j], group.column + i]
        same_group = same_group and known[CELL, i] == group.cells[i]
    any_recalled = False
    for i in range(cells):
        at.recalled[i] = same_group and abs(known[MARK, i] - sheet[MARK, i]) <= 1e-12 * sheet[MARK, i]
        if at.recalled[i]:
            any_recalled = True
            first_coupling = len(sheet) - cells
            for row in range(SENT_ROW + 1, first_coupling):
                sheet[row, i] = known[row, i]
            for k in range(cells):
                sheet[first_coupling + i, k] = known[first_coupling + i, k]
    return any_recalled
