"""A solved snapshot."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from simhet.model import explain
from simhet.model.snapshot import Snapshot

if TYPE_CHECKING:
    import pandas as pd


@dataclass(eq=False, repr=False)
class Solution:
    """The state of a network at given offsets. Powers are per resource unit."""

    snapshot: Snapshot
    offsets_db: np.ndarray  # per tunable cell
    serving: np.ndarray  # per UE; -1 if it hears no cell that is on
    power_w: np.ndarray  # per cell, as are the next two
    load: np.ndarray
    served_share: np.ndarray
    feasible: bool
    target_load: float | None  # None if the powers were given

    @property
    def total_w(self) -> float:
        """Σ load × power. The network radiates this in each of its resource units."""
        return float((self.load * self.power_w).sum())

    @property
    def served_bps(self) -> np.ndarray:
        """The rate that each UE gets."""
        return self.snapshot.demand_bps * np.append(self.served_share, 0)[self.serving]

    @property
    def unserved_share(self) -> float:
        """The share of all demand that is not served."""
        demand_bps = self.snapshot.demand_bps
        return float((demand_bps - self.served_bps).sum() / (demand_bps.sum() or 1))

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


def _table(index: str, columns: dict[str, np.ndarray]) -> "pd.DataFrame":
    import pandas as pd  # here, so that solving alone does not wait for it

    return pd.DataFrame(columns).rename_axis(index)
