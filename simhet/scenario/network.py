"""The `network` block: where the cells are, and what each tier is like."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from simhet.errors import InputError, suggest
from simhet.inputs.bands import Band
from simhet.inputs.sites import SitesFile, read_sites
from simhet.inputs.spectrum import LTE_UNIT_HZ
from simhet.model.arrays import MAX_CELLS
from simhet.radio.cells import Cells, nearby_groups, numbered_masts, numbered_names, own_or
from simhet.radio.hexagons import SECTOR_AZIMUTHS_DEG, Hexagons, WrapAround, hexagons_in
from simhet.radio.layout import MAX_DRAWS, Layout
from simhet.radio.places import ConvexArea
from simhet.scenario.carriers import AntennaGain, Carrier, MaxPower, Pilot
from simhet.scenario.path_loss import ModelSpec
from simhet.spec import Count, Name, NonNegative, Number, Positive, Spec, kinds
from simhet.tables.report import FileReport

Deviation = Annotated[NonNegative, Field(le=30)]
Beamwidth = Annotated[Number, Field(ge=1, le=360)]
Metres = Annotated[NonNegative, Field(le=1e5)]

ONE_CARRIER = (Carrier(name="2000 MHz", mhz=2000, resource_units=25),)


class Antenna(Spec):
    """The gain holds for every cell, and the pattern for those with an azimuth. Defaults are TR 36.814's."""

    gain_dbi: AntennaGain = 0.0
    beamwidth_deg: Beamwidth = 70.0
    floor_db: NonNegative = 25.0
    tilt_deg: Annotated[Number, Field(ge=-90, le=90)] | None = None  # downwards; None is no vertical pattern
    extra_tilt_deg: Annotated[Number, Field(ge=-90, le=90)] = 0.0  # added to that, and to a sites table's
    vertical_beamwidth_deg: Beamwidth = 10.0
    vertical_floor_db: NonNegative = 20.0


class Tier(Spec):
    max_power_w: MaxPower
    pilot_dbm: Pilot
    height_m: Annotated[Positive, Field(le=1000)]
    antenna: Antenna = Antenna()
    path_loss: ModelSpec | None = None  # in place of the radio block's, as is the next
    shadowing_db: Deviation | None = None

    @property
    def gain_dbi(self) -> float:
        return self.antenna.gain_dbi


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
        self,
        name: np.ndarray,
        tier: np.ndarray,
        xy_m: np.ndarray,
        group: np.ndarray,
        carrier: np.ndarray,
        carriers: Sequence[Carrier],
        own: dict[str, np.ndarray],
    ) -> Cells:
        """Cells with their `own` values, or else their carrier's or their tier's. A `group` is a mast."""

        def of_carrier(key: str) -> np.ndarray:
            return np.array([getattr(one, key) for one in carriers])[carrier]

        def of_tier(key: str) -> np.ndarray:
            usual = np.empty((len(carriers), 2))
            for index, one in enumerate(carriers):
                for small, (which, settings) in enumerate(self):
                    replaced = getattr(getattr(one, which), key, None)
                    usual[index, small] = getattr(settings, key) if replaced is None else replaced
            return own_or(own, key, usual[carrier, 1 * (tier == "small")])

        azimuth_deg = own_or(own, "azimuth_deg", np.full(len(tier), np.nan))
        return Cells(
            name=name,
            tier=tier,
            xy_m=xy_m,
            mast=numbered_masts(group, xy_m, azimuth_deg),
            carrier=carrier,
            carrier_name=of_carrier("name"),
            mhz=of_carrier("mhz"),
            capacity=of_carrier("role") == "capacity",
            resource_units=own_or(own, "resource_units", of_carrier("resource_units").astype(float)),
            height_m=of_tier("height_m"),
            max_power_w=of_tier("max_power_w"),
            pilot_dbm=of_tier("pilot_dbm"),
            gain_dbi=of_tier("gain_dbi"),
            azimuth_deg=azimuth_deg,
            radio_of_carrier=np.array([one.radio or "" for one in carriers])[carrier],
            own=own,
        )


class TierCarriers(Spec):
    """The carriers that each tier has. By default macro cells have all, and small cells the highest."""

    macro: tuple[Name, ...] | None = None
    small: tuple[Name, ...] | None = None

    def has(self, carriers: Sequence[Carrier], tier: np.ndarray) -> np.ndarray:
        """(carriers, places): whether the place, of this tier, has a cell on the carrier."""
        names = [carrier.name for carrier in carriers]
        macro = names if self.macro is None else self.macro
        small = [max(carriers, key=lambda carrier: carrier.mhz).name] if self.small is None else self.small
        for name in (*macro, *small):
            if name not in names:
                raise InputError(
                    f'network.layout.carriers names "{name}", which radio.carriers lacks. '
                    f"{suggest(name, names)} Or add to radio.carriers:\n"
                    f"  - {{name: {name}, mhz: …, resource_units: …}}"
                )
        return np.array([np.where(tier == "small", name in small, name in macro) for name in names])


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
    carriers: TierCarriers = TierCarriers()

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

    def build(
        self, tiers: Tiers, carriers: Sequence[Carrier], least: LeastDistances, rng: np.random.Generator
    ) -> Layout:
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
        group = np.arange(len(xy_m))
        group[: len(macro_m)] //= self.sectors
        carrier, place = np.nonzero(self.carriers.has(carriers, tier))
        if not 0 < len(place) <= MAX_CELLS:
            raise InputError(
                f"On its carriers this layout has {len(place):,} cells, but needs from 1 to {MAX_CELLS:,}. "
                "Change network.layout.carriers, rings or hexagons."
            )
        name = numbered_names(tier)[place]
        if len(carriers) > 1:
            name = np.array(
                [f"{own}-{carriers[index].name}" for own, index in zip(name, carrier.tolist(), strict=True)]
            )
        own = {"azimuth_deg": azimuth_deg[place]}
        cells = tiers.cells(name, tier[place], xy_m[place], group[place], carrier, carriers, own)
        return Layout(cells, area=hexagons, hexagons=hexagons, wrap=wrap)


class FileLayout(SitesFile):
    """A cell for each row of a table."""

    kind: Literal["file"] = "file"
    margin_m: Metres | None = None  # how far past the outer sites UEs fall

    def build(
        self, tiers: Tiers, carriers: Sequence[Carrier], listed: bool, reports: list[FileReport]
    ) -> Layout:
        bands = [
            Band(
                one.name if listed else "",
                one.mhz,
                one.resource_units or 0,
                one.resource_unit_hz or LTE_UNIT_HZ,
            )
            for one in carriers
        ]
        sites = read_sites(self, reports, bands)
        group = nearby_groups(sites.xy_m)
        cells = tiers.cells(
            sites.name, sites.tier, sites.xy_m, group, sites.carrier, carriers, sites.settings
        )
        lat_lon = sites.projection.to_degrees(sites.xy_m) if sites.projection else None
        cells = replace(cells, covered_by=sites.covered_by, radio_name=sites.radio_name, lat_lon=lat_lon)
        return Layout(cells, area=ConvexArea.around(sites.xy_m, self.margin_m), projection=sites.projection)


class NetworkSpec(Spec):
    layout: Annotated[HexLayout | FileLayout, kinds(HexLayout, FileLayout)] = HexLayout()
    tiers: Tiers = Tiers()
    least_distance_m: LeastDistances = LeastDistances()
    seed: Count | None = None  # pins the layout and the shadowing map, whatever the scenario's seed

    def build(
        self,
        rng: np.random.Generator,
        reports: list[FileReport],
        carriers: Sequence[Carrier] = ONE_CARRIER,
        listed: bool = False,
    ) -> Layout:
        """`listed` tells whether the scenario lists its carriers, or only has the radio block's one."""
        least = self.least_distance_m
        if isinstance(self.layout, HexLayout):
            layout = self.layout.build(self.tiers, carriers, least, rng)
        else:
            layout = self.layout.build(self.tiers, carriers, listed, reports)
        if layout.cells.capacity.all():
            raise InputError(
                "Every cell is on a carrier with role: capacity, so all could sleep. "
                f'Give "{layout.cells.carrier_name[0]}" role: coverage in radio.carriers.'
            )
        return replace(layout, least_ue_m=(least.macro_ue, least.small_ue))
