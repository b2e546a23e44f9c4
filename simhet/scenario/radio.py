"""The `radio` block: the carriers, the rate, the noise and the propagation."""

import math
import warnings
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from simhet.errors import InputError, SimhetWarning, suggest
from simhet.inputs.links import read_links
from simhet.model.arrays import CellArrays
from simhet.model.checks import MAX_CARRIERS
from simhet.model.rate import RATES, Rate
from simhet.radio.antenna import Sectors
from simhet.radio.cells import Cells
from simhet.radio.channel import Channel, Measured, Modelled
from simhet.radio.layout import Layout
from simhet.radio.path_loss import UE_HEIGHT_M
from simhet.radio.preference import Preferences
from simhet.radio.shadowing import Field as ShadowField
from simhet.radio.shadowing import NoShadowing, PerUe, Shadowing
from simhet.scenario.carriers import (
    Carrier,
    Factor,
    Megahertz,
    ResourceUnits,
    UnitWidth,
    check_together,
    warn_of_lone_radios,
)
from simhet.scenario.network import Deviation, Tiers
from simhet.scenario.path_loss import AnyModel, Cost231Hata, Link, MeasuredLinks, PathLossSpec, Tr38901Uma
from simhet.spec import NonNegative, Number, Positive, Spec
from simhet.tables.report import FileReport

LEAST_LINK_M = 10.0  # unless network.least_distance_m says otherwise


class OwnRate(Spec):
    """bit/s per Hz = min(max_bps_per_hz, efficiency × log2(1 + SINR / gap))"""

    efficiency: Annotated[Number, Field(ge=1e-3, le=100)] = 1.0
    gap_db: Annotated[Number, Field(ge=-50, le=50)] = 0.0
    max_bps_per_hz: Annotated[Number, Field(ge=1e-3)] | None = None


class RadioSpec(Spec):
    carrier_mhz: Megahertz = 2000.0  # where `carriers` is empty
    resource_units: ResourceUnits = 25
    resource_unit_hz: UnitWidth = 180_000.0
    noise_dbm_per_hz: Annotated[Number, Field(ge=-250, le=-50)] = -174.0
    noise_figure_db: Annotated[NonNegative, Field(le=50)] = 0.0
    path_loss: PathLossSpec = Cost231Hata()
    penetration_loss_db: Annotated[NonNegative, Field(le=100)] = 0.0
    ue_height_m: Annotated[Number, Field(ge=0.1, le=300)] = UE_HEIGHT_M
    shadowing_db: Deviation = 8.0
    shadowing_distance_m: Annotated[Positive, Field(ge=0.01)] | None = None  # makes shadowing a map
    shadowing_site_correlation: Annotated[NonNegative, Field(le=1)] = 0.0
    rate: str | OwnRate = "shannon"
    capacity_factor: Factor = 1.0  # on every rate, for what the model lacks, such as MIMO
    download_factor: Factor = 1.0  # on the download rate alone
    download_at_full_load: Annotated[NonNegative, Field(le=0.5)] = 0.0  # the share of it that is then left
    min_level_dbm: Annotated[Number, Field(ge=-300, le=100)] | None = None  # of a pilot that can serve
    carriers: Annotated[tuple[Carrier, ...], Field(max_length=MAX_CARRIERS)] = ()
    carrier_spread_db: Deviation = 3.0

    @field_validator("rate", mode="before")
    @classmethod
    def _named_or_own(cls, given: Any) -> Any:
        if isinstance(given, dict | OwnRate):
            return OwnRate.model_validate(given)
        if str(given).lower() not in RATES:
            raise ValueError(
                f'unknown rate "{given}". {suggest(given, RATES)} '
                "Or give efficiency, gap_db and max_bps_per_hz"
            )
        return given.lower()

    @model_validator(mode="after")
    def _one_network(self) -> Self:
        check_together(self.all_carriers())
        return self

    def all_carriers(self) -> list[Carrier]:
        """With their defaults filled in. There is always one."""
        listed = self.carriers or [Carrier(name=f"{self.carrier_mhz:g} MHz", mhz=self.carrier_mhz)]
        lowest_mhz = min(carrier.mhz for carrier in listed)
        filled = []
        for carrier in listed:
            usual = {
                "resource_units": self.resource_units,
                "resource_unit_hz": self.resource_unit_hz,
                "capacity_factor": self.capacity_factor,
                "download_factor": self.download_factor,
                "bias_db": 20 * math.log10(carrier.mhz / lowest_mhz),
            }
            filled.append(
                carrier.model_copy(update={key: usual[key] for key in usual if getattr(carrier, key) is None})
            )
        return filled

    def rate_curve(self) -> Rate:
        if isinstance(self.rate, str):
            return RATES[self.rate]
        return Rate(self.rate.efficiency, self.rate.gap_db, self.rate.max_bps_per_hz or math.inf)

    def preferences(self) -> Preferences:
        carriers = self.all_carriers()
        return Preferences(
            bias_db=np.array([one.bias_db for one in carriers], float),
            resource_units=np.array(
                [one.width_hz / self.resource_unit_hz * one.downlink_share for one in carriers]
            ),
            spread_db=self.carrier_spread_db,
            handset_share=np.array([one.handset_share for one in carriers]),
        )

    def cell_arrays(self, cells: Cells) -> CellArrays:
        """The cells as the solver sees them, but for their site power."""
        carriers = self.all_carriers()

        def of_carrier(key: str) -> np.ndarray:
            return np.array([getattr(one, key) for one in carriers], float)[cells.carrier]

        if of_carrier("handset_share").max() < 1:
            raise InputError(
                "Every carrier that has cells has a handset_share below 1, so some UEs would have no band. "
                "In radio.carriers, leave it out for a coverage carrier that has cells."
            )
        warn_of_lone_radios(carriers)
        unit_hz = of_carrier("resource_unit_hz")
        units = cells.resource_units * of_carrier("downlink_share")  # over all the time, for rate and energy
        bandwidth_hz = units * unit_hz * of_carrier("capacity_factor")
        noise_w = self.noise_w * (unit_hz / self.resource_unit_hz)
        one_band = len(carriers) == 1 and np.ptp(bandwidth_hz) == 0
        return CellArrays(
            pilot_dbm=cells.pilot_dbm,
            max_power_w=cells.max_power_w,
            tunable=cells.tunable,
            noise_w=noise_w if np.ptp(noise_w) else float(noise_w[0]),
            bandwidth_hz=float(bandwidth_hz[0]) if one_band else bandwidth_hz,
            carrier=cells.carrier.astype(np.int64),
            resource_units=units,
            min_level_dbm=-math.inf if self.min_level_dbm is None else self.min_level_dbm,
            rate=self.rate_curve(),
            site_power=None,
            reference_share=of_carrier("reference_share"),
            radio=cells.radio,
            max_loss_db=np.nan_to_num(of_carrier("max_loss_db"), nan=math.inf),
            download_factor=of_carrier("download_factor"),
            download_at_full_load=self.download_at_full_load,
        )

    @property
    def noise_w(self) -> float:
        """In one resource unit of the radio block's width."""
        return 10 ** ((self.noise_dbm_per_hz + self.noise_figure_db) / 10 - 3) * self.resource_unit_hz

    def build(
        self, layout: Layout, tiers: Tiers, rng: np.random.Generator, reports: list[FileReport]
    ) -> Channel:
        if not isinstance(self.path_loss, MeasuredLinks):
            return self._modelled(self.path_loss, layout, tiers, rng)
        if tiers.macro.path_loss or tiers.small.path_loss:
            raise InputError("radio.path_loss is a table of all links. Remove path_loss from network.tiers.")
        xy_m, gain_db, located = read_links(self.path_loss, layout, layout.cells.resource_units, reports)
        return Measured(xy_m, gain_db - self.penetration_loss_db, located)

    def _modelled(self, usual: AnyModel, layout: Layout, tiers: Tiers, rng: np.random.Generator) -> Modelled:
        cells, small = layout.cells, layout.cells.small
        of_macro, of_small = tiers.macro.path_loss or usual, tiers.small.path_loss or usual
        shares = (
            [(small | True, of_macro)] if of_macro == of_small else [(~small, of_macro), (small, of_small)]
        )
        specs = [
            (np.flatnonzero(own & (cells.mhz == mhz)), spec)
            for own, spec in shares
            for mhz in np.unique(cells.mhz[own])
        ]
        self._warn_outside_ranges(specs, layout)

        def per_cell(key: str) -> np.ndarray:
            macro, of_small = (getattr(tier.antenna, key) for _, tier in tiers)
            return cells.own_or(key, np.where(small, *np.array([of_small, macro], float)))

        sigma_db = [
            self.shadowing_db if t.shadowing_db is None else t.shadowing_db
            for t in (tiers.macro, tiers.small)
        ]
        by_chance = any(isinstance(spec, Tr38901Uma) and spec.line_of_sight is None for _, spec in specs)
        constant_db = cells.gain_dbi - self.penetration_loss_db
        pattern = {key: per_cell(key) for key in type(tiers.macro.antenna).model_fields if key != "gain_dbi"}
        pattern["tilt_deg"] = pattern["tilt_deg"] + pattern.pop("extra_tilt_deg")
        sectors = Sectors(cells.azimuth_deg, cells.height_m - self.ue_height_m, **pattern)
        return Modelled(
            cells_m=cells.xy_m,
            least_m=np.array([least_m or LEAST_LINK_M for least_m in layout.least_ue_m])[1 * small],
            models=[
                (own, spec.build(Link(float(cells.mhz[own[0]]), cells.height_m[own], self.ue_height_m)))
                for own, spec in specs
            ],
            shadowing=self._random(
                np.array(sigma_db)[1 * small], self.shadowing_site_correlation, layout, rng
            ),
            sight=self._random(np.full(len(cells), float(by_chance)), 0.0, layout, rng),
            constant_db=constant_db,
            sectors=None if np.isnan(cells.azimuth_deg).all() else sectors,
            wrap=layout.wrap,
        )

    def _random(
        self, sigma: np.ndarray, correlation: float, layout: Layout, rng: np.random.Generator
    ) -> Shadowing:
        if not sigma.any():
            return NoShadowing()
        if self.shadowing_distance_m is None:
            return PerUe(sigma, layout.cells.mast, correlation)
        return ShadowField(sigma, layout.cells.mast, correlation, self.shadowing_distance_m, rng)

    def _warn_outside_ranges(self, specs: list[tuple[np.ndarray, AnyModel]], layout: Layout) -> None:
        """One warning for all. Distance is judged by the median UE's nearest cell."""
        cells, places_m = layout.cells, layout.area.sample(np.random.default_rng(0), 51)
        usual_m = np.median(np.linalg.norm(places_m[:, None] - cells.xy_m, axis=2).min(axis=1)).round()
        faults: dict[tuple[str, str], str] = {}
        for own, spec in specs:
            used = {
                "carrier": ("a carrier of", cells.mhz[own], "MHz"),
                "mast": ("a mast of", cells.height_m[own], "m"),
                "UE": ("UEs at a height of", [self.ue_height_m], "m"),
                "distance": ("links of about", [usual_m], "m"),
            }
            for key, (low, high) in spec.ranges(cells.mhz[own[0]]).items():
                what, values, unit = used[key]
                if outside := [value for value in values if not low <= value <= high]:
                    span = f"{low:,g}" if low == high else f"{low:,g} to {high:,g}"
                    faults.setdefault(
                        (spec.kind, key),
                        f"{spec.kind} with {what} {outside[0]:,g} {unit} (made for {span} {unit})",
                    )
        if faults:
            message = f"A path-loss model is used outside its range: {'; '.join(faults.values())}."
            warnings.warn(f"{message} Choose another path_loss if this matters.", SimhetWarning, stacklevel=2)
