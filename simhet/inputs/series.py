"""A table of traffic over time, with a series for each cell or area."""

import re
from typing import Literal

import numpy as np
import pandas as pd

from simhet.errors import InputError, suggest
from simhet.inputs.ids import CELL_IDS, column_of_names
from simhet.inputs.profile import ROLES, ProfileFile, open_table, other_columns, sample_times, value_column
from simhet.inputs.samples import Samples, on_one_grid
from simhet.tables.header import plain
from simhet.tables.report import FileReport
from simhet.tables.roles import Role, Roles
from simhet.tables.table import Table
from simhet.tables.words import heading
from simhet.traffic.profile import Series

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
_BY_ORDER = {"cell": " If the names differ on purpose, set match: order.", "area": ""}


class SeriesFile(ProfileFile):
    unknown: Literal["error", "skip"] = "error"  # for series that name no cell or area


def read_series(file: SeriesFile, role: str, known: list[str] | None, reports: list[FileReport]) -> Series:
    """A series for each cell or area, as `role` says: by a column of ids, or else a column for each.

    With `known` names, the series are given those that they match.
    """
    table = open_table(file, ROLES | {role: SERIES[role]})
    if (column := _series_column(table, role, known)) is not None:
        if known is not None:
            table.keep_known(column, known, f"a known {role}", file.unknown, _BY_ORDER[role])
        series, names = pd.factorize(table.ids(column))
        samples = Samples(sample_times(table, file, series), series, [value_column(table)], list(names))
    else:
        series = np.zeros(len(table), dtype=int)
        times = sample_times(table, file, series)
        columns = _wide_columns(table, role, known, file.unknown)
        samples = Samples(times, series, list(columns.values()), list(columns))
    table.facts["series"] = f"{len(samples.names):,}"
    found = on_one_grid(table, samples, file.repeats, file.gaps, file.step)
    reports.append(table.report())
    return found


def _series_column(table: Table, role: str, known: list[str] | None) -> int | None:
    """The column of a long table that names the series."""
    column = table.find(role)
    if role in table.file.columns:
        return column
    index = table.matcher(known or [])
    if column is not None and index(table.names[column]) >= 0:  # a wide table, with a cell named "Site"
        del table.used[role]
        return None
    if column is None or table.counts_rows(column):
        table.used.pop(role, None)
        named = column_of_names(table, known or [])
        is_wide = any(index(name) >= 0 for name in table.names) or (known is None and len(table.names) > 3)
        if named is None and column is not None and not (is_wide and plain(table.names[column]) == "id"):
            named = column
        for at in table.unused():
            if at != named and heading(table.names[at]).ideas == {"id"} and table.counts_rows(at):
                table.used["row counter"] = at
        column = named
    return column if column is None else table.used.setdefault(role, column)


def _wide_columns(table: Table, role: str, known: list[str] | None, unknown: str) -> dict[str, int]:
    """Each series' column, by its name."""
    columns: dict[str, int] = {}
    index, label = table.matcher(known or []), table.file.label
    for column in other_columns(table):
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
    if not columns:
        raise table.lacks(f"a known {role}", f"{{{role}: …}}")
    table.used |= {f"{role} {name}": column for name, column in columns.items()}
    return columns
