"""From tidy tables to tidy tables."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

import numpy as np
import pandas as pd
from pydantic import create_model

from simhet.errors import InputError, suggest
from simhet.measures import COUNTS, RATIOS, SUMS, mean_columns, merged
from simhet.spec import Period, validated

Columns = str | Sequence[str]
ROUNDING_S = 1e-7  # recorded times are rounded to the nanosecond, and their sums are a little off
AMOUNTS = [name for name in SUMS if name not in (*COUNTS, "duration_s")]


def require(table: pd.DataFrame, *columns: str | None) -> None:
    """Refuse what is not a table with these columns."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"Expected a table, such as result.cells, but got a {type(table).__name__}.")
    for column in columns:
        if column is not None and column not in table:
            raise InputError(f'The table has no column "{column}". {suggest(column, map(str, table))}')


def require_one_row_each(table: pd.DataFrame, keys: Sequence[str], fix: str) -> None:
    require(table, *keys)
    if table.duplicated(list(keys)).any():
        raise InputError(f"The table has several rows with the same {' and '.join(keys)}. {fix}.")


def energy_by(table: pd.DataFrame, by: Columns = "cell", period: float | str | None = None) -> pd.DataFrame:
    """The sums of energy, bits and overload for each value of `by`, and for each `period` if one is given."""
    keys = listed(by)
    require(table, "energy_j", *keys)
    if period is not None:
        table, keys = table.assign(time_s=_period_starts(table, _seconds(period))), ["time_s", *keys]
    sums = table[[column for column in table if column in AMOUNTS]]
    if not keys:
        return sums.sum(min_count=min(len(sums), 1)).to_frame().T  # what was not recorded stays NaN
    return merged(sums, [table[key] for key in keys]).reset_index()


def energy_per_bit(table: pd.DataFrame, by: Columns = (), period: float | str | None = None) -> pd.DataFrame:
    """As `energy_by`, with the transmit and the site energy per served bit. NaN where nothing was served."""
    require(table, "site_energy_j", "served_bits")
    sums = energy_by(table, by, period)
    bits = sums.served_bits.where(sums.served_bits > 0)
    return sums.assign(energy_per_bit_j=sums.energy_j / bits, site_energy_per_bit_j=sums.site_energy_j / bits)


def resample(table: pd.DataFrame, period: float | str, by: Columns = ()) -> pd.DataFrame:
    """`result.cells` or `result.network` at a multiple of its interval.

    Energies, bits and counts are summed, and means are weighted by time; rates by served bits. A percentile
    cannot be merged, and is left out. `by` names the columns that tell apart several runs in one table.
    """
    return _resampled(table, _seconds(period), _series_keys(table, by))


def resample_batches(batches: Iterable[pd.DataFrame], period_s: float) -> Iterator[pd.DataFrame]:
    """`resample` for a table that comes in pieces, in order of time. It holds one piece at a time."""
    unfinished: list[pd.DataFrame] = []
    for batch in batches:
        rows = _resampled(pd.concat([*unfinished, batch]), period_s, _series_keys(batch, ()))
        last = rows.time_s == rows.time_s.max()
        unfinished = [rows[last]]
        yield rows[~last]
    yield from unfinished


def with_timestamps(table: pd.DataFrame, start: datetime | str | None) -> pd.DataFrame:
    """The table with a `timestamp` column: `start`, such as `result.scenario.start`, plus `time_s`."""
    column = next((name for name in ("time_s", "start_s", "arrival_s") if name in table), "time_s")
    require(table, column)
    try:
        first = pd.Timestamp(start) if isinstance(start, datetime | str) else pd.NaT
    except ValueError:
        first = pd.NaT
    if first is pd.NaT:
        raise InputError(f"start is {start!r}. Give the scenario a start, as in `start: 2025-03-01 06:00`.")
    return table.assign(timestamp=first + pd.to_timedelta(table[column], unit="s"))


def overload_episodes(table: pd.DataFrame, by: Columns = ()) -> pd.DataFrame:
    """One row for each unbroken series of intervals with overload: of each cell, or of the whole network.

    `start_s` and `end_s` are the edges of those intervals. `overload_s` and `unserved_bits` are exact.
    """
    keys = _series_keys(table, by)
    require(table, "overload_s", "offered_bits", "served_bits")
    rows = table[table.overload_s > 0].sort_values("time_s", kind="stable", ignore_index=True)
    rows = rows.assign(end_s=rows.time_s + rows.duration_s, lost=rows.offered_bits - rows.served_bits)
    series = rows.groupby(keys, dropna=False, observed=True).ngroup() if keys else np.zeros(len(rows))
    begins = ~(rows.time_s - rows.end_s.groupby(series).shift() < ROUNDING_S)
    episodes = rows.groupby([series, begins.groupby(series).cumsum()], sort=False).agg(
        **{key: (key, "first") for key in keys},
        start_s=("time_s", "first"),
        end_s=("end_s", "last"),
        overload_s=("overload_s", "sum"),
        unserved_bits=("lost", "sum"),
    )
    return episodes.reset_index(drop=True)


def listed(by: Columns | None) -> list[str]:
    return [by] if isinstance(by, str) else [] if by is None else list(by)


def _seconds(period: float | str) -> float:
    return dict(validated(create_model("Argument", period=(Period, ...)), {"period": period}, ""))["period"]


def _series_keys(table: pd.DataFrame, by: Columns) -> list[str]:
    """The columns that tell one series of intervals from another."""
    require(table, "time_s", "duration_s")
    keys = list(dict.fromkeys([*listed(by), *(key for key in ("cell", "tier", "carrier") if key in table)]))
    require_one_row_each(table, ["time_s", *keys], "Name the columns that tell its runs apart in `by`")
    return keys


def _period_starts(table: pd.DataFrame, period_s: float) -> pd.Series:
    require(table, "time_s", "duration_s")
    starts_s = (table.time_s + table.duration_s / 2) // period_s * period_s
    overhang_s = np.maximum(starts_s - table.time_s, table.time_s + table.duration_s - starts_s - period_s)
    if (overhang_s > ROUNDING_S).any():
        raise InputError(
            f"A period of {period_s:g} s would split the table's intervals of {table.duration_s.max():g} s. "
            "Use a multiple of that, or run again with a shorter record.interval."
        )
    return starts_s.round(9)


def _resampled(table: pd.DataFrame, period_s: float, keys: list[str]) -> pd.DataFrame:
    table = table.reset_index(drop=True)
    require(table, *(RATIOS[name].weight for name in mean_columns(table)))
    groups = [_period_starts(table, period_s).rename("time_s"), *(table[key] for key in keys)]
    rows = merged(table, groups).reset_index()
    if "timestamp" in table:
        zero = table.timestamp - pd.to_timedelta(table.time_s, unit="s")
        first = zero.groupby(groups, sort=False, dropna=False, observed=True).first()
        rows["timestamp"] = first.array + pd.to_timedelta(rows.time_s, unit="s")
    return rows[[column for column in table if column in rows]]
