"""The blocks that say how the network is run: `power`, `handover` and `outages`."""

import math
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from simhet.errors import InputError, suggest
from simhet.model.arrays import PowerRule
from simhet.radio.cells import Cells
from simhet.sim.parts import Outage
from simhet.spec import Lasting, Name, NonNegative, Number, Seconds, Spec, kinds

Load = Annotated[Number, Field(ge=1e-6, le=1)]
Backoff = Annotated[NonNegative | None, BeforeValidator(lambda given: None if given in NO_FLOOR else given)]
NO_FLOOR = (math.inf, "inf")  # which, like null, let a cell send as little as it needs


class TrackingPower(Spec):
    """Powers are solved after every change."""

    kind: Literal["tracking"] = "tracking"
    target_load: Load = 1.0
    min_interval: Seconds = 0.0
    backoff_db: Backoff = None  # how far below its limit a cell may send
    min_download_mbps: Annotated[NonNegative, Field(le=1e6)] | None = None  # a floor on each cell's rate

    def rule(self) -> PowerRule:
        backoff_db = math.inf if self.backoff_db is None else self.backoff_db
        return PowerRule(self.target_load, backoff_db, 1e6 * (self.min_download_mbps or 0))


class HeldPower(TrackingPower):
    """Powers are solved when a decision takes effect. In between, loads follow the traffic."""

    kind: Literal["held"] = "held"  # type: ignore[assignment]
    target_load: Load = 0.8


PowerSpec = Annotated[TrackingPower | HeldPower, kinds(TrackingPower, HeldPower)]


class HandoverSpec(Spec):
    hysteresis_db: NonNegative = 0.0
    time_to_trigger: Seconds = 0.0
    ping_pong_time: Seconds = 1.0  # a return to the last cell within this time is a ping-pong


class OutageSpec(Lasting):
    cell: Name

    def build(self, cells: Cells) -> Outage:
        names = list(map(str, cells.name))
        if self.cell not in names:
            raise InputError(f'outages: there is no cell "{self.cell}". {suggest(self.cell, names)}')
        return Outage(names.index(self.cell), self.start, self.end_s)
