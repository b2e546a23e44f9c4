"""The `site_power` block: the electricity that each kind of cell draws."""

import warnings
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from simhet.errors import SimhetWarning, suggest
from simhet.inputs.cell_powers import POWERS, CellPowers, CellPowersFile
from simhet.model.draw import SitePower
from simhet.radio.cells import Cells
from simhet.scenario.own_power import Draw, split_by_tr, with_fit, with_own
from simhet.spec import Count, NonNegative, Number, Positive, Seconds, Spec

Watts = Annotated[NonNegative, Field(le=1e9)]

# Transceivers, P_0, slope and P_sleep of the EARTH model (Auer et al., 2011).
EARTH_SITES = {
    "macro": (6, 130.0, 4.7, 75.0),
    "remote_radio_head": (6, 84.0, 2.8, 56.0),
    "micro": (2, 56.0, 2.6, 39.0),
    "pico": (2, 6.8, 4.0, 4.3),
    "femto": (2, 4.8, 8.0, 2.9),
}


class Category(NamedTuple):
    """A column of TR 38.864, clause 5.1, in its relative units."""

    sleep: dict[str, float]  # by depth, as is the next
    transition_s: dict[str, float]
    micro_sleep: tuple[float, ...]  # by set, as is the next
    active: tuple[float, ...]


TR38864 = {
    1: Category({"deep": 1, "light": 25}, {"deep": 0.05, "light": 0.006}, (55, 50, 38), (280, 200, 152)),
    2: Category({"deep": 1, "light": 2.1}, {"deep": 10, "light": 0.64}, (5.5, 5, 3), (32, 26, 17.6)),
}


class SiteType(Spec):
    type: str

    def draw(self, sectors: np.ndarray, full_sent_w: np.ndarray) -> Draw:
        """For cells that share their masts with so many, and radiate so much at full load and power."""
        raise NotImplementedError

    def _refuse_dear_sleep(self, sleep_w: float | None, idle_w: float, info: ValidationInfo) -> None:
        if sleep_w is not None and sleep_w > idle_w and not (info.context or {}).get("stored"):
            raise ValueError(f"sleep_w, {sleep_w:g}, is above idle_w, {idle_w:g}. Lower sleep_w")


class EarthSite(SiteType):
    """One of EARTH's types, with any of its values replaced. The figures are for one mast and one carrier."""

    transceivers: Annotated[Count, Field(le=10_000)] | None = None
    idle_w: Watts | None = None  # per transceiver, as is sleep_w
    slope: Watts | None = None
    sleep_w: Watts | None = None
    wake_time: Seconds = 0.0

    @model_validator(mode="after")
    def _sleep_saves(self, info: ValidationInfo) -> Self:
        self._refuse_dear_sleep(self.sleep_w, self._values()[1], info)
        return self

    def draw(self, sectors: np.ndarray, full_sent_w: np.ndarray) -> Draw:
        transceivers, idle_w, slope, sleep_w = self._values()
        share = transceivers / sectors
        return Draw(share * idle_w, 0.0, slope, share * min(sleep_w, idle_w), self.wake_time)

    def _values(self) -> list[float]:
        given = (self.transceivers, self.idle_w, self.slope, self.sleep_w)
        return [
            usual if own is None else own for usual, own in zip(EARTH_SITES[self.type], given, strict=True)
        ]


class LinearSite(SiteType):
    """One cell draws `idle_w + load × busy_w + slope × transmit power`, or `sleep_w`."""

    type: Literal["linear"] = "linear"
    idle_w: Watts
    busy_w: Watts = 0.0
    slope: Watts
    sleep_w: Watts
    wake_time: Seconds = 0.0

    @model_validator(mode="after")
    def _sleep_saves(self, info: ValidationInfo) -> Self:
        self._refuse_dear_sleep(self.sleep_w, self.idle_w, info)
        return self

    def draw(self, sectors: np.ndarray, full_sent_w: np.ndarray) -> Draw:
        return Draw(self.idle_w, self.busy_w, self.slope, self.sleep_w, self.wake_time)


class Tr38864Site(SiteType):
    """The TR's ratios, scaled so that one cell draws `full_w` at full load and power."""

    type: Literal["tr38864"] = "tr38864"
    full_w: Annotated[Positive, Field(le=1e9)]
    category: Literal[1, 2] = 1
    set: Literal[1, 2, 3] = 1
    depth: Literal["light", "deep"] = "light"  # of sleep
    micro_sleep: bool = True  # in empty symbols
    wake_time: Seconds | None = None  # by default the TR's transition time

    def draw(self, sectors: np.ndarray, full_sent_w: np.ndarray) -> Draw:
        table = TR38864[self.category]
        unit_w = self.full_w / table.active[self.set - 1]
        idle_w = unit_w * table.micro_sleep[self.set - 1]
        busy_w, slope = split_by_tr(self.full_w - idle_w, full_sent_w)
        if not self.micro_sleep:
            idle_w, busy_w = idle_w + busy_w, 0.0
        wake_s = table.transition_s[self.depth] if self.wake_time is None else self.wake_time
        return Draw(idle_w, busy_w, slope, unit_w * table.sleep[self.depth], wake_s)


TYPES: dict[str, type[SiteType]] = dict.fromkeys(EARTH_SITES, EarthSite)
TYPES |= {"linear": LinearSite, "tr38864": Tr38864Site}


def _of_its_type(block: Any, info: ValidationInfo) -> Any:
    if isinstance(block, SiteType):
        return block
    if not isinstance(block, dict) or "type" not in block:
        raise ValueError("expected a block with a type, such as {type: tr38864, full_w: 450}")
    if str(block["type"]) not in TYPES:
        raise ValueError(f'unknown type "{block["type"]}". {suggest(block["type"], TYPES)}')
    return TYPES[block["type"]].model_validate(block, context=info.context)


AnySite = Annotated[EarthSite | LinearSite | Tr38864Site, BeforeValidator(_of_its_type)]


class SitePowerSpec(Spec):
    macro: AnySite = EarthSite(type="macro")
    small: AnySite = EarthSite(type="pico")
    sleep: bool = True  # whether a small cell of an EARTH type sleeps by itself while it has no demand
    baseband_w: Watts = 0.0  # for each mast with a macro cell
    overhead: Annotated[Number, Field(ge=1, le=10)] = 1.0  # a factor on all, for supply losses and cooling
    cells: CellPowersFile | None = None  # each cell's own powers, as `simhet fit` writes them

    @field_validator("macro", "small", mode="before")
    @classmethod
    def _keep_the_type(cls, given: Any, info: ValidationInfo) -> Any:
        usual = {"type": cls.model_fields[str(info.field_name)].default.type}
        return usual | given if isinstance(given, dict) else given

    def build(
        self,
        cells: Cells,
        full_sent_w: np.ndarray,
        of_carrier: dict[tuple[int, str], SiteType],
        fit: CellPowers | None,
    ) -> tuple[SitePower, np.ndarray]:
        """Also each cell's time to wake. `of_carrier` replaces the type of a tier on a carrier.

        `fit` is what `own_power.read_fit` found in the table `cells`.
        """
        values = np.empty((len(Draw._fields), len(cells)))
        earth = np.empty(len(cells), bool)
        sectors = cells.sectors
        for carrier, tier in set(zip(cells.carrier.tolist(), cells.tier.tolist(), strict=True)):
            rows = (cells.carrier == carrier) & (cells.tier == tier)
            site = of_carrier.get((carrier, tier)) or getattr(self, tier)
            for row, value in zip(values, site.draw(sectors[rows], full_sent_w[rows]), strict=True):
                row[rows] = value
            earth[rows] = isinstance(site, EarthSite)
        macros = np.bincount(cells.mast, ~cells.small)[cells.mast]
        fixed_w = ~cells.small * self.baseband_w / np.maximum(macros, 1)
        overhead = np.full(len(cells), self.overhead)
        usual = Draw(*values)
        own_w = np.array([cells.own.get(key, np.full(len(cells), np.nan)) for key in POWERS])
        if fit:
            own_w, fixed_w, overhead = with_fit(own_w, fit, usual.powers_w(full_sent_w), fixed_w, overhead)
        idle_w, busy_w, slope, sleep_w, wake_s = with_own(own_w, usual, full_sent_w, cells.name)
        by_itself = earth & cells.small
        if not self.sleep:
            sleep_w = np.where(by_itself & ~cells.capacity, idle_w, sleep_w)
        empty_w = np.where(by_itself & self.sleep, sleep_w, idle_w)
        # A cell with an idle or full power of its own has only the shape of its type.
        self._warn_if_counted_twice(earth & np.isnan(own_w[:2]).all(axis=0), cells)
        return SitePower(idle_w, busy_w, slope, sleep_w, empty_w, fixed_w, overhead), wake_s

    def _warn_if_counted_twice(self, earth: np.ndarray, cells: Cells) -> None:
        twice = {
            "baseband_w": self.baseband_w and earth[~cells.small].any(),
            "overhead": self.overhead > 1 and earth.any(),
        }
        if keys := " and ".join(f"site_power.{key}" for key, counted in twice.items() if counted):
            message = (
                f"EARTH's types already hold baseband, supply and cooling, so {keys} would count twice. "
                "Leave that out, or give site_power.macro and small the type tr38864 or linear."
            )
            warnings.warn(message, SimhetWarning, stacklevel=2)
