"""Columns that tell rows apart."""

import numpy as np
import pandas as pd

from simhet.tables.grid import distinct
from simhet.tables.table import Table

CELL_IDS = "cell id, cell name, cell., site id, site name, site."  # what such a heading means


def telling_column(table: Table, key: np.ndarray, first: int, second: int) -> int | None:
    """The unused column of labels that best tells apart the rows with one `key`, such as these two."""
    best = {}
    for column in table.unused():
        texts = table.values[column]
        if texts[first] == texts[second] or table.counts_rows(column):
            continue
        labels, label = distinct(texts)
        values = table.loose_numbers(column)
        is_varied = len(labels) > len(table) / 2 or (len(labels) > 20 and (values % 1 > 0).any())
        if np.isnan(values).all() or not is_varied:  # or else it is a measurement
            best[column] = (pd.DataFrame({"key": key, "label": label}).duplicated().sum(), len(labels))
    return min(best, key=best.__getitem__, default=None)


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
