"""What all kinds of the `controller` block share: their timing and terms, and the levels of the offsets."""

from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field

from simhet.control.controllers import FixedController
from simhet.control.protocol import Controller, Timing
from simhet.control.terms import Terms
from simhet.model.arrays import CellArrays, PowerRule
from simhet.radio.cells import Cells
from simhet.radio.channel import Channel
from simhet.radio.layout import Layout
from simhet.search.levels import OFF, Q_OFFSETS_DB, Levels
from simhet.spec import NonNegative, Number, Offset, Period, Seconds, Spec
from simhet.tables.report import FileReport
from simhet.wall_clock import WallClock

LEVELS_DB = tuple(map(float, range(11)))


class Setting(NamedTuple):
    """What a controller is built for."""

    layout: Layout
    channel: Channel
    wake_s: np.ndarray  # by cell
    cell_arrays: CellArrays
    power: PowerRule
    rng: np.random.Generator
    reports: list[FileReport]  # takes those of the files that it reads
    clock: WallClock

    @property
    def cells(self) -> Cells:
        return self.layout.cells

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


GainError = Annotated[NonNegative, Field(le=100)]
LevelList = Annotated[tuple[Offset, ...], Field(min_length=1, max_length=1000), BeforeValidator(_listed)]


class Timed(Spec):
    """The keys that all controllers share, so that a study can vary them across kinds."""

    kind: str
    period: Period = 60.0
    delay: Seconds = 0.0
    guard: bool | None = None  # by default, on for periodic searches where capacity cells may sleep
    guard_gap: Period = 30.0  # the least time from any decision to one of the guard's
    wake_first: bool = False  # the other changes of a decision wait until the cells that it wakes serve
    min_asleep: Seconds = 0.0
    min_awake: Seconds = 0.0
    gain_error_db: GainError = 0.0
    hide_gains: bool = False

    def timing(self, setting: Setting) -> Timing:
        guard = self.guards_by_default(setting) if self.guard is None else self.guard
        return Timing(self.period, self.delay, guard_gap_s=self.guard_gap if guard else None)

    def guards_by_default(self, setting: Setting) -> bool:
        return False

    def terms(self, setting: Setting) -> Terms:
        return Terms(
            tunables=len(setting.small),
            errors=setting.rng.spawn(1)[0],
            gain_error_db=self.gain_error_db or 0.0,
            hide_gains=self.hide_gains,
            min_asleep_s=self.min_asleep or 0.0,
            min_awake_s=self.min_awake or 0.0,
            wake_s=setting.wake_s[setting.cells.tunable] if self.wake_first else 0.0,
        )

    def uses_period(self) -> bool:
        return True

    def first_offsets_db(self, setting: Setting) -> np.ndarray:
        """Those in force until the first decision takes effect."""
        return np.zeros(len(setting.small))

    def build(self, setting: Setting) -> Controller:
        return FixedController(self.first_offsets_db(setting))

    def timed_controller(self, setting: Setting) -> tuple[Timing, Controller]:
        return self.timing(setting), self.build(setting)


class Levelled(Timed):
    levels_db: LevelList = LEVELS_DB  # of the small cells
    capacity_levels_db: LevelList = (OFF, 0.0)  # of the macro cells of capacity carriers

    def levels(self, small: np.ndarray) -> Levels:
        """For tunable cells, of which these are small."""
        small_db, capacity_db = np.unique(self.levels_db), np.unique(self.capacity_levels_db)
        return Levels([small_db if is_small else capacity_db for is_small in small])
