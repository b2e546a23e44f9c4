"""A network on the ground."""

from dataclasses import dataclass

from simhet.radio.cells import Cells
from simhet.radio.hexagons import Hexagons
from simhet.radio.places import Places
from simhet.radio.projection import Projection


@dataclass(frozen=True)
class Layout:
    cells: Cells
    area: Places  # uniform over the ground that the cells cover
    hexagons: Hexagons | None = None  # only for a hexagonal layout
    projection: Projection | None = None  # only when the sites have a place on the Earth
