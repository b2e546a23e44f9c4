"""Any kind of table file as numbered rows of text. What the text means is decided later, alike for all."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from simhet.errors import InputError, suggest
from simhet.tables.text import MAX_BYTES, Text

MAX_VALUES = 100_000_000
MAX_DEPTH = 30  # of JSON and XML

# In order of preference: where semicolons and commas both split every row, the commas are decimal.
DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}

# A formula whose result is empty text has t="str".
_BARE_FORMULA = rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'

Row = tuple[int, list[str]]  # the number that an editor or a spreadsheet shows, and the values


@dataclass(frozen=True)
class Rows:
    rows: Iterator[Row]
    facts: dict[str, str]
    delimiter: str | None = None
    names: list[str] | None = None  # for formats that keep the column names apart from the rows
    guessed_encoding: str | None = None
    crs: str | None = None  # if the file itself names one


def as_text(value: Any) -> str:
    """A typed value as it would be written in a CSV file. A missing one is empty."""
    text = "" if value is None else str(value)
    return "" if not isinstance(value, str) and text in ("nan", "NaT", "<NA>") else text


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
    return Rows(_split(content, name, delimiter), facts, delimiter, guessed_encoding=guess)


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
    import pyarrow as pa
    import pyarrow.parquet as pq

    def rows(file: pq.ParquetFile) -> Iterator[list[str]]:
        unpacked = 0
        for batch in file.iter_batches(batch_size=1024):
            _check_size(name, unpacked := unpacked + batch.nbytes)
            yield from map(_texts, zip(*(column.to_pylist() for column in batch.columns), strict=True))

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        meta, names = file.metadata, file.schema_arrow.names
    except (pa.ArrowException, OSError, ValueError) as error:
        raise _damaged(name, "Parquet", error) from None
    _check_size(name, sum(meta.row_group(group).total_byte_size for group in range(meta.num_row_groups)))
    check_values(name, meta.num_rows * meta.num_columns)
    return Rows(_numbered(rows(file), name, "Parquet"), {"format": "Parquet"}, names=names)


def excel_rows(content: bytes, name: str, sheet: str | None) -> Rows:
    if b"[Content_Types].xml" not in content and b"PK\x05\x06" in content:  # a whole archive, but no workbook
        raise InputError(f"{name} is a zip archive, not an .xlsx file. Unpack it, and give the table's path.")
    try:
        import openpyxl
    except ImportError:
        raise InputError(f"{name} is an Excel file. Run pip install openpyxl, or save it as CSV.") from None

    try:
        _check_size(name, sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()))
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for page in book.worksheets:
            page.reset_dimensions()  # some programs state a wrong size, which would hide rows
        pages = {page.title: page for page in book.worksheets if any(any(row) for row in page.values)}
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class of its own
        raise _damaged(name, "Excel (.xlsx)", error) from None
    if not pages:
        raise InputError(f"{name} is empty.")
    if sheet is None and len(pages) > 1:
        raise InputError(f"{name} has several sheets. Set sheet to one of: {', '.join(pages)}.")
    title = next((title for title in pages if sheet is None or title.casefold() == sheet.casefold()), None)
    if title is None:
        raise InputError(f'{name} has no sheet "{sheet}" with values. {suggest(sheet, pages)}')
    with pages[title]._get_source() as xml:  # openpyxl shows such a cell as an empty one
        if formula := re.search(_BARE_FORMULA, xml.read()):
            raise InputError(
                f"{name}, cell {formula[1].decode()} has a formula with no saved value. "
                "Open the file in a spreadsheet program, and save it again."
            )
    rows = ([_excel_text(cell) for cell in row] for row in pages[title].iter_rows())
    return Rows(_numbered(rows, name, "Excel (.xlsx)"), {"format": "Excel", "sheet": title})


def _excel_text(cell: Any) -> str:
    # An id such as 007 is often the number 7 with the format 000.
    if type(cell.value) is int and re.fullmatch("0+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    value = cell.value
    # From 24:00 on, a time arrives as a duration, or as one of the first dates of Excel's calendar.
    if isinstance(value, datetime) and value.year <= 1904 and not re.search("[dy]", cell.number_format, re.I):
        value -= datetime(1904, 1, 1) if value.year == 1904 else datetime(1899, 12, 31)
    if isinstance(value, timedelta) and value.days >= 0:
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return as_text(value)


def _texts(values: Iterable[Any]) -> list[str]:
    return [as_text(value) for value in values]


def _numbered(rows: Iterator[list[str]], name: str, form: str) -> Iterator[Row]:
    try:
        yield from enumerate(rows, start=1)
    except InputError:
        raise
    except Exception as error:  # damage that the library meets only as it reads
        raise _damaged(name, form, error) from None


def _damaged(name: str, form: str, error: Exception) -> InputError:
    return InputError(f"{name} cannot be read as {form} ({error}). Save it again, or as CSV.")


def _check_size(name: str, unpacked_bytes: int) -> None:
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
