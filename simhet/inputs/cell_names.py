"""The columns that name cells, and the names of the cells in a site table."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from simhet.inputs.bands import carrier_column
from simhet.tables.header import OPENCELLID, plain
from simhet.tables.table import Table
from simhet.tables.words import UNKNOWN, heading

CELL_IDS = "cell id, cell name, cell., site id, site name, site."  # what such a heading means


def id_column(table: Table, repeats: str) -> int | None:
    column = _chosen_column(table, repeats)
    if column is not None and "cell" not in table.file.columns:
        _spell_out_opencellid(table, column)
    return column


def keep_first(table: Table, column: int) -> np.ndarray:
    """Keep the first row with each id, and say which those were."""
    first = _occurrence(table.ids(column)) == 1
    if not first.all() and (apart := _sector_column(table, column, int(first.argmin()))) is not None:
        table.warn(
            f"repeats: first leaves out {(~first).sum():,} rows, though they differ in column "
            f"{table.title(apart)}. Set repeats: number to keep each as a cell."
        )
    table.keep(first, "repeats")
    return first


def _chosen_column(table: Table, repeats: str) -> int | None:
    """A column that is known only by its words must also tell the rows apart."""
    column = table.find("cell", first=True, by_words=False)
    if "cell" in table.file.columns:
        return column
    if column is None:
        certain = [at for at, own in table.look_alikes("cell").items() if not own.doubtful]
        usable = list(filter(table.is_distinct, certain)) or (certain if repeats != "error" else [])
        return table.use("cell", usable[0]) if usable else None
    if plain(table.names[column]) == "id" and table.counts_rows(column) and (names := own_names(table)):
        title = table.title(column)
        table.warn(
            f"the cells are named by column {title}, which only counts the rows. "
            f"Set columns: {{cell: {table.title(names[0])}}} to use that column, or {{cell: {title}}}."
        )
    return column


def own_names(table: Table) -> list[int]:
    """The unused columns that could name the cells: by their words, or as a first column of short labels."""
    alike = list(table.look_alikes("cell"))
    if 0 in table.strangers() and table.matches(0, r"\pL[\pL\pN_.-]{0,30}").all():
        alike.append(0)
    return [at for at in alike if len(table) > 1 and table.is_distinct(at) and not table.counts_rows(at)]


def label_columns(table: Table) -> list[int]:
    """The columns that name or number cells or sectors, and the one that names the rows."""
    found = []
    for column, name in enumerate(table.names):
        ideas, unit = heading(name)
        is_label = not unit and ideas <= {"cell", "pci", "id", "name", "site", "serving", UNKNOWN}
        if is_label and ideas & {"cell", "pci"} and not (table.loose_numbers(column) % 1 > 0).any():
            found.append(column)
    named = table.find("cell", first=True, by_words=False)
    if named is not None and not (found and table.counts_rows(named)):
        found.append(named)
    return found or own_names(table)


def _spell_out_opencellid(table: Table, column: int) -> None:
    """OpenCelliD's cell numbers are unique only within a network and an area."""
    parts = [table.named(name) for name in OPENCELLID[:5]]
    if all(parts):
        table.values[column] = pc.binary_join_element_wise(*(table.values[part[0]] for part in parts), "-")
        table.composed.add(column)
        table.facts["ids"] = "-".join(OPENCELLID[:5])


def read_names(table: Table, column: int, repeats: str) -> np.ndarray:
    ids = table.ids(column)
    if repeats in ("number", "merge"):
        ids = np.array(
            [id_ if n == 1 else f"{id_}#{n}" for id_, n in zip(ids, _occurrence(ids), strict=True)]
        )
    if (again := _occurrence(ids) > 1).any():
        _refuse_repeats(table, column, again)
    return ids.astype(str)


def _refuse_repeats(table: Table, column: int, again: np.ndarray) -> None:
    apart, names = _sector_column(table, column, int(again.argmax())), own_names(table)
    named = f"columns: {{cell: {table.title(names[0]) if names else '…'}}}"
    if apart is None:
        fix = f". Correct it, choose another column with {named}, or set repeats to first or number."
    else:
        kind = "sectors" if apart == table.find("azimuth_deg") else "different cells"
        keys = (
            f"{named} to name each, or else repeats: number"
            if names
            else "repeats: number to keep each as a cell"
        )
        fix = f", but they differ in column {table.title(apart)}, so they are {kind}. Set {keys}."
    is_open = names and "cell" not in table.file.columns
    guess = {"columns": {"cell": table.key(names[0])}} if is_open else {"repeats": "number"}
    table.refuse(again, column, f"is also the id of an earlier row{fix}", **guess)


def _sector_column(table: Table, ids_at: int, row: int) -> int | None:
    """The column of azimuths or carriers, if this row differs there from another with its id."""
    ids = table.ids(ids_at)
    for column in (table.find("azimuth_deg"), carrier_column(table)):
        if column is not None and len(set(table.text(column)[ids == ids[row]])) > 1:
            return column
    return None


def _occurrence(ids: np.ndarray) -> np.ndarray:
    """1 for the first row with each id, 2 for the second, and so on."""
    return pd.Series(ids).groupby(ids).cumcount().to_numpy() + 1


def column_of_names(table: Table, known: list[str]) -> int | None:
    """The one unused column that holds mostly `known` names, in a table that has no column for each."""
    index = table.matcher(known)
    if any(index(name) >= 0 for name in table.names):
        return None
    found = []
    for column in table.unused():
        texts = table.values[column].unique()[:200].to_pylist()
        if 2 * sum(index(text) >= 0 and not text.isdecimal() for text in texts) > len(texts):
            found.append(column)
    return found[0] if len(found) == 1 else None
