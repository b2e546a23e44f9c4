"""From a SINR to a rate."""

import math
from typing import NamedTuple

import numpy as np


class Rate(NamedTuple):
    """bit/s per Hz = min(max_bps_per_hz, efficiency × log2(1 + SINR / gap))"""

    efficiency: float = 1.0
    gap_db: float = 0.0
    max_bps_per_hz: float = math.inf

    @property
    def gap(self) -> float:
        return 10 ** (self.gap_db / 10)

    def bps_per_hz(self, sinr: np.ndarray) -> np.ndarray:
        return np.minimum(self.efficiency * np.log1p(sinr / self.gap) / math.log(2), self.max_bps_per_hz)


# The last two are TR 36.942's attenuated Shannon bound, capped at 4.4 bit/s per Hz and at a SINR of 30 dB.
RATES = {"shannon": Rate(), "lte": Rate(0.6, 0.0, 4.4), "nr": Rate(0.6, 0.0, 5.98)}
