"""The sector pattern of 3GPP TR 36.814."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Sectors:
    """loss = min(12 (φ / beamwidth)² + min(12 ((θ − tilt) / vertical beamwidth)², vertical floor), floor)

    φ is a link's angle from the azimuth, and θ its angle below the horizon. Arrays are by cell.
    A cell with no azimuth has no loss, and one with no tilt has no vertical term.
    """

    azimuth_deg: np.ndarray
    above_ue_m: np.ndarray
    beamwidth_deg: np.ndarray
    floor_db: np.ndarray
    tilt_deg: np.ndarray
    vertical_beamwidth_deg: np.ndarray
    vertical_floor_db: np.ndarray

    def loss_db(self, east_m: np.ndarray, north_m: np.ndarray, squared_m2: np.ndarray) -> np.ndarray:
        """For (UEs, cells) steps from the cells to the UEs."""
        aside_deg = np.degrees(np.arctan2(east_m, north_m)) - self.azimuth_deg
        aside_deg -= 360 * np.rint(aside_deg / 360)
        loss_db = 12 * (aside_deg / self.beamwidth_deg) ** 2
        if not np.isnan(self.tilt_deg).all():
            below_deg = np.degrees(np.arctan2(self.above_ue_m, np.sqrt(squared_m2))) - self.tilt_deg
            vertical_db = np.minimum(
                12 * (below_deg / self.vertical_beamwidth_deg) ** 2, self.vertical_floor_db
            )
            loss_db += np.fmax(vertical_db, 0)  # fmax turns NaN into 0
        return np.fmax(np.minimum(loss_db, self.floor_db), 0)
