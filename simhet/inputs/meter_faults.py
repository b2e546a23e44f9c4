"""Energy that is not what it seems: stand-ins, running totals, copies, and a clock that is an interval off.

`rows` are readings in the order of their meter and time. They have power_w, the meter's mean load and
radio_asleep, and their `row` in the table.
"""

import numpy as np
import pandas as pd

from simhet.errors import InputError
from simhet.tables.table import Table

_REPEATS = 5  # a stand-in occurs so many times as often as the values next to it, and so many times more
_LOAD_SWING = 0.1  # that a real reading would follow
_POWER_SWING = 0.15  # of the draw, between its quartiles: more than a real load would allow
_FEW_VALUES = 10  # a meter with fewer counts in such coarse steps that its readings must repeat


def find_stand_ins(rows: pd.DataFrame, table: Table, column: int) -> np.ndarray:
    """Readings that repeat one value whatever the load: a code for "none", or the last of a stuck meter."""
    loads = _recurring(rows[rows.power_w > 0], "power_w").groupby(["meter", "power_w"]).load
    found = rows.index.isin(_where(loads.transform("max") - loads.transform("min") > _LOAD_SWING))
    if found.any():
        first = int(rows.row[found].min())
        problem = "recurs whatever the load, like a stand-in for no reading or the value of a stuck meter"
        if found.all():
            raise table.error(first, column, f"{problem}. Choose the column of measured energy.")
        table.warn(
            f'"{table.values[column][first]}" in row {table.row_numbers[first]} {problem}. '
            f"{found.sum():,} such readings are left out."
        )
    return np.asarray(found)


def find_lost_loads(rows: pd.DataFrame, table: Table) -> np.ndarray:
    """Readings whose load stands at one value, most often 0, while the energy goes on moving."""
    awake = rows[(rows.radio_asleep == 0) & (rows.power_w > 0)]
    awake = awake[awake.groupby("meter").load.transform("nunique") > 1]
    powers = _recurring(awake, "load").groupby(["meter", "load"]).power_w
    low_w, high_w = (powers.transform("quantile", share) for share in (0.25, 0.75))
    found = rows.index.isin(_where(high_w - low_w > _POWER_SWING * high_w))
    if found.any():
        first = rows[found].iloc[0]
        table.warn(
            f'the load behind "{first.meter}" stands at {first.load:g} while its energy moves, as in row '
            f"{table.row_numbers[first.row]}, like a stand-in for no counter. "
            f"{found.sum():,} such readings are left out."
        )
    return np.asarray(found)


def _recurring(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """The rows whose value occurs far more often than their meter's next higher and lower ones."""
    sizes = rows.groupby(["meter", column]).size()
    of_meter = sizes.groupby("meter")
    beside = np.fmax(of_meter.shift(1, fill_value=1), of_meter.shift(-1, fill_value=1))
    is_coarse = of_meter.transform("size").between(2, _FEW_VALUES - 1)
    values = sizes.index[(sizes >= _REPEATS * (beside + 1)) & ~is_coarse]
    return rows[pd.MultiIndex.from_frame(rows[["meter", column]]).isin(values)]


def _where(flags: pd.Series) -> pd.Index:
    return flags.index[flags.astype(bool)]


def refuse_running_totals(rows: pd.DataFrame, table: Table) -> None:
    for meter, own in rows.groupby("meter"):
        power_w = own.power_w.to_numpy()
        step_w = np.diff(power_w)
        rises = step_w[np.diff(own.load) < 0] > 0
        # After a restart, the total is the energy of one interval.
        undone_w = np.where(step_w >= 0, step_w, power_w[1:])
        never_restarts = len(rises) >= 10 and rises.mean() > 0.95
        if never_restarts or (len(own) > 24 and _scatter(undone_w, own[1:]) < _scatter(power_w, own) / 2):
            raise InputError(
                f'{table.file.label}: the energy of "{meter}" adds up from row to row, like a running total. '
                "Give the energy of each interval: the next reading less this one, or where the total "
                "restarts, the next reading itself."
            )


def _scatter(power_w: np.ndarray, rows: pd.DataFrame) -> float:
    """The mean miss of a plain line through load and sleep, as a share of the mean draw."""
    power_w = _tamed(power_w)
    terms = np.column_stack([np.ones(len(rows)), rows.load, rows.radio_asleep])
    misses_w = power_w - terms @ np.linalg.lstsq(terms, power_w, rcond=None)[0]
    return float(np.abs(misses_w).mean() / power_w.mean()) if power_w.any() else np.inf


def _tamed(power_w: np.ndarray) -> np.ndarray:
    """So that a few spikes do not decide."""
    return np.asarray(np.minimum(power_w, 1.5 * np.quantile(power_w, 0.9)))


def doubt_copies(readings: pd.DataFrame, table: Table) -> None:
    """Meters that read the same under different loads are one, whose draw would count several times."""
    sums = readings.groupby("meter").agg(
        energy=("power_w", "sum"),
        spread=("power_w", "std"),
        values=("power_w", "nunique"),
        load=("load", "sum"),
    )
    for _, alike in sums[sums["values"] >= _FEW_VALUES].groupby(["energy", "spread"]):
        if alike.load.nunique() > 1:
            table.warn(
                f'"{alike.index[0]}" and "{alike.index[1]}" have the same energy, which is counted '
                "for each. If they share a meter, name their radio or station in a column."
            )
            return


def doubt_clock(
    draw: pd.DataFrame, load: pd.DataFrame, table: Table, step_s: float, shift_min: float | None
) -> None:
    """`shift_min` has been added to the energy's times. It is None where no setting moves them."""
    draw = draw.assign(power_w=draw.groupby("meter").power_w.transform(_tamed))

    def unexplained(later: int) -> float:
        both = draw.assign(interval=draw.interval + later).merge(load)
        values = both[["power_w", "load"]]
        swings = values - values.groupby(both.meter).transform("mean")
        return float(1 - swings.corr(min_periods=24).iloc[0, 1] ** 2)

    later = min((-1, 1), key=unexplained)
    if unexplained(later) < 0.8 * unexplained(0) - 1e-3:
        minutes = (shift_min or 0) + later * step_s / 60
        fix = "move its times by {:g} min" if shift_min is None else "set energy_shift_min to {:g}"
        table.warn(
            f"the energy follows the load of the interval {'after' if later > 0 else 'before'} it better "
            "than that of its own, as when one is stamped at an interval's start and the other at its "
            f"end. If so, {fix.format(minutes)}."
        )
