"""The tests that pick a table's rows."""

import re
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from simhet.spec import Number, Spec
from simhet.tables.header import fold
from simhet.tables.numbers import TWO_WAYS


def _wanted(value: Any) -> Any:
    values = value if isinstance(value, list | tuple) else [value]
    if any(isinstance(one, bool) for one in values):
        raise ValueError("YAML reads a bare yes, no, on, off, true or false as a switch. Put it in quotes")
    return values


class Match(Spec):
    """A test of one column's values. Text is compared in any letter case, and a list means any item."""

    equals: Annotated[tuple[str | int | float, ...], BeforeValidator(_wanted)] = ()
    contains: Annotated[tuple[str | int, ...], BeforeValidator(_wanted)] = ()
    min: Number | None = None
    max: Number | None = None

    @model_validator(mode="after")
    def _tests_something(self) -> Self:
        if not (self.equals or self.contains) and self.min is None and self.max is None:
            raise ValueError("give equals, contains, min or max")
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
