"""The electricity that a cell draws."""

from typing import NamedTuple

import numpy as np


class SitePower(NamedTuple):
    """A working cell draws `idle_w + load × busy_w + slope × transmit power`. Arrays are by cell."""

    idle_w: np.ndarray
    busy_w: np.ndarray
    slope: np.ndarray
    sleep_w: np.ndarray  # while its offset is off
    empty_w: np.ndarray  # while it is on but has no demand: `idle_w`, unless it then sleeps by itself

    def draw(
        self, working: np.ndarray, empty: np.ndarray, asleep: np.ndarray, load: np.ndarray, sent: np.ndarray
    ) -> np.ndarray:
        """Watts, from each cell's state, load and transmit power. From their time integrals, joules."""
        standing = self.idle_w * working + self.empty_w * empty + self.sleep_w * asleep
        return standing + self.busy_w * load + self.slope * sent
