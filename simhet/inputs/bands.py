"""The carrier that each row of a site table is on."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from simhet.tables.header import fold

if TYPE_CHECKING:
    from simhet.tables.table import Table


class Band(NamedTuple):
    """One of the scenario's carriers. A scenario that lists none has one, whose name is empty."""

    name: str
    mhz: float
    resource_units: int


def read_carriers(table: "Table", bands: Sequence[Band]) -> np.ndarray:
    """Each row's index into `bands`."""
    column = table.find("carrier", first=True)
    if column is None:
        if len(bands) > 1:
            raise table.lacks("the carrier, which radio.carriers calls for", "{carrier: …}")
        return np.zeros(len(table), dtype=int)
    texts = table.text(column)
    if not bands[0].name:
        if len(set(map(fold, texts)) - {""}) > 1:
            table.warn(
                f"its cells are on several carriers, but all will interfere. {table.describe(column)} "
                "List them under radio.carriers, pick one with where, or set columns: {carrier: null}."
            )
        return np.zeros(len(table), dtype=int)
    index = np.fromiter(map(table.matcher([band.name for band in bands]), texts), int, len(table))
    entries = [f"{{name: {name}, mhz: …, resource_units: …}}" for name in sorted(set(texts[index < 0]))]
    problem = f"is not in radio.carriers. Leave its rows out with where, or add: {', '.join(entries)}."
    table.refuse(index < 0, column, problem)
    return index
