"""Each meter's energy beside the load of the cells behind it, from one table of counters or from several."""

import functools
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from simhet.errors import InputError, suggest
from simhet.inputs.counters import Counters, cell_ids, radio_ids, read_counters, station_ids
from simhet.inputs.meter_faults import (
    doubt_clock,
    doubt_copies,
    find_lost_loads,
    find_stand_ins,
    refuse_running_totals,
)
from simhet.inputs.samples import TimedFile
from simhet.spec import Number
from simhet.tables.date_column import Times
from simhet.tables.header import fold
from simhet.tables.report import FileReport
from simhet.tables.table import Table

Meter = Literal["cell", "radio", "station"]


class MetersFile(TimedFile):
    energy: TimedFile | None = None  # if it has a table of its own
    site_energy: TimedFile | None = None  # of whole stations, beside that of their cells or radios
    meter: Meter | None = None  # whose energy a row holds
    energy_shift_min: Annotated[Number, Field(ge=-1440, le=1440)] = 0.0  # added to the energy's times


@dataclass(frozen=True)
class Meters:
    """`use` and `draw` count intervals of `step_s` from `times.seconds[0]`, and hold no missing value."""

    kind: Meter
    use: pd.DataFrame  # meter, cell, interval, load, asleep_share, and its radio's share as radio_asleep
    draw: pd.DataFrame  # meter, interval, power_w
    cells: pd.DataFrame  # meter and radio, by cell in the file's order
    step_s: float
    times: Times
    in_watts: bool
    table: Table  # of the energy

    def time_of(self, interval: int) -> str:
        return self.times.show(self.times.seconds[0] + interval * self.step_s)


def read_meters(file: MetersFile, reports: list[FileReport]) -> tuple[Meters, Meters | None]:
    """The meters that are nearest to the cells, and those of whole stations if there are both."""
    needed = ["load"] if file.energy else ["load", "power_w"]
    cells = read_counters(file, needed, ["asleep_share", "availability", "power_w"])
    use = _use(cells)
    metered, kind = _read_energy(file.energy, file.meter, cells) if file.energy else (cells, file.meter)
    kind = kind or _guess_meter(cells)
    meters, sites = _paired(cells, use, metered, kind, file.energy_shift_min), None
    tables = [cells.table, metered.table] if file.energy else [cells.table]
    if file.site_energy:
        whole, _ = _read_energy(file.site_energy, "station", cells)
        sites = _paired(cells, use, whole, "station")
        tables.append(whole.table)
        if kind == "station" or not (meters.in_watts and sites.in_watts):
            raise InputError(
                f"{whole.table.file.label}: a station's energy tells its baseband only beside the energy of "
                "its cells or radios, and both need a unit such as Wh. Give those, or leave it out."
            )
    elif kind == "station" and not file.meter and meters.in_watts and _has_nearer_meters(cells):
        meters, sites = _paired(cells, use, cells, _guess_meter(cells)), meters
    reports += [table.report() for table in tables]
    return meters, sites


def _has_nearer_meters(cells: Counters) -> bool:
    """Whether the table of load also holds the energy of each cell or radio, with its unit."""
    if cells.roles.get("power_w", "energy") == "energy" or cells.values.power_w.isna().all():
        return False
    return _guess_meter(cells) != "station"


def _use(cells: Counters) -> pd.DataFrame:
    """For each row: its cell, radio, load and sleep. A radio sleeps only while all its cells do."""
    table = cells.table
    use = cells.values[["load", "asleep_share"]].assign(cell=cells.ids, radio=_radio_of_cell(cells))
    use["load"] = use.load.mask(
        cells.values.get("down_share", 0 * use.load) > 0
    )  # a failed cell tells nothing
    members = use.groupby("radio").cell.transform("nunique")
    at_once = use.asleep_share.groupby([use.radio, cells.interval])
    least = at_once.transform("min")
    use["radio_asleep"] = least.where((at_once.transform("count") == members) | (least == 0))
    table.facts["rows with no load or sleep"] = f"{use[['load', 'asleep_share']].isna().any(axis=1).sum():,}"
    if (members > 1).any():
        table.facts["radios"] = f"{use.radio[members > 1].nunique():,} are shared by several cells"
    return use


def _radio_of_cell(cells: Counters) -> np.ndarray:
    """For each row. Any of a cell's rows may name its radio; with none, it has one to itself."""
    named = pd.Series(radio_ids(cells.table), dtype=object)
    named = named.groupby(named.map(functools.cache(fold))).transform("first").where(named != "")
    first = named.groupby(cells.ids).transform("first")
    if (changed := (named.notna() & (named != first)).to_numpy()).any():
        problem = "is not the radio in the cell's earlier rows. Correct it, or keep one period with where."
        cells.table.refuse(changed, cells.table.used["radio"], problem)
    return np.where(first.isna(), cells.ids, first)


def _read_energy(file: TimedFile, kind: Meter | None, cells: Counters) -> tuple[Counters, Meter]:
    """A table of energy holds that of the smallest thing that it names."""

    def kind_of(table: Table) -> Meter:
        if kind or table.find("cell", first=True) is not None:
            return kind or "cell"
        return "radio" if radio_ids(table).any() else "station"

    metered = read_counters(file, ["power_w"], whose=lambda table: _ids(table, kind_of(table), cells.table))
    return metered, kind_of(metered.table)


def _ids(table: Table, kind: Meter, like: Table) -> np.ndarray:
    if kind == "radio":
        table.ids(table.need("radio", first=True))
        return radio_ids(table, like)
    return cell_ids(table, like) if kind == "cell" else station_ids(table)


def _guess_meter(cells: Counters) -> Meter:
    """The energy of a station or a radio stands in each of its cells' rows, or in only one of them."""
    table = cells.table
    if table.find("cell", first=True) is None:
        return "station"
    groups: dict[Meter, np.ndarray] = {"radio": _radio_of_cell(cells)}
    if table.find("station", first=True) is not None:
        groups = {"station": station_ids(table), **groups}
    for kind, ids in groups.items():
        at_once = cells.values.power_w.groupby([ids, cells.interval])
        distinct = at_once.nunique()[(at_once.size() > 1) & (at_once.count() > 0)]
        if (distinct == 1).sum() > len(distinct) / 2:
            return kind
    return "cell"


def _paired(
    cells: Counters, use: pd.DataFrame, metered: Counters, kind: Meter, shift_min: float | None = None
) -> Meters:
    """`shift_min` is None for an energy that the setting does not move."""
    table = metered.table
    if kind == "radio":
        cells.table.need("radio", first=True)
    use = use.assign(meter=station_ids(cells.table) if kind == "station" else use[kind])
    draw = metered.values[["power_w"]].assign(row=range(len(table)))
    if metered is cells:
        draw["meter"] = use.meter
        draw["power_w"] = _once_for_each_meter(cells, draw, kind)
    else:
        draw["meter"] = _matched(metered, list(use.meter.unique()), kind, cells.table.file.label)
    shifted = replace(metered.times, seconds=metered.times.seconds + 60 * (shift_min or 0))
    metered = replace(metered, times=shifted)
    coarse = _coarser(cells, metered)
    states = use[["meter", "cell", "load", "asleep_share", "radio_asleep"]]
    states = _means(states.assign(interval=_intervals(cells, coarse)), ["meter", "cell"], cells, coarse)
    load = states.groupby(["meter", "interval"], as_index=False)[["load", "radio_asleep"]].mean()
    draw["interval"] = _intervals(metered, coarse)

    # Means over longer intervals would hide these faults.
    rows = draw.assign(time_s=shifted.seconds).dropna().merge(load).sort_values(["meter", "time_s"])
    sound = rows[~find_stand_ins(rows, table, table.used[metered.roles["power_w"]])]
    refuse_running_totals(sound, table)
    sound = sound[~find_lost_loads(sound, table)]
    faulty = draw.row.isin(rows.row) & ~draw.row.isin(sound.row)
    draw = _means(draw[~faulty].drop(columns="row"), ["meter"], metered, coarse)
    doubt_copies(draw.merge(load), table)
    doubt_clock(draw, load, table, coarse.step_s, shift_min)
    if metered.roles["power_w"] == "energy":
        title = table.title(table.used["energy"])
        table.warn(
            f"column {title} has no unit, so the powers are in its unit per hour, and not in watts. "
            f"If it is Wh, say so with columns: {{energy_wh: {title}}}."
        )
    table.facts["rows with no energy"] = f"{metered.values.power_w.isna().sum():,}"
    table.facts["energy"] = f"of each {kind}"
    return Meters(
        kind=kind,
        use=states,
        draw=draw,
        cells=use.groupby("cell", sort=False)[["meter", "radio"]].first(),
        step_s=coarse.step_s,
        times=replace(coarse.times, seconds=coarse.times.seconds.min(keepdims=True)),
        in_watts=metered.roles["power_w"] != "energy",
        table=table,
    )


def _once_for_each_meter(cells: Counters, draw: pd.DataFrame, kind: Meter) -> pd.Series:
    at_once = draw.power_w.groupby([draw.meter, cells.interval])
    first_w = at_once.transform("first")
    column = cells.table.used[cells.roles["power_w"]]
    problem = (
        f"differs from the energy in the {kind}'s other rows of that time. "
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


def _steps(rows: Counters, origin: Counters) -> np.ndarray:
    """Each row's time in the steps of its own table, since counters are often stamped some seconds late."""
    return ((rows.times.seconds - origin.times.seconds.min()) / rows.step_s).round().astype(int)


def _intervals(rows: Counters, coarse: Counters) -> np.ndarray:
    return _steps(rows, coarse) // round(coarse.step_s / rows.step_s)


def _means(values: pd.DataFrame, keys: list[str], rows: Counters, coarse: Counters) -> pd.DataFrame:
    """Over the intervals of the coarser table, for those intervals that lack no row."""
    grouped = values.dropna().groupby([*keys, "interval"])
    return grouped.mean()[grouped.size() == round(coarse.step_s / rows.step_s)].reset_index()
