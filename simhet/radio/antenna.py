"""The sector pattern of 3GPP TR 36.814."""

import math
from typing import NamedTuple

import numpy as np

from simhet.model.compiled import subkernel


class Sectors(NamedTuple):
    """loss = min(12 (φ / beamwidth)² + min(12 ((θ − tilt) / vertical beamwidth)², vertical floor), floor)

    φ is a link's angle from the azimuth, and θ its angle below the horizon. Arrays are by cell.
    A cell whose azimuth is NaN has no loss, and one whose tilt is NaN has no vertical term.
    """

    azimuth_deg: np.ndarray
    above_ue_m: np.ndarray
    beamwidth_deg: np.ndarray
    floor_db: np.ndarray
    tilt_deg: np.ndarray
    vertical_beamwidth_deg: np.ndarray
    vertical_floor_db: np.ndarray


@subkernel()
def pattern_loss_db(sectors: Sectors, cell: int, east_m: float, north_m: float, squared_m2: float) -> float:
    """For the step from a cell to a UE."""
    if math.isnan(sectors.azimuth_deg[cell]):
        return 0.0
    aside_deg = math.degrees(math.atan2(east_m, north_m)) - sectors.azimuth_deg[cell]
    aside_deg -= 360 * np.rint(aside_deg / 360)
    loss_db = 12 * (aside_deg / sectors.beamwidth_deg[cell]) ** 2
    if loss_db < sectors.floor_db[cell] and not math.isnan(sectors.tilt_deg[cell]):
        below_deg = math.degrees(math.atan(sectors.above_ue_m[cell] / math.sqrt(squared_m2)))
        vertical_db = 12 * ((below_deg - sectors.tilt_deg[cell]) / sectors.vertical_beamwidth_deg[cell]) ** 2
        loss_db += min(vertical_db, sectors.vertical_floor_db[cell])
    return min(loss_db, sectors.floor_db[cell])
