"""What is done to every table before a format reads it."""

import re
from typing import TYPE_CHECKING

import numpy as np

from simhet.tables.header import is_value, plain
from simhet.tables.margins import TOTALS, is_marked
from simhet.tables.numbers import is_missing
from simhet.tables.units import unit_of
from simhet.tables.words import heading

if TYPE_CHECKING:
    from simhet.tables.table import Table


def leave_out_comments(table: "Table") -> None:
    """Rows that begin with #, unless that is how the first column's values are written, as in #1, #2, #3."""
    marked = table.matches(0, "#.*") if table.names else np.zeros(0, bool)
    if not marked.any() or marked.all():
        return
    marked = table.test(0, is_marked)
    spaced = table.test(0, lambda text: bool(re.match(r"#+(\s|$)", text)))
    openings = {text[0].isdigit() for text in table.text(0)[~marked] if text}
    like_the_rest = table.test(0, lambda text: text.lstrip("#")[:1].isdigit() in openings)
    comments = spaced | (marked & like_the_rest & (marked.mean() <= 0.5))
    if (unclear := marked & ~spaced).any() and marked.mean() <= 0.5:
        row = unclear.argmax()
        reading = "a comment" if comments[row] else "data"
        table.warn(
            f"row {table.row_numbers[row]} begins with #, and is read as {reading}. "
            "Put a space after the # of a comment, and take it off a name."
        )
    table.keep(~comments, "a leading #")


def leave_out_totals(table: "Table") -> None:
    if len(table) < 2 or plain(table.values[0][-1].as_py()) not in map(plain, TOTALS.split()):
        return
    for column in range(1, len(table.names)):
        values = table.loose_numbers(column)
        if len(table) > 2 and values[-1] and np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-3):
            table.keep(np.arange(len(table)) < len(table) - 1, "being the totals")
            return
    raise table.error(-1, 0, "looks like a row of totals. Remove the row, or rename it if it is data.")


def join_unit_columns(table: "Table") -> None:
    """A column such as "height unit" gives the unit of each value in "height", or else in the one before."""
    for column, name in enumerate(table.names):
        if "unit" not in heading(name).ideas:
            continue
        texts = [text for text in table.values[column].unique().to_pylist() if not is_missing(text)]
        if not texts or not all(map(unit_of, texts)):
            continue
        stems = (re.sub(r"[^\W_]+\W*$", "", name), re.sub(r"^[^\W_]+", "", name))
        own = next((at for stem in stems for at in table.named(stem)), column - 1)
        is_position = heading(table.names[own]).ideas & {
            "lat",
            "lon",
            "x",
            "y",
        }  # whose unit is of two columns
        if own >= 0 and not is_position and table.test(own, is_value).any():
            has_both = table.test(own, is_value) & table.test(column, texts.__contains__)
            values = table.text(own)
            values[has_both] += " " + table.text(column)[has_both]
            table.replace(own, values)
            table.used[f"unit of {table.title(own)}"] = column
