"""Each meter's energy beside the load of the cells behind it, from one table of counters or from two."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from simhet.errors import InputError, suggest
from simhet.inputs.counters import Counters, cell_ids, read_counters, station_ids
from simhet.inputs.samples import TimedFile
from simhet.spec import Number
from simhet.tables.date_column import Times
from simhet.tables.report import FileReport
from simhet.tables.table import Table

Meter = Literal["cell", "station"]


class MetersFile(TimedFile):
    energy: TimedFile | None = None  # if it has a table of its own
    meter: Meter | None = None  # whose energy a row holds
    energy_shift_min: Annotated[Number, Field(ge=-1440, le=1440)] = 0.0  # added to the energy's times


@dataclass(frozen=True)
class Meters:
    """Both tables count intervals of `step_s` from `times.seconds[0]`, and hold no missing value."""

    use: pd.DataFrame  # meter, cell, interval, load, asleep_share
    draw: pd.DataFrame  # meter, interval, power_w
    of_cell: pd.Series  # the meter of every cell, in the file's order
    step_s: float
    times: Times
    in_watts: bool


def read_meters(file: MetersFile, reports: list[FileReport]) -> Meters:
    cells = read_counters(file, ["load"] if file.energy else ["load", "power_w"], ["asleep_share"])

    def meter_in(table: Table) -> Meter:
        return file.meter or ("station" if table.find("cell", first=True) is None else "cell")

    def meter_ids(table: Table) -> np.ndarray:
        return cell_ids(table, like=cells.table) if meter_in(table) == "cell" else station_ids(table)

    metered = read_counters(file.energy, ["power_w"], whose=meter_ids) if file.energy else cells
    meter = meter_in(metered.table) if file.energy else file.meter or _guess_meter(cells)
    use = cells.values[["load", "asleep_share"]].assign(cell=cells.ids)
    use["meter"] = cells.ids if meter == "cell" else station_ids(cells.table)
    draw = metered.values[["power_w"]].copy()
    draw["meter"] = (
        _matched(metered, list(use.meter.unique()), meter, file.label) if file.energy else use.meter
    )
    if meter == "station" and not file.energy:
        draw["power_w"] = _once_for_each_station(cells, draw)

    shifted = replace(metered.times, seconds=metered.times.seconds + 60 * file.energy_shift_min)
    metered = replace(metered, times=shifted)
    coarse = _coarser(cells, metered)
    meters = Meters(
        use=_by_interval(use, ["meter", "cell"], cells, coarse),
        draw=_by_interval(draw, ["meter"], metered, coarse),
        of_cell=use.groupby("cell", sort=False).meter.first(),
        step_s=coarse.step_s,
        times=replace(coarse.times, seconds=coarse.times.seconds.min(keepdims=True)),
        in_watts=metered.roles["power_w"] != "energy",
    )
    _check_against_load(meters, metered.table, file.energy_shift_min)
    if not meters.in_watts:
        title = metered.table.title(metered.table.used["energy"])
        metered.table.warn(
            f"column {title} has no unit, so the powers are in its unit per hour, and not in watts. "
            f"If it is Wh, say so with columns: {{energy_wh: {title}}}."
        )
    cells.table.facts["rows with no load or sleep"] = f"{use.isna().any(axis=1).sum():,}"
    metered.table.facts["rows with no energy"] = f"{metered.values.power_w.isna().sum():,}"
    metered.table.facts["energy"] = f"of each {meter}"
    reports += [own.table.report() for own in ([cells, metered] if file.energy else [cells])]
    return meters


def _guess_meter(cells: Counters) -> Meter:
    """A station's energy stands in each of its cells' rows, or in only one of them."""
    if cells.table.find("station", first=True) is None:
        return "cell"
    at_once = cells.values.power_w.groupby([station_ids(cells.table), cells.times.seconds])
    distinct = at_once.nunique()[(at_once.size() > 1) & (at_once.count() > 0)]
    return "station" if (distinct == 1).sum() > len(distinct) / 2 else "cell"


def _once_for_each_station(cells: Counters, draw: pd.DataFrame) -> pd.Series:
    at_once = draw.power_w.groupby([draw.meter, (cells.times.seconds / cells.step_s).round()])
    first_w = at_once.transform("first")
    column = cells.table.used[cells.roles["power_w"]]
    problem = (
        "differs from the energy in the station's other rows of that time. "
        "Correct it, or set meter to cell if each cell has its own meter."
    )
    cells.table.refuse((draw.power_w.notna() & (draw.power_w != first_w)).to_numpy(), column, problem)
    return first_w.where(at_once.cumcount() == 0)


def _matched(metered: Counters, known: list[str], meter: Meter, label: str) -> np.ndarray:
    """The meters' names as the table of load spells them, and None for those that it lacks."""
    index = np.fromiter(map(metered.table.matcher(known), metered.ids), int)
    if (index < 0).all():
        raise InputError(
            f'{metered.table.file.label}: no {meter}, such as "{metered.ids[0]}", is in {label}. '
            f"{suggest(metered.ids[0], known)} Give both the same names."
        )
    if (index < 0).any():
        lacking = pd.unique(metered.ids[index < 0])
        metered.table.warn(
            f'{label} has no load for {len(lacking):,} of its {meter}s, such as "{lacking[0]}".'
        )
    return np.array([*known, None], dtype=object)[index]


def _coarser(cells: Counters, metered: Counters) -> Counters:
    fine, coarse = sorted([cells, metered], key=lambda rows: rows.step_s)
    if coarse.step_s % fine.step_s:
        raise InputError(
            f"{fine.table.file.label} has a row every {fine.step_s / 60:g} min, which does not divide the "
            f"{coarse.step_s / 60:g} min of {coarse.table.file.label}. Export both at one interval."
        )
    if fine.times.naive != coarse.times.naive:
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


def _by_interval(values: pd.DataFrame, keys: list[str], rows: Counters, coarse: Counters) -> pd.DataFrame:
    """Means over the intervals of the coarser table, for those intervals that lack no row."""
    parts = round(coarse.step_s / rows.step_s)
    steps = ((rows.times.seconds - coarse.times.seconds.min()) / rows.step_s).round()
    grouped = values.assign(interval=(steps // parts).astype(int)).dropna().groupby([*keys, "interval"])
    return grouped.mean()[grouped.size() == parts].reset_index()


def _check_against_load(meters: Meters, table: Table, shift_min: float) -> None:
    """Energy that does not move with the load of its own interval is not what it seems."""
    load = meters.use.groupby(["meter", "interval"], as_index=False).load.sum()
    changes = meters.draw.merge(load).set_index("meter").groupby("meter")[["power_w", "load"]].diff()
    rises = (changes.power_w[changes.load < 0] > 0).groupby("meter").agg(["mean", "size"])
    if len(totals := rises[(rises["mean"] > 0.95) & (rises["size"] >= 10)]):
        raise InputError(
            f'{table.file.label}: the energy of "{totals.index[0]}" rises even when its load falls, like a '
            "meter's running total. Give the energy of each interval: the next reading less this one."
        )

    def unexplained(later: int) -> float:
        both = meters.draw.assign(interval=meters.draw.interval + later).merge(load)
        values = both[["power_w", "load"]]
        swings = values - values.groupby(both.meter).transform("mean")
        return float(1 - swings.corr(min_periods=24).iloc[0, 1] ** 2)

    for later in (-1, 1):
        if unexplained(later) < 0.8 * unexplained(0) - 1e-3:
            table.warn(
                f"the energy follows the load of the interval {'after' if later > 0 else 'before'} it better "
                "than that of its own, as when one is stamped at an interval's start and the other at its "
                f"end. If so, set energy_shift_min to {shift_min + later * meters.step_s / 60:g}."
            )
