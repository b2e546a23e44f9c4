"""From latitude and longitude to the metres of the simulation."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Projection:
    """Metres east and north of an origin on WGS 84 (azimuthal equidistant).

    Distances from the origin are exact. Others are within 0.01% up to 150 km from it.
    """

    lat: float
    lon: float

    def to_metres(self, lat_lon: np.ndarray) -> np.ndarray:
        """(points, 2) degrees of latitude and longitude, as (points, 2) metres east and north."""
        import pyproj

        project = pyproj.Proj(proj="aeqd", lat_0=self.lat, lon_0=self.lon, ellps="WGS84")
        # Lists, because pyproj takes an array of one element for a scalar, which NumPy deprecates.
        return np.column_stack(project(lat_lon[:, 1].tolist(), lat_lon[:, 0].tolist()))
