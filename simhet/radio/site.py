"""What a whole site draws, by the EARTH model (Auer et al., 2011)."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class SitePower:
    """A cell draws `awake_w + slope × transmit power` while it has demand, and otherwise `empty_w`."""

    awake_w: np.ndarray
    empty_w: np.ndarray
    slope: np.ndarray

    def energy_j(self, transmit_j: np.ndarray, busy_s: np.ndarray, in_service_s: np.ndarray) -> np.ndarray:
        return self.awake_w * busy_s + self.empty_w * (in_service_s - busy_s) + self.slope * transmit_j
