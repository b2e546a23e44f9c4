"""The `network` block: where the cells are, and what each tier is like."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from simhet.files.report import FileReport
from simhet.files.sites import SitesFile, read_sites
from simhet.model.snapshot import MAX_CELLS
from simhet.radio.cells import Cells, numbered_names
from simhet.radio.hexagons import Hexagons, hexagons_in
from simhet.radio.layout import Layout
from simhet.radio.places import ConvexArea
from simhet.spec import Count, NonNegative, Number, Positive, Spec, kinds


class Tier(Spec):
    max_power_w: Annotated[Positive, Field(le=1e6)]  # per resource unit
    pilot_dbm: Annotated[Number, Field(ge=-200, le=200)]
    height_m: Annotated[Positive, Field(le=1000)]


class Tiers(Spec):
    macro: Tier = Tier(max_power_w=0.2, pilot_dbm=20, height_m=30)
    small: Tier = Tier(max_power_w=0.05, pilot_dbm=17, height_m=30)

    @field_validator("macro", "small", mode="before")
    @classmethod
    def _keep_other_defaults(cls, given: Any, info: ValidationInfo) -> Any:
        if given is None or isinstance(given, dict):
            return cls.model_fields[str(info.field_name)].default.model_dump() | (given or {})
        return given

    def cells(
        self, name: np.ndarray, tier: np.ndarray, xy_m: np.ndarray, own: dict[str, np.ndarray]
    ) -> Cells:
        """Cells with their tier's settings, except where `own` holds a value that is not NaN."""
        settings = {}
        for key in Tier.model_fields:
            usual = np.where(tier == "small", getattr(self.small, key), getattr(self.macro, key))
            settings[key] = np.where(np.isnan(own[key]), usual, own[key]) if key in own else usual
        return Cells(name=name, tier=tier, xy_m=xy_m, **settings)


class HexLayout(Spec):
    """A macro cell at the centre of each hexagon, and small cells at random inside it."""

    kind: Literal["hex"] = "hex"
    rings: Count = 1
    hexagons: Annotated[Count, Field(ge=1)] | None = None  # in place of whole rings
    radius_m: Annotated[Positive, Field(le=1e5)] = 500.0
    small_per_macro: Count = 2

    @property
    def macros(self) -> int:
        return self.hexagons or hexagons_in(self.rings)

    @model_validator(mode="after")
    def _one_modest_size(self) -> Self:
        if self.hexagons and self.rings != 1:
            raise ValueError("give rings or hexagons, not both")
        if (count := self.macros * (1 + self.small_per_macro)) > MAX_CELLS:
            raise ValueError(
                f"this layout has {count:,} cells, and the limit is {MAX_CELLS:,}. "
                "Lower rings, hexagons or small_per_macro"
            )
        return self

    def build(self, tiers: Tiers, rng: np.random.Generator, reports: list[FileReport]) -> Layout:
        hexagons = Hexagons.spiral(self.macros, self.radius_m)
        small_m = hexagons.each(rng, self.small_per_macro)
        tier = np.repeat(["macro", "small"], [self.macros, len(small_m)])
        cells = tiers.cells(numbered_names(tier), tier, np.vstack([hexagons.centres_m, small_m]), own={})
        return Layout(cells, area=hexagons, hexagons=hexagons)


class FileLayout(SitesFile):
    """A cell for each row of a table."""

    kind: Literal["file"] = "file"
    margin_m: Annotated[NonNegative, Field(le=1e5)] | None = None  # how far past the outer sites UEs fall

    def build(self, tiers: Tiers, rng: np.random.Generator, reports: list[FileReport]) -> Layout:
        sites = read_sites(self, reports)
        cells = tiers.cells(sites.name, sites.tier, sites.xy_m, sites.settings)
        return Layout(cells, area=ConvexArea.around(sites.xy_m, self.margin_m), projection=sites.projection)


class NetworkSpec(Spec):
    layout: Annotated[HexLayout | FileLayout, kinds(HexLayout, FileLayout)] = HexLayout()
    tiers: Tiers = Tiers()

    def build(self, rng: np.random.Generator, reports: list[FileReport]) -> Layout:
        return self.layout.build(self.tiers, rng, reports)
