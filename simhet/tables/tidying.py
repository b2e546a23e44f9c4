"""What is done to every table before a format reads it: units are taken up; comments and footers left out."""

import itertools
import re
from collections import deque
from collections.abc import Iterator

import numpy as np

from simhet.tables.dates import respell
from simhet.tables.header import filled, is_value, plain
from simhet.tables.numbers import is_missing
from simhet.tables.rows import Row
from simhet.tables.table import Table
from simhet.tables.units import split_unit, unit_of
from simhet.tables.words import heading

TOTALS = (
    "total totals grandtotal sum summe gesamt totale totaal totalgeneral suma soma razem "
    "итого всего 合计 合計"
)
_FOOTER_WORDS = {plain(word) for word in TOTALS.split()} | {
    *("average", "mean", "max", "min", "maximum", "minimum", "count", "records", "rows", "end", "page"),
    *("source", "note", "generated", "exported", "printed", "created", "quelle", "stand", "fuente", "fonte"),
}
_FOOTER_ROWS = 12
_TIME_PATTERN = r"(?:yy+|jj+|aa+|mm|dd|tt|hh)(?:[-/.: t]?(?:yy+|jj+|aa+|mm|dd|tt|hh|ss))+|utc|#|count|users"


def take_units(rows: Iterator[Row], facts: dict[str, str]) -> tuple[list[str], Iterator[Row]]:
    """The first row if it holds units, and the rows of data."""
    top = list(itertools.islice(rows, 2))
    if len(top) < 2 or len(top[0][1]) < 2 or not _is_under_the_header(top[0][1], top[1][1]):
        return [], itertools.chain(top, rows)
    number, texts = top[0]
    facts["row of units"] = str(number)
    return list(texts), itertools.chain(top[1:], rows)


def _is_under_the_header(row: list[str], below: list[str]) -> bool:
    """Whether a first row holds units, or second names such as a vendor's counters have, and not data."""
    if any(map(_is_number, row)):
        return False
    if all(text.strip() in ("", "-", "[-]", "(-)") for text in row):  # for "has no unit"
        return True
    over_numbers = [text for text, value in zip(row, below, strict=False) if _is_number(value)]
    if any(
        unit_of(text) or re.fullmatch(_TIME_PATTERN, text.lower().strip("()[] ")) for text in over_numbers
    ):
        return True
    if not row[0].strip():  # the times and ids have no second name
        return sum(not is_missing(text) for text in over_numbers) > 1
    return len(over_numbers) == len(row) == len(below) and not any(map(is_missing, row))


def _is_marked(text: str) -> bool:
    """Whether a row's first value begins as a comment does."""
    return text.startswith("#") and not is_missing(text)


def without_footer(rows: Iterator[Row], width: int, facts: dict[str, str]) -> Iterator[Row]:
    last = deque(itertools.islice(rows, _FOOTER_ROWS + 1))
    for row in rows:
        yield last.popleft()
        last.append(row)
    held = list(last)
    for end in range(1, len(held)) if width > 1 else ():
        if all(_is_footer(row, held[end - 1], width) for row in held[end:]):
            texts = (f'row {n} ("{" ".join(" ".join(values).split())[:40]}")' for n, values in held[end:])
            facts["footer skipped"] = ", ".join(texts)
            del held[end:]
            break
    yield from held


def _is_footer(row: Row, last_data: Row, width: int) -> bool:
    """It must both read like a footer and fail to be data, since a site may well be named "Total"."""
    (number, values), (last_number, data) = row, last_data
    text = next(value.strip() for value in values if value.strip())
    words = [plain(word) for word in re.findall(r"[^\W\d_]+", text[:200])]
    if _shape(text) == _shape(data[0]) and filled(values) > 1:
        return False
    under_numbers = bool(_is_number(data[0]) or respell(data[0])) and not is_value(text)
    if _FOOTER_WORDS & {*words, plain(text)} or heading(text).ideas & {"total", "mean", "max"}:
        return under_numbers or len(values) < width or filled(values) == 1
    is_sentence = len(words) > 1 or bool(re.fullmatch(r"[-=*_ ]{3,}", text))
    set_apart = number > last_number + 1 or (len(values) == 1 and len(text.split()) > 2)
    return filled(values) == 1 and (
        (is_sentence and set_apart)
        or (under_numbers and respell(text) is None and (is_sentence or text.isalpha()))
    )


def _is_number(text: str) -> bool:
    return is_value(split_unit(text.strip())[0])


def _shape(text: str) -> str:
    return re.sub(r"[^\W\d_]+", "a", re.sub(r"\d+", "9", text.strip()))


def leave_out_comments(table: Table) -> None:
    """Rows that begin with #, unless that is how the first column's values are written, as in #1, #2, #3."""
    marked = table.matches(0, "#.*") if table.names else np.zeros(0, bool)
    if not marked.any() or marked.all():
        return
    marked = table.test(0, _is_marked)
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


def leave_out_totals(table: Table) -> None:
    if len(table) < 2 or plain(table.values[0][-1].as_py()) not in map(plain, TOTALS.split()):
        return
    for column in range(1, len(table.names)):
        values = table.loose_numbers(column)
        if len(table) > 2 and values[-1] and np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-3):
            table.keep(np.arange(len(table)) < len(table) - 1, "being the totals")
            return
    raise table.error(-1, 0, "looks like a row of totals. Remove the row, or rename it if it is data.")


def join_unit_columns(table: Table) -> None:
    """A column such as "height unit" gives the unit of each value in "height", or else in the one before."""
    for column, name in enumerate(table.names):
        if "unit" not in heading(name).ideas:
            continue
        texts = [text for text in table.values[column].unique().to_pylist() if not is_missing(text)]
        if not texts or not all(map(unit_of, texts)):
            continue
        stems = (re.sub(r"[^\W_]+\W*$", "", name), re.sub(r"^[^\W_]+", "", name))
        own = next((at for stem in stems for at in table.named(stem)), column - 1)
        # A position's unit is that of two columns.
        is_position = heading(table.names[own]).ideas & {"lat", "lon", "x", "y"}
        if own >= 0 and not is_position and table.test(own, is_value).any():
            has_both = table.test(own, is_value) & table.test(column, texts.__contains__)
            values = table.text(own)
            values[has_both] += " " + table.text(column)[has_both]
            table.replace(own, values)
            table.use(f"unit of {table.title(own)}", column)
