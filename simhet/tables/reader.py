"""The one table reader: the steps from a file to a `Table`."""

import functools
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from simhet.errors import InputError, suggest
from simhet.tables import rows as formats
from simhet.tables.archive import is_archive, unpack
from simhet.tables.excel import excel_rows
from simhet.tables.file import TableFile
from simhet.tables.geojson import geojson_rows
from simhet.tables.gis import SHAPEFILE_PARTS, map_format, map_rows
from simhet.tables.header import OPENCELLID, find_header, first_after_titles, fold, is_opencellid, plain
from simhet.tables.roles import Roles, as_role
from simhet.tables.rows import Row, Rows
from simhet.tables.table import Table
from simhet.tables.text import Text, decode, read_bytes
from simhet.tables.tidying import (
    join_unit_columns,
    leave_out_comments,
    leave_out_totals,
    take_units,
    without_footer,
)
from simhet.tables.units import unit_of
from simhet.tables.where import passes

MAX_COLUMNS = 25_000
_TOP_ROWS = 100  # the header is looked for among these

OtherFormat = Callable[[Text, str], Rows | None]  # the rows of a named text, if it is in this format


def read_table(file: TableFile, roles: Roles, other: OtherFormat | None = None) -> Table:
    """The rows that `file.where` picks, as text under the columns' names."""
    for role in file.columns:
        if role not in roles:
            raise InputError(f'{file.label}: columns has an unknown key "{role}". {suggest(role, roles)}')
    source = _open(file, other, timed="time" in roles)
    rows: Iterator[Row] = (row for row in source.rows if "".join(row[1]).strip())
    names, facts, title_rows = source.names, source.facts, 0
    top = list(itertools.islice(rows, _TOP_ROWS))
    rows = itertools.chain(top, rows)
    if names is None:
        names, rows, title_rows = _split_header(file, roles, rows, source)
    if len(names) > MAX_COLUMNS:
        raise InputError(f"{file.label} has {len(names):,} columns, and the limit is {MAX_COLUMNS:,}.")
    formats.check_values(file.label, source.least_values(len(names)))
    unit_texts, rows = take_units(rows, facts)
    if source.names is None:
        rows = without_footer(rows, len(names), facts)
    table = Table.of(file, source, names, _even(rows, len(names), file.label, source.delimiter, facts))
    table.roles, table.unit_texts, table.title_rows = roles, unit_texts, title_rows
    table.units = {at: unit for at, text in enumerate(unit_texts) if (unit := unit_of(text))}
    table.title_texts = [text for number, values in top if number <= title_rows for text in values]
    if source.names is None:
        leave_out_comments(table)
    join_unit_columns(table)
    for key, match in file.where.items():
        column = table.locate(key, "where")
        passed = passes(table, column, match, text_fails=True)
        if len(table) and not passed.any():
            raise InputError(f"{file.label}: no row passes where.{key}. {table.describe(column)}")
        table.keep(passed, f"where.{key}")
    leave_out_totals(table)
    return table


def _open(file: TableFile, other: OtherFormat | None, timed: bool) -> Rows:
    """Tell the format from the content, because file names often lie."""
    if file.path is None:
        return formats.column_rows(file.data or {})
    content, parts, sheet, facts = read_bytes(file.path), None, file.sheet, {}
    if is_archive(content):
        facts["unpacked"], content, parts = unpack(content, file.label, sheet)
        sheet = None if fold(sheet) == fold(facts["unpacked"]) else sheet
    if form := map_format(content):
        if parts is None:
            parts = _shapefile_parts(file.path) if form == "Shapefile" else {}
        source = map_rows(content, parts, form, file, sheet, timed)
    elif content.startswith(b"PK\x03\x04"):
        source = excel_rows(content, file.label, sheet)
    elif content.startswith(b"PAR1") and b"\0" in content:
        source = formats.parquet_rows(content, file.label)
    else:
        source = _open_text(content, file, other)
    source.facts.update(facts)
    return source


def _shapefile_parts(path: Path) -> dict[str, bytes]:
    beside = (path.with_suffix(spelling) for own in SHAPEFILE_PARTS for spelling in (own, own.upper()))
    return {part.suffix.lower(): read_bytes(part) for part in beside if part.is_file()}


def _open_text(content: bytes, file: TableFile, other: OtherFormat | None) -> Rows:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{file.label} is an old or protected Excel file. Save it as .xlsx or CSV.")
    if content.startswith(b"version https://git-lfs"):
        raise InputError(f"{file.label} is a Git LFS pointer, not the data. Run git lfs pull.")
    text = decode(content, file.label, file.encoding)
    if other and (rows := other(text, file.label)):
        return rows
    if re.match(r'\s*+\[?\s*+\{\s*+"', text.content):
        return geojson_rows(text, file.label)
    if re.match(r"\s*<[?!a-z]", text.content, re.IGNORECASE):
        raise InputError(f"{file.label} holds XML or a web page, not a table. Save the table as CSV.")
    return formats.text_rows(text, file.label, file.delimiter)


def _split_header(
    file: TableFile, roles: Roles, rows: Iterator[Row], source: Rows
) -> tuple[list[str], Iterator[Row], int]:
    """The column names (empty where there are none), the rows under them, and the count of lines above."""
    facts = source.facts
    if file.header:
        rows = itertools.dropwhile(lambda row: row[0] < int(file.header or 0), rows)
    top = list(itertools.islice(rows, _TOP_ROWS))
    if file.header and (not top or top[0][0] != file.header):
        raise InputError(
            f"{file.label}, row {file.header} is empty, so it is not the header. Correct header."
        )
    if not top:
        raise InputError(f"{file.label} is empty. It needs at least a row of column names.")
    titles = first_after_titles(top)
    if not file.header and is_opencellid(top[titles][1]):
        facts["header"] = "none; the columns are OpenCelliD's"
        facts |= {"title rows skipped": str(titles)} if titles else {}
        return OPENCELLID, itertools.chain(top[titles:], rows), top[titles][0] - 1
    if file.header is None:
        header, start = find_header(top, _is_known(file, roles), file.label)
    else:
        header, start = (0, 1) if file.header else (None, titles)
    facts["header"] = "none" if header is None else f"row {top[header][0]}"
    if titles := start if header is None else header:
        facts["title rows skipped"] = str(titles)
    names = [] if header is None else list(top[header][1])
    while names and not names[-1].strip():
        names.pop()
    # Columns past the last name count only if the header or, without one, the first row has room for them.
    width = max((len(values) for _, values in top[start:]), default=0)
    if header is not None:
        width = min([len(top[header][1]), *(len(values) for _, values in top[start : start + 1])])
    elif source.delimiter:
        width = len(top[start][1])
    return names + [""] * (width - len(names)), itertools.chain(top[start:], rows), top[titles][0] - 1


def _is_known(file: TableFile, roles: Roles) -> Callable[[str], bool]:
    """A test of whether a text is the name of a column that may be read."""
    wanted = list(map(as_role, roles.values()))
    usual = " ".join([*roles, *(f"{role.names} {role.weak_names}" for role in wanted)]).split()
    stated = [name for name in [*file.columns.values(), *file.where] if isinstance(name, str)]
    names = set(map(plain, usual + stated))

    @functools.cache
    def is_known(text: str) -> bool:
        if plain(text) in names:
            return True
        if any(map(str.isdigit, text)):  # as in ids, such as "Site 12"
            return False
        return any((likeness := role.likeness(text)) and not likeness.doubtful for role in wanted)

    return is_known


def _even(
    rows: Iterable[Row], width: int, name: str, delimiter: str | None, facts: dict[str, str]
) -> Iterator[Row]:
    """Rows of `width` values. In a text file a row of another width has its values under the wrong names."""
    comments = 0
    for count, (number, values) in enumerate(rows, start=1):
        formats.check_values(name, count * width)
        if len(values) == width:
            yield number, values
        elif delimiter is None:  # a spreadsheet leaves out empty cells at the end, and nothing can slip
            yield number, (values + [""] * width)[:width]
        elif values[0].startswith("# ") or (values[0].startswith("#") and len(values) == 1):
            facts["comment rows skipped"] = str(comments := comments + 1)
        elif len(values) > width and not "".join(values[width:]).strip():
            yield number, values[:width]
        else:
            raise InputError(
                f"{name}, row {number} has {len(values)} values where {width} are expected: "
                f'"{delimiter.join(values)[:60]}". Complete or remove the row, put values that hold '
                f'"{delimiter}" in quotes, or set delimiter or header.'
            )
