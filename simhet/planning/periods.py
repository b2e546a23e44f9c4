"""The periods of the week: runs of hours with like traffic, in each of which a schedule has one setting."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simhet.model.draw import radio_sleeps
from simhet.planning.drops import Drop

PERIODS = 8  # of a day
APART = 0.08  # the share of their traffic by which weekends must differ from weekdays, to get own periods
WEEKEND = np.arange(7 * 24) >= 5 * 24
UNPLANNED = 0  # the period of the hours that are barred, or have no traffic to go by


@dataclass(frozen=True)
class Periods:
    """They are numbered from 1, from the quietest to the busiest."""

    of_hour: np.ndarray  # (hours of the week,)

    @property
    def count(self) -> int:
        return int(self.of_hour.max()) + 1

    def quieter_neighbour(self, period: int) -> int:
        """The busiest of the quieter periods that it borders on, or else UNPLANNED."""
        own = self.of_hour == period
        beside = self.of_hour[np.roll(own, 1) | np.roll(own, -1)]
        return int(beside[beside < period].max(initial=UNPLANNED))

    def may_sleep(self, asleep: np.ndarray, period: int, radio: np.ndarray, switches: int) -> np.ndarray:
        """Which cells can sleep in one more period, within their own and their radio's switches a day.

        `asleep` is (periods, cells), and false in the periods that are still to be planned.
        """
        own = asleep.copy()
        own[period] = True
        return self.most_switches(own, radio) <= switches

    def most_switches(self, asleep: np.ndarray, radio: np.ndarray) -> np.ndarray:
        """The most that each cell or its radio has in one day."""
        week = np.array([asleep, [radio_sleeps(radio, ~row) for row in asleep]])[:, self.of_hour]
        return (week != np.roll(week, 1, axis=1)).reshape(14, 24, -1).sum(axis=1).max(axis=0)


def find_periods(drops: Sequence[Drop], barred: np.ndarray) -> Periods:
    """`barred` marks hours of the day."""
    kinds = [~WEEKEND, WEEKEND]
    weekdays, weekends = (_demand_bps(drops, kind).sum(axis=1) for kind in kinds)
    known = (weekdays > 0) & (weekends > 0)
    if known.sum() < 20 or np.abs(weekdays - weekends)[known].sum() <= APART * weekdays[known].sum():
        kinds = [np.ones_like(WEEKEND)]
    found = []
    for kind in kinds:
        demand_bps = _demand_bps(drops, kind)
        for hours in _runs(np.sqrt(demand_bps), demand_bps.any(axis=1) & ~barred):
            found.append((demand_bps[hours].mean(), kind & np.isin(np.arange(7 * 24) % 24, hours)))
    of_hour = np.full(7 * 24, UNPLANNED)
    for number, (_, when) in enumerate(sorted(found, key=lambda period: period[0]), 1):
        of_hour[when] = number
    return Periods(of_hour)


def _demand_bps(drops: Sequence[Drop], kind: np.ndarray) -> np.ndarray:
    """(hours of the day, cells): the mean on this kind of day."""
    cells = drops[0].emitted_w.shape[1]
    total_bps, snapshots = np.zeros(24 * cells), np.zeros(24)
    for drop in drops:
        hour = drop.hour[drop.snapshot]
        total_bps += np.bincount(hour % 24 * cells + drop.home, drop.demand_bps * kind[hour], 24 * cells)
        snapshots += np.bincount(drop.hour % 24, kind[drop.hour], 24)
    return total_bps.reshape(24, cells) / np.maximum(snapshots, 1)[:, None]


def _runs(traffic: np.ndarray, planned: np.ndarray) -> list[list[int]]:
    """Join the two neighbouring runs of hours that are most alike, by Ward's measure, until few are left."""

    def distance(before: list[int], after: list[int]) -> float:
        if before[-1] + 1 != after[0]:
            return np.inf
        apart = traffic[before].mean(axis=0) - traffic[after].mean(axis=0)
        return (apart**2).sum() / (1 / len(before) + 1 / len(after))

    runs = [[hour] for hour in np.flatnonzero(planned).tolist()]
    while len(runs) > PERIODS and min(distances := list(map(distance, runs, runs[1:]))) < np.inf:
        first = int(np.argmin(distances))
        runs[first : first + 2] = [runs[first] + runs[first + 1]]
    return runs
