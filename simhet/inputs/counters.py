"""A network's counters: series by cell, in which each value is a sum or a mean over one interval."""

import functools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simhet.errors import InputError, suggest
from simhet.inputs.samples import TIMES, Samples, TimedFile, read_samples
from simhet.tables.date_column import Times
from simhet.tables.header import fold
from simhet.tables.numbers import is_missing
from simhet.tables.reader import read_table
from simhet.tables.roles import Role, Roles
from simhet.tables.rows import check_values
from simhet.tables.table import Table
from simhet.tables.units import PERCENT
from simhet.wall_clock import DAY_S

PLACES: Roles = TIMES | {
    "cell": Role("cell_id cell_name sector eutran_cell nr_cell", means="cell", also="id name"),
    "station": Role("station_id site site_id site_name bs", means="site", also="id name", never="cell"),
    "radio": "radio_id radio_name radio_unit rru rru_id rru_name",
    "sector": "sector_id",
    "carrier": "carrier_id band layer",
}
# Each counter, and the roles of the columns that can give it. A further one needs only a line here,
# and one in `_SUMS` if a file adds it up over the interval.
COUNTERS: dict[str, Roles] = {
    "load": {
        "load": Role("prb_utilisation prb_utilization", means="load", also="prb mean total", never="rx"),
        "load_pct": "load_percent prb_utilisation_pct prb_utilization_pct",
    },
    "asleep_share": {
        "asleep_share": "asleep sleep_share sleep_ratio",
        "asleep_pct": "asleep_percent sleep_pct",
        "asleep_s": Role("sleep_s sleep_time_s sleep_duration_s", unit="s"),
    },
    "availability": {
        "availability": "cell_availability cell_avail availability_pct cell_availability_pct",
    },
    "volume_bps": {"volume_mb": Role("volume dl_volume dl_volume_mb volume_gb dl_volume_gb", unit="MB")},
    "download_bps": {"download_mbps": Role("download_kbps download_bps user_throughput_mbps", unit="Mbps")},
    "demand_bps": {"demand_mbps": Role("demand_kbps demand_bps", unit="Mbps")},
    "ues": {"ues": "mean_ues connected_ues"},
    "power_w": {
        "energy_wh": Role("wh consumption_wh energy_consumption_wh", unit="Wh"),
        "energy_kwh": Role("kwh consumption_kwh energy_consumption_kwh", unit="kWh"),
        "mean_power_w": Role("power_w average_power_w avg_power_w", unit="W"),
        "energy": "consumption energy_consumption",  # with no unit, unless a row or the values state one
    },
}
# By role, what 1 in the column is in the counter's unit × seconds: 1 Wh is 3600 W s.
_SUMS = {"asleep_s": 1, "energy_wh": 3600, "energy_kwh": 3.6e6, "energy": 3600, "volume_mb": 8e6}
_SCALES = {"download_mbps": 1e6, "demand_mbps": 1e6}  # likewise for the means that are not in that unit
_BRIEF = 0.01  # an outage of a smaller share of the interval is not worth a word
_SYSTEMS = "(?i)gsm|umts|lte|nr|[2-5]g"  # what OpenCelliD means by "radio"
_PERCENTAGES = {"load": "load_pct", "asleep_share": "asleep_pct"}  # of the counters that run from 0 to 1


@dataclass(frozen=True)
class Counters:
    """One entry for each row of the table. A cell may lack rows, and a row may lack values."""

    table: Table
    ids: np.ndarray  # whose row it is
    times: Times
    step_s: float
    values: pd.DataFrame  # a column for each counter that was found, with NaN for no value
    roles: dict[str, str]  # by counter, the role whose column gave it

    @property
    def interval(self) -> np.ndarray:
        """Each row's interval, counted from the first."""
        return np.rint((self.times.seconds - self.times.seconds.min()) / self.step_s).astype(np.int64)

    def by_interval(self, counter: str, cell: np.ndarray, cells: int) -> np.ndarray:
        """(intervals, cells), with NaN for no value. `cell` is each row's column."""
        interval = self.interval
        check_values(self.table.file.label, (interval.max() + 1) * cells)
        grid = np.full((interval.max() + 1, cells), np.nan)
        grid[interval, cell] = self.values.get(counter, np.nan)
        return grid


def station_ids(table: Table) -> np.ndarray:
    return table.ids(table.need("station", first=True))


def cell_ids(table: Table, like: Table | None = None) -> np.ndarray:
    """With the station's name before each, if that is needed here, or in the table that they are `like`."""
    with_station = _names_recur(like or table, "cell")
    if table.find("cell", first=True) is None and table.find("station", first=True) is not None:
        return station_ids(table)
    names = table.ids(table.need("cell", first=True))
    return station_ids(table) + "/" + names if with_station else names


def network_cells(table: Table, names: list[str], unknown: str = "error") -> np.ndarray:
    """Each row's cell, as a network spells it: by its name, or as station/name."""
    find = functools.cache(table.matcher(names))
    ids = cell_ids(table)
    cell = np.fromiter(map(find, ids), int, len(ids))
    if (cell < 0).all() and table.find("station", first=True) is not None:
        cell = np.fromiter(map(find, station_ids(table) + "/" + ids), int, len(ids))
    if (cell < 0).any() and (unknown != "skip" or (cell < 0).all()):
        lacking = ids[cell.argmin()]
        problem = f'names the cell "{lacking}", which the network lacks. {suggest(lacking, names)} '
        fix = "Correct it, or leave such rows out" if (cell >= 0).any() else "Give both the same names"
        skip = " with unknown: skip" if (cell >= 0).any() and hasattr(table.file, "unknown") else ""
        table.refuse(cell < 0, table.used.get("cell", table.used.get("station", 0)), f"{problem}{fix}{skip}.")
    table.keep(cell >= 0, "unknown")
    return np.array(names, object)[cell[cell >= 0]]


def radio_ids(table: Table, like: Table | None = None) -> np.ndarray:
    """As `cell_ids`, and empty for a row that names no radio."""
    column = table.find("radio", first=True)
    if column is not None and "radio" not in table.file.columns and table.matches(column, _SYSTEMS).any():
        column = table.use("radio", None)
    if column is None:
        return np.full(len(table), "", object)
    names = np.where(table.test(column, is_missing), "", table.text(column))
    if _names_recur(like or table, "radio"):
        return np.where(names == "", "", station_ids(table) + "/" + names)
    return names


def read_counters(
    file: TimedFile,
    needed: Sequence[str],
    optional: Sequence[str] = (),
    whose: Callable[[Table], np.ndarray] = cell_ids,
    known_step_s: float | None = None,
) -> Counters:
    """The `COUNTERS` that are named. Without a column for an optional `asleep_share`, it is 0.

    An `availability` comes back as `asleep_share`, and as `down_share` for outages.
    """
    wanted = [counter for counter in COUNTERS if counter in (*needed, *optional)]
    table = read_table(file, PLACES | {role: own for name in wanted for role, own in COUNTERS[name].items()})
    if not len(table):
        raise InputError(f"{file.label} has no rows of counters. Export some days of them.")
    ids = whose(table)
    samples = read_samples(table, file, ids)
    _doubt_letter_case(table, samples.names)
    step_s = samples.interval_s(known_step_s)
    table.facts["times"] = f"every {step_s / 60:g} min; {samples.times.form}"
    table.facts["time span"] = samples.times.span()
    values, roles = {}, {}
    for counter in wanted:
        if role := _role(table, counter, counter in needed):
            roles[counter], values[counter] = role, _values(table, counter, role, step_s)
    if "availability" in values:
        _tell_sleep_from_outage(table, samples, step_s, values)
    elif "asleep_share" in wanted and "asleep_share" not in values:
        values["asleep_share"] = _always_awake(table)
    if "load" in values and "asleep_share" in values:
        _fill_sleep(table, values["load"], values["asleep_share"])
    return Counters(table, ids, samples.times, step_s, pd.DataFrame(values), roles)


def _tell_sleep_from_outage(
    table: Table, samples: Samples, step_s: float, values: dict[str, np.ndarray]
) -> None:
    """Split the time unavailable into `asleep_share` and `down_share`. A column of sleep goes first.

    Without one, a shutdown is planned if it comes back at that hour on a third of the cell's days, and at
    least twice, while another cell of its station is up. One that lasts for a day or more is not.
    """
    gone = np.nan_to_num(1 - values.pop("availability"))
    if "asleep_share" not in values:
        day, hour = np.divmod(samples.times.seconds // 3600, 24)
        rows = pd.DataFrame({"cell": samples.series, "day": day, "hour": hour, "gone": gone})
        station = table.find("station", first=True)
        rows["station"] = "" if station is None else table.text(station)
        brief = (gone > 0) & (_rows_in_stretch(samples, step_s, gone > 1 - _BRIEF) * step_s < DAY_S)
        with_gap = rows.assign(day=rows.day.where(brief)).groupby(["cell", "hour"]).day.transform("nunique")
        days = rows.groupby(["cell", "hour"]).day.transform("nunique")
        alone = rows.groupby(["station", samples.times.seconds]).gone.transform("min") < gone
        values["asleep_share"] = np.where((with_gap >= np.maximum(days / 3, 2)) & alone & brief, gone, 0.0)
        table.facts["sleep"] = "the time unavailable, where that recurs at the same hour"
    values["down_share"] = np.maximum(gone - np.nan_to_num(values["asleep_share"]), 0).round(6)
    if (down := values["down_share"] > _BRIEF).any():
        table.warn(
            f"{down.sum():,} rows, such as row {table.row_numbers[down][0]}, show a cell unavailable outside "
            "its usual shutdowns. They count as outages. If it was asleep, say so in a column asleep_share."
        )


def _rows_in_stretch(samples: Samples, step_s: float, marked: np.ndarray) -> np.ndarray:
    """For each marked row, how many its cell has there without a break. For the others, 0."""
    rows = pd.DataFrame({"cell": samples.series, "time_s": samples.times.seconds})[marked]
    rows = rows.sort_values(["cell", "time_s"])
    begins = ~(rows.groupby("cell").time_s.diff() < 1.5 * step_s)
    return (
        rows.groupby(begins.cumsum())
        .cell.transform("size")
        .reindex(range(len(marked)), fill_value=0)
        .to_numpy()
    )


def _fill_sleep(table: Table, load: np.ndarray, asleep_share: np.ndarray) -> None:
    """A cell that is shut down often counts nothing. Its load is then 0, and not unknown."""
    load[np.isnan(load) & (asleep_share >= 1)] = 0
    if (unknown := np.isnan(asleep_share) & ~np.isnan(load)).any():
        table.warn(
            f"{unknown.sum():,} rows, such as row {table.row_numbers[unknown][0]}, have a load and no time "
            "asleep, and are left out of any fit of the energy. If the cell was awake, write 0."
        )


def _doubt_letter_case(table: Table, names: list[str]) -> None:
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault(fold(name), name)) != name:
            table.warn(
                f'"{other}" and "{name}" differ only in letter case. If they are one, spell them alike.'
            )
            return


def _names_recur(table: Table, role: str) -> bool:
    """Whether cells or radios are numbered within their station, so that a name alone is not enough."""
    own, station = table.find(role, first=True), table.find("station", first=True)
    if own is None or station is None:
        return False
    stations = pd.Series(table.text(station)).groupby(table.text(own)).nunique()
    return bool((stations[~stations.index.map(is_missing).astype(bool)] > 1).any())


def _role(table: Table, counter: str, needed: bool) -> str | None:
    roles = list(COUNTERS[counter])
    role = table.one_of(roles)
    if role == "energy" and table.unit(column := table.need(role)):
        table.use(role, None)
        role = "energy_wh"
        table.use(role, column)
    return role or (roles[0] if needed else None)


def _values(table: Table, counter: str, role: str, step_s: float) -> np.ndarray:
    """The counter's mean over each row's interval."""
    if counter in _PERCENTAGES and role not in _SUMS:
        return _share(table, role, counter, _PERCENTAGES[counter])
    if counter == "availability":  # no network is up for under 1% of the time, so the values tell the unit
        up = table.numbers(table.need(role), low=0, high=100, unit="%", allow_empty=True)
        return up / 100 if (up > 1).any() else up
    unit = table.role(role).unit
    high = step_s if unit == "s" else 1e15
    values = table.numbers(table.need(role), low=0, high=high, unit=unit, allow_empty=True)
    return values / (step_s / _SUMS[role]) if role in _SUMS else values * _SCALES.get(role, 1)


def _share(table: Table, role: str, as_share: str, as_percent: str) -> np.ndarray:
    """Values from 0 to 1, from a column of shares or of percentages."""
    column = table.need(role)
    in_percent = role == as_percent or table.unit(column) == PERCENT
    if not in_percent and role == "load" and role in table.file.columns and _mostly_above_1(table, column):
        table.warn(
            f"column {table.title(column)} is read as percentages, since most of its values are above 1. "
            f"Name it as {as_percent} to confirm this. If it counts PRBs, divide it by the cell's number."
        )
        return table.numbers(column, low=0, high=100, allow_empty=True) / 100
    if not in_percent:
        fix = f"If these are percentages, say so with columns: {{{as_percent}: {table.title(column)}}}."
        return np.minimum(table.numbers(column, low=0, high=1 + 1e-6, allow_empty=True, fix=fix), 1)
    percent = table.numbers(column, low=0, high=100, unit="%", allow_empty=True)
    if as_percent not in table.file.columns and (percent > 0).any() and not (percent > 1).any():
        if as_share in table.file.columns:
            return percent
        raise InputError(
            f"{table.file.label}: column {table.title(column)} is headed as percentages, but none is above "
            f"1. Say which it holds, with columns: {{{as_share}: …}} or {{{as_percent}: …}}."
        )
    return percent / 100


def _mostly_above_1(table: Table, column: int) -> bool:
    values = table.loose_numbers(column)
    return bool((values > 1).sum() > (values > 0).sum() / 2)


def _always_awake(table: Table) -> np.ndarray:
    if not set(COUNTERS["asleep_share"]) & set(table.file.columns):
        table.facts["sleep"] = "no column, so every cell counts as always awake"
        if likely := [name for name in table.names if re.search("sleep|shut|dorm|mode", name.lower())]:
            table.warn(
                f'every cell counts as always awake. If "{likely[0]}" is the time asleep, name it in '
                "columns as asleep_share, asleep_pct or asleep_s. If not, set asleep_share there to null."
            )
    return np.zeros(len(table))
