"""Which row names the columns."""

import itertools
import re
import unicodedata
from collections.abc import Callable

from simhet.errors import InputError
from simhet.tables.rows import Row

OPENCELLID = [
    *("radio", "mcc", "net", "area", "cell", "unit", "lon", "lat"),
    *("range", "samples", "changeable", "created", "updated", "averageSignal"),
]
_BARE_LETTERS = str.maketrans("łøıđ", "loid")  # which Unicode does not take apart


def is_opencellid(values: list[str]) -> bool:
    """Whether this is a row of data from OpenCelliD, whose downloads by country have no header."""
    if len(values) < len(OPENCELLID) or filled(values[len(OPENCELLID) :]):
        return False
    radio = plain(values[0]) in ("gsm", "umts", "cdma", "lte", "nr", "nbiot")
    return radio and all(map(is_value, values[1:5] + values[6:8]))


def plain(name: str) -> str:
    """A column name without its case, accents, spaces and punctuation: "X (m)" and "x_m" are both "xm"."""
    letters = unicodedata.normalize("NFKD", name).casefold().translate(_BARE_LETTERS)
    return "".join(filter(str.isalnum, letters)) or name.strip()


def fold(value: object) -> str:
    """A value as it looks, without its case and the ways in which Unicode can spell one letter."""
    return visible(unicodedata.normalize("NFKC", str(value)).casefold())


def visible(text: str) -> str:
    """With one plain space for any run of spaces, and without marks that do not print, as soft hyphens."""
    if not text.isascii():
        text = "".join(char for char in text if unicodedata.category(char) != "Cf")
    return " ".join(text.split()).replace("\N{NON-BREAKING HYPHEN}", "-").replace("\N{HYPHEN}", "-")


def is_value(text: str) -> bool:
    """Whether this looks like a number, a date or a time."""
    return bool(re.fullmatch(r"[-+−.,]{0,2}\d[-+\d.,:/'\seETZ]*(?:[aApP][mM])?", text.strip()))


def filled(values: list[str]) -> int:
    return sum(bool(value.strip()) for value in values)


def find_header(top: list[Row], known: Callable[[str], bool], name: str) -> tuple[int | None, int]:
    """Among a file's first rows, the index of the header (None if there is none) and of the first data row.

    The header is the row with the most `known` names. With no such row, it is the first row after any titles,
    unless that row holds a number.
    """
    rows = [values for _, values in top]
    start = first_after_titles(top)
    # pandas leaves its index without a name, and calls a series that has none "0".
    for above, below in itertools.pairwise(rows[: start + 2]):
        unnamed_index = len(above) == len(below) == 2 and not above[0].strip() and is_value(below[0])
        if unnamed_index and (not is_value(above[1]) or (above[1] == "0" and "-" in below[0][1:])):
            return rows.index(above), rows.index(above) + 1

    def score(index: int) -> tuple[int, int]:
        values, below = rows[index], rows[index + 1 :]
        named = [at for at, value in enumerate(values) if not is_value(value) and known(value)]
        if any(map(is_value, values)):
            # Numbers may head a wide table ("time, 101, 102"), but a word that recurs under itself is data.
            named = [at for at in named if not any(row[at : at + 1] == [values[at]] for row in below)]
            under = [value for row in below[:1] for at, value in enumerate(row) if at in named]
            if index > start and not any(map(is_value, under)):
                return 0, 0
        return (len(named), filled(values)) if named else (0, 0)

    header = max(range(len(rows)), key=score)
    if not score(header)[0] or header < start:
        return (None, start) if any(map(is_value, rows[start])) else (start, start + 1)
    for number, values in top[:header]:
        if filled(values) >= filled(rows[header]) and sum(map(is_value, values)) >= filled(values) / 2:
            raise InputError(
                f"{name}, row {number} looks like data, but the header is below it, in row {top[header][0]}. "
                f"Move the header up, or set header: {top[header][0]} to skip the rows above it."
            )
    return header, header + 1


def first_after_titles(top: list[Row]) -> int:
    """The index of the first row that is not a lone piece of text above wider rows."""
    if all(filled(values) == 1 for _, values in top):
        return 0
    return next(index for index, (_, row) in enumerate(top) if filled(row) > 1 or any(map(is_value, row)))
