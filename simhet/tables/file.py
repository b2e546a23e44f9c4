"""The keys that every file block of a scenario shares, with the tests that pick its rows."""

import re
from datetime import date
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, StrictInt, field_validator, model_validator

from simhet.spec import InputFile, Number, Spec
from simhet.tables.dates import parse_datetime
from simhet.tables.header import fold
from simhet.tables.numbers import PLAIN, TWO_WAYS
from simhet.tables.rows import as_text


def _wanted(value: Any) -> Any:
    values = value if isinstance(value, list | tuple) else [value]
    if any(isinstance(one, bool) for one in values):
        raise ValueError("YAML reads a bare yes, no, on, off, true or false as a switch. Put it in quotes")
    return values


def _bound(value: Any) -> Any:
    """A number, or else a date as text."""
    if isinstance(value, str) and re.fullmatch(PLAIN, value.strip()):
        return float(value)
    if isinstance(value, str | date):
        parse_datetime(str(value))
        return str(value)
    return value


Bound = Annotated[Number | str | None, BeforeValidator(_bound)]


class Match(Spec):
    """A test of one column's values. Text is compared in any letter case, and a list means any item."""

    equals: Annotated[tuple[str | int | float, ...], BeforeValidator(_wanted)] = ()
    contains: Annotated[tuple[str | int, ...], BeforeValidator(_wanted)] = ()
    min: Bound = None
    max: Bound = None

    @model_validator(mode="after")
    def _tests_something(self) -> Self:
        if not (self.equals or self.contains) and self.min is None and self.max is None:
            raise ValueError("give equals, contains, min or max")
        if {type(self.min), type(self.max)} == {str, float}:
            raise ValueError("min and max must both be numbers, or both be dates")
        return self

    def accepts(self, text: str) -> bool:
        folded = fold(text)
        contains = not self.contains or any(fold(part) in folded for part in self.contains)
        return contains and (not self.equals or any(_same(folded, wanted) for wanted in self.equals))


def _same(folded: str, wanted: str | float) -> bool:
    if isinstance(wanted, str):
        return folded == fold(wanted)
    if not re.fullmatch(TWO_WAYS, folded):
        folded = folded.replace(",", ".")
    try:
        return Decimal(folded) == Decimal(str(wanted))  # exact for long ids, unlike float
    except InvalidOperation:
        return False


def _match(value: Any) -> Any:
    return value if isinstance(value, dict | Match) else {"equals": value}


Test = Annotated[Match, BeforeValidator(_match)]  # a bare value or list stands for `equals`


def _column(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, str | int) or (isinstance(value, int) and value < 1):
        raise ValueError("expected a column's name, or its position counted from 1")
    return value


Column = Annotated[str | int, BeforeValidator(_column)]


class TableFile(Spec):
    """Where a table is, and what to say when the reader cannot tell how it is written."""

    path: InputFile | None = None
    data: dict[str, tuple[str, ...]] | None = Field(None, repr=False)  # a DataFrame, or lists by column
    columns: dict[str, Column | None] = Field(default_factory=dict)  # None ignores a column
    where: dict[Column, Test] = Field(default_factory=dict)
    header: Literal[False] | Annotated[StrictInt, Field(ge=1)] | None = None  # the header's row number
    encoding: str | None = None
    delimiter: Annotated[str, Field(pattern=r'^[^"\r\n]$')] | None = None
    decimal: Literal[".", ","] | None = None
    sheet: Annotated[str, Field(coerce_numbers_to_str=True)] | None = None

    @field_validator("data", mode="before")
    @classmethod
    def _columns_of_text(cls, data: Any) -> Any:
        if data is None:
            return None
        if hasattr(data, "reset_index"):  # a DataFrame, whose index may hold the ids or the times
            data = data.reset_index(drop=data.index.names == [None] and data.index.dtype.kind == "i")
        columns = list(data.items()) if hasattr(data, "items") else []
        if not columns or any(np.ndim(values) != 1 for _, values in columns):
            raise ValueError("expected a DataFrame, or a list of values for each column name")
        if len({str(name) for name, _ in columns}) < len(columns) or len({len(v) for _, v in columns}) > 1:
            raise ValueError("the columns must have different names and the same length")
        return {str(name): tuple(map(as_text, values)) for name, values in columns}

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode("utf-8" if encoding is None else encoding)
        except (LookupError, ValueError):
            raise ValueError(f'unknown encoding "{encoding}". Examples: utf-8, utf-16, cp1252') from None
        return encoding

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.path is None) == (self.data is None):
            raise ValueError("give the file's path, or else the table itself as data")
        return self

    @property
    def label(self) -> str:
        """What messages call this table."""
        return self.path.name if self.path else "data"
