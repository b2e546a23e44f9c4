"""What a search minimises. To add a term, add it to `cell_cost`: solves and prices both follow from that."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simhet.errors import InputError
from simhet.model.arrays import CellArrays
from simhet.model.compiled import subkernel
from simhet.model.draw import SitePower

OBJECTIVES = ("transmit", "site")
NUDGE = 1e-4  # the relative step with which `cell_cost` is differentiated


class Weights(NamedTuple):
    """The numbers in the cost, which is in watts. Arrays are by cell."""

    asleep_w: np.ndarray
    empty_w: np.ndarray
    idle_w: np.ndarray
    per_load_w: np.ndarray
    per_sent: np.ndarray
    was_on: np.ndarray
    per_switch_w: float


@subkernel
def cell_cost(weights: Weights, cell: int, on: bool, power_w: float, load: float) -> float:
    """The cost of one cell. `power_w` is per resource unit, and `load` is 0 if it has no demand."""
    if not on:
        cost_w = weights.asleep_w[cell]
    elif load == 0:
        cost_w = weights.empty_w[cell]
    else:
        cost_w = weights.idle_w[cell] + load * (weights.per_load_w[cell] + weights.per_sent[cell] * power_w)
    if on != weights.was_on[cell]:
        cost_w += weights.per_switch_w
    return cost_w


@subkernel
def cost_per_sent(weights: Weights, cell: int, power_w: float, load: float, pinned: bool) -> float:
    """How `cell_cost` grows with what a busy cell sends: by its load if it is pinned, else by its power."""
    more_w = power_w if pinned else power_w * (1 + NUDGE)
    more_load = load * (1 + NUDGE) if pinned else load
    growth_w = cell_cost(weights, cell, True, more_w, more_load) - cell_cost(
        weights, cell, True, power_w, load
    )
    return growth_w / (NUDGE * power_w * load) if power_w * load > 0 else 0.0


@dataclass(frozen=True)
class Objective:
    """The cost is the sum of `cell_cost` over the cells, plus a price for each handover."""

    kind: str = "transmit"
    target_load: float = 1.0
    backoff_db: float = math.inf
    per_handover_w: float = 0.0
    per_switch_w: float = 0.0
    offsets_db: np.ndarray | None = None  # in force: what handovers and switches are counted from

    def weights(self, cells: CellArrays) -> tuple[Weights, float]:
        """Also the part of the cost that no choice changes. It is left out, or it would hide small gains."""
        power = self._power(cells)
        in_service = cells.pilot_dbm > -np.inf
        least_w = np.where(cells.tunable, power.sleep_w, power.empty_w)
        started = self.offsets_db is not None
        weights = Weights(
            asleep_w=in_service * (power.sleep_w - least_w),
            empty_w=in_service * (power.empty_w - least_w),
            idle_w=power.idle_w - least_w,
            per_load_w=power.busy_w.copy(),
            per_sent=power.slope * cells.resource_units,
            was_on=cells.spread(self.offsets_db if started else 0) > -np.inf,  # type: ignore[arg-type]
            per_switch_w=float(self.per_switch_w * started),
        )
        return weights, float(least_w[in_service].sum())

    def _power(self, cells: CellArrays) -> SitePower:
        if self.kind == "transmit":
            none_w = np.zeros(len(cells))
            return SitePower(none_w, none_w, np.ones(len(cells)), none_w, none_w)
        if cells.site_power is None:
            raise InputError(
                'objective="site" needs to know what the cells draw. Give the Snapshot site_power.'
            )
        return cells.site_power
