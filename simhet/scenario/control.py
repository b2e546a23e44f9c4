"""The `controller` block: what sets the offsets, and when."""

from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, SerializeAsAny, field_validator

from simhet.arguments import checked_offsets
from simhet.control.controllers import SearchController
from simhet.control.protocol import Controller, Timing, as_controller
from simhet.scenario.control_keys import GainError, Levelled, Setting, Timed
from simhet.scenario.plugins import Plugin
from simhet.scenario.rules import Plan, Threshold
from simhet.search.levels import OFF
from simhet.search.objective import Objective
from simhet.search.paper import MOST_STEPS
from simhet.spec import Count, NonNegative, Offset, Period, Positive, Seconds, kinds

Steps = Annotated[Count, Field(le=MOST_STEPS)]
LEAST_HISTORY = 4  # snapshots, before a window controller gives each cell its own offset


class Fixed(Timed):
    kind: Literal["fixed"] = "fixed"
    offset_db: tuple[Offset, ...] = (0.0,)  # one for all tunable cells, or one each

    @field_validator("offset_db", mode="before")
    @classmethod
    def _one_or_many(cls, given: Any) -> Any:
        return tuple(given) if isinstance(given, list | tuple | np.ndarray) else (given,)

    def first_offsets_db(self, setting: Setting) -> np.ndarray:
        given = self.offset_db[0] if len(self.offset_db) == 1 else self.offset_db
        return checked_offsets(given, len(setting.small), "controller.offset_db")


class Constant(Levelled):
    def first_offsets_db(self, setting: Setting) -> np.ndarray:
        return self.levels(setting.small).constant_db(self.kind, setting.small)


class ZeroOffset(Constant):
    kind: Literal["zero_offset"] = "zero_offset"


class MaxOffset(Constant):
    kind: Literal["max_offset"] = "max_offset"


class NoSmallCells(Constant):
    kind: Literal["no_small_cells"] = "no_small_cells"


class Searching(Levelled):
    """One search serves all of these. They differ in their timing, and in the snapshots that they see."""

    method: ClassVar[str] = "tso"
    steps: Steps | None = None
    objective: Literal["transmit", "site"] = "transmit"
    handover_price_j: NonNegative = 0.0
    switch_price_j: NonNegative = 0.0
    late_download_w: Annotated[NonNegative, Field(le=1e12)] | None = None  # under power.min_download_mbps
    wake_first: bool = True

    def build(self, setting: Setting) -> SearchController:
        # The cost is in watts, so a price in joules is spread over the period in which it must pay.
        objective = Objective(
            kind=self.objective,
            rule=setting.power,
            per_handover_w=self.handover_price_j / self.period,
            per_switch_w=self.switch_price_j / self.period,
            per_late_w=self.late_download_w,
        )
        return SearchController(
            name=self.kind,
            method=self.method,
            levels=self.levels(setting.small),
            objective=objective,
            rng=setting.rng,
            steps=self.steps,
            least_history=min(self.timing(setting).samples, LEAST_HISTORY),
        )


class Periodic(Searching):
    def guards_by_default(self, setting: Setting) -> bool:
        may_sleep = self.levels(setting.small).db[:, 0] == OFF
        return bool((may_sleep & setting.cells.capacity[setting.cells.tunable]).any())


class Tso(Periodic):
    """Searches on the present snapshot at every multiple of the period."""

    kind: Literal["tso"] = "tso"


class Paper(Periodic):
    kind: Literal["paper"] = "paper"
    method = "paper"
    alpha: Steps | None = None
    beta: Steps | None = None

    def build(self, setting: Setting) -> SearchController:
        return replace(super().build(setting), options={"alpha": self.alpha, "beta": self.beta})


class BestUniform(Periodic):
    kind: Literal["best_uniform"] = "best_uniform"
    method = "best_uniform"


class Window(Periodic):
    """Minimises the mean cost over the present snapshot and `samples` earlier ones, spread over `window`."""

    kind: Literal["window"] = "window"
    window: Period | None = None  # by default, the period
    samples: Annotated[Count, Field(ge=1, le=10_000)] = 16

    def timing(self, setting: Setting) -> Timing:
        sample_s = (self.window or self.period) / self.samples
        return replace(super().timing(setting), sample_s=sample_s, samples=self.samples)


class Triggered(Searching):
    """Runs on overload, or when power has drifted by this share, but at most once in a period."""

    kind: Literal["triggered"] = "triggered"
    drift: Annotated[Positive, Field(le=1e6)] = 0.2

    def timing(self, setting: Setting) -> Timing:
        return replace(super().timing(setting), period_s=None, drift=self.drift, min_gap_s=self.period)


class Untimed(Searching):
    def uses_period(self) -> bool:
        return bool(self.handover_price_j or self.switch_price_j)


class Once(Untimed):
    kind: Literal["once"] = "once"

    def timing(self, setting: Setting) -> Timing:
        return replace(super().timing(setting), period_s=None)


class EveryEvent(Untimed):
    kind: Literal["every_event"] = "every_event"

    def timing(self, setting: Setting) -> Timing:
        return replace(super().timing(setting), period_s=None, drift=0.0)


class ControllerPlugin(Timed, Plugin):
    group = "simhet.controllers"
    # None unless given, since a plug-in may have a setting of the same name, with a default of its own.
    wake_first: bool | None = None  # type: ignore[assignment]
    min_asleep: Seconds | None = None  # type: ignore[assignment]
    min_awake: Seconds | None = None  # type: ignore[assignment]
    gain_error_db: GainError | None = None  # type: ignore[assignment]

    def build(self, setting: Setting) -> Controller:
        return as_controller(self.make(), self.kind)


SEARCHES = (Tso, Window, Triggered, Once, EveryEvent, Paper, BestUniform)
CONSTANTS = (Fixed, ZeroOffset, MaxOffset, NoSmallCells)
RULES = (Threshold, Plan)
ControllerSpec = Annotated[
    SerializeAsAny[Timed], kinds(*SEARCHES, *CONSTANTS, *RULES, plugin=ControllerPlugin)
]
