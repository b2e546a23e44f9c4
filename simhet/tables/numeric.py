"""The numbers in a file's columns, with their units and decimal marks."""

import math
import re
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simhet.tables import numbers
from simhet.tables.grid import Grid, distinct, matches
from simhet.tables.report import guessing
from simhet.tables.units import ANY_UNIT, Unit, split_unit, unit_of
from simhet.tables.words import heading

_SAMPLE = 10_000
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．－＋", "0123456789.-+")


class WrittenNumbers:
    """The numbers in a column. Those that read two ways, as 1,234 does, are NaN until `settle`."""

    def __init__(self, texts: pa.ChunkedArray, typed: np.ndarray, also_empty: tuple[str, ...] = ()) -> None:
        texts = pc.replace_substring_regex(texts, "^[−–]([0-9.,∞i])", r"-\1")
        two_ways = matches(texts, numbers.TWO_WAYS) & ~typed
        is_plain = matches(texts, numbers.PLAIN) & ~two_ways
        self._column, self._untyped_plain, self._two_ways = texts, is_plain & ~typed, two_ways
        self._plain = np.full(len(texts), np.nan)
        self._plain[is_plain] = _floats(texts.filter(is_plain))

        self._rows = np.flatnonzero(~is_plain & ~two_ways)
        others, self._index = distinct(texts.take(self._rows))
        others = others.to_pylist()
        parts = [split_unit(text.translate(_FULL_WIDTH)) for text in others]
        self._texts = [text for text, _ in parts]
        self._units = [unit for _, unit in parts]
        self._open_marks = np.array(
            [text[-4] if re.fullmatch(numbers.TWO_WAYS, text) else "" for text in self._texts], str
        )
        self._values = np.array([_either_way(text) for text in self._texts], float)
        self._values[self._open_marks != ""] = np.nan
        self.has_units = any(self._units)
        self.missing = self._by_row(
            [numbers.is_missing(text) or text.lower() in also_empty for text in others]
        )

    def open_rows(self, mark: str) -> np.ndarray:
        """The rows in which this mark may be decimal, or may group thousands."""
        return self._by_row(self._open_marks == mark) | self._bare_open_rows(mark)

    def _bare_open_rows(self, mark: str) -> np.ndarray:
        return self._two_ways & pc.match_substring(self._column, mark).to_numpy()

    def evidence(self) -> set[str]:
        """The values that may show which mark is decimal. Of the common kinds, a sample shows as much."""
        pointed = pc.match_substring(self._column, ".").to_numpy()
        kinds = (self._untyped_plain & pointed, self._untyped_plain & ~pointed, self._two_ways)
        samples = (self._column.filter(rows).unique()[:_SAMPLE].to_pylist() for rows in kinds)
        return set(self._texts).union(*samples)

    def settle(self, mark: str, decimal: str) -> None:
        rows = self._bare_open_rows(mark)
        self._plain[rows] = _floats(
            pc.replace_substring(self._column.filter(rows), mark, "." if mark == decimal else "")
        )
        for at in np.flatnonzero(self._open_marks == mark):
            self._values[at] = numbers.parse(self._texts[at], decimal)

    def in_unit(self, wanted: str | None, stated: Unit | None) -> np.ndarray:
        """NaN where a value's unit is of another kind. `stated` is the unit of the bare numbers."""
        found = list(dict.fromkeys(filter(None, self._units)))
        target = unit_of(wanted or "")
        if wanted == ANY_UNIT and found:
            alike = [unit for unit in found if unit.kind == found[0].kind]
            target = (
                stated
                if stated and stated.kind == found[0].kind
                else min(alike, key=lambda unit: abs(math.log(unit.size)))
            )
        bare = stated if stated and target and stated.kind == target.kind else target

        def converted(values: np.ndarray, unit: Unit | None) -> np.ndarray:
            if unit is None:
                return values
            return unit.convert(values, target) if target and unit.kind == target.kind else values * np.nan

        others = np.array(converted(self._values, bare))
        for unit in found:
            own = np.array([other == unit for other in self._units])
            others[own] = converted(self._values[own], unit)
        values = np.array(converted(self._plain, bare))
        values[self._rows] = others[self._index]
        return values

    def _by_row(self, flags: np.ndarray | list[bool]) -> np.ndarray:
        rows = np.zeros(len(self._plain), dtype=bool)
        rows[self._rows] = np.array(flags, dtype=bool)[self._index]
        return rows


class NumericGrid(Grid):
    def unit(self, column: int, rows: int = 200) -> Unit | None:
        """The unit in a row of units, in the heading, or else beside the first values."""
        beside = (split_unit(text)[1] for text in self.values[column][:rows].to_pylist())
        return self.stated_unit(column) or next(filter(None, beside), None)

    def stated_unit(self, column: int) -> Unit | None:
        return self.units.get(column) or heading(self.names[column]).unit

    def numbers(
        self,
        column: int,
        *,
        low: float = -math.inf,
        high: float = math.inf,
        unit: str | None = None,
        allow_empty: bool = False,
        allow_text: bool = False,
        also_empty: tuple[str, ...] = (),
        fix: str = "Correct it, or leave the row out with where.",
    ) -> np.ndarray:
        """Finite numbers from `low` to `high`. With `allow_empty`, a missing value is NaN.

        Given a `unit`, they are converted to it from that of the heading or the value. `ANY_UNIT` only
        brings them to a common one. With neither, a value must be a bare number.
        """
        written = self._written(column, also_empty)
        for mark in ".,":
            if (rows := written.open_rows(mark)).any():
                written.settle(mark, self._decimal(mark, column, written.evidence(), rows))
        values = written.in_unit(unit, self.stated_unit(column))
        missing = written.missing | (np.isin(values, numbers.SENTINELS) & ((values < low) | (values > high)))
        if allow_empty:
            values[missing] = np.nan
        if not allow_text:
            in_unit = f" in {unit}" if written.has_units and unit not in (None, ANY_UNIT) else ""
            problem = f"is not a number{in_unit}. Correct it."
            self.refuse(~np.isfinite(values) & ~(missing & allow_empty), column, problem)
        self.refuse(values < low, column, f"is below {low:g}. {fix}")
        self.refuse(values > high, column, f"is above {high:g}. {fix}")
        return values

    def loose_numbers(self, column: int, unit: str | None = None) -> np.ndarray:
        """For judging a column, and not for using it: NaN for any text, and a guess at 1,234."""
        written = self._written(column)
        for mark in ".,":
            written.settle(mark, self.file.decimal or mark)
        values = written.in_unit(unit or ANY_UNIT, self.stated_unit(column))
        return np.where(np.isfinite(values), values, np.nan)

    def _written(self, column: int, also_empty: tuple[str, ...] = ()) -> WrittenNumbers:
        return WrittenNumbers(self.values[column], self._is_typed(column), also_empty)

    def _is_typed(self, column: int) -> np.ndarray:
        return np.isin(self.row_numbers, self.typed.get(column, []))

    @cached_property
    def _marks(self) -> tuple[set[str], bool]:
        tops = (values[:200].filter(~self._is_typed(at)[:200]) for at, values in enumerate(self.values))
        return numbers.proven_marks(text for top in tops for text in top.to_pylist())

    def _decimal(self, mark: str, column: int, texts: set[str], rows: np.ndarray) -> str:
        decimal = self.file.decimal or numbers.settle(mark, texts, self._marks, self.delimiter)
        if decimal is None:
            problem = f'reads two ways: "{mark}" may mark decimals or thousands. Set decimal to "." or ",".'
            raise guessing(self.error(int(rows.argmax()), column, problem), decimal=mark)
        return decimal


def _floats(texts: pa.ChunkedArray) -> np.ndarray:
    return pc.cast(pc.utf8_ltrim(texts, "+"), pa.float64()).to_numpy()


def _either_way(text: str) -> float | None:
    value = numbers.parse(text, ".")
    return numbers.parse(text, ",") if value is None else value
