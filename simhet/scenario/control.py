"""The `controller` block: what sets the offsets, and when."""

from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field, SerializeAsAny, field_validator

from simhet.arguments import checked_offsets
from simhet.control.controllers import FixedController, SearchController
from simhet.control.protocol import Controller, Timing, as_controller
from simhet.radio.cells import Cells
from simhet.scenario.plugins import Plugin
from simhet.search.levels import OFF, Q_OFFSETS_DB, Levels
from simhet.search.objective import Objective
from simhet.search.paper import MOST_STEPS
from simhet.spec import Count, NonNegative, Number, Offset, Period, Positive, Seconds, Spec, kinds

LEVELS_DB = tuple(map(float, range(11)))
Steps = Annotated[Count, Field(le=MOST_STEPS)]
LEAST_HISTORY = 4  # snapshots, before a window controller gives each cell its own offset


class Setting(NamedTuple):
    """What a controller is built for."""

    cells: Cells
    target_load: float
    backoff_db: float
    rng: np.random.Generator

    @property
    def small(self) -> np.ndarray:
        """Whether each tunable cell is a small one. The others are macro cells of capacity carriers."""
        return self.cells.small[self.cells.tunable]


class EquipmentLevels(Spec):
    """The offsets that equipment accepts, within a range."""

    kind: Literal["3gpp"] = "3gpp"
    min_db: Number = -24.0
    max_db: Number = 24.0
    sleep: bool = False  # adds the level off


def _listed(given: Any) -> Any:
    if isinstance(given, str) and given.strip().lower() == "3gpp":
        given = {}
    if not isinstance(given, dict):
        return given
    span = EquipmentLevels.model_validate(given)
    levels_db = [level for level in Q_OFFSETS_DB if span.min_db <= level <= span.max_db]
    if not levels_db:
        raise ValueError(
            f"equipment accepts no offset from {span.min_db:g} to {span.max_db:g} dB. Widen the range"
        )
    return [OFF, *levels_db] if span.sleep else levels_db


LevelList = Annotated[tuple[Offset, ...], Field(min_length=1, max_length=1000), BeforeValidator(_listed)]


class Timed(Spec):
    """The keys that all controllers share, so that a study can vary them across kinds."""

    kind: str
    period: Period = 60.0
    delay: Seconds = 0.0

    def timing(self, setting: Setting) -> Timing:
        return Timing(self.period, self.delay)

    def uses_period(self) -> bool:
        return True

    def first_offsets_db(self, setting: Setting) -> np.ndarray:
        """Those in force until the first decision takes effect."""
        return np.zeros(len(setting.small))

    def build(self, setting: Setting) -> Controller:
        return FixedController(self.first_offsets_db(setting))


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


class Levelled(Timed):
    levels_db: LevelList = LEVELS_DB  # of the small cells
    capacity_levels_db: LevelList = (OFF, 0.0)  # of the macro cells of capacity carriers

    def levels(self, small: np.ndarray) -> Levels:
        """For tunable cells, of which these are small."""
        small_db, capacity_db = np.unique(self.levels_db), np.unique(self.capacity_levels_db)
        return Levels([small_db if is_small else capacity_db for is_small in small])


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
    min_asleep: Seconds = 0.0
    min_awake: Seconds = 0.0
    gain_error_db: Annotated[NonNegative, Field(le=100)] = 0.0

    def build(self, setting: Setting) -> SearchController:
        # The cost is in watts, so a price in joules is spread over the period in which it must pay.
        objective = Objective(
            kind=self.objective,
            target_load=setting.target_load,
            backoff_db=setting.backoff_db,
            per_handover_w=self.handover_price_j / self.period,
            per_switch_w=self.switch_price_j / self.period,
        )
        return SearchController(
            name=self.kind,
            method=self.method,
            levels=self.levels(setting.small),
            objective=objective,
            rng=setting.rng,
            steps=self.steps,
            gain_error_db=self.gain_error_db,
            least_history=min(self.timing(setting).samples, LEAST_HISTORY),
            min_asleep_s=self.min_asleep,
            min_awake_s=self.min_awake,
        )


class Periodic(Searching):
    guard: bool | None = None  # by default, on where capacity cells may sleep
    guard_gap: Period = 30.0  # the least time from any decision to one of the guard's

    def timing(self, setting: Setting) -> Timing:
        may_sleep = self.levels(setting.small).db[:, 0] == OFF
        capacity = setting.cells.capacity[setting.cells.tunable]
        guard = bool((may_sleep & capacity).any()) if self.guard is None else self.guard
        return Timing(self.period, self.delay, min_gap_s=self.guard_gap, guard=guard)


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
        return Timing(None, self.delay, drift=self.drift, min_gap_s=self.period)


class Untimed(Searching):
    def uses_period(self) -> bool:
        return bool(self.handover_price_j or self.switch_price_j)


class Once(Untimed):
    kind: Literal["once"] = "once"

    def timing(self, setting: Setting) -> Timing:
        return Timing(None, self.delay)


class EveryEvent(Untimed):
    kind: Literal["every_event"] = "every_event"

    def timing(self, setting: Setting) -> Timing:
        return Timing(None, self.delay, drift=0.0)


class ControllerPlugin(Timed, Plugin):
    group = "simhet.controllers"

    def build(self, setting: Setting) -> Controller:
        return as_controller(self.make(), self.kind)


SEARCHES = (Tso, Window, Triggered, Once, EveryEvent, Paper, BestUniform)
CONSTANTS = (Fixed, ZeroOffset, MaxOffset, NoSmallCells)
ControllerSpec = Annotated[SerializeAsAny[Timed], kinds(*SEARCHES, *CONSTANTS, plugin=ControllerPlugin)]
