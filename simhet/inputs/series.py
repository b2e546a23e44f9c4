"""A table of traffic over time, with a series for each cell or area."""

import re
from typing import Literal

from simhet.errors import InputError, suggest
from simhet.inputs.ids import CELL_IDS, column_of_names
from simhet.inputs.profile import (
    ROLES,
    ProfileFile,
    open_table,
    other_columns,
    timed_rows,
    value_column,
    whole_series,
)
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
        samples = timed_rows(table, file, table.ids(column))
        columns, names = [value_column(table)], samples.names
    else:
        samples = timed_rows(table, file)
        wide = _wide_columns(table, role, known, file.unknown)
        columns, names = list(wide.values()), list(wide)
    table.facts["series"] = f"{len(names):,}"
    return whole_series(samples, file, columns, names, reports)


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
        table.use(f"{role} {name}", column)
    if not columns:
        raise table.lacks(f"a known {role}", f"{{{role}: …}}")
    return columns
