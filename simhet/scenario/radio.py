"""The `radio` block: the band, the noise and the propagation."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from simhet.files.report import FileReport
from simhet.radio.cells import Cells
from simhet.radio.channel import Channel
from simhet.radio.layout import Layout
from simhet.radio.path_loss import PathLoss, cost231_hata
from simhet.spec import Count, NonNegative, Number, Spec, kinds


class Cost231Hata(Spec):
    kind: Literal["cost231_hata"] = "cost231_hata"

    def build(self, cells: Cells, carrier_mhz: float) -> PathLoss:
        return cost231_hata(carrier_mhz, cells.height_m)


class RadioSpec(Spec):
    # The bounds are far outside real use. They catch a wrong unit, such as GHz or Hz for MHz.
    carrier_mhz: Annotated[Number, Field(ge=100, le=100_000)] = 2000.0
    resource_units: Annotated[Count, Field(ge=1, le=1_000_000)] = 25
    resource_unit_hz: Annotated[Number, Field(ge=1000, le=1e10)] = 180_000.0
    noise_dbm_per_hz: Annotated[Number, Field(ge=-250, le=-50)] = -174.0
    path_loss: Annotated[Cost231Hata, kinds(Cost231Hata)] = Cost231Hata()
    shadowing_db: Annotated[NonNegative, Field(le=30)] = 8.0

    def build(self, layout: Layout, rng: np.random.Generator, reports: list[FileReport]) -> Channel:
        return Channel(
            layout.cells,
            self.path_loss.build(layout.cells, self.carrier_mhz),
            shadowing_db=self.shadowing_db,
            resource_units=self.resource_units,
            resource_unit_hz=self.resource_unit_hz,
            noise_dbm_per_hz=self.noise_dbm_per_hz,
        )
