"""What a search minimises. To add a term, add it to `cell_cost`: solves and prices both follow from that."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simhet.errors import InputError
from simhet.model.arrays import CellArrays, PowerRule
from simhet.model.compiled import kernel, record
from simhet.model.draw import SitePower, cell_draw, radio_draw

OBJECTIVES = ("transmit", "site")
NUDGE = 1e-4  # the relative step with which `cell_cost` is differentiated

# A cell's numbers in the cost, which is in watts
WEIGHTS = record(
    *((name, "f8") for name in SitePower._fields),
    ("resource_units", "f8"),
    ("radio_w", "f8"),  # what its radio draws more for being awake
    ("was_on", "?"),
    ("per_switch_w", "f8"),
)


@kernel()
def cell_cost(cell: Any, on: bool, power_w: float, load: float) -> float:
    """The cost of the cell with these weights. `power_w` is per resource unit."""
    cost_w = cell_draw(cell, load > 0, load, cell.resource_units * load * power_w) + cell.radio_w * on
    if on != cell.was_on:
        cost_w += cell.per_switch_w
    return cost_w


@kernel()
def cost_per_sent(cell: Any, power_w: float, load: float, pinned: bool) -> float:
    """How `cell_cost` grows with what a busy cell sends: by its load if it is pinned, else by its power."""
    more_w = power_w if pinned else power_w * (1 + NUDGE)
    more_load = load * (1 + NUDGE) if pinned else load
    on = load > 0
    growth_w = cell_cost(cell, on, more_w, more_load) - cell_cost(cell, on, power_w, load)
    return growth_w / (NUDGE * power_w * load) if power_w * load > 0 else 0.0


@dataclass(frozen=True)
class Objective:
    """The cost is the sum of `cell_cost` over the cells, plus a price for each handover."""

    kind: str = "transmit"
    rule: PowerRule = field(default_factory=PowerRule)
    per_handover_w: float = 0.0
    per_switch_w: float = 0.0
    offsets_db: np.ndarray | None = None  # in force: what handovers and switches are counted from

    def weights(self, cells: CellArrays) -> tuple[np.ndarray, float]:
        """Also the part of the cost that no choice changes. It is left out, or it would hide small gains."""
        power, in_service = self._power(cells), cells.pilot_dbm > -np.inf
        can_sleep = in_service & cells.tunable
        least_w = radio_draw(power, awake=in_service & ~can_sleep, asleep=can_sleep)
        weights = np.zeros(len(cells), WEIGHTS)
        for name, values in power._asdict().items():
            weights[name] = values
        weights["resource_units"] = cells.resource_units
        weights["radio_w"] = radio_draw(power, awake=in_service, asleep=False) - least_w
        if self.offsets_db is not None:
            weights["was_on"] = cells.spread(self.offsets_db) > -np.inf
            weights["per_switch_w"] = self.per_switch_w
        return weights, float(least_w.sum())

    def _power(self, cells: CellArrays) -> SitePower:
        if self.kind == "transmit":
            none_w = np.zeros(len(cells))
            return SitePower(none_w, none_w, np.ones(len(cells)), none_w, none_w)
        if cells.site_power is None:
            raise InputError(
                'objective="site" needs to know what the cells draw. Give the Snapshot site_power.'
            )
        return cells.site_power
