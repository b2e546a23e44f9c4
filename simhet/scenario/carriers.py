"""The entries of `radio.carriers`."""

import itertools
from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import Field

from simhet.scenario.site_power import AnySite
from simhet.spec import Count, Name, Number, Positive, Spec

# The bounds are far outside real use. They catch a wrong unit, such as GHz or Hz for MHz.
Megahertz = Annotated[Number, Field(ge=100, le=100_000)]
ResourceUnits = Annotated[Count, Field(ge=1, le=1_000_000)]
MaxPower = Annotated[Positive, Field(le=1e6)]  # per resource unit
Pilot = Annotated[Number, Field(ge=-200, le=200)]
AntennaGain = Annotated[Number, Field(ge=-30, le=40)]


class TierOnCarrier(Spec):
    """What replaces a tier's own values on one carrier."""

    max_power_w: MaxPower | None = None
    pilot_dbm: Pilot | None = None
    gain_dbi: AntennaGain | None = None
    site_power: AnySite | None = None


class Carrier(Spec):
    name: Name
    mhz: Megahertz
    resource_units: ResourceUnits | None = None  # by default the radio block's
    bias_db: Annotated[Number, Field(ge=-200, le=200)] | None = None  # by default 20 log10(mhz / lowest mhz)
    role: Literal["coverage", "capacity"] = "coverage"
    macro: TierOnCarrier = TierOnCarrier()
    small: TierOnCarrier = TierOnCarrier()


def check_together(carriers: Sequence[Carrier], resource_unit_hz: float) -> None:
    """Raise ValueError for carriers that cannot make one network. They must have their resource units."""
    for a, b in itertools.combinations(carriers, 2):
        if a.name.strip().casefold() == b.name.strip().casefold():
            raise ValueError(f'two carriers are named "{b.name}". Rename one')
        apart_mhz = ((a.resource_units or 0) + (b.resource_units or 0)) * resource_unit_hz / 2e6
        if abs(a.mhz - b.mhz) < apart_mhz - 1e-9:
            raise ValueError(
                f'carriers "{a.name}" and "{b.name}" overlap and would interfere. mhz is the centre of a '
                f"band: put theirs at least {apart_mhz:g} MHz apart, or make them one carrier"
            )
    if all(carrier.role == "capacity" for carrier in carriers):
        raise ValueError("all carriers have role: capacity, so all could sleep. Give one role: coverage")
