"""A network's counters on one grid of intervals and cells, with the gaps filled."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from simhet.errors import InputError
from simhet.inputs.counters import Counters
from simhet.radio.cells import Cells
from simhet.wall_clock import ANY_MIDNIGHT, DAY_S, WEEK_S

FULL = 0.98  # a load at which a cell turns traffic away
MEASURED = ("load", "asleep_share", "down_share", "volume_bps", "download_bps", "ues")


def share_awake(asleep_share: np.ndarray, down_share: np.ndarray) -> np.ndarray:
    """NaN counts as 0. It is rounded, so that like intervals can be solved together."""
    return (1 - np.nan_to_num(asleep_share) - np.nan_to_num(down_share)).clip(0).round(4)


@dataclass(frozen=True)
class Record:
    """Arrays are (intervals, cells), with NaN for no value."""

    times: pd.DatetimeIndex  # at which the intervals begin
    interval_s: float
    load: np.ndarray
    asleep_share: np.ndarray
    down_share: np.ndarray
    volume_bps: np.ndarray
    download_bps: np.ndarray
    ues: np.ndarray

    @classmethod
    def of(cls, counters: Counters, cell: np.ndarray, cells: Cells, start: datetime | None) -> "Record":
        """`cell` is each row's. Times without dates count from `start`."""
        grids = {name: counters.by_interval(name, cell, len(cells)) for name in MEASURED}
        load, asleep, down = (grids[name] for name in MEASURED[:3])
        np.nan_to_num(down, copy=False)
        load[np.isnan(load) & ((grids["volume_bps"] == 0) | (np.nan_to_num(asleep) + down >= 1))] = 0
        wrong = (asleep > 0) & ~cells.tunable
        down += np.where(wrong, asleep, 0)
        asleep[wrong] = 0
        if wrong.any():
            counters.table.warn(
                f'"{cells.name[wrong.any(axis=0)][0]}" is asleep at times, but its carrier gives coverage, '
                f"so that counts as an outage. Cells like this: {wrong.any(axis=0).sum():,}. If it was "
                "planned, give the carrier role: capacity, or without a scenario name another as coverage."
            )
        first_s = float(counters.times.seconds.min())
        date = origin.date if (origin := counters.times.origin("")) else None
        first = date or (start or ANY_MIDNIGHT) + timedelta(seconds=first_s)
        stamp = pd.Timestamp(first).floor("min" if counters.step_s >= 300 else "s", ambiguous=not first.fold)
        times = stamp + pd.to_timedelta(np.arange(len(load)) * counters.step_s, "s")
        return cls(times, counters.step_s, **grids)

    @cached_property
    def awake_share(self) -> np.ndarray:
        return share_awake(self.asleep_share, self.down_share)

    @cached_property
    def usable(self) -> np.ndarray:
        """The rows that tell a cell's capacity and rate: awake throughout, and with some traffic."""
        return (self.awake_share > 0.99) & (self.load > 0) & (self.volume_bps != 0)

    def later_days(self, share: float) -> np.ndarray:
        """For each cell, the last `share` of the dates on which it has a load. None, if it has only one."""
        day = pd.factorize(self.times.normalize())[0]
        has = pd.DataFrame(~np.isnan(self.load)).groupby(day).any().to_numpy()
        kept = np.maximum(np.floor((1 - share) * has.sum(axis=0)), 1)
        return np.asarray(((has.cumsum(axis=0) > kept) & has)[day])

    def filled(self, cells: Cells) -> "Record":
        """A gap takes the load, sleep and UEs of the same time in another week, or else on another day.

        A cell with no rows at all takes the mean load of the cells like it. A row of a cell that was awake
        only in part may stay without a load.
        """
        known = ~np.isnan(self.load) | (self.awake_share < 0.5)
        intervals = np.arange(len(known))
        donor = pd.DataFrame(np.where(known & (self.down_share == 0), intervals[:, None], np.nan))
        for period_s in (WEEK_S, DAY_S, self.interval_s):
            alike = intervals % max(round(period_s / self.interval_s), 1)
            donor = donor.groupby(alike).ffill().groupby(alike).bfill()
        row = np.where(known | donor.isna(), intervals[:, None], donor).astype(int)
        load, asleep, ues = (
            np.take_along_axis(own, row, 0) for own in (self.load, self.asleep_share, self.ues)
        )
        absent = np.isnan(self.load).all(axis=0)
        if absent.all():
            raise InputError("The counters have no load. Name its column with columns: {load: …}.")
        for cell in np.flatnonzero(absent):
            tier = ~absent & (cells.tier == cells.tier[cell])
            like = next(
                own for own in (tier & (cells.carrier == cells.carrier[cell]), tier, ~absent) if own.any()
            )
            load[:, cell] = np.nan_to_num(load[:, like]).mean(axis=1)
        return replace(self, load=load, asleep_share=np.nan_to_num(asleep), ues=ues)

    def spans_s(self, share: np.ndarray) -> list[tuple[int, float, float]]:
        """The cell, start and end of each stretch that (intervals, cells) shares of the time add up to.

        A part of an interval adjoins the neighbour that has more of it, or both if both are whole.
        """
        around = np.pad(share, ((1, 1), (0, 0)))
        first = np.where(around[:-2] >= around[2:], share, 0)
        first = np.where((around[:-2] >= 1) & (around[2:] >= 1), share / 2, first)
        spans: list[tuple[int, float, float]] = []
        for cell, interval in np.argwhere(share.T > 0).tolist():
            early, late = first[interval, cell], share[interval, cell] - first[interval, cell]
            for part in ((interval, interval + early), (interval + 1 - late, interval + 1)):
                start_s, end_s = (float(round(edge * self.interval_s)) for edge in part)
                if spans and spans[-1][::2] == (cell, start_s):
                    spans[-1] = cell, spans[-1][1], end_s
                elif end_s > start_s:
                    spans.append((cell, start_s, end_s))
        return spans
