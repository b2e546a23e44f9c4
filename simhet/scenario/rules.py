"""The kinds of `controller` that follow a rule or a table, and search for nothing."""

import warnings
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from simhet.control.plan import PlanController
from simhet.control.protocol import Controller, Timing
from simhet.control.threshold import Condition, ThresholdController
from simhet.errors import SimhetWarning
from simhet.inputs.plan import read_plan
from simhet.inputs.samples import TimedFile
from simhet.inputs.thresholds import ALL_DAY, NUMBERS, Thresholds, read_thresholds
from simhet.radio.covering import covering_cells
from simhet.scenario.control_keys import Setting, Timed
from simhet.spec import NonNegative, Number, Period, Seconds, Spec
from simhet.tables.file import TableFile
from simhet.wall_clock import DAY_S, WEEK_S, Origin

Load = Annotated[NonNegative, Field(le=1)]
TimeOfDay = Annotated[Seconds, Field(le=DAY_S)]
NO_BACKOFF = (
    "The rule threshold reads loads, but with no power.backoff_db every cell with demand runs at the target "
    "load, and so never sleeps. Set power.backoff_db, to 0 for fixed power."
)


class Hours(Spec):
    """A part of every day. It may run through midnight."""

    start: TimeOfDay
    end: TimeOfDay

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if self.start == self.end:
            raise ValueError("start and end are the same. For the whole day, write {start: 0, end: 24h}")
        return self


class Threshold(Timed):
    """The operators' rule of TS 28.541. It reads each cell's mean load once in a period."""

    kind: Literal["threshold"] = "threshold"
    period: Period = 20.0
    sleep_load: Load = 0.3  # a cell sleeps when it has stayed below this,
    sleep_after: Seconds = 60.0
    cover_load: Load = 0.7  # and its covering cell below this
    cover_after: Seconds = 60.0
    wake_load: Load = 0.8  # it wakes when the covering cell has stayed at this or above
    wake_after: Seconds = 60.0
    barred: tuple[Hours, ...] = ()  # when all are awake
    small_cells: bool | None = None  # whether they sleep too; by default, only if no macro cell can
    offset_db: Annotated[Number, Field(ge=-1000, le=1000)] = 0.0  # of a small cell that is awake
    cells: TableFile | None = None  # the cells that may sleep, with their own values

    @model_validator(mode="after")
    def _no_cycle(self) -> Self:
        if self.wake_load < self.cover_load:
            raise ValueError("wake_load is below cover_load, so cells would sleep and wake in turn. Raise it")
        if self.cells and self.small_cells is not None:
            raise ValueError("the table in cells says which cells may sleep. Remove small_cells")
        return self

    def first_offsets_db(self, setting: Setting) -> np.ndarray:
        return np.where(setting.small, self.offset_db, 0.0)

    def build(self, setting: Setting) -> Controller:
        tunable = setting.cells.tunable
        if np.isinf(setting.power.backoff_db).all():
            warnings.warn(NO_BACKOFF, SimhetWarning, stacklevel=2)
        own = self._by_cell(setting)
        value = {key: values[tunable] for key, values in own.values.items()}
        hours_s = [own.hours_s[cell] for cell in np.flatnonzero(tunable)]
        own_hours = self.cells and any(pair != (ALL_DAY, ALL_DAY) for pair in hours_s)
        weekly = any(weekdays != weekends for weekdays, weekends in hours_s)
        label = self.cells.label if self.cells and own_hours else "controller.barred"
        origin = Origin(label, weekly=weekly) if self.barred or own_hours else None
        return ThresholdController(
            cells=np.flatnonzero(tunable),
            covering=own.covering[tunable],
            awake_db=value["offset_db"],
            own_quiet=Condition(value["sleep_load"], value["sleep_after"]),
            cover_quiet=Condition(value["cover_load"], value["cover_after"]),
            cover_busy=Condition(value["wake_load"], value["wake_after"]),
            group=own.group[tunable],
            hours_s=hours_s if own_hours else None,
            barred_s=[(hours.start, hours.end) for hours in self.barred],
            days=setting.clock.timeline(origin, WEEK_S if weekly else DAY_S),
        )

    def _by_cell(self, setting: Setting) -> Thresholds:
        cells = setting.cells
        values = {key: np.full(len(cells), getattr(self, key)) for key in NUMBERS}
        values["offset_db"] = np.where(cells.small, self.offset_db, 0.0)
        covering = covering_cells(setting.layout, setting.channel, setting.cell_arrays.least_gain_db)
        common = Thresholds(values, covering, np.arange(len(cells)), [(ALL_DAY, ALL_DAY)] * len(cells))
        if self.cells:
            return read_thresholds(self.cells, cells, common, setting.reports)
        small_sleep = setting.small.all() if self.small_cells is None else self.small_cells
        return common._replace(covering=np.where(cells.small & (not small_sleep), -1, covering))


def _daily(given: Any) -> Any:
    if isinstance(given, bool) or str(given).strip().lower() == "daily":
        return DAY_S if given else None
    return given


class Plan(Timed, TimedFile):
    """A table of `time_s`, `cell`, and `offset_db` or `backoff_db`."""

    kind: Literal["plan"] = "plan"
    repeat: Annotated[Period | None, BeforeValidator(_daily)] = None  # `daily`, or any other period

    def uses_period(self) -> bool:
        return False

    def timed_controller(self, setting: Setting) -> tuple[Timing, Controller]:
        rows = read_plan(self, setting.cells, self.repeat, setting.clock, setting.reports)
        controller = PlanController(**rows._asdict())
        return replace(self.timing(setting), period_s=None, times_s=controller.times_s), controller
