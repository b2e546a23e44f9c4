"""The first step after an event: all but a cell or two still have the tangent of the last solve."""

import numpy as np

from simhet.model.compiled import inner_kernel
from simhet.model.group import Group
from simhet.model.tangent import CELL, MARK, Tangent

NOTHING_KNOWN = np.empty((0, 0))


@inner_kernel
def recall(demand_bps: np.ndarray, group: Group, at: Tangent) -> bool:
    """Note each cell that has the same UEs as when the sheet was last filled. True if any has.

    A cell that is mistaken for unchanged only costs a further step, since a solve never ends on this one.
    """
    sheet, same_group, any_recalled = at.sheet, True, False
    for i, cell in enumerate(group.cells):
        same_group &= sheet[CELL, i] == cell
        sheet[CELL, i] = cell
    for i in range(len(group.cells)):
        mark = 0.0
        for j in range(group.first[i], group.first[i + 1]):
            mark += demand_bps[group.ues[j]] * group.gain[group.rows[j], group.column + i]
        at.recalled[i] = same_group and abs(sheet[MARK, i] - mark) <= 1e-12 * mark
        any_recalled |= at.recalled[i]
        sheet[MARK, i] = mark
    return any_recalled
