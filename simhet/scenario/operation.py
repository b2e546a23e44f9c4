"""The blocks that say how the network is run: `power`, `site_power`, `handover` and `outages`."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from simhet.errors import InputError, suggest
from simhet.radio.cells import Cells
from simhet.radio.site import SitePower
from simhet.sim.parts import Outage
from simhet.spec import Count, Lasting, NonNegative, Number, Seconds, Spec, kinds

Load = Annotated[Number, Field(ge=1e-6, le=1)]
Watts = Annotated[NonNegative, Field(le=1e9)]

# Transceivers, P_0, slope and P_sleep of the EARTH model (Auer et al., 2011).
EARTH_SITES = {
    "macro": (6, 130.0, 4.7, 75.0),
    "remote_radio_head": (6, 84.0, 2.8, 56.0),
    "micro": (2, 56.0, 2.6, 39.0),
    "pico": (2, 6.8, 4.0, 4.3),
    "femto": (2, 4.8, 8.0, 2.9),
}


class TrackingPower(Spec):
    """Powers are solved after every change."""

    kind: Literal["tracking"] = "tracking"
    target_load: Load = 1.0
    min_interval: Seconds = 0.0


class HeldPower(Spec):
    """Powers are solved when a decision takes effect. In between, loads follow the traffic."""

    kind: Literal["held"] = "held"
    target_load: Load = 0.8
    min_interval: Seconds = 0.0


PowerSpec = Annotated[TrackingPower | HeldPower, kinds(TrackingPower, HeldPower)]


class SiteType(Spec):
    """One of EARTH's types of site, with any of its values replaced."""

    type: str
    transceivers: Annotated[Count, Field(le=10_000)] | None = None
    idle_w: Watts | None = None  # per transceiver, as is sleep_w
    slope: Watts | None = None
    sleep_w: Watts | None = None

    @field_validator("type")
    @classmethod
    def _known_type(cls, name: str) -> str:
        if name not in EARTH_SITES:
            raise ValueError(f'unknown type "{name}". {suggest(name, EARTH_SITES)}')
        return name

    def values(self) -> list[float]:
        given = (self.transceivers, self.idle_w, self.slope, self.sleep_w)
        return [
            usual if own is None else own for usual, own in zip(EARTH_SITES[self.type], given, strict=True)
        ]


class SitePowerSpec(Spec):
    macro: SiteType = SiteType(type="macro")
    small: SiteType = SiteType(type="pico")
    sleep: bool = True  # whether a small cell sleeps while it has no demand

    @field_validator("macro", "small", mode="before")
    @classmethod
    def _keep_the_type(cls, given: Any, info: ValidationInfo) -> Any:
        usual = {"type": cls.model_fields[str(info.field_name)].default.type}
        return usual | given if isinstance(given, dict) else given

    def build(self, cells: Cells) -> SitePower:
        count, idle_w, slope, sleep_w = np.where(
            cells.tunable[:, None], self.small.values(), self.macro.values()
        ).T
        count = count / cells.sectors  # the figures are for a whole mast
        return SitePower(count * idle_w, count * np.where(cells.tunable & self.sleep, sleep_w, idle_w), slope)


class HandoverSpec(Spec):
    hysteresis_db: NonNegative = 0.0
    time_to_trigger: Seconds = 0.0
    ping_pong_time: Seconds = 1.0  # a return to the last cell within this time is a ping-pong


class OutageSpec(Lasting):
    cell: Annotated[str, Field(coerce_numbers_to_str=True)]

    def build(self, cells: Cells) -> Outage:
        names = list(map(str, cells.name))
        if self.cell not in names:
            raise InputError(f'outages: there is no cell "{self.cell}". {suggest(self.cell, names)}')
        return Outage(names.index(self.cell), self.start, self.end_s)
