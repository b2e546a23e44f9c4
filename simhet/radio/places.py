"""Where UEs appear."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

LONE_SITE_RADIUS_M = 500.0


class Places(Protocol):
    @property
    def outline_m(self) -> np.ndarray:
        """Points whose convex hull holds all the places."""

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Independent positions in metres, of shape (count, 2)."""


@dataclass(frozen=True)
class Points:
    """Each UE picks one of these points, all equally likely."""

    xy_m: np.ndarray

    @property
    def outline_m(self) -> np.ndarray:
        return self.xy_m

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self.xy_m[rng.integers(len(self.xy_m), size=count)]


@dataclass(frozen=True)
class Disc:
    """Places that are uniform over a disc."""

    centre_m: np.ndarray
    radius_m: float

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        angle, away_m = 2 * np.pi * rng.random(count), self.radius_m * np.sqrt(rng.random(count))
        return self.centre_m + away_m[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


@dataclass(frozen=True)
class ConvexArea:
    """Places that are uniform over a convex polygon."""

    corners_m: np.ndarray  # (corners, 2), anticlockwise

    @classmethod
    def around(cls, sites_m: np.ndarray, margin_m: float | None = None) -> "ConvexArea":
        """The convex hull of the sites, widened by a margin.

        An outer site serves outwards as far as inwards, so the default margin is half the median distance
        from a site to its nearest neighbour. The margin also gives an area to sites that lie on a line.
        """
        from scipy.spatial import ConvexHull, KDTree

        sites_m = np.unique(sites_m, axis=0)
        if margin_m is None and len(sites_m) == 1:
            margin_m = LONE_SITE_RADIUS_M
        elif margin_m is None:
            margin_m = float(np.median(KDTree(sites_m).query(sites_m, k=2)[0][:, 1])) / 2
        angle = np.linspace(0, 2 * np.pi, 32, endpoint=False)
        circle_m = max(margin_m, 0.01) * np.column_stack([np.cos(angle), np.sin(angle)])
        outline_m = (sites_m[:, None] + circle_m).reshape(-1, 2)
        return cls(outline_m[ConvexHull(outline_m - sites_m[0]).vertices])

    @property
    def outline_m(self) -> np.ndarray:
        return self.corners_m

    @property
    def area_m2(self) -> float:
        return float(self._triangles_m2().sum())

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        areas_m2 = self._triangles_m2()
        triangle = rng.choice(len(areas_m2), size=count, p=areas_m2 / areas_m2.sum())
        low, high = np.sort(rng.random((2, count, 1)), axis=0)
        spokes_m = self.corners_m[1:] - self.corners_m[0]
        return self.corners_m[0] + low * spokes_m[triangle] + (high - low) * spokes_m[triangle + 1]

    def _triangles_m2(self) -> np.ndarray:
        """The areas of the triangles that fan out from the first corner."""
        x_m, y_m = (self.corners_m[1:] - self.corners_m[0]).T
        return np.abs(x_m[:-1] * y_m[1:] - y_m[:-1] * x_m[1:]) / 2
