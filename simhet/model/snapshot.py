"""The network at one instant."""

from __future__ import annotations  # or help() would spell out all that ArrayLike stands for

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simhet.arguments import checked_demand, number, numbers
from simhet.errors import InputError
from simhet.model import checks
from simhet.model.arrays import CellArrays, UeArrays, freeze, linear


class Snapshot:
    """Everything that the solvers need to know of one instant. It copies its inputs, and never changes.

    Each argument is an attribute too. Where one is by cell or by UE, a single number stands for all.

    Args:
        gain_db: (UEs, cells), at most 0. `-inf` means no link.
        demand_bps: (UEs,).
        pilot_dbm: (cells,). `-inf` marks a cell that is out of service.
        max_power_w: (cells,), per resource unit. `inf` is allowed.
        tunable: (cells,) bool: the cells that take an offset, and so can sleep.
        noise_w: (cells,), per resource unit.
        bandwidth_hz: (cells,), of all resource units together, M × B.
        carrier: (cells,) indices from 0. Only cells of one carrier interfere.
        resource_units: (cells,), M.
        preference_db: (UEs, carriers), added to a UE's levels when it chooses its cell. `-inf` means
            that it lacks the band.
        min_level_dbm: the least pilot level at which a cell can serve.
        rate: "shannon", "lte", "nr", or a dict of `efficiency`, `gap_db` and `max_bps_per_hz`.
        site_power: a dict of `idle_w`, `busy_w`, `slope` and `sleep_w`, each (cells,). At the meter,
            `fixed_w` is added to each cell's draw, and the sum is multiplied by `overhead`.
        reference_share: (cells,), the share of its resources that an awake cell always sends at full power.
        radio: (cells,) indices from 0. A radio sleeps only with all its cells. By default each has its own.
        max_loss_db: (cells,), the largest loss over which a cell can serve, as the uplink limits it.
    """

    cell_arrays: CellArrays
    ue_arrays: UeArrays

    def __init__(
        self,
        gain_db: ArrayLike,
        demand_bps: ArrayLike,
        pilot_dbm: ArrayLike,
        max_power_w: ArrayLike,
        tunable: ArrayLike,
        noise_w: ArrayLike,
        bandwidth_hz: ArrayLike,
        *,
        carrier: ArrayLike = 0,
        resource_units: ArrayLike = 1,
        preference_db: ArrayLike | None = None,
        min_level_dbm: float | None = None,
        rate: str | Mapping[str, Any] = "shannon",
        site_power: Mapping[str, ArrayLike] | None = None,
        reference_share: ArrayLike = 0.0,
        radio: ArrayLike | None = None,
        max_loss_db: ArrayLike | None = None,
    ) -> None:
        gains = checks.checked_gains(gain_db)
        ues, cells = gains.shape
        least_dbm = -math.inf if min_level_dbm is None else min_level_dbm
        most_db = math.inf if max_loss_db is None else max_loss_db
        cell_arrays = CellArrays(
            pilot_dbm=numbers("pilot_dbm", pilot_dbm, cells, -np.inf, 1e3, "a level in dBm"),
            max_power_w=numbers("max_power_w", max_power_w, cells, 0, np.inf, "0 or more"),
            tunable=checks.checked_flags(tunable, cells),
            noise_w=checks.one_or_each(
                "noise_w", noise_w, cells, 1e-100, 1e20, "positive and finite, in watts"
            ),
            bandwidth_hz=checks.one_or_each(
                "bandwidth_hz", bandwidth_hz, cells, 1e-9, 1e20, "positive and finite"
            ),
            carrier=checks.checked_carriers(carrier, cells),
            resource_units=numbers(
                "resource_units", resource_units, cells, 1e-9, 1e12, "positive and finite"
            ),
            min_level_dbm=number("min_level_dbm", least_dbm, -np.inf, 1e3, "a level in dBm"),
            rate=checks.checked_rate(rate),
            site_power=checks.checked_site_power(site_power, cells),
            reference_share=numbers("reference_share", reference_share, cells, 0, 1, "a share from 0 to 1"),
            radio=checks.checked_radios(radio, cells),
            max_loss_db=numbers("max_loss_db", most_db, cells, 0, np.inf, "a loss of 0 dB or more"),
        )
        if cell_arrays.reference_share[cell_arrays.max_power_w == math.inf].any():
            raise InputError("reference_share is sent at max_power_w, which is infinite. Give finite limits.")
        ue_arrays = UeArrays(
            gain_db=gains,
            gain=linear(gains),
            demand_bps=checked_demand(demand_bps, ues),
            preference_db=checks.checked_preferences(preference_db, ues, cell_arrays.carriers),
        )
        self._hold(cell_arrays, ue_arrays)

    @classmethod
    def of(cls, cell_arrays: CellArrays, ue_arrays: UeArrays) -> Snapshot:
        """For simhet's own use: a snapshot of two halves that are already valid, with no copies."""
        snapshot = cls.__new__(cls)
        snapshot._hold(cell_arrays, ue_arrays)
        return snapshot

    def with_demand(self, demand_bps: ArrayLike) -> Snapshot:
        """The same network with other demands. The two share their gains."""
        demands = checked_demand(demand_bps, len(self.gain))
        return self.of(self.cell_arrays, self.ue_arrays._replace(demand_bps=demands))

    def _hold(self, cell_arrays: CellArrays, ue_arrays: UeArrays) -> None:
        freeze([*vars(cell_arrays).values(), *(cell_arrays.site_power or ()), *ue_arrays])
        object.__setattr__(self, "cell_arrays", cell_arrays)
        object.__setattr__(self, "ue_arrays", ue_arrays)

    def __getattr__(self, name: str) -> Any:
        if name in UeArrays._fields:
            return getattr(self.ue_arrays, name)
        if name in CellArrays.__dataclass_fields__:
            return getattr(self.cell_arrays, name)
        raise AttributeError(f"A Snapshot has no attribute {name!r}.")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *UeArrays._fields, *CellArrays.__dataclass_fields__]

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A Snapshot never changes. Make a new one with another {name}.")

    def __reduce__(self) -> tuple:
        return self.of, (self.cell_arrays, self.ue_arrays)

    def __repr__(self) -> str:
        return f"<Snapshot: {len(self.gain)} UEs, {len(self.tunable)} cells, {self.tunable.sum()} tunable>"


def checked_snapshot(snapshot: Snapshot) -> Snapshot:
    if not isinstance(snapshot, Snapshot):
        raise InputError(f"Expected a Snapshot, not {snapshot!r:.60}. take_snapshot(scenario) makes one.")
    return snapshot
