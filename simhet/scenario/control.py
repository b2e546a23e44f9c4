"""The `controller` block: what sets the offsets, and when."""

from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field, SerializeAsAny, field_validator

from simhet.arguments import checked_offsets
from simhet.control.controllers import FixedController, SearchController
from simhet.control.protocol import Controller, Timing, as_controller
from simhet.radio.site import SitePower
from simhet.scenario.plugins import Plugin
from simhet.search.landscape import Objective
from simhet.spec import Count, NonNegative, Offset, Period, Positive, Seconds, Spec, kinds

LEVELS_DB = tuple(map(float, range(11)))
LEAST_HISTORY = 4  # snapshots, before a window controller gives each cell its own offset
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

    def uses_period(self) -> bool:
        return True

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


class Levelled(Timed):
    levels_db: Levels = LEVELS_DB


class ZeroOffset(Levelled):
    kind: Literal["zero_offset"] = "zero_offset"


class MaxOffset(Levelled):
    kind: Literal["max_offset"] = "max_offset"

    def first_offsets_db(self, tunables: int) -> np.ndarray:
        return np.full(tunables, max(self.levels_db))


class NoSmallCells(Levelled):
    kind: Literal["no_small_cells"] = "no_small_cells"

    def first_offsets_db(self, tunables: int) -> np.ndarray:
        return np.full(tunables, -np.inf)


class Searching(Levelled):
    """One search serves all of these. They differ in their timing, and in the snapshots that they see."""

    method: ClassVar[str] = "tso"
    steps: Annotated[Count, Field(le=10**7)] | None = None
    objective: Literal["transmit", "site"] = "transmit"
    handover_price_j: NonNegative = 0.0
    gain_error_db: Annotated[NonNegative, Field(le=100)] = 0.0

    def uses_period(self) -> bool:
        timing = self.timing()
        return bool(timing.period_s or timing.min_gap_s or self.handover_price_j)

    def build(self, setting: Setting) -> SearchController:
        # The cost is in watts, so a handover's joules are spread over the period in which it must pay.
        per_handover = self.handover_price_j / self.period
        objective = Objective(setting.target_load, float(setting.resource_units), per_handover=per_handover)
        if self.objective == "site":
            site = setting.site_power
            objective = replace(
                objective, per_watt=objective.per_watt * site.slope, awake=site.awake_w - site.empty_w
            )
        return SearchController(
            name=self.kind,
            method=self.method,
            levels_db=np.unique(self.levels_db),
            objective=objective,
            rng=setting.rng,
            steps=self.steps,
            gain_error_db=self.gain_error_db,
            least_history=min(self.timing().samples, LEAST_HISTORY),
        )


class Tso(Searching):
    """Searches on the present snapshot at every multiple of the period."""

    kind: Literal["tso"] = "tso"


class Paper(Searching):
    kind: Literal["paper"] = "paper"
    method = "paper"
    alpha: Count | None = None
    beta: Count | None = None

    def build(self, setting: Setting) -> SearchController:
        return replace(super().build(setting), options={"alpha": self.alpha, "beta": self.beta})


class BestUniform(Searching):
    kind: Literal["best_uniform"] = "best_uniform"
    method = "best_uniform"


class Window(Searching):
    """Minimises the mean cost over the present snapshot and `samples` earlier ones, spread over `window`."""

    kind: Literal["window"] = "window"
    window: Period | None = None  # by default, the period
    samples: Annotated[Count, Field(ge=1, le=10_000)] = 16

    def timing(self) -> Timing:
        sample_s = (self.window or self.period) / self.samples
        return Timing(self.period, self.delay, sample_s=sample_s, samples=self.samples)


class Triggered(Searching):
    """Runs on overload, or when power has drifted by this share, but at most once in a period."""

    kind: Literal["triggered"] = "triggered"
    drift: Annotated[Positive, Field(le=1e6)] = 0.2

    def timing(self) -> Timing:
        return Timing(None, self.delay, drift=self.drift, min_gap_s=self.period)


class Once(Searching):
    kind: Literal["once"] = "once"

    def timing(self) -> Timing:
        return Timing(None, self.delay)


class EveryEvent(Searching):
    kind: Literal["every_event"] = "every_event"

    def timing(self) -> Timing:
        return Timing(None, self.delay, drift=0.0)


class ControllerPlugin(Timed, Plugin):
    group = "simhet.controllers"

    def build(self, setting: Setting) -> Controller:
        return as_controller(self.make(), self.kind)


SEARCHES = (Tso, Window, Triggered, Once, EveryEvent, Paper, BestUniform)
CONSTANTS = (Fixed, ZeroOffset, MaxOffset, NoSmallCells)
ControllerSpec = Annotated[SerializeAsAny[Timed], kinds(*SEARCHES, *CONSTANTS, plugin=ControllerPlugin)]
