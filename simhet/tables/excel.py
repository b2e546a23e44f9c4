"""The rows of an Excel sheet."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any
from xml.etree import ElementTree

from simhet.errors import InputError
from simhet.tables.header import is_value
from simhet.tables.rows import Rows, as_typed, check_size, choose_part, numbered, reading

_FORM = "Excel (.xlsx)"
_FORMULA_OR_MERGE = rb"[<:](?:f|mergeCell)[\s/>]"
_NOT_CALCULATED = rb"""fullCalcOnLoad\s*=\s*["'](?:1|true)"""


def excel_rows(content: bytes, name: str, sheet: str | None) -> Rows:
    try:
        import openpyxl
    except ImportError:
        raise InputError(f"{name} is an Excel file. Run pip install openpyxl, or save it as CSV.") from None

    with reading(name, _FORM):
        parts = zipfile.ZipFile(io.BytesIO(content))
        check_size(name, sum(part.file_size for part in parts.infolist()))
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for page in book.worksheets:
            page.reset_dimensions()  # some programs state a wrong size, which would hide rows
        pages = {page.title: page for page in book.worksheets if any(any(row) for row in page.values)}
        tables = [title for title, page in pages.items() if not _holds_only_notes(page)]
        title = choose_part(name, "sheet", tables if tables and sheet is None else list(pages), sheet)
        with pages[title]._get_source() as source:  # openpyxl's quick mode hides formulas and merged cells
            xml = source.read()
        settings = b"".join(parts.read(part) for part in parts.namelist() if part.endswith("workbook.xml"))
        merged = _merged_ranges(xml, name, calculated=not re.search(_NOT_CALCULATED, settings))
    rows = ([_text(cell) for cell in row] for row in pages[title].iter_rows())
    rows_with_values = xml.count(b"</v></c></row>") + xml.count(b"</is></c></row>")
    return Rows(
        numbered(_unmerged(rows, merged), name, _FORM),
        {"format": "Excel", "sheet": title},
        least_values=lambda width: (rows_with_values - 1) * width,
    )


def _merged_ranges(xml: bytes, name: str, calculated: bool) -> list[str]:
    """On the way, refuse a formula that has no value."""
    ranges = []
    for _, element in ElementTree.iterparse(io.BytesIO(xml)) if re.search(_FORMULA_OR_MERGE, xml) else ():
        tag = element.tag.rpartition("}")[2]
        if tag == "mergeCell":
            ranges.append(element.attrib["ref"])
        elif tag == "row":
            element.clear()
        elif tag == "c" and element.find("{*}f") is not None and not _has_value(element, calculated):
            place = f"cell {element.get('r')}" if element.get("r") else "a cell"
            raise InputError(
                f"{name}, {place} has a formula with no saved value. "
                "Open the file in a spreadsheet program, calculate it, and save it again."
            )
    return ranges


def _has_value(cell: ElementTree.Element, calculated: bool) -> bool:
    """Libraries that write formulas cannot calculate them. They leave the value out, or write 0."""
    value = cell.findtext("{*}v", cell.findtext("{*}is"))
    if cell.get("t") in ("str", "inlineStr"):  # whose value may be empty text
        return value is not None
    return bool(value and value.strip()) and (calculated or value != "0")


def _holds_only_notes(page: Any) -> bool:
    """As a sheet named "Read me" does: no row has two values, or a number."""
    rows = ([str(value) for value in row if value is not None] for row in page.values)
    return not any(len(texts) > 1 or any(map(is_value, texts)) for texts in rows)


def _unmerged(rows: Iterator[list[str]], ranges: list[str]) -> Iterator[list[str]]:
    """A merged cell's value holds in each of its rows.

    It fills several columns only among numbers, since in a title or a header it is one piece of text.
    """
    from openpyxl.utils import range_boundaries

    starting = defaultdict(list)
    for text in ranges:
        left, top, right, bottom = range_boundaries(text)
        starting[top].append((left - 1, right, bottom))
    held: dict[int, tuple[str, int]] = {}  # by column: the value, and the last row in which it holds
    for number, row in enumerate(rows, start=1):
        has_numbers = number in starting and any(re.fullmatch(r"-?[0-9.]+", text) for text in row)
        for left, right, bottom in starting.get(number, ()):
            if left < len(row):
                held |= dict.fromkeys(range(left, right if has_numbers else left + 1), (row[left], bottom))
        held = {column: own for column, own in held.items() if own[1] >= number}
        if any(row):  # a row of nothing but merged cells is only the lower half of the one above
            row += [""] * (max(held, default=-1) + 1 - len(row))
            for column, (value, _) in held.items():
                row[column] = value
        yield row


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    form = cell.number_format or ""
    if type(value) is int and re.fullmatch("0+", form):  # an id such as 007 is often 7 in the format 000
        return str(value).zfill(len(form))
    # From 24:00 on, a time arrives as a duration, or as one of the first dates of Excel's calendar.
    if isinstance(value, datetime) and value.year <= 1904 and not re.search("[dy]", form, re.I):
        value -= datetime(1904, 1, 1) if value.year == 1904 else datetime(1899, 12, 31)
    if isinstance(value, timedelta) and value.days >= 0:
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return as_typed(value)
