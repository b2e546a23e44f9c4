"""A package of a user's own parts, which a test installs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

if TYPE_CHECKING:
    from simhet import Observation, Simulation


@dataclass
class Ramp:
    """Raises all offsets at a steady pace."""

    period: float
    db_per_tick: Annotated[float, Field(ge=0)] = 1.0

    def decide(self, seen: Observation) -> float:
        return self.db_per_tick * seen.time_s / self.period


def gives_up(seen: Observation, *, after_s: float) -> float:
    if seen.time_s > after_s:
        raise KeyError("lost")
    return 0


def row(sim: Simulation, rng: np.random.Generator, ues: int = 3):
    """One more UE each second."""
    for n in range(ues):
        yield sim.at(n)
        sim.add_ue(100 * (n + 1), 0, 1e5)


def slope(distance_m, height_m, carrier_mhz, *, db_per_decade: float = 30):
    return 40 + db_per_decade * np.log10(distance_m)
