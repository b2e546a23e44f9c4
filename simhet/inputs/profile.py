"""A table of traffic over time, in all or by cell or area, as series that cover all the time."""

import re
from typing import Literal

import numpy as np
import pandas as pd

from simhet.errors import InputError, suggest
from simhet.inputs.cell_names import CELL_IDS, column_of_names
from simhet.inputs.samples import TIMES, Samples, TimedFile, read_samples
from simhet.spec import Period
from simhet.tables.date_column import Times
from simhet.tables.header import plain
from simhet.tables.numbers import SENTINELS
from simhet.tables.reader import read_table
from simhet.tables.report import FileReport, guessing
from simhet.tables.roles import Role, Roles
from simhet.tables.table import Table
from simhet.tables.times import refuse_midnight
from simhet.tables.units import ANY_UNIT, PERCENT, spelling
from simhet.tables.words import heading
from simhet.traffic.profile import Profile, Series
from simhet.wall_clock import DAY_S, origin_of_days

ROLES: Roles = TIMES | {
    "value": Role(
        "load traffic level demand volume users ues",
        weak_names="rate throughput",  # often a user's speed, which falls as the load rises
        means="traffic, volume, load",
        also="traffic volume data total mean prb system",
        maybe_units="volume traffic",
        never="rx speed throughput",
        bounds=(0, 1e30),
    )
}
SERIES: Roles = {
    "cell": Role(
        "cell_id cell_name site site_id bs bs_id bts_id station station_id sector",
        weak_names="id",
        means=CELL_IDS,
        also="id name",
    ),
    "area": Role(
        "area_id square square_id grid grid_id zone zone_id district region cell_id id name",
        means="area id, area name, area., id., name.",
        maybe="id, name",
        also="id name",
    ),
}
_REGULAR_STEPS = 6  # so many equal steps make a series in which rows can be missing
_BY_ORDER = {"cell": " If the names differ on purpose, set match: order.", "area": ""}


class ProfileFile(TimedFile):
    step: Period | None = None  # for rows that are evenly spaced, in place of a time column
    repeats: Literal["error", "sum", "mean", "first"] = "error"  # for rows that share a time
    gaps: Literal["warn", "hold", "zero", "error"] = "warn"


class SeriesFile(ProfileFile):
    unknown: Literal["error", "skip"] = "error"  # for series that name no cell or area


def read_profile(file: ProfileFile, reports: list[FileReport]) -> Profile:
    """The series in a table, from its earliest sample at time 0, scaled so that its peak is 1."""
    samples = open_samples(file, ROLES)
    return whole_series(samples, file, [_value_column(samples.table)], samples.names, reports).total()


def open_samples(file: ProfileFile, roles: Roles) -> Samples:
    """Of a table that holds one series."""
    return _samples(_open(file, roles), file)


def read_series(file: SeriesFile, role: str, known: list[str] | None, reports: list[FileReport]) -> Series:
    """A series for each cell or area, as `role` says: by a column of ids, or else a column for each.

    With `known` names, the series are given those that they match.
    """
    table = _open(file, ROLES | {role: SERIES[role]})
    if (column := _series_column(table, role, known)) is not None:
        if known is not None:
            table.keep_known(column, known, f"a known {role}", file.unknown, _BY_ORDER[role])
        samples = _samples(table, file, table.ids(column))
        columns, names = [_value_column(table)], samples.names
        if role == "cell" and counts_prbs(table.names[columns[0]]):
            table.warn(
                f"column {table.title(columns[0])} only shapes the traffic, so the cells will not have these "
                "loads. simhet calibrate makes a scenario in which they do."
            )
    else:
        samples = _samples(table, file)
        wide = _wide_columns(table, role, known, file.unknown)
        columns, names = list(wide.values()), list(wide)
    table.facts["series"] = f"{len(names):,}"
    return whole_series(samples, file, columns, names, reports)


def counts_prbs(name: str) -> bool:
    """Whether a heading is that of a cell's PRB utilisation."""
    ideas, unit = heading(name)
    return "load" in ideas and ("prb" in ideas or unit == PERCENT)


def _open(file: ProfileFile, roles: Roles) -> Table:
    table = read_table(file, roles)
    if not len(table):
        raise InputError(f"{file.label} has no rows of values. A profile needs at least one.")
    return table


def _samples(table: Table, file: ProfileFile, ids: np.ndarray | None = None) -> Samples:
    samples = read_samples(table, file, ids, file.step, ", or set step if the rows are evenly spaced")
    refuse_midnight(table, samples.times)
    return samples


def whole_series(
    samples: Samples,
    file: ProfileFile,
    columns: list[int],
    names: list[str],
    reports: list[FileReport],
    bounds: tuple[float, float] | None = None,
) -> Series:
    """The values of all series at all times. `names` are those of the samples' series, or of the columns.

    Traffic is 0 or more, and has a peak. A tariff's rates keep to their own `bounds`.
    """
    table, times = samples.table, samples.times
    allow_empty = file.gaps in ("hold", "zero") or file.repeats in ("sum", "mean")
    time_s, grid = samples.by_time(columns, _values(table, columns, bounds, allow_empty), file.repeats)
    total = np.nansum(grid)
    edges_s, grid = _fill_gaps(table, times, time_s, grid, file, is_tariff=bool(bounds))
    if not grid.any() and not bounds:
        title = table.title(columns[0])
        raise InputError(f"{file.label}: column {title} has no value above 0. Choose another.")
    hours = (edges_s[-1] - edges_s[0]) / 3600
    table.facts["times"] = f"{len(time_s):,} distinct; {times.form}"
    table.facts["time span"] = f"{times.show(edges_s[0])} to {times.show(edges_s[-1])} ({hours:,.6g} h)"
    table.facts["total"] = f"{total:,.7g}"
    table.facts["values"] = f"{grid.min():.6g} to {grid.max():.6g}"
    reports.append(table.report(times.start()))
    origin = times.origin(file.label) or origin_of_days(file.label, 3600 * hours, float(edges_s[0]) % DAY_S)
    return Series(names, (edges_s - edges_s[0]).round(6), grid, origin)


def _values(
    table: Table, columns: list[int], bounds: tuple[float, float] | None, allow_empty: bool
) -> np.ndarray:
    """(rows, columns)"""
    unit, (low, high) = _common_unit(table, columns), bounds or (0, 1e30)
    found = []
    for column in columns:
        values = table.numbers(column, low=low, high=high, unit=unit, allow_empty=True)
        stand_ins = _stand_ins(table, column, values, is_tariff=bool(bounds))
        values[stand_ins] = np.nan
        if not allow_empty:
            problem = "seems to mark a missing value. Correct it, or set gaps to hold or zero."
            table.refuse(stand_ins, column, problem, gaps="hold")
            problem = "is not a number. Fill it in, or set gaps to hold or zero."
            table.refuse(np.isnan(values), column, problem, gaps="hold")
        found.append(values)
    return np.column_stack(found)


def _stand_ins(table: Table, column: int, values: np.ndarray, is_tariff: bool) -> np.ndarray:
    """A counter that has no value may report its largest, such as 65535, far above all real ones."""
    marked = np.isin(values, SENTINELS)
    if not marked.any():
        return marked
    if table.unit(column) == PERCENT:
        return marked
    usual = np.nanmax(np.abs(values[~marked]), initial=0)
    return marked & (usual > 0) & (np.abs(values) > 100 * usual) & ((values > 30_000) | is_tariff)


def _common_unit(table: Table, columns: list[int]) -> str:
    """Series side by side may be in different units, such as MB and GB."""
    units = list(filter(None, map(table.unit, columns)))
    if len(units) == len(columns) > 1 and {unit.kind for unit in units} in ({"volume"}, {"rate"}):
        return spelling(min(units))
    return ANY_UNIT


def _fill_gaps(
    table: Table, times: Times, time_s: np.ndarray, values: np.ndarray, file: ProfileFile, is_tariff: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Edges, and a row of `values` between each two. A gap is NaN, or a step of over 1.5 usual steps."""
    steps_s, rule = np.diff(time_s), file.gaps
    usual_s = np.quantile(steps_s, 0.5, method="lower") if len(steps_s) else file.step or DAY_S
    end_s = time_s[-1] + usual_s
    if times.of_day and time_s[-1] - time_s[0] == DAY_S:
        table.facts["24:00"] = "ends the day, so its value is not used"
        time_s, values, end_s = time_s[:-1], values[:-1], time_s[-1]
    elif times.of_day:
        end_s = time_s[0] + DAY_S  # a timetable, whose last value holds until it starts again
    late = np.flatnonzero(np.diff(time_s, append=end_s) > 1.5 * usual_s)
    if is_tariff and times.of_day and (steps_s == usual_s).sum() < _REGULAR_STEPS:
        late = late[:0]  # bands such as night and day, which lack no row
    edges_s = np.append(np.insert(time_s, late + 1, time_s[late] + usual_s), end_s)
    values = np.insert(values, late + 1, np.nan, axis=0)
    gaps = np.isnan(values).sum(axis=1)
    if not gaps.any():
        return edges_s, values
    found = (
        f"{gaps.sum():,} in all, the first at {times.show(edges_s[(gaps > 0).argmax()])}, "
        f"{np.diff(edges_s) @ gaps:,.10g} s together, where the usual step is {usual_s:,.10g} s"
    )
    if rule == "error":
        raise InputError(f"{table.file.label} has gaps: {found}. Fill them in, or set gaps to hold or zero.")
    if rule == "warn":
        table.warn(f"the value before each gap holds through it ({found}). Set gaps to hold or zero.")
    table.facts["gaps"] = f"{found}; filled with {'zero' if rule == 'zero' else 'the value before'}"
    if rule != "zero":
        held = pd.DataFrame(values).ffill().to_numpy()
        values = np.where(np.isnan(held), held[-1], held)  # a profile repeats: its end comes before its start
    return edges_s, np.nan_to_num(values)


def _other_columns(table: Table) -> list[int]:
    return [column for column in table.unused() if table.test(column, bool).any()]


def _value_column(table: Table) -> int:
    """The column that its name shows, or else the only one that is left."""
    if table.find("value") is None:
        if len(others := _other_columns(table)) != 1:
            raise _no_value(table, others)
        table.use("value", others[0])
    if "value" not in table.file.columns:
        _prefer_data(table, table.used["value"])
        _doubt_value(table, table.used["value"])
    return table.used["value"]


def _prefer_data(table: Table, column: int) -> None:
    """Voice takes little of a cell, and peaks at other hours than data."""
    data = [at for at in table.look_alikes("value") if not _is_voice(table, at)]
    if data and _is_voice(table, column):
        table.use("value", data[0])
        table.warn(
            f"column {table.title(column)} seems to count voice, so {table.title(data[0])} is the traffic. "
            f"Set columns: {{value: {table.title(data[0])}}} to confirm this, or name the other."
        )


def _is_voice(table: Table, column: int) -> bool:
    unit = table.unit(column)
    return "voice" in heading(table.names[column]).ideas or (unit is not None and unit.kind == "traffic")


def _doubt_value(table: Table, column: int) -> None:
    """A cell's throughput is its traffic. A user's is a speed."""
    ideas, volumes = heading(table.names[column]).ideas, list(table.look_alikes("value"))
    if "speed" in ideas or ("throughput" in ideas and (volumes or "user" in ideas)):
        reason = "a user's speed falls as the load rises"
    elif ideas & {"quality", "rsrp", "rssi"}:
        reason = "it seems to measure quality"
    else:
        return
    title = table.title(column)
    other = f", or {{value: {table.title(volumes[0])}}} if that is the traffic" if volumes else ""
    table.warn(
        f"column {title} is used as the traffic, but {reason}. "
        f"Set columns: {{value: {title}}} to confirm it{other}."
    )


def _no_value(table: Table, others: list[int]) -> InputError:
    """The likeliest is by its words, or else the first. With no header, it is the largest that is no id."""
    error = table.lacks("the value", table.likely("value"))
    values = {at: table.loose_numbers(at) for at in [*table.look_alikes("value"), *others][:100]}
    measured = [at for at in values if (values[at] > 0).any() and not table.counts_rows(at)]
    measured.sort(key=lambda at: _is_voice(table, at))
    if not any(table.names):
        measured.sort(key=lambda at: (not (values[at] % 1 > 0).any(), -np.nansum(values[at])))
    return guessing(error, columns={"value": table.key(measured[0])}) if measured else error


def _series_column(table: Table, role: str, known: list[str] | None) -> int | None:
    """The column of a long table that names the series."""
    column = table.find(role)
    if role in table.file.columns:
        return column
    index = table.matcher(known or [])
    if column is not None and index(table.names[column]) >= 0:  # a wide table, with a cell named "Site"
        return table.use(role, None)
    if column is None or table.counts_rows(column):
        table.use(role, None)
        named = column_of_names(table, known or [])
        is_wide = any(index(name) >= 0 for name in table.names) or (known is None and len(table.names) > 3)
        if named is None and column is not None and not (is_wide and plain(table.names[column]) == "id"):
            named = column
        for at in table.unused():
            if at != named and heading(table.names[at]).ideas == {"id"} and table.counts_rows(at):
                table.use("row counter", at)
        column = named
    return table.use(role, column)


def _wide_columns(table: Table, role: str, known: list[str] | None, unknown: str) -> dict[str, int]:
    """Each series' column, by its name."""
    columns: dict[str, int] = {}
    index, label = table.matcher(known or []), table.file.label
    for column in _other_columns(table):
        title = table.names[column] or str(column + 1)
        if index(title) < 0 and table.unit(column):
            title = re.sub(r" ?[(\[][^()\[\]]*[)\]]$", "", title)
        if known is not None and index(title) < 0:
            if unknown == "skip":
                continue
            raise InputError(
                f"{label}: column {table.title(column)} is not a known {role}. {suggest(title, known)} "
                f"Set unknown to skip, or columns: {{{role}: …}} if one column holds the names."
                + _BY_ORDER[role]
            )
        name = title if known is None else known[index(title)]
        if columns.setdefault(name, column) != column:
            raise InputError(f'{label} has two columns for "{name}". Remove one.')
        table.use(f"{role} {name}", column)
    if not columns:
        raise table.lacks(f"a known {role}", f"{{{role}: …}}")
    return columns
