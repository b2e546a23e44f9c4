"""The network at one instant."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simhet.arguments import checked_demand, number, numbers
from simhet.errors import InputError

MAX_CELLS = 20_000


def linear(gain_db: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """10^(dB/10), with no temporary array."""
    scaled = np.multiply(gain_db, math.log(10) / 10, out=out)
    return np.exp(scaled, out=scaled)


class Snapshot:
    """Everything that the solvers need to know of one instant. It copies its inputs, and never changes.

    Args:
        gain_db: (UEs, cells), at most 0. `-inf` means no link.
        demand_bps: (UEs,) or one number.
        pilot_dbm: (cells,). `-inf` marks a cell that is out of service.
        max_power_w: (cells,), per resource unit. `inf` is allowed.
        tunable: (cells,) bool: the cells that take an offset.
        noise_w: per resource unit.
        bandwidth_hz: of all resource units together, M × B.
    """

    gain_db: np.ndarray
    gain: np.ndarray  # the same as a ratio of powers
    demand_bps: np.ndarray
    pilot_dbm: np.ndarray
    max_power_w: np.ndarray
    tunable: np.ndarray
    noise_w: float
    bandwidth_hz: float

    def __init__(
        self,
        gain_db: ArrayLike,
        demand_bps: ArrayLike,
        pilot_dbm: ArrayLike,
        max_power_w: ArrayLike,
        tunable: ArrayLike,
        noise_w: float,
        bandwidth_hz: float,
    ) -> None:
        gains = numbers(
            "gain_db", gain_db, None, -np.inf, 0, "at most 0 (negate a path loss; -inf is no link)"
        )
        if gains.ndim != 2 or not 0 < gains.shape[1] <= MAX_CELLS:
            raise InputError(
                f"gain_db has shape {gains.shape}. Give (UEs, cells), with 1 to {MAX_CELLS:,} cells."
            )
        ues, cells = gains.shape
        flags = numbers("tunable", tunable, cells, 0, 1, "True or False for each cell")
        if (flags % 1).any():
            raise InputError("tunable holds a fraction. Give True or False for each cell.")
        self.__setstate__(
            {
                "gain_db": gains,
                "gain": linear(gains),
                "demand_bps": checked_demand(demand_bps, ues),
                "pilot_dbm": numbers("pilot_dbm", pilot_dbm, cells, -np.inf, 1e3, "a level in dBm"),
                "max_power_w": numbers("max_power_w", max_power_w, cells, 0, np.inf, "0 or more"),
                "tunable": flags.astype(bool),
                "noise_w": number("noise_w", noise_w, 1e-100, 1e20, "positive and finite, in watts"),
                "bandwidth_hz": number("bandwidth_hz", bandwidth_hz, 1e-9, 1e20, "positive and finite"),
            }
        )

    @classmethod
    def _borrow(cls, **fields: Any) -> "Snapshot":
        """A snapshot over arrays that are already valid, with no checks and no copies."""
        snapshot = cls.__new__(cls)
        snapshot.__setstate__(fields)
        return snapshot

    def _first_ues(self, count: int) -> "Snapshot":
        """A view of the first rows. It is made for every simulated event, so it does no more than it must."""
        view = Snapshot.__new__(Snapshot)
        rows = {
            "gain_db": self.gain_db[:count],
            "gain": self.gain[:count],
            "demand_bps": self.demand_bps[:count],
        }
        vars(view).update(vars(self), **rows)
        return view

    def __setstate__(self, fields: dict[str, Any]) -> None:
        for value in fields.values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
        vars(self).update(fields)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A Snapshot never changes. Make a new one with another {name}.")

    def __repr__(self) -> str:
        return f"<Snapshot: {len(self.gain)} UEs, {len(self.tunable)} cells, {self.tunable.sum()} tunable>"

    def with_demand(self, demand_bps: ArrayLike) -> "Snapshot":
        """The same network with other demands. The two share their gains."""
        return self._borrow(**vars(self) | {"demand_bps": checked_demand(demand_bps, len(self.gain))})
