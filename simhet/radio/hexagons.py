"""A hexagonal grid, with a corner of each hexagon pointing north."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np


def _directions(degrees: np.ndarray) -> np.ndarray:
    return np.column_stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


_NEIGHBOURS = np.sqrt(3) * _directions(60.0 * np.arange(6))
# A hexagon is three equal rhombi, each spanned by two of these corners.
_CORNERS = _directions(90.0 + 120 * np.arange(4))


def hexagons_in(rings: int) -> int:
    """The centre and `rings` whole rings around it: 1, 7, 19, 37, …"""
    return 1 + 3 * rings * (rings + 1)


def _spiral() -> Iterator[np.ndarray]:
    yield np.zeros(2)
    for ring in itertools.count(1):
        # A ring starts one step past a corner, where it touches two hexagons, so a part ring is compact.
        for side, step in itertools.product(range(6), range(1, ring + 1)):
            yield ring * _NEIGHBOURS[side] + step * _NEIGHBOURS[(side + 2) % 6]


@dataclass(frozen=True)
class Hexagons:
    """Places that are uniform over a set of hexagons."""

    centres_m: np.ndarray  # (hexagons, 2)
    radius_m: float  # from the centre to a corner

    @classmethod
    def spiral(cls, count: int, radius_m: float) -> "Hexagons":
        """The first `count` hexagons: the centre, then ring by ring, anticlockwise."""
        centres_m = radius_m * np.array(list(itertools.islice(_spiral(), count)))
        return cls(centres_m.round(9) + 0.0, radius_m)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self._inside(rng, rng.integers(len(self.centres_m), size=count))

    def each(self, rng: np.random.Generator, per_hexagon: int) -> np.ndarray:
        """`per_hexagon` points in the first hexagon, then as many in the second, and so on."""
        return self._inside(rng, np.repeat(np.arange(len(self.centres_m)), per_hexagon))

    def _inside(self, rng: np.random.Generator, hexagon: np.ndarray) -> np.ndarray:
        rhombus = rng.integers(3, size=len(hexagon))
        along, across = rng.random((2, len(hexagon), 1))
        unit = along * _CORNERS[rhombus] + across * _CORNERS[rhombus + 1]
        return self.centres_m[hexagon] + self.radius_m * unit
