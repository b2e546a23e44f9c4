"""Hexagonal grids."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from simhet.model.compiled import subkernel


def _directions(degrees: np.ndarray) -> np.ndarray:
    return np.column_stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


_NEIGHBOURS = np.sqrt(3) * _directions(60.0 * np.arange(6))
# A hexagon is three equal rhombi, each spanned by two of these corners.
_CORNERS_DEG = 120.0 * np.arange(4)
SECTOR_AZIMUTHS_DEG = (90.0, 210.0, 330.0)  # each points at a neighbouring site, as in 3GPP's layouts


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
    corner_deg: float = 90.0  # where one corner points, anticlockwise from east

    @classmethod
    def spiral(cls, count: int, radius_m: float) -> "Hexagons":
        """The first `count` hexagons: the centre, then ring by ring, anticlockwise."""
        centres_m = radius_m * np.array(list(itertools.islice(_spiral(), count)))
        return cls(centres_m.round(9) + 0.0, radius_m)

    def sectors(self) -> "Hexagons":
        """For each hexagon, the three of a third its area that meet at its centre."""
        radius_m = self.radius_m / np.sqrt(3)
        outwards_m = radius_m * _directions(90 - np.array(SECTOR_AZIMUTHS_DEG))
        return Hexagons((self.centres_m[:, None] + outwards_m).reshape(-1, 2), radius_m, corner_deg=0.0)

    @property
    def outline_m(self) -> np.ndarray:
        """Points whose convex hull holds the area."""
        corners_m = self.radius_m * _directions(self.corner_deg + 60.0 * np.arange(6))
        return (self.centres_m[:, None] + corners_m).reshape(-1, 2)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self.inside(rng, rng.integers(len(self.centres_m), size=count))

    def each(self, rng: np.random.Generator, per_hexagon: int) -> np.ndarray:
        """`per_hexagon` points in the first hexagon, then as many in the second, and so on."""
        return self.inside(rng, np.repeat(np.arange(len(self.centres_m)), per_hexagon))

    def inside(self, rng: np.random.Generator, hexagon: np.ndarray) -> np.ndarray:
        """A point in each of the hexagons with these indices."""
        corners = _directions(self.corner_deg + _CORNERS_DEG)
        rhombus = rng.integers(3, size=len(hexagon))
        along, across = rng.random((2, len(hexagon), 1))
        unit = along * corners[rhombus] + across * corners[rhombus + 1]
        return self.centres_m[hexagon] + self.radius_m * unit


@subkernel()
def shortest_step_m(step_m: complex, shift_m: complex) -> complex:
    """The same step, as x + iy, but from the nearest copy of its start."""
    step = step_m * (shift_m.conjugate() * (1 / (shift_m.real**2 + shift_m.imag**2)))
    # In these units the copies lie on two rectangular grids of 1 × √3, half a diagonal apart.
    x, y = step.real - np.rint(step.real), step.imag - np.sqrt(3) * np.rint(step.imag / np.sqrt(3))
    if abs(x) + np.sqrt(3) * abs(y) > 1:
        x -= np.copysign(0.5, x)
        y -= np.copysign(np.sqrt(0.75), y)
    return complex(x, y) * shift_m


@dataclass(frozen=True)
class WrapAround:
    """Whole rings of hexagons, repeated over the plane so that no cell is at an edge."""

    shift_m: complex  # from the network to one of its six nearest copies, as x + iy

    @classmethod
    def of(cls, rings: int, radius_m: float) -> "WrapAround":
        return cls(complex(*radius_m * ((rings + 1) * _NEIGHBOURS[0] + rings * _NEIGHBOURS[1])))

    def shortest(self, east_m: np.ndarray, north_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same steps, but from the nearest copy of their start."""
        step_m = np.array([shortest_step_m(step, self.shift_m) for step in east_m + 1j * north_m], complex)
        return step_m.real, step_m.imag

    def copies(self, xy_m: np.ndarray) -> np.ndarray:
        """The points, and their six nearest copies."""
        shifts_m = np.append(0, self.shift_m * np.exp(1j * np.pi / 3 * np.arange(6)))
        return (xy_m + np.column_stack([shifts_m.real, shifts_m.imag])[:, None]).reshape(-1, 2)
