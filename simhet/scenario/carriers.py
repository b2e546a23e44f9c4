"""The entries of `radio.carriers`."""

import itertools
import warnings
from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import Field

from simhet.errors import SimhetWarning
from simhet.scenario.site_power import AnySite
from simhet.spec import Count, Name, Number, Positive, Spec

# The bounds are far outside real use. They catch a wrong unit, such as GHz or Hz for MHz.
Megahertz = Annotated[Number, Field(ge=100, le=100_000)]
ResourceUnits = Annotated[Count, Field(ge=1, le=1_000_000)]
MaxPower = Annotated[Positive, Field(le=1e6)]  # per resource unit
Pilot = Annotated[Number, Field(ge=-200, le=200)]
UnitWidth = Annotated[Number, Field(ge=1000, le=1e10)]
Share = Annotated[Number, Field(ge=0, le=1)]
Factor = Annotated[Number, Field(ge=1e-3, le=1e3)]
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
    resource_unit_hz: UnitWidth | None = None  # by default the radio block's
    downlink_share: Annotated[Number, Field(ge=0.01, le=1)] = 1.0  # of the time, under TDD
    reference_share: Share = 0.0  # of its resources, that an awake cell always sends at full power
    max_loss_db: Annotated[Number, Field(ge=30, le=300)] | None = None  # the uplink's limit
    handset_share: Share = 1.0  # of the UEs, that have its band
    radio: Name | None = None  # carriers with the same name share one radio in each macro sector
    capacity_factor: Factor | None = None  # by default the radio block's, as is the next
    download_factor: Factor | None = None
    macro: TierOnCarrier = TierOnCarrier()
    small: TierOnCarrier = TierOnCarrier()

    @property
    def width_hz(self) -> float:
        """Once its defaults are filled in."""
        return (self.resource_units or 0) * (self.resource_unit_hz or 0)


def check_together(carriers: Sequence[Carrier]) -> None:
    """Raise ValueError for carriers that cannot make one network. They must have their defaults."""
    for a, b in itertools.combinations(carriers, 2):
        if a.name.strip().casefold() == b.name.strip().casefold():
            raise ValueError(f'two carriers are named "{b.name}". Rename one')
        apart_mhz = (a.width_hz + b.width_hz) / 2e6
        if abs(a.mhz - b.mhz) < apart_mhz - 1e-9:
            raise ValueError(
                f'carriers "{a.name}" and "{b.name}" overlap and would interfere. mhz is the centre of a '
                f"band: put theirs at least {apart_mhz:g} MHz apart, or make them one carrier"
            )
    if all(carrier.handset_share < 1 for carrier in carriers):
        raise ValueError(
            "every carrier has a handset_share below 1, so some UEs would have no band. "
            "Leave it out for a coverage carrier"
        )
    if all(carrier.role == "capacity" for carrier in carriers):
        raise ValueError("all carriers have role: capacity, so all could sleep. Give one role: coverage")


def warn_of_lone_radios(carriers: Sequence[Carrier]) -> None:
    """A misspelt name would share nothing, and so overstate what sleep saves."""
    names = [carrier.radio for carrier in carriers]
    for carrier in carriers:
        if carrier.radio and names.count(carrier.radio) == 1:
            message = (
                f'radio.carriers: only "{carrier.name}" has radio: {carrier.radio}, so it shares none. '
                "Give another carrier exactly that name, or leave it out."
            )
            warnings.warn(message, SimhetWarning, stacklevel=2)
