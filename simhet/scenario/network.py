"""The `network` block: where the cells are, and what each tier is like."""

from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from simhet.errors import InputError
from simhet.inputs.sites import SitesFile, read_sites
from simhet.model.snapshot import MAX_CELLS
from simhet.radio.cells import Cells, numbered_names
from simhet.radio.hexagons import SECTOR_AZIMUTHS_DEG, Hexagons, WrapAround, hexagons_in
from simhet.radio.layout import MAX_DRAWS, Layout
from simhet.radio.places import ConvexArea
from simhet.scenario.path_loss import ModelSpec
from simhet.spec import Count, NonNegative, Number, Positive, Spec, kinds
from simhet.tables.report import FileReport

Deviation = Annotated[NonNegative, Field(le=30)]
Beamwidth = Annotated[Number, Field(ge=1, le=360)]
Metres = Annotated[NonNegative, Field(le=1e5)]


class Antenna(Spec):
    """The gain holds for every cell, and the pattern for those with an azimuth. Defaults are TR 36.814's."""

    gain_dbi: Annotated[Number, Field(ge=-30, le=40)] = 0.0
    beamwidth_deg: Beamwidth = 70.0
    floor_db: NonNegative = 25.0
    tilt_deg: Annotated[Number, Field(ge=-90, le=90)] | None = None  # downwards; None is no vertical pattern
    vertical_beamwidth_deg: Beamwidth = 10.0
    vertical_floor_db: NonNegative = 20.0


class Tier(Spec):
    max_power_w: Annotated[Positive, Field(le=1e6)]  # per resource unit
    pilot_dbm: Annotated[Number, Field(ge=-200, le=200)]
    height_m: Annotated[Positive, Field(le=1000)]
    antenna: Antenna = Antenna()
    path_loss: ModelSpec | None = None  # in place of the radio block's, as is the next
    shadowing_db: Deviation | None = None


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
        settings = {"azimuth_deg": own.get("azimuth_deg", np.full(len(tier), np.nan))}
        for key in ("max_power_w", "pilot_dbm", "height_m"):
            usual = np.where(tier == "small", getattr(self.small, key), getattr(self.macro, key))
            settings[key] = np.where(np.isnan(own[key]), usual, own[key]) if key in own else usual
        return Cells(name=name, tier=tier, xy_m=xy_m, **settings)


class LeastDistances(Spec):
    """What is placed at random is drawn again until it keeps these distances."""

    macro_ue: Metres = 0.0
    small_ue: Metres = 0.0
    macro_small: Metres = 0.0
    small_small: Metres = 0.0


class HexLayout(Spec):
    """A macro site at the centre of each hexagon, and small cells at random inside it."""

    kind: Literal["hex"] = "hex"
    rings: Count = 1
    hexagons: Annotated[Count, Field(ge=1)] | None = None  # in place of whole rings
    radius_m: Annotated[Positive, Field(le=1e5)] = 500.0
    small_per_macro: Count = 2
    sectors: Literal[1, 3] = 1
    wrap_around: bool = False

    @property
    def sites(self) -> int:
        return self.hexagons or hexagons_in(self.rings)

    @model_validator(mode="after")
    def _one_modest_size(self) -> Self:
        if self.hexagons and self.rings != 1:
            raise ValueError("give rings or hexagons, not both")
        if self.hexagons and self.wrap_around:
            raise ValueError("wrap_around needs whole rings. Give rings in place of hexagons")
        if (count := self.sites * self.sectors * (1 + self.small_per_macro)) > MAX_CELLS:
            raise ValueError(
                f"this layout has {count:,} cells, and the limit is {MAX_CELLS:,}. "
                "Lower rings, hexagons or small_per_macro"
            )
        return self

    def build(self, tiers: Tiers, least: LeastDistances, rng: np.random.Generator) -> Layout:
        sites = Hexagons.spiral(self.sites, self.radius_m)
        hexagons = sites.sectors() if self.sectors == 3 else sites
        wrap = WrapAround.of(self.rings, self.radius_m) if self.wrap_around else None
        macro_m = np.repeat(sites.centres_m, self.sectors, axis=0)
        xy_m = np.vstack([macro_m, hexagons.each(rng, self.small_per_macro)])
        tier = np.repeat(["macro", "small"], [len(macro_m), len(xy_m) - len(macro_m)])
        least_m = np.where(tier == "macro", least.macro_small, least.small_small)
        for cell in range(len(macro_m), len(xy_m)) if least_m.any() else ():
            hexagon = np.array([(cell - len(macro_m)) // self.small_per_macro])
            for _ in range(MAX_DRAWS):
                apart_m = (xy_m[:cell] - xy_m[cell]).T
                if (np.hypot(*(wrap.shortest(*apart_m) if wrap else apart_m)) >= least_m[:cell]).all():
                    break
                xy_m[cell] = hexagons.inside(rng, hexagon)[0]
            else:
                raise InputError(
                    "network.least_distance_m leaves no room for the small cells. "
                    "Lower macro_small, small_small or network.layout.small_per_macro."
                )
        azimuth_deg = np.full(len(xy_m), np.nan)
        if self.sectors == 3:
            azimuth_deg[: len(macro_m)] = SECTOR_AZIMUTHS_DEG * self.sites
        cells = tiers.cells(numbered_names(tier), tier, xy_m, {"azimuth_deg": azimuth_deg})
        return Layout(cells, area=hexagons, hexagons=hexagons, wrap=wrap)


class FileLayout(SitesFile):
    """A cell for each row of a table."""

    kind: Literal["file"] = "file"
    margin_m: Metres | None = None  # how far past the outer sites UEs fall

    def build(self, tiers: Tiers, resource_units: int, reports: list[FileReport]) -> Layout:
        sites = read_sites(self, reports, resource_units)
        cells = tiers.cells(sites.name, sites.tier, sites.xy_m, sites.settings)
        return Layout(cells, area=ConvexArea.around(sites.xy_m, self.margin_m), projection=sites.projection)


class NetworkSpec(Spec):
    layout: Annotated[HexLayout | FileLayout, kinds(HexLayout, FileLayout)] = HexLayout()
    tiers: Tiers = Tiers()
    least_distance_m: LeastDistances = LeastDistances()

    def build(self, rng: np.random.Generator, reports: list[FileReport], resource_units: int = 25) -> Layout:
        least = self.least_distance_m
        if isinstance(self.layout, HexLayout):
            layout = self.layout.build(self.tiers, least, rng)
        else:
            layout = self.layout.build(self.tiers, resource_units, reports)
        return replace(layout, least_ue_m=(least.macro_ue, least.small_ue))
