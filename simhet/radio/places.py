"""Where UEs appear."""

from dataclasses import dataclass
from functools import cached_property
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
    """Each UE picks one of these points, in proportion to its weight."""

    xy_m: np.ndarray
    weights: np.ndarray | None = None  # above 0

    @property
    def outline_m(self) -> np.ndarray:
        return self.xy_m

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        if self.weights is None:
            return self.xy_m[rng.integers(len(self.xy_m), size=count)]
        ends = self._ends
        drawn = rng.integers(ends[-1], size=count) if ends.dtype.kind == "i" else ends[-1] * rng.random(count)
        return self.xy_m[np.searchsorted(ends[:-1], drawn, side="right")]

    @cached_property
    def _ends(self) -> np.ndarray:
        """Whole weights stay whole, so that a weight of 3 draws the very UEs that three rows would."""
        weights = np.asarray(self.weights, dtype=float)
        if (weights % 1).any() or weights.sum() > 2**53:
            return np.cumsum(weights)
        whole = weights.astype(np.int64)
        return np.cumsum(whole // np.gcd.reduce(whole))

    def part(self, chosen: np.ndarray) -> "Points":
        return Points(self.xy_m[chosen], None if self.weights is None else self.weights[chosen])


@dataclass(frozen=True)
class Triangles:
    """Places that are uniform inside each triangle. Any polygon is made of some, with its holes left out."""

    corners_m: np.ndarray  # (triangles, 3, 2)
    weights: np.ndarray

    @classmethod
    def uniform(cls, corners_m: np.ndarray) -> "Triangles":
        (x1_m, x2_m), (y1_m, y2_m) = (corners_m[:, 1:] - corners_m[:, :1]).T
        return cls(corners_m, np.abs(x1_m * y2_m - x2_m * y1_m) / 2)

    @classmethod
    def joined(cls, parts: list["Triangles"], weights: np.ndarray | None) -> "Triangles":
        """Each part is as likely as its weight, or else as its area."""
        own = [part.weights for part in parts]
        if weights is not None:
            own = [weight * areas / areas.sum() for weight, areas in zip(weights, own, strict=True)]
        return cls(np.concatenate([part.corners_m for part in parts]), np.concatenate(own))

    @property
    def outline_m(self) -> np.ndarray:
        return self.corners_m.reshape(-1, 2)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        chosen = np.searchsorted(self._ends[:-1], self._ends[-1] * rng.random(count), side="right")
        first_m, second_m, third_m = self.corners_m[chosen].transpose(1, 0, 2)
        low, high = np.sort(rng.random((2, count, 1)), axis=0)
        return first_m + low * (second_m - first_m) + (high - low) * (third_m - first_m)

    @cached_property
    def _ends(self) -> np.ndarray:
        return np.cumsum(self.weights)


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
