"""From samples with gaps to values that cover all the time."""

import numpy as np
import pandas as pd

from simhet.errors import InputError
from simhet.tables.date_column import DAY_S
from simhet.tables.table import Table
from simhet.tables.times import Times


def fill_gaps(
    table: Table, times: Times, time_s: np.ndarray, values: np.ndarray, rule: str, step_s: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """Edges, and a row of `values` between each two. A gap is NaN, or a step of over 1.5 usual steps."""
    steps_s = np.diff(time_s)
    usual_s = np.quantile(steps_s, 0.5, method="lower") if len(steps_s) else step_s or DAY_S
    end_s = time_s[-1] + usual_s
    if times.of_day and time_s[-1] - time_s[0] == DAY_S:
        table.facts["24:00"] = "ends the day, so its value is not used"
        time_s, values, end_s = time_s[:-1], values[:-1], time_s[-1]
    elif times.of_day and (steps_s != usual_s).any():
        end_s = time_s[0] + DAY_S  # a timetable, whose last value holds until it starts again
    late = np.flatnonzero(np.diff(time_s, append=end_s) > 1.5 * usual_s)
    edges_s = np.append(np.insert(time_s, late + 1, time_s[late] + usual_s), end_s)
    values = np.insert(values, late + 1, np.nan, axis=0)
    gaps = np.isnan(values).sum(axis=1)
    if not gaps.any():
        return edges_s, values
    found = (
        f"{gaps.sum():,} in all, the first at {times.show(edges_s[(gaps > 0).argmax()])}, "
        f"{np.diff(edges_s) @ gaps:,.10g} s together, where the usual step is {usual_s:,.10g} s"
    )
    if rule == "error":
        raise InputError(f"{table.file.label} has gaps: {found}. Fill them in, or set gaps to hold or zero.")
    if rule == "warn":
        table.warn(f"the value before each gap holds through it ({found}). Set gaps to hold or zero.")
    table.facts["gaps"] = f"{found}; filled with {'zero' if rule == 'zero' else 'the value before'}"
    if rule != "zero":
        held = pd.DataFrame(values).ffill().to_numpy()
        values = np.where(np.isnan(held), held[-1], held)  # a profile repeats: its end comes before its start
    return edges_s, np.nan_to_num(values)
