"""The `traffic.positions` block: where UEs appear."""

from typing import Annotated, Literal

from simhet.files.points import PointsFile, read_points
from simhet.files.report import FileReport
from simhet.radio.layout import Layout
from simhet.radio.places import Places, Points
from simhet.spec import Spec, kinds


class UniformPlaces(Spec):
    """Anywhere in the hexagons, or in the area that a file's sites cover."""

    kind: Literal["uniform"] = "uniform"

    def build(self, layout: Layout, reports: list[FileReport]) -> Places:
        return layout.area


class FilePlaces(PointsFile):
    """Each UE picks one row of a table."""

    kind: Literal["file"] = "file"

    def build(self, layout: Layout, reports: list[FileReport]) -> Places:
        return Points(read_points(self, layout, reports))


PlacesSpec = Annotated[UniformPlaces | FilePlaces, kinds(UniformPlaces, FilePlaces)]
