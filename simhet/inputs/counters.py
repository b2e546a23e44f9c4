"""A network's counters: each cell's load and sleep, and the energy of a cell or a station, over time."""

import re
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from simhet.errors import InputError, suggest
from simhet.inputs.profile import TIMES, TimedFile, row_times
from simhet.spec import Number
from simhet.tables.reader import read_table
from simhet.tables.report import FileReport
from simhet.tables.roles import Role, Roles
from simhet.tables.table import Table
from simhet.tables.times import Times
from simhet.tables.units import unit_of

PLACES: Roles = TIMES | {
    "cell": Role("cell_id cell_name sector eutran_cell nr_cell", means="cell", also="id name"),
    "station": Role("station_id site site_id site_name bs", means="site", also="id name", never="cell"),
}
USE: Roles = {
    "load": Role("prb_utilisation prb_utilization", means="load", also="prb mean total", never="rx"),
    "load_pct": "load_percent prb_utilisation_pct prb_utilization_pct",
    "asleep_share": "asleep sleep_share sleep_ratio",
    "asleep_pct": "asleep_percent sleep_pct",
    "asleep_s": "sleep_s sleep_time_s sleep_duration_s",
}
ENERGY: Roles = {
    "energy_wh": "wh consumption_wh energy_consumption_wh",
    "energy_kwh": "kwh consumption_kwh energy_consumption_kwh",
    "mean_power_w": "power_w average_power_w avg_power_w",
    "energy": "consumption energy_consumption",  # with no unit, unless it stands in a row or by the values
}
_ENERGY_UNITS = {"energy_wh": "Wh", "energy_kwh": "kWh", "mean_power_w": "W"}
Meter = Literal["cell", "station"]

_REGULAR_GAPS = 12  # so many equal gaps in a row are another interval, and not lost rows


class CountersFile(TimedFile):
    energy: TimedFile | None = None  # if it has a table of its own
    meter: Meter | None = None  # whose energy a row holds
    energy_shift_min: Annotated[Number, Field(ge=-1440, le=1440)] = 0.0  # added to the energy's times


@dataclass(frozen=True)
class Counters:
    """Both tables count intervals of `step_s` from `times.seconds[0]`, and hold no missing value."""

    use: pd.DataFrame  # meter, cell, interval, load, asleep_share
    draw: pd.DataFrame  # meter, interval, power_w
    meters: pd.Series  # the meter of every cell, in the file's order
    step_s: float
    times: Times
    in_watts: bool


@dataclass(frozen=True)
class _Rows:
    """A table, with the cell or station and the time of each row."""

    table: Table
    names: np.ndarray
    times: Times
    step_s: float


def read_counters(file: CountersFile, reports: list[FileReport]) -> Counters:
    """Counters from one table, or from one of load and one of energy."""
    energy_file, meter = file.energy, file.meter
    use_table = _read(file, PLACES | USE | ({} if energy_file else ENERGY))
    draw_table = _read(energy_file, PLACES | ENERGY) if energy_file else use_table
    qualified = _names_recur(use_table)
    cells = _timed(use_table, _cell_names(use_table, qualified))
    use = pd.DataFrame({"cell": cells.names, "load": _load(use_table), "asleep_share": _asleep_share(cells)})

    if energy_file:
        meter = meter or ("station" if draw_table.find("cell", first=True) is None else "cell")
        names = _cell_names(draw_table, qualified) if meter == "cell" else _stations(draw_table)
        metered = _timed(draw_table, names)
        power_w = _power_w(metered)
    else:
        metered = cells
        power_w = _power_w(metered)
        meter = meter or _guess_meter(cells, power_w)
    use["meter"] = cells.names if meter == "cell" else _stations(use_table)
    draw = pd.DataFrame({"meter": metered.names if energy_file else use.meter, "power_w": power_w})
    if energy_file:
        draw["meter"] = _matched(metered, list(use.meter.unique()), meter, file.label)
    elif meter == "station":
        draw["power_w"] = _once_for_each_station(cells, draw)

    shifted = replace(metered.times, seconds=metered.times.seconds + 60 * file.energy_shift_min)
    metered = replace(metered, times=shifted)
    coarse = _coarser(cells, metered)
    use_table.facts["rows with no load or sleep"] = f"{use.isna().any(axis=1).sum():,}"
    draw_table.facts["rows with no energy"] = f"{np.isnan(power_w).sum():,}"
    counters = Counters(
        use=_by_interval(use, ["meter", "cell"], cells, coarse),
        draw=_by_interval(draw, ["meter"], metered, coarse),
        meters=use.groupby("cell", sort=False).meter.first(),
        step_s=coarse.step_s,
        times=Times(coarse.times.seconds.min(keepdims=True), coarse.times.form, coarse.times.dated),
        in_watts="energy" not in draw_table.used,
    )
    _check_against_load(counters, draw_table, file.energy_shift_min)
    _warn_of_what_is_missing(use_table, draw_table)
    draw_table.facts["energy"] = f"of each {meter}"
    reports += [table.report() for table in ([use_table, draw_table] if energy_file else [use_table])]
    return counters


def _read(file: TimedFile, roles: Roles) -> Table:
    table = read_table(file, roles)
    if not len(table):
        raise InputError(f"{file.label} has no rows of counters. Export some days of them.")
    return table


def _stations(table: Table) -> np.ndarray:
    return table.ids(table.need("station", first=True))


def _names_recur(table: Table) -> bool:
    """Whether cells are numbered within their station, so that a name alone does not tell them apart."""
    cell, station = table.find("cell", first=True), table.find("station", first=True)
    if cell is None or station is None:
        return False
    return bool(pd.Series(table.text(station)).groupby(table.ids(cell)).nunique().max() > 1)


def _cell_names(table: Table, qualified: bool) -> np.ndarray:
    if table.find("cell", first=True) is None and table.find("station", first=True) is not None:
        return _stations(table)
    names = table.ids(table.need("cell", first=True))
    return _stations(table) + "/" + names if qualified else names


def _timed(table: Table, names: np.ndarray) -> _Rows:
    """Find the interval. Energy becomes power by it, so all rows must keep to it."""
    series = pd.factorize(names)[0]
    assert isinstance(table.file, TimedFile)
    times = row_times(table, table.file, series)
    column = table.used.get("time", table.used.get("date", 0))
    order = np.lexsort((times.seconds, series))
    gaps_s = pd.Series(times.seconds[order], index=order).groupby(series[order]).diff()

    def refuse(bad: pd.Series, problem: str) -> None:
        table.refuse(bad.sort_index().to_numpy(), column, problem)

    refuse(
        gaps_s == 0,
        "is also the time of another row of this cell or station. Remove one, name the column of cells "
        "with columns: {cell: …}, or set timezone if the clocks went back.",
    )
    if gaps_s.isna().all():
        raise InputError(f"{table.file.label} has one time for each cell. Export some days of counters.")
    # Counters are often stamped some seconds late.
    step_s = float(gaps_s.where(gaps_s < 270, (gaps_s / 60).round() * 60).mode().min())
    steps = (gaps_s / step_s).round()
    uneven = ((gaps_s / step_s - steps).abs() > 0.1) | (steps == 0)
    run_length = steps.groupby((steps != steps.shift()).cumsum()).transform("size")
    refuse(
        uneven | ((steps > 1) & (run_length >= _REGULAR_GAPS)),
        f"does not keep to the interval of {step_s / 60:g} min that most rows have. "
        "Correct it, or fit rows of one interval at a time.",
    )
    table.facts["times"] = f"every {step_s / 60:g} min; {times.form}"
    table.facts["time span"] = f"{times.show(times.seconds.min())} to {times.show(times.seconds.max())}"
    return _Rows(table, names, times, step_s)


def _share(table: Table, role: str, as_share: str, as_percent: str) -> np.ndarray:
    """Values from 0 to 1, from a column of shares or of percentages."""
    column = table.need(role)
    in_percent = role == as_percent or table.unit(column) == unit_of("%")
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


def _load(table: Table) -> np.ndarray:
    return _share(table, table.one_of(["load", "load_pct"]) or "load", "load", "load_pct")


def _asleep_share(rows: _Rows) -> np.ndarray:
    table = rows.table
    role = table.one_of(["asleep_share", "asleep_pct", "asleep_s"])
    if role is None:
        return np.zeros(len(table))
    if role == "asleep_s":
        asleep_s = table.numbers(table.need(role), low=0, high=rows.step_s, unit="s", allow_empty=True)
        return asleep_s / rows.step_s
    return _share(table, role, "asleep_share", "asleep_pct")


def _power_w(rows: _Rows) -> np.ndarray:
    role = rows.table.one_of(list(ENERGY)) or "energy_wh"
    column = rows.table.need(role)
    if role == "energy" and rows.table.unit(column):
        role = "energy_wh"
        rows.table.used[role] = rows.table.used.pop("energy")
    values = rows.table.numbers(column, low=0, high=1e15, unit=_ENERGY_UNITS.get(role), allow_empty=True)
    if role == "mean_power_w":
        return values
    return values * (1000 if role == "energy_kwh" else 1) / (rows.step_s / 3600)


def _guess_meter(cells: _Rows, power_w: np.ndarray) -> Meter:
    """A station's energy stands in each of its cells' rows, or in only one of them."""
    if cells.table.find("station", first=True) is None:
        return "cell"
    at_once = pd.Series(power_w).groupby([_stations(cells.table), cells.times.seconds])
    distinct = at_once.nunique()[(at_once.size() > 1) & (at_once.count() > 0)]
    return "station" if (distinct == 1).sum() > len(distinct) / 2 else "cell"


def _once_for_each_station(cells: _Rows, draw: pd.DataFrame) -> pd.Series:
    at_once = draw.power_w.groupby([draw.meter, (cells.times.seconds / cells.step_s).round()])
    first_w = at_once.transform("first")
    column = next(cells.table.used[role] for role in ENERGY if role in cells.table.used)
    problem = (
        "differs from the energy in the station's other rows of that time. "
        "Correct it, or set meter to cell if each cell has its own meter."
    )
    cells.table.refuse((draw.power_w.notna() & (draw.power_w != first_w)).to_numpy(), column, problem)
    return first_w.where(at_once.cumcount() == 0)


def _matched(metered: _Rows, known: list[str], meter: Meter, label: str) -> np.ndarray:
    """The meters' names as the table of load spells them, and None for those that it lacks."""
    index = np.fromiter(map(metered.table.matcher(known), metered.names), int)
    if (index < 0).all():
        raise InputError(
            f'{metered.table.file.label}: no {meter}, such as "{metered.names[0]}", is in {label}. '
            f"{suggest(metered.names[0], known)} Give both the same names."
        )
    if (index < 0).any():
        lacking = pd.unique(metered.names[index < 0])
        metered.table.warn(
            f'{label} has no load for {len(lacking):,} of its {meter}s, such as "{lacking[0]}".'
        )
    return np.array([*known, None], dtype=object)[index]


def _coarser(cells: _Rows, metered: _Rows) -> _Rows:
    fine, coarse = sorted([cells, metered], key=lambda rows: rows.step_s)
    if coarse.step_s % fine.step_s:
        raise InputError(
            f"{fine.table.file.label} has a row every {fine.step_s / 60:g} min, which does not divide the "
            f"{coarse.step_s / 60:g} min of {coarse.table.file.label}. Export both at one interval."
        )
    if fine.times.form.endswith("no time zone") != coarse.times.form.endswith("no time zone"):
        raise InputError(
            f"The times of {fine.table.file.label} are {fine.times.form}, and those of "
            f"{coarse.table.file.label} are {coarse.times.form}. Set timezone, or write both alike."
        )
    apart = (metered.times.seconds.min() - cells.times.seconds.min()) / fine.step_s
    if abs(apart - round(apart)) > 0.1:
        raise InputError(
            f"{metered.table.file.label}: the energy's intervals start {apart % 1 * fine.step_s / 60:g} min "
            "after those of the load. Correct the times, or set energy_shift_min."
        )
    return coarse


def _by_interval(values: pd.DataFrame, keys: list[str], rows: _Rows, coarse: _Rows) -> pd.DataFrame:
    """Means over the intervals of the coarser table, for those intervals that lack no row."""
    parts = round(coarse.step_s / rows.step_s)
    steps = ((rows.times.seconds - coarse.times.seconds.min()) / rows.step_s).round()
    grouped = values.assign(interval=(steps // parts).astype(int)).dropna().groupby([*keys, "interval"])
    return grouped.mean()[grouped.size() == parts].reset_index()


def _check_against_load(counters: Counters, table: Table, shift_min: float) -> None:
    """Energy that does not move with the load of its own interval is not what it seems."""
    load = counters.use.groupby(["meter", "interval"], as_index=False).load.sum()
    changes = counters.draw.merge(load).set_index("meter").groupby("meter")[["power_w", "load"]].diff()
    rises = (changes.power_w[changes.load < 0] > 0).groupby("meter").agg(["mean", "size"])
    if len(totals := rises[(rises["mean"] > 0.95) & (rises["size"] >= 10)]):
        raise InputError(
            f'{table.file.label}: the energy of "{totals.index[0]}" rises even when its load falls, like a '
            "meter's running total. Give the energy of each interval: the next reading less this one."
        )

    def unexplained(later: int) -> float:
        both = counters.draw.assign(interval=counters.draw.interval + later).merge(load)
        values = both[["power_w", "load"]]
        swings = values - values.groupby(both.meter).transform("mean")
        return float(1 - swings.corr(min_periods=24).iloc[0, 1] ** 2)

    for later in (-1, 1):
        if unexplained(later) < 0.8 * unexplained(0) - 1e-3:
            table.warn(
                f"the energy follows the load of the interval {'after' if later > 0 else 'before'} it better "
                "than that of its own, as when one is stamped at an interval's start and the other at its "
                f"end. If so, set energy_shift_min to {shift_min + later * counters.step_s / 60:g}."
            )


def _warn_of_what_is_missing(use_table: Table, draw_table: Table) -> None:
    if "energy" in draw_table.used:
        title = draw_table.title(draw_table.used["energy"])
        draw_table.warn(
            f"column {title} has no unit, so the powers are in its unit per hour, and not in watts. "
            f"If it is Wh, say so with columns: {{energy_wh: {title}}}."
        )
    if not any(role.startswith("asleep") for role in [*use_table.used, *use_table.file.columns]):
        use_table.facts["sleep"] = "no column, so every cell counts as always awake"
        if likely := [name for name in use_table.names if re.search("sleep|shut|dorm|mode", name.lower())]:
            use_table.warn(
                f'every cell counts as always awake. If "{likely[0]}" is the time asleep, name it in '
                "columns as asleep_share, asleep_pct or asleep_s. If not, set asleep_share there to null."
            )
