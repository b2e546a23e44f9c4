"""From a SINR to a rate: bit/s per Hz = min(max_bps_per_hz, efficiency × log2(1 + SINR / gap))."""

import math
from typing import Any, NamedTuple

import numpy as np

from simhet.model.compiled import FUSED, subkernel
from simhet.model.elementary import log1p


class Rate(NamedTuple):
    efficiency: float = 1.0
    gap_db: float = 0.0
    max_bps_per_hz: float = math.inf

    @property
    def gap(self) -> float:
        return 10 ** (self.gap_db / 10)

    @property
    def top_sinr(self) -> float:
        """The SINR / gap at which the rate reaches its cap."""
        top_nats = self.max_bps_per_hz * math.log(2) / self.efficiency
        return math.expm1(top_nats) if top_nats < 700 else math.inf

    def bps_per_hz(self, sinr: np.ndarray) -> np.ndarray:
        """`rate_curve` for whole arrays, outside the solver."""
        return np.minimum(self.efficiency * np.log2(1 + sinr / self.gap), self.max_bps_per_hz)


# The last two are TR 36.942's attenuated Shannon bound, capped at 4.4 bit/s per Hz and at a SINR of 30 dB.
RATES = {"shannon": Rate(), "lte": Rate(0.6, 0.0, 4.4), "nr": Rate(0.6, 0.0, 5.98)}


@subkernel(fastmath=FUSED)
def rate_curve(sinr: float, top_sinr: float) -> tuple[float, float]:
    """At this SINR / gap: the rate in nat/s per Hz at an efficiency of 1, and its growth with ln SINR."""
    below_cap = sinr < top_sinr
    return log1p(sinr if below_cap else top_sinr), sinr / (1 + sinr) if below_cap else 0.0


@subkernel()
def download_bps(served_bps: Any, rate_bps: Any, load: Any, factor: Any, at_full_load: float) -> Any:
    """What a UE's download gets under processor sharing, but no less than it is served. Also for arrays.

    The last two match a real network, and are 1 and 0 in theory. See `CellArrays`.
    """
    return np.maximum(served_bps, factor * rate_bps * (1 - load + at_full_load * load * load))
