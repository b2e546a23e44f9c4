"""The keys that every file block of a scenario shares."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, StrictInt, field_validator, model_validator

from simhet.spec import InputFile, Spec
from simhet.tables.roles import Roles as Roles
from simhet.tables.rows import as_text
from simhet.tables.where import Test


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
