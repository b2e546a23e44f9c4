"""From drops to schedules: one for each choice of levers and each rung of the ladder."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simhet.model.arrays import CellArrays
from simhet.planning.drops import Drop, local_snapshots
from simhet.planning.jobs import Jobs
from simhet.planning.ladder import EVERY_DOWNLOAD, PRICES, WITH_A_RIM, Rung, Settings, climb_down
from simhet.planning.neighbourhoods import Neighbourhood, in_waves
from simhet.planning.periods import Periods
from simhet.radio.cells import Cells
from simhet.search.levels import OFF, Levels

SMALL_DB = (0.0, 2.0, 4.0, 6.0, 8.0, 10.0, 12.0)  # among those of TS 36.331, as are the next
CAPACITY_DB = (-3.0, 0.0, 3.0)
SNAPSHOTS = 64  # of one period, at most
Levers = tuple[str, ...]


@dataclass(frozen=True)
class Freedom:
    """What a plan may do with each cell."""

    cells: Cells
    usual_db: np.ndarray  # its offset unless the plan sets another
    stays_awake: np.ndarray
    switches: int
    steers_macros: bool  # by offsets. A twin knows too little of how carriers compare.

    def levels_db(self, cell: int, levers: Levers, may_sleep: bool) -> np.ndarray:
        offered = SMALL_DB if self.cells.small[cell] else CAPACITY_DB * self.steers_macros
        awake_db = [self.usual_db[cell], *(offered if "offsets" in levers else ())]
        return np.unique(awake_db + [OFF] * bool("sleep" in levers and may_sleep))

    def unchanged(self, *shape: int) -> Settings:
        return Settings(np.tile(self.usual_db, (*shape, 1)), np.zeros((*shape, len(self.cells))))


@dataclass(frozen=True)
class ScheduleSearch:
    """It takes the periods from the quietest on, so that sleep grows out from the night."""

    freedom: Freedom
    periods: Periods
    drops: Sequence[Drop]
    twins: Sequence[int]  # of each drop, as is the next
    cell_arrays: Sequence[CellArrays]

    @property
    def prices_w(self) -> np.ndarray:
        site_w = sum(drop.site_w.sum() for drop in self.drops)
        return PRICES * site_w / (sum(drop.downloads.sum() for drop in self.drops) or 1)

    def run(self, choices: Sequence[Levers], jobs: Jobs, share: float) -> Settings:
        """(choices, rungs, periods, cells). Rung 0 has no price, and changes nothing."""
        found = self.freedom.unchanged(len(choices), 1 + len(PRICES), self.periods.count)
        waves = in_waves(self.freedom.cells, self.drops[0])
        each_share = share / max(len(choices) * sum(map(len, waves)) * (self.periods.count - 1), 1)
        for period in range(1, self.periods.count):
            drops = list(self._drops_of(period))
            for wave in waves:
                pairs = [(choice, part) for part in wave for choice in range(len(choices))]
                arguments = (
                    (
                        [drop.of_ues((part.core | part.rim)[drop.home]) for drop in drops],
                        self.twins,
                        self.cell_arrays,
                        part.members,
                        list(self._rungs(found.at(choice), choices[choice], period, part)),
                    )
                    for choice, part in pairs
                )
                for (choice, part), own in zip(
                    pairs, jobs.run(search_part, arguments, each_share), strict=True
                ):
                    for whole_db, own_db in zip(found, own, strict=True):
                        whole_db[choice, 1:, period][:, part.members] = own_db
        return found

    def _slowness(self, period: int) -> float:
        """The mean rate over the period's. Slow hours make the 5th percentile, so their price is higher."""
        inside = [self.periods.of_hour[drop.hour] == period for drop in self.drops]
        demand_bps = [np.bincount(drop.snapshot, drop.demand_bps, len(drop.hour)) for drop in self.drops]
        totals = np.array(
            [np.concatenate([drop.downloads for drop in self.drops]), np.concatenate(demand_bps)]
        )
        downloads_share, demand_share = totals[:, np.concatenate(inside)].sum(axis=1) / totals.sum(axis=1)
        return float(downloads_share / demand_share or 1.0)

    def _drops_of(self, period: int) -> Iterator[Drop]:
        numbers = [np.flatnonzero(self.periods.of_hour[drop.hour] == period) for drop in self.drops]
        kept_share = min(1.0, SNAPSHOTS / sum(map(len, numbers)))
        for turn, (drop, own) in enumerate(zip(self.drops, numbers, strict=True)):
            marks = np.floor(kept_share * (np.arange(len(own) + 1) + turn))  # each drop gives other hours
            yield drop.of_snapshots(own[np.diff(marks) > 0])

    def _rungs(self, found: Settings, levers: Levers, period: int, part: Neighbourhood) -> Iterator[Rung]:
        freedom, members = self.freedom, part.members
        cells, stand_ins = freedom.cells, self.cell_arrays[0].carriers
        backs_off = np.pad(part.core[members] & ("backoff" in levers), (0, stand_ins))
        beside = self.periods.quieter_neighbour(period)
        rule = WITH_A_RIM if part.rim.any() else EVERY_DOWNLOAD
        for rung, price_w in enumerate(self.prices_w * self._slowness(period), 1):
            offset_db = found.offset_db[rung]
            may_sleep = self.periods.may_sleep(offset_db == OFF, period, cells.radio, freedom.switches)
            may_sleep &= ~freedom.stays_awake
            each_db = [
                freedom.levels_db(cell, levers, may_sleep[cell])
                if part.core[cell]
                else offset_db[period, [cell]]
                for cell in members[cells.tunable[members]]
            ]
            hints = [
                Settings(*(np.pad(own_db[members], (0, stand_ins)) for own_db in found.at(rung, hinted)))
                for hinted in (period, beside or period - 1)
            ]
            beside_db = hints[1].offset_db if beside else None
            yield Rung(price_w, Levels(each_db), hints, backs_off, beside_db, rule)


def search_part(
    drops: Sequence[Drop],
    twins: Sequence[int],
    cell_arrays: Sequence[CellArrays],
    members: np.ndarray,
    rungs: Sequence[Rung],
) -> Settings:
    """One period in one neighbourhood: (rungs, members)."""
    each = [list(local_snapshots(*own, members)) for own in zip(drops, cell_arrays, strict=True)]
    if any(each):
        twin = np.unique(np.repeat(twins, list(map(len, each))), return_inverse=True)[1]
        found = climb_down([snapshot for own in each for snapshot in own], twin, rungs)
    else:
        found = Settings(*map(np.array, zip(*(rung.hints[0] for rung in rungs), strict=True)))
    return Settings(*(own_db[:, : len(members)] for own_db in found))


def schedule_table(week: Settings, cells: Cells, backs_off: bool) -> pd.DataFrame:
    """The rows of schedule.csv, from (hours of the week, cells). Each day opens with a row for every cell."""
    same_days = all((own_db[:24] == own_db[-24:]).all() for own_db in week)
    days = {"daily": slice(24)} if same_days else {"weekdays": slice(24), "weekends": slice(-24, None)}
    tables = []
    for name, hours in days.items():
        offset_db, backoff_db = week.at(hours)
        backoff_db = np.where(offset_db == OFF, 0.0, backoff_db)
        changes = np.ones(offset_db.shape, bool)
        changes[1:] = (offset_db[1:] != offset_db[:-1]) | (backoff_db[1:] != backoff_db[:-1])
        hour, cell = np.nonzero(changes & (cells.tunable | backs_off))
        offsets = np.array(list(map(_offset, offset_db[hour, cell].tolist())), object)
        columns = {
            "days": name,
            "time": [f"{own:02}:00" for own in hour],
            "cell": cells.name[cell].astype(str),
            "offset_db": np.where(cells.tunable[cell], offsets, ""),
        }
        tables.append(pd.DataFrame(columns | ({"backoff_db": backoff_db[hour, cell]} if backs_off else {})))
    return pd.concat(tables, ignore_index=True)


def _offset(offset_db: float) -> str | float:
    """A number stays one, because a file guards text that begins with a minus sign from spreadsheets."""
    return "off" if offset_db == OFF else int(offset_db) if offset_db.is_integer() else offset_db
