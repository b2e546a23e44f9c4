"""The operators' rule, tuned after a schedule that only puts cells to sleep.

A cell may sleep in the hours in which the schedule has it asleep, and does so at the loads that are usual
there. On a day that is busier than any in the trials, it stays awake or wakes.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from simhet.inputs.thresholds import NEVER
from simhet.planning.curve import Point
from simhet.planning.periods import Periods
from simhet.planning.schedules import Freedom
from simhet.planning.trials import Trial
from simhet.search.levels import OFF

PERIOD = "1min"  # between the rule's readings
# With these, a cell that a passing load has woken stays awake for half an hour.
TIMERS = {"sleep_after": "30min", "cover_after": "5min", "wake_after": "5min"}
USUAL = 0.98  # the quantile of the loads up to which a cell sleeps
ROOM, GAP = 0.05, 0.2  # of load: above that quantile; and between sleeping and waking
MOST_WAKE_LOAD = 0.95
COLUMNS = ["cell", "covered_by", "group", "sleep_load", "cover_load", "wake_load", *TIMERS]
COLUMNS += ["hours", "weekend_hours"]


def thresholds_table(
    point: Point | None, trials: Sequence[Trial], periods: Periods, freedom: Freedom, covering: np.ndarray
) -> pd.DataFrame:
    """The rows of thresholds.csv. With no point, no cell sleeps."""
    rows = dict(_sleepers(point, trials, periods, freedom, covering)) if point else {}
    for cell in np.flatnonzero(freedom.usual_db).tolist():  # with no row, a cell would lose its offset
        rows.setdefault(cell, {"cell": str(freedom.cells.name[cell]), "hours": NEVER, "weekend_hours": NEVER})
    table = pd.DataFrame(list(rows.values()), columns=COLUMNS)
    table["offset_db"] = freedom.usual_db[list(rows)]
    needed = {"weekend_hours": (table.weekend_hours != table.hours).any(), "offset_db": table.offset_db.any()}
    return table.drop(columns=[name for name in needed if not needed[name]])


def _sleepers(
    point: Point, trials: Sequence[Trial], periods: Periods, freedom: Freedom, covering: np.ndarray
) -> Iterator[tuple[int, dict[str, str | float]]]:
    """Each cell that may sleep, with its row."""
    cells, asleep = freedom.cells, (point.settings.offset_db == OFF) & (covering >= 0)
    period = periods.of_hour[np.concatenate([trial.hour for trial in trials])]
    load = np.concatenate([trial.load for trial in trials])
    awake_load, planned_load = load[:, 0], load[np.arange(len(load)), point.rungs[period]]
    week = asleep[periods.of_hour]
    for cell in np.flatnonzero(asleep[period].any(axis=0)).tolist():
        when, cover = asleep[period, cell], covering[cell]
        cover_load = min(_usual(planned_load[when, cover]), MOST_WAKE_LOAD - GAP)
        own_load = min(_usual(awake_load[when, cell]), 1.0)
        mates = (cells.radio == cells.radio[cell]) & (week == week[:, [cell]]).all(axis=0)
        group = cells.name[mates.argmax()] if mates.sum() > 1 and cover not in np.flatnonzero(mates) else ""
        names = map(str, (cells.name[cell], cells.name[cover], group))
        loads = np.round([own_load, cover_load, cover_load + GAP], 2)
        hours = _spans(week[:24, cell]), _spans(week[-24:, cell])
        yield cell, dict(zip(COLUMNS, [*names, *loads, *TIMERS.values(), *hours], strict=True))


def _usual(load: np.ndarray) -> float:
    return float(np.quantile(load.astype(float), USUAL)) + ROOM


def _spans(of_day: np.ndarray) -> str:
    """As in 22:00-06:00."""
    if of_day.all() or not of_day.any():
        return "00:00-24:00" if of_day.any() else NEVER
    before = np.roll(of_day, 1)
    starts, ends = np.flatnonzero(of_day & ~before), np.flatnonzero(before & ~of_day)
    ends = np.roll(ends, -1) if len(ends) and ends[0] < starts[0] else ends
    return " ".join(f"{start:02}:00-{end or 24:02}:00" for start, end in zip(starts, ends, strict=True))
