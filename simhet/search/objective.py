"""What a search minimises. To add a term, add it to `cell_cost`: solves and prices both follow from that."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from simhet.errors import InputError
from simhet.model.arrays import CellArrays, PowerRule
from simhet.model.compiled import kernel, record, subkernel
from simhet.model.draw import SitePower, cell_draw, meter_draw, radio_draw, radio_sleeps

OBJECTIVES = ("transmit", "site")
LATE_SHARE = 2 / 3  # the usual price of a late download, as a share of a coverage cell's cost at full load
NUDGE = 1e-4  # the relative step with which `cell_cost` is differentiated

# A cell's numbers in the cost, which is in watts
WEIGHTS = record(
    *((name, "f8") for name in SitePower._fields),
    ("resource_units", "f8"),
    ("radio_w", "f8"),  # what its whole radio draws more for being awake
    ("radio", "i8"),
    ("mate", "i8"),  # the next cell of that radio, in a ring
    ("per_late_w", "f8"),
    ("was_on", "?"),
    ("per_switch_w", "f8"),
)


@kernel()
def cell_cost(cell: Any, on: bool, power_w: float, load: float, late: float) -> float:
    """The cost of the cell with these weights, beyond its radio's. `late` is as in `Fit`."""
    cost_w = meter_draw(cell, cell_draw(cell, load > 0, load, cell.resource_units * load * power_w), 0.0)
    cost_w += cell.per_late_w * late
    if on != cell.was_on:
        cost_w += cell.per_switch_w
    return cost_w


@kernel()
def cost_per_load(
    cell: Any, power_w: float, load: float, pinned: bool, slope_w: float, late_per_load: float
) -> float:
    """How `cell_cost` grows with the load f that a cell needs: by its load if pinned, else by its power."""
    sent_w, on = power_w * load, load > 0
    if not sent_w:
        return 0.0
    step = NUDGE * sent_w / slope_w if slope_w else np.inf
    more_w = power_w if pinned else power_w * (1 + NUDGE)
    more_load = load * (1 + NUDGE) if pinned else load
    more_late = late_per_load * (more_load - load)
    return (
        cell_cost(cell, on, more_w, more_load, more_late) - cell_cost(cell, on, power_w, load, 0.0)
    ) / step


@subkernel()
def awake_mates(weights: np.ndarray, bias_db: np.ndarray, cell: int) -> int:
    """How many other cells of its radio are on."""
    count, mate = 0, weights[cell].mate
    while mate != cell:
        count += bias_db[mate] > -np.inf
        mate = weights[mate].mate
    return count


@dataclass(frozen=True)
class Objective:
    """The cost is the sum of `cell_cost` over the cells, plus the radios that are awake, plus handovers."""

    kind: str = "transmit"
    rule: PowerRule = field(default_factory=PowerRule)
    per_handover_w: float = 0.0
    per_switch_w: float = 0.0
    per_late_w: float | None = None  # before the overhead; by default, by LATE_SHARE
    offsets_db: np.ndarray | None = None  # in force: what handovers and switches are counted from

    def weights(self, cells: CellArrays) -> tuple[np.ndarray, float]:
        """Also the part of the cost that no choice changes. It is left out, or it would hide small gains."""
        power, in_service = self._power(cells), cells.pilot_dbm > -np.inf
        can_sleep = radio_sleeps(cells.radio, in_service & ~cells.tunable)
        least_w = meter_draw(power, radio_draw(power, in_service & ~can_sleep, in_service & can_sleep), 1.0)
        awake_w = meter_draw(power, radio_draw(power, in_service, False), 1.0)
        weights = np.zeros(len(cells), WEIGHTS)
        for name, values in power._asdict().items():
            weights[name] = values
        weights["resource_units"] = cells.resource_units
        weights["radio_w"] = np.bincount(cells.radio, awake_w - least_w)[cells.radio]
        weights["radio"] = cells.radio
        weights["mate"] = _ring(cells.radio)
        if self.rule.min_download_bps:
            weights["per_late_w"] = np.median(power.overhead) * self._late_price_w(cells, power)
        if self.offsets_db is not None:
            weights["was_on"] = cells.spread(self.offsets_db) > -np.inf
            weights["per_switch_w"] = self.per_switch_w
        return weights, float(least_w.sum())

    def _late_price_w(self, cells: CellArrays, power: SitePower) -> float:
        if self.per_late_w is not None:
            return self.per_late_w
        full_w = radio_draw(power, 1, 0) + cell_draw(power, 1, 1, cells.resource_units * cells.max_power_w)
        return LATE_SHARE * float(np.median(full_w if cells.tunable.all() else full_w[~cells.tunable]))

    def _power(self, cells: CellArrays) -> SitePower:
        if self.kind == "transmit":
            none_w = np.zeros(len(cells))
            return SitePower(none_w, none_w, np.ones(len(cells)), none_w, none_w, none_w, none_w + 1)
        if cells.site_power is None:
            raise InputError(
                'objective="site" needs to know what the cells draw. Give the Snapshot site_power.'
            )
        return cells.site_power


def _ring(radio: np.ndarray) -> np.ndarray:
    """For each cell, the next one of its radio. The last leads back to the first."""
    order = np.argsort(radio, kind="stable")
    following, in_order = np.roll(order, -1), radio[order]
    mate = np.empty_like(order)
    mate[order] = np.where(
        radio[following] == in_order, following, order[np.searchsorted(in_order, in_order)]
    )
    return mate
