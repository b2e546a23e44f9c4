"""The `radio` block: the band, the noise and the propagation."""

import warnings
from typing import Annotated

import numpy as np
from pydantic import Field

from simhet.errors import InputError, SimhetWarning
from simhet.inputs.links import read_links
from simhet.radio.antenna import Sectors
from simhet.radio.channel import Channel, Measured, Modelled, Propagation
from simhet.radio.layout import Layout
from simhet.radio.path_loss import UE_HEIGHT_M
from simhet.radio.shadowing import Field as ShadowField
from simhet.radio.shadowing import NoShadowing, PerUe, Shadowing
from simhet.scenario.network import Deviation, Tiers
from simhet.scenario.path_loss import AnyModel, Cost231Hata, Link, MeasuredLinks, PathLossSpec, Tr38901Uma
from simhet.spec import Count, NonNegative, Number, Positive, Spec
from simhet.tables.report import FileReport

LEAST_LINK_M = 10.0  # unless network.least_distance_m says otherwise


class RadioSpec(Spec):
    # The bounds are far outside real use. They catch a wrong unit, such as GHz or Hz for MHz.
    carrier_mhz: Annotated[Number, Field(ge=100, le=100_000)] = 2000.0
    resource_units: Annotated[Count, Field(ge=1, le=1_000_000)] = 25
    resource_unit_hz: Annotated[Number, Field(ge=1000, le=1e10)] = 180_000.0
    noise_dbm_per_hz: Annotated[Number, Field(ge=-250, le=-50)] = -174.0
    noise_figure_db: Annotated[NonNegative, Field(le=50)] = 0.0
    path_loss: PathLossSpec = Cost231Hata()
    penetration_loss_db: Annotated[NonNegative, Field(le=100)] = 0.0
    ue_height_m: Annotated[Number, Field(ge=0.1, le=300)] = UE_HEIGHT_M
    shadowing_db: Deviation = 8.0
    shadowing_distance_m: Annotated[Positive, Field(ge=0.01)] | None = None  # makes shadowing a map
    shadowing_site_correlation: Annotated[NonNegative, Field(le=1)] = 0.0

    def build(
        self, layout: Layout, tiers: Tiers, rng: np.random.Generator, reports: list[FileReport]
    ) -> Channel:
        propagation: Propagation
        if not isinstance(self.path_loss, MeasuredLinks):
            propagation = self._modelled(self.path_loss, layout, tiers, rng)
        elif tiers.macro.path_loss or tiers.small.path_loss:
            raise InputError("radio.path_loss is a table of all links. Remove path_loss from network.tiers.")
        else:
            xy_m, gain_db, located = read_links(self.path_loss, layout, self.resource_units, reports)
            propagation = Measured(xy_m, gain_db - self.penetration_loss_db, located)
        noise_dbm_per_hz = self.noise_dbm_per_hz + self.noise_figure_db
        return Channel(propagation, self.resource_units, self.resource_unit_hz, noise_dbm_per_hz)

    def _modelled(self, usual: AnyModel, layout: Layout, tiers: Tiers, rng: np.random.Generator) -> Modelled:
        cells, small = layout.cells, layout.cells.tunable
        of_macro, of_small = tiers.macro.path_loss or usual, tiers.small.path_loss or usual
        shares = (
            [(small | True, of_macro)] if of_macro == of_small else [(~small, of_macro), (small, of_small)]
        )
        specs = [(np.flatnonzero(own), spec) for own, spec in shares if own.any()]
        self._warn_outside_ranges(specs, layout)

        def per_cell(key: str) -> np.ndarray:
            return np.array([getattr(tier.antenna, key) for tier in (tiers.macro, tiers.small)], float)[
                1 * small
            ]

        sigma_db = [
            self.shadowing_db if t.shadowing_db is None else t.shadowing_db
            for t in (tiers.macro, tiers.small)
        ]
        by_chance = any(isinstance(spec, Tr38901Uma) and spec.line_of_sight is None for _, spec in specs)
        constant_db = per_cell("gain_dbi") - self.penetration_loss_db
        pattern = {key: per_cell(key) for key in type(tiers.macro.antenna).model_fields if key != "gain_dbi"}
        sectors = Sectors(cells.azimuth_deg, cells.height_m - self.ue_height_m, **pattern)
        return Modelled(
            cells_m=cells.xy_m,
            least_m=np.array([least_m or LEAST_LINK_M for least_m in layout.least_ue_m])[1 * small],
            models=[
                (own, spec.build(Link(self.carrier_mhz, cells.height_m[own], self.ue_height_m)))
                for own, spec in specs
            ],
            shadowing=self._random(
                np.array(sigma_db)[1 * small], self.shadowing_site_correlation, layout, rng
            ),
            sight=self._random(np.full(len(cells), float(by_chance)), 0.0, layout, rng),
            constant_db=constant_db if constant_db.any() else None,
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
        faults = []
        for own, spec in specs:
            used = {
                "carrier": ("a carrier of", [self.carrier_mhz], "MHz"),
                "mast": ("a mast of", cells.height_m[own], "m"),
                "UE": ("UEs at a height of", [self.ue_height_m], "m"),
                "distance": ("links of about", [usual_m], "m"),
            }
            for key, (low, high) in spec.ranges(self.carrier_mhz).items():
                what, values, unit = used[key]
                if outside := [value for value in values if not low <= value <= high]:
                    span = f"{low:,g}" if low == high else f"{low:,g} to {high:,g}"
                    faults.append(f"{spec.kind} with {what} {outside[0]:,g} {unit} (made for {span} {unit})")
        if faults:
            message = f"A path-loss model is used outside its range: {'; '.join(faults)}."
            warnings.warn(f"{message} Choose another path_loss if this matters.", SimhetWarning, stacklevel=2)
