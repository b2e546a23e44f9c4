"""From local times to UTC, through the hour that the clocks skip and the one that they repeat."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from simhet.tables.table import Table


def to_utc(table: "Table", column: int, local_s: np.ndarray, zone: str, series: np.ndarray) -> np.ndarray:
    """Where the clocks go back, the order of a series' rows says on which side of the change each one is."""
    table.refuse(np.abs(local_s) > 9e9, column, "is centuries away. Correct it.")
    whole_s = np.floor(local_s)
    local = pd.Series(whole_s.astype("int64").astype("datetime64[s]"))

    def utc_s(summer: bool) -> np.ndarray:
        stamps = local.dt.tz_localize(zone, ambiguous=np.full(len(local), summer), nonexistent="NaT")
        return epoch_s(stamps.dt.tz_convert("UTC")) + (local_s - whole_s)

    before_s, after_s = np.sort([utc_s(True), utc_s(False)], axis=0)
    problem = f"is skipped by a clock change in {zone}. Correct it, or timezone."
    table.refuse(np.isnan(before_s), column, problem)
    twice = before_s != after_s
    if not twice.any():
        return before_s
    steps_s = pd.Series(local_s[~twice]).groupby(series[~twice]).diff()
    if not steps_s.any():
        steps_s = np.sign(pd.Series(local_s).groupby(series).diff()).median(skipna=True) * pd.Series([1])
    rising, falling = (steps_s > 0).any(), (steps_s < 0).any()
    first_s = pd.Series(local_s[~twice]).groupby(series[~twice]).min()
    rows = np.flatnonzero(twice)[:: -1 if falling else 1]
    nights = pd.Series(rows).groupby([series[rows], (local_s[rows] + 43_200) // 86_400])
    for (own, _), night in nights:
        run = night.to_numpy()
        starts_here = first_s.get(own, -np.inf) > local_s[run[0]]
        second = None if rising and falling else _second_pass(local_s[run], starts_here)
        if second is None:
            problem = f"occurs twice in {zone}, and the order of the rows does not say which is meant."
            raise table.error(int(run.min()), column, f"{problem} Add UTC offsets.")
        before_s[run[second]] = after_s[run[second]]
    return before_s


def _second_pass(local_s: np.ndarray, starts_here: bool) -> np.ndarray | None:
    """Which of one series' times in the repeated hour, earliest row first, come after the change."""
    back = np.flatnonzero(np.diff(local_s) < 0)
    if len(back):
        return np.arange(len(local_s)) > back[0] if len(back) == 1 else None
    seen = pd.Series(local_s).groupby(local_s).cumcount().to_numpy()
    if seen.any():  # hourly rows, or rows that were sorted by their local time
        return seen > 0 if seen.max() == 1 else None
    # The hour is there once. A series that starts in it and runs on must have started in the second.
    return np.full(len(local_s), starts_here)


def epoch_s(stamps: pd.Series) -> np.ndarray:
    return (stamps.dt.tz_localize(None) - pd.Timestamp(0).as_unit("s")).dt.total_seconds().to_numpy()
