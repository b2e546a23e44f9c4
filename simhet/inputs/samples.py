"""From rows of times and values, with their repeats and gaps, to series that cover all the time."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from simhet.errors import InputError
from simhet.inputs.ids import telling_column
from simhet.tables.gaps import fill_gaps
from simhet.tables.numbers import SENTINELS
from simhet.tables.report import guessing
from simhet.tables.rows import check_values
from simhet.tables.table import Table
from simhet.tables.times import Times, time_column
from simhet.tables.units import ANY_UNIT, Unit, spelling
from simhet.tables.words import heading
from simhet.traffic.profile import Series

_PERCENT = Unit("share", 1)


class Samples(NamedTuple):
    """A long table tells its series apart by `series`, and a wide one by `columns`."""

    times: Times
    series: np.ndarray  # each row's, counted from 0
    columns: list[int]  # of the values
    names: list[str]
    signed: bool = False


def on_one_grid(table: Table, samples: Samples, repeats: str, gaps: str, step_s: float | None) -> Series:
    """The values of all series at all times."""
    times = samples.times
    values = _values(table, samples, allow_empty=gaps in ("hold", "zero") or repeats in ("sum", "mean"))
    time_s, grid = _merged(table, samples, values, repeats)
    total = np.nansum(grid)
    edges_s, grid = fill_gaps(table, times, time_s, grid, gaps, step_s)
    if not grid.any() and not samples.signed:
        title = table.title(samples.columns[0])
        raise InputError(f"{table.file.label}: column {title} has no value above 0. Choose another.")
    hours = (edges_s[-1] - edges_s[0]) / 3600
    table.facts["times"] = f"{len(time_s):,} distinct; {times.form}"
    table.facts["time span"] = f"{times.show(edges_s[0])} to {times.show(edges_s[-1])} ({hours:,.6g} h)"
    table.facts["total"] = f"{total:,.7g}"
    table.facts["values"] = f"{grid.min():.6g} to {grid.max():.6g}"
    return Series(samples.names, (edges_s - edges_s[0]).round(6), grid)


def _values(table: Table, samples: Samples, allow_empty: bool) -> np.ndarray:
    """(rows, columns)"""
    unit, low = _common_unit(table, samples.columns), -1e30 if samples.signed else 0
    found = []
    for column in samples.columns:
        values = table.numbers(column, low=low, high=1e30, unit=unit, allow_empty=True)
        stand_ins = _stand_ins(table, column, values)
        values[stand_ins] = np.nan
        if not allow_empty:
            problem = "seems to mark a missing value. Correct it, or set gaps to hold or zero."
            table.refuse(stand_ins, column, problem, gaps="hold")
            problem = "is not a number. Fill it in, or set gaps to hold or zero."
            table.refuse(np.isnan(values), column, problem, gaps="hold")
        found.append(values)
    return np.column_stack(found)


def _stand_ins(table: Table, column: int, values: np.ndarray) -> np.ndarray:
    """A counter that has no value may report its largest, such as 65535, far above all real ones."""
    marked = np.isin(values, SENTINELS)
    if not marked.any():
        return marked
    if table.unit(column) == _PERCENT:
        return marked
    usual = np.nanmax(values[~marked], initial=0)
    return marked & (usual > 0) & (values > max(100 * usual, 30_000))


def _common_unit(table: Table, columns: list[int]) -> str:
    """Series side by side may be in different units, such as MB and GB."""
    units = list(filter(None, map(table.unit, columns)))
    if len(units) == len(columns) > 1 and {unit.kind for unit in units} in ({"volume"}, {"rate"}):
        return spelling(min(units))
    return ANY_UNIT


def _merged(
    table: Table, samples: Samples, values: np.ndarray, repeats: str
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct times, and the (times, series) values, which are NaN where no row gives one."""
    time_s, moment = np.unique(samples.times.seconds.round(6), return_inverse=True)
    check_values(table.file.label, len(time_s) * len(samples.names))
    if (pd.Series(moment).groupby(samples.series).diff() < 0).any():
        table.facts["order"] = "the rows were sorted by time"
    count = samples.series.max() + 1
    rows = pd.DataFrame(values, index=moment * count + samples.series)
    if (again := rows.index.duplicated()).any():
        if repeats == "error":
            raise _repeated_time(table, rows.index.to_numpy(), int(again.argmax()), samples.columns)
        table.facts["repeats"] = f"{len(rows):,} rows give {(~again).sum():,} samples, by their {repeats}"
        same = rows.groupby(level=0)
        rows = same.sum(min_count=1) if repeats == "sum" else same.agg(repeats)
    return time_s, rows.reindex(range(len(time_s) * count)).to_numpy().reshape(len(time_s), -1)


def _repeated_time(table: Table, key: np.ndarray, row: int, values: list[int]) -> InputError:
    """Rows that share a time are most often different things, which another column tells apart."""
    earlier = int((key == key[row]).argmax())
    if (column := telling_column(table, key, earlier, row)) is not None:
        title, own = table.title(column), table.values[column][earlier].as_py()
        fix = (
            f", and the two differ in column {title}. Set repeats: sum to add such rows up, repeats: mean "
            f'if they are shares, or where: {{{title}: "{own}"}} to keep one series.'
        )
    elif all(table.values[own][row] == table.values[own][earlier] for own in values):
        fix = (
            ", with the same value. Set repeats: first if it is a copy, or timezone if the clocks went back."
        )
    else:
        fix = ". Set repeats to sum or mean, or set timezone if the clocks went back."
    error = table.error(row, time_column(table), f"is also the time of row {table.row_numbers[earlier]}{fix}")
    adds_up = column is not None and not _holds_shares(table, values[0])
    return guessing(error, repeats="sum" if adds_up else "mean")


def _holds_shares(table: Table, column: int) -> bool:
    if table.unit(column) == _PERCENT or "load" in heading(table.names[column]).ideas:
        return True
    return not (table.loose_numbers(column) > 1).any()
