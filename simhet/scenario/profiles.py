"""The `traffic.profile` block: how the arrival rate changes over time."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import field_validator

from simhet.errors import InputError
from simhet.inputs.points import AreasFile, read_areas
from simhet.inputs.profile import ProfileFile, SeriesFile, read_profile, read_series
from simhet.radio.layout import Layout
from simhet.radio.places import Disc, Places, Triangles
from simhet.spec import NonNegative, Period, Spec, kinds
from simhet.tables.report import FileReport
from simhet.traffic.profile import EARTH_DAY, FLAT, Profile, Series


class FlatProfile(Spec):
    """The peak rate at all times."""

    kind: Literal["flat"] = "flat"

    def build(self, reports: list[FileReport]) -> Profile:
        return FLAT


class EarthProfile(Spec):
    """The EARTH project's day, hourly from midnight."""

    kind: Literal["earth"] = "earth"

    def build(self, reports: list[FileReport]) -> Profile:
        return Profile.even(EARTH_DAY, 3600.0, "the profile earth")


class ValuesProfile(Spec):
    """Values in any unit, each of which holds for one step."""

    kind: Literal["values"] = "values"
    values: tuple[NonNegative, ...]
    step: Period = 3600.0

    @field_validator("values")
    @classmethod
    def _has_a_peak(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        if not any(values):
            raise ValueError("at least one value must be above 0")
        return values

    def build(self, reports: list[FileReport]) -> Profile:
        return Profile.even(self.values, self.step, "the profile's values")


class FileProfile(ProfileFile):
    """A series of times and values in a table."""

    kind: Literal["file"] = "file"

    def build(self, reports: list[FileReport]) -> Profile:
        return read_profile(self, reports)


class PerCellProfile(SeriesFile):
    """A series for each cell. Its UEs appear where it is the nearest of its carrier's cells with a series."""

    kind: Literal["per_cell"] = "per_cell"
    match: Literal["name", "order"] = "name"  # `order` gives the first series to the first cell, and so on

    def build(
        self, layout: Layout, area: Places, reports: list[FileReport]
    ) -> tuple[Series, dict[str, Places]]:
        from simhet.radio.territories import territories

        cells = layout.cells
        index = {str(name): cell for cell, name in enumerate(cells.name)}
        series = read_series(self, "cell", list(index) if self.match == "name" else None, reports)
        if self.match == "order":
            if len(series.names) > len(cells):
                raise InputError(
                    f"{self.label} has {len(series.names):,} series for {len(cells):,} cells. "
                    "Add cells, or pick fewer series with where."
                )
            series = replace(series, names=list(index)[: len(series.names)])
        reports[-1].facts["series"] += f", for {len(cells):,} cells, matched by {self.match}"
        own = np.array([index[name] for name in series.names])
        grounds: dict[str, Places] = {}
        for carrier in np.unique(cells.carrier[own]):
            rivals = own[cells.carrier[own] == carrier]
            parts = territories(cells.xy_m[rivals], cells.azimuth_deg[rivals], area)
            grounds |= dict(zip(cells.name[rivals].tolist(), parts, strict=True))
        return series, {name: grounds[name] for name in series.names}


class PerAreaProfile(SeriesFile):
    """A series for each area of a second table."""

    kind: Literal["per_area"] = "per_area"
    areas: AreasFile

    def build(
        self, layout: Layout, area: Places, reports: list[FileReport]
    ) -> tuple[Series, dict[str, Disc | Triangles]]:
        grounds = read_areas(self.areas, layout, reports)
        series = read_series(self, "area", list(grounds), reports)
        reports[-1].facts["series"] += f", for {len(grounds):,} areas"
        return series, grounds


_SINGLE = (FlatProfile, EarthProfile, ValuesProfile, FileProfile)
Single = FlatProfile | EarthProfile | ValuesProfile | FileProfile
ProfileSpec = Annotated[Single, kinds(*_SINGLE)]
TrafficProfileSpec = Annotated[
    Single | PerCellProfile | PerAreaProfile, kinds(*_SINGLE, PerCellProfile, PerAreaProfile)
]
