"""From latitude and longitude to the metres of the simulation."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import pyproj


@dataclass(frozen=True)
class Projection:
    """Metres east and north of an origin on WGS 84 (azimuthal equidistant).

    Distances from the origin are exact. Others are within 0.01% up to 150 km from it.
    """

    lat: float
    lon: float

    def to_metres(self, lat_lon: np.ndarray) -> np.ndarray:
        """(points, 2) degrees of latitude and longitude, as (points, 2) metres east and north."""
        # Lists, because pyproj takes an array of one element for a scalar, which NumPy deprecates.
        return np.column_stack(self._map()(lat_lon[:, 1].tolist(), lat_lon[:, 0].tolist()))

    def to_degrees(self, xy_m: np.ndarray) -> np.ndarray:
        """(points, 2) metres east and north, as (points, 2) degrees of latitude and longitude."""
        lon, lat = self._map()(xy_m[:, 0].tolist(), xy_m[:, 1].tolist(), inverse=True)
        return np.column_stack([lat, lon])

    def north_deg(self, xy_m: np.ndarray) -> np.ndarray:
        """Where true north lies at these points, clockwise from the map's north."""
        here = self.to_degrees(xy_m)
        step = np.array([1e-4, 0])
        ahead, behind = (self.to_metres(np.clip(here + own, [-90, -360], [90, 360])) for own in (step, -step))
        return np.degrees(np.arctan2(*(ahead - behind).T)).round(6)

    def _map(self) -> "pyproj.Proj":
        import pyproj

        return pyproj.Proj(proj="aeqd", lat_0=self.lat, lon_0=self.lon, ellps="WGS84")
