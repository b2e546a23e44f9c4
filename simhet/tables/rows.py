"""Any kind of table file as numbered rows of text. What the text means is decided later, alike for all."""

import contextlib
import csv
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any, Literal

import pyarrow as pa

from simhet.errors import InputError, suggest
from simhet.tables.report import guessing
from simhet.tables.text import MAX_BYTES, Text

MAX_VALUES = 100_000_000
MAX_DEPTH = 30  # of JSON and XML

# In order of preference: where semicolons and commas both split every row, the commas are decimal.
DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}

Row = tuple[int, list[str]]  # the number that an editor or a spreadsheet shows, and the values
Simulator = Literal["sumo", "ns2"]


@dataclass(frozen=True)
class Rows:
    rows: Iterator[Row]
    facts: dict[str, str]
    delimiter: str | None = None
    names: list[str] | None = None  # for formats that keep the column names apart from the rows
    guessed_encoding: str | None = None
    crs: str | None = None  # if the file itself names one
    has_shapes: bool = False  # in the first column, as WKT
    simulator: Simulator | None = None  # whose own format the rows come from
    least_values: Callable[[int], int] = lambda width: 0  # known before the rows are read, for the limit


class Typed(str):
    """The text of a number that the file stores as one. Its point is decimal, whatever other cells hold."""


def as_text(value: Any) -> str:
    """A typed value as it would be written in a CSV file. A missing one is empty."""
    text = "" if value is None else str(value)
    return "" if not isinstance(value, str) and text in ("nan", "NaT", "<NA>") else text


def as_typed(value: Any) -> str:
    text = as_text(value)
    return Typed(text) if isinstance(value, float | Decimal) else text


def text_rows(text: Text, name: str, delimiter: str | None) -> Rows:
    """The rows of CSV, TSV and the like."""
    content = text.content
    if hint := re.match(r'"?sep=(.)"?[,;]*(?=[\r\n])', content, re.IGNORECASE):  # Excel's first line
        delimiter, content = delimiter or hint[1], content[hint.end() :]
    delimiter = delimiter or _find_delimiter(content)
    facts = {
        "encoding": text.encoding + (" (guessed; set encoding if it is wrong)" if text.guessed else ""),
        "separated by": DELIMITERS.get(delimiter, delimiter),
    }
    guess = text.encoding if text.guessed else None

    def values(width: int) -> int:
        lines = max(content.count("\n"), content.count("\r"))
        return min((lines - 1) * width, content.count(delimiter) + lines - width)

    rows = _split(content, name, delimiter)
    return Rows(rows, facts, delimiter, guessed_encoding=guess, least_values=values)


def _lines(content: str, delimiter: str) -> Iterator[str]:
    lines = (match[0] for match in re.finditer(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", content))
    if delimiter == " ":
        return (line.strip() + "\n" for line in lines)
    return lines


def _split(content: str, name: str, delimiter: str) -> Iterator[Row]:
    # The csv module lets an unclosed quote swallow the rest of the file. An added empty line shows it.
    lines = itertools.chain(_lines(content, delimiter), ["\n"])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number, values = 1, []
    try:
        for values in reader:
            if reader.line_num > number and _swallows_rows(values, delimiter):
                break
            start, number = number, reader.line_num + 1
            yield start, values
    except csv.Error:
        values = ["too long"]
    if values:
        raise InputError(
            f"{name}, row {number}: a quotation mark is not closed, or a value is far too long. Correct it."
        )


def _swallows_rows(values: list[str], delimiter: str) -> bool:
    """Whether a value of several lines holds a whole row, as it does between two stray quotation marks."""
    return any(
        ("\n" in value or "\r" in value) and value.count(delimiter) >= max(len(values) - 1, 1)
        for value in values
    )


def _find_delimiter(content: str) -> str:
    """The one that splits most of the first rows into the same number of values."""
    start = content[:1_000_000]

    def even_rows(delimiter: str) -> int:
        lines = (line for line in _lines(start, delimiter) if line.strip() and not line.startswith("#"))
        rows = csv.reader(itertools.islice(lines, 200), delimiter=delimiter, skipinitialspace=True)
        try:
            widths = Counter(map(len, rows))
        except csv.Error:
            return 0
        even = max((count for width, count in widths.items() if width > 1), default=0)
        # Spaces also occur in titles, names and dates, so they must split most rows.
        return 0 if delimiter == " " and even <= widths.total() / 2 else even

    best = max("\t;|,", key=even_rows)
    return best if even_rows(best) else " " if even_rows(" ") else ","


def column_rows(columns: Mapping[str, Sequence[str]]) -> Rows:
    """The rows of a table that is given column by column."""
    rows = enumerate(map(list, zip(*columns.values(), strict=True)), start=1)
    return Rows(rows, {"format": "a table in the scenario"}, names=list(columns))


def parquet_rows(content: bytes, name: str) -> Rows:
    import pyarrow.parquet as pq

    def rows(file: pq.ParquetFile) -> Iterator[list[str]]:
        unpacked = 0
        for batch in file.iter_batches(batch_size=1024):
            check_size(name, unpacked := unpacked + batch.nbytes)
            yield from batch_rows(batch)

    with reading(name, "Parquet"):
        file = pq.ParquetFile(pa.BufferReader(content))
        meta, names = file.metadata, file.schema_arrow.names
    check_size(name, sum(meta.row_group(group).total_byte_size for group in range(meta.num_row_groups)))
    check_values(name, meta.num_rows * meta.num_columns)
    return Rows(numbered(rows(file), name, "Parquet"), {"format": "Parquet"}, names=names)


def batch_rows(batch: Any) -> Iterator[list[str]]:
    """The rows of an Arrow batch."""
    columns = (map(as_typed, column.to_pylist()) for column in batch.columns)
    return map(list, zip(*columns, strict=True))


def numbered(rows: Iterator[list[str]], name: str, form: str) -> Iterator[Row]:
    with reading(name, form):  # a library may meet damage only as it reads
        yield from enumerate(rows, start=1)


@contextlib.contextmanager
def reading(name: str, form: str, copy: Path | None = None) -> Iterator[None]:
    """Libraries raise errors of any class for a damaged file. They may know it by the path of a `copy`."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        reason = str(error).replace(str(copy), name) if copy else error
        raise InputError(f"{name} cannot be read as {form} ({reason}). Save it again, or as CSV.") from None


def check_size(name: str, unpacked_bytes: int) -> None:
    if unpacked_bytes > MAX_BYTES:
        raise InputError(
            f"{name} unpacks to {unpacked_bytes / 1e6:,.0f} MB or more, and the limit is "
            f"{MAX_BYTES / 1e6:g} MB. Cut it down to the part that you need."
        )


def check_values(name: str, count: int) -> None:
    if count > MAX_VALUES:
        raise InputError(
            f"{name} has {count:,} values or more, and the limit is {MAX_VALUES:,}. "
            "Cut it down to the part that you need."
        )


def choose_part(name: str, kind: str, parts: list[str], wanted: str | None) -> str:
    """The one sheet, layer or packed table of a file, or the one that the key `sheet` names."""
    if not parts:
        raise InputError(f"{name} is empty: it has no {kind} with values.")
    if wanted is None and len(parts) > 1:
        error = InputError(f"{name} has several {kind}s. Set sheet to one of: {', '.join(parts[:50])}.")
        raise guessing(error, sheet=parts[0])
    for part in parts:
        if wanted is None or _caseless(part) == _caseless(wanted):
            return part
    raise InputError(f'{name} has no {kind} "{wanted}" with values. {suggest(wanted, parts)}')


def _caseless(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()
