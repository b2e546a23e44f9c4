"""The `controller` block: what sets the offsets, and when."""

from dataclasses import replace
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field, field_validator

from simhet.control.controllers import FixedController, SearchController
from simhet.control.protocol import Controller, Timing, as_controller
from simhet.model.snapshot import checked_offsets
from simhet.radio.site import SitePower
from simhet.scenario.plugins import Plugin
from simhet.search.landscape import Objective
from simhet.spec import Count, NonNegative, Offset, Period, Seconds, Spec, kinds

LEVELS_DB = tuple(map(float, range(11)))
Levels = Annotated[tuple[Offset, ...], Field(min_length=1, max_length=1000)]


class Setting(NamedTuple):
    """What a controller is built for."""

    tunables: int
    resource_units: int
    target_load: float
    site_power: SitePower
    rng: np.random.Generator


class Timed(Spec):
    """The keys that all controllers share, so that a study can vary them across kinds."""

    kind: str
    period: Period = 60.0
    delay: Seconds = 0.0

    def timing(self) -> Timing:
        return Timing(self.period, self.delay)

    def first_offsets_db(self, tunables: int) -> np.ndarray:
        """Those in force until the first decision takes effect."""
        return np.zeros(tunables)

    def build(self, setting: Setting) -> Controller:
        return FixedController(self.first_offsets_db(setting.tunables))


class Fixed(Timed):
    kind: Literal["fixed"] = "fixed"
    offset_db: tuple[Offset, ...] = (0.0,)  # one for all small cells, or one each

    @field_validator("offset_db", mode="before")
    @classmethod
    def _one_or_many(cls, given: Any) -> Any:
        return tuple(given) if isinstance(given, list | tuple | np.ndarray) else (given,)

    def first_offsets_db(self, tunables: int) -> np.ndarray:
        given = self.offset_db[0] if len(self.offset_db) == 1 else self.offset_db
        return checked_offsets(given, tunables, "controller.offset_db")


class Tso(Timed):
    """Searches on the present snapshot at every multiple of the period."""

    kind: Literal["tso"] = "tso"
    levels_db: Levels = LEVELS_DB
    method: Literal[
        "tso", "paper", "exact", "best_uniform", "zero_offset", "max_offset", "no_small_cells"
    ] = "tso"
    steps: Annotated[Count, Field(le=10**7)] | None = None
    objective: Literal["transmit", "site"] = "transmit"
    handover_price_j: NonNegative = 0.0
    gain_error_db: Annotated[NonNegative, Field(le=100)] = 0.0

    def build(self, setting: Setting) -> SearchController:
        # The cost is in watts, so a handover's joules are spread over the period in which it must pay.
        per_handover = self.handover_price_j / self.period
        objective = Objective(setting.target_load, float(setting.resource_units), per_handover=per_handover)
        if self.objective == "site":
            site = setting.site_power
            objective = replace(
                objective, per_watt=objective.per_watt * site.slope, awake=site.awake_w - site.empty_w
            )
        levels_db = np.unique(self.levels_db)
        return SearchController(
            self.kind, self.method, levels_db, objective, setting.rng, self.steps, self.gain_error_db
        )


class ControllerPlugin(Timed, Plugin):
    model_config = Plugin.model_config
    group = "simhet.controllers"

    def build(self, setting: Setting) -> Controller:
        return as_controller(self.make(), self.kind)


ControllerSpec = Annotated[Tso | Fixed | ControllerPlugin, kinds(Tso, Fixed, plugin=ControllerPlugin)]
