"""Where UEs appear: the `traffic.positions` block, and hotspots."""

import functools
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from simhet.errors import InputError, suggest
from simhet.inputs.points import PointsFile, read_points
from simhet.radio.layout import Layout
from simhet.radio.places import Disc, Places, Points
from simhet.scenario.profiles import ProfileSpec
from simhet.spec import Count, Lasting, Name, NonNegative, Number, Positive, Spec, kinds
from simhet.tables.coordinates import FAR_M
from simhet.tables.report import FileReport
from simhet.traffic.arrivals import Crowd
from simhet.traffic.movement import Sample
from simhet.traffic.profile import FLAT, Profile


class UniformPlaces(Spec):
    """Anywhere in the hexagons, in the area that a file's sites cover, or at the points of measured links."""

    kind: Literal["uniform"] = "uniform"

    def build(self, layout: Layout, reports: list[FileReport]) -> Places:
        return layout.area


class FilePlaces(PointsFile):
    """Each UE picks one row of a table: a point, or a place in a polygon."""

    kind: Literal["file"] = "file"

    def build(self, layout: Layout, reports: list[FileReport]) -> Places:
        return read_points(self, layout, reports)


PlacesSpec = Annotated[UniformPlaces | FilePlaces, kinds(UniformPlaces, FilePlaces)]


def sampler(places: Places | Disc, layout: Layout) -> Sample:
    """Draws from `places`. Only points that a user gave may lie within the least distance of a cell."""
    if isinstance(places, Points) or not any(layout.least_ue_m):
        return places.sample
    layout.draw_clear(
        places.sample, np.random.default_rng(0), 1
    )  # so that no room is an error before the run
    return functools.partial(layout.draw_clear, places.sample)


class Hotspot(Lasting):
    """More UEs, in a disc around a position, a cell, or each cell of a tier."""

    name: Name | None = None
    x_m: Number | None = None
    y_m: Number | None = None
    lat: Annotated[Number, Field(ge=-90, le=90)] | None = None
    lon: Annotated[Number, Field(ge=-180, le=360)] | None = None
    cell: Name | None = None
    tier: Literal["macro", "small"] | None = None
    radius_m: Annotated[Positive, Field(le=1e5)] = 40.0

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        given = [
            key for key in ("x_m", "y_m", "lat", "lon", "cell", "tier") if getattr(self, key) is not None
        ]
        if given not in (["x_m", "y_m"], ["lat", "lon"], ["cell"], ["tier"]):
            raise ValueError("say where it is with one of: x_m and y_m, lat and lon, cell, or tier")
        return self

    def crowds(self, index: int, ues: float, profile: Profile, layout: Layout) -> list[Crowd]:
        name = self.name or f"hotspot {index + 1}"
        return [
            Crowd(name, ues, sampler(Disc(centre_m, self.radius_m), layout), profile, self.start, self.end_s)
            for centre_m in self._centres_m(layout, f"traffic.hotspots.{index}")
        ]

    def _centres_m(self, layout: Layout, key: str) -> np.ndarray:
        cells = layout.cells
        if self.tier:
            if self.tier not in cells.tier:
                raise InputError(
                    f"{key}: the network has no {self.tier} cell. Add some, or remove the hotspot."
                )
            return np.unique(cells.xy_m[cells.tier == self.tier], axis=0)
        if self.cell:
            if self.cell not in cells.name:
                raise InputError(f'{key}: there is no cell "{self.cell}". {suggest(self.cell, cells.name)}')
            return cells.xy_m[cells.name == self.cell]
        if self.lat is None:
            centre_m = np.array([[self.x_m, self.y_m]])
        elif layout.projection:
            centre_m = layout.projection.to_metres(np.array([[self.lat, self.lon]]))
        else:
            raise InputError(f"{key}: the network is in plain metres. Give x_m and y_m.")
        if (away_m := np.hypot(*(cells.xy_m - centre_m).T).min()) > FAR_M:
            raise InputError(f"{key} is {away_m / 1000:,.0f} km from the nearest cell. Correct its position.")
        return centre_m


class PoissonHotspot(Hotspot):
    mean_ues: NonNegative
    profile: ProfileSpec | None = None

    def build(self, index: int, usual: Profile, layout: Layout, reports: list[FileReport]) -> list[Crowd]:
        return self.crowds(
            index, self.mean_ues, self.profile.build(reports) if self.profile else usual, layout
        )


class StaticHotspot(Hotspot):
    ues: Count

    def build(self, index: int, layout: Layout) -> list[Crowd]:
        return self.crowds(index, self.ues, FLAT, layout)
