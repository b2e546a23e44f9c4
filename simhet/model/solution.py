"""A solved snapshot."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from simhet.model import explain
from simhet.model.arrays import PowerRule
from simhet.model.association import NO_CELL, UNCOVERED
from simhet.model.point import LOAD, POWER, SERVED, keeps_to_target
from simhet.model.snapshot import Snapshot
from simhet.model.state import State

if TYPE_CHECKING:
    import pandas as pd


@dataclass(eq=False, repr=False)
class Solution(State):
    """The state of a network at given offsets. Powers are per resource unit.

    Attributes:
        offsets_db: per tunable cell.
        serving: each UE's cell, or -1 if it hears none that is on.
        power_w: per cell.
        load: per cell, the share of its resource units in use.
        served_share: per cell, the share of its UEs' demand that it carries.
        feasible: whether all demand within cover is served, at the target load if there is one.
    """

    @property
    def cells(self) -> "pd.DataFrame":
        """Per cell: offset, UEs, power and its margin, load, and what one more bit/s adds to `total_w`."""
        return _table("cell", explain.per_cell(self))

    @property
    def ues(self) -> "pd.DataFrame":
        """Per UE: its cell, rate, share of that cell's resources, SINR and strongest interferer."""
        return _table("ue", explain.per_ue(self))

    def headroom(self) -> explain.Headroom:
        """The largest factor on all demand that this association can carry, and the cell that binds."""
        return explain.headroom(self)

    def _repr_html_(self) -> str:
        return f"<p>{repr(self)[1:-1]}</p>{self.cells.to_html(max_rows=30, float_format='{:.4g}'.format)}"

    def __repr__(self) -> str:
        state = "feasible" if self.feasible else f"infeasible, {self.unserved_share:.2%} of demand unserved"
        return f"<Solution: {self.total_w:.4g} W per resource unit, {state}>"


def solution_at(
    snapshot: Snapshot,
    offsets_db: np.ndarray,
    serving: np.ndarray,
    point: np.ndarray,
    rule: PowerRule,
    powers_given: bool = False,
) -> Solution:
    """It is feasible if all UEs have a cell, and the cells keep to the target or, at given powers, serve all.

    Where the cover has an end, the UEs outside it do not count.
    """
    feasible = point[SERVED].min() == 1 if powers_given else keeps_to_target(point)
    if feasible and serving.min(initial=0) < 0:
        lost = (serving == NO_CELL) | ((serving == UNCOVERED) & (not snapshot.cell_arrays.cover_ends))
        feasible = not snapshot.demand_bps[lost].any()
    return Solution(
        snapshot=snapshot,
        offsets_db=offsets_db,
        serving=np.maximum(serving, NO_CELL),
        power_w=point[POWER],
        load=point[LOAD],
        served_share=point[SERVED],
        feasible=bool(feasible),
        target_load=None if powers_given else rule.target_load,
        backoff_db=rule.backoff_db,
        _min_download_bps=rule.min_download_bps,
        _held_db=rule.held_db,
    )


def _table(index: str, columns: dict[str, np.ndarray]) -> "pd.DataFrame":
    import pandas as pd  # here, so that solving alone does not wait for it

    return pd.DataFrame(columns).rename_axis(index)
