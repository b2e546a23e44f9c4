"""From a column of text to numbers. Arrow converts the plain ones, and Python each distinct other one."""

import math
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simhet.tables import numbers
from simhet.tables.units import ANY_UNIT, Unit, split_unit, unit_of

_SAMPLE = 10_000
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．－＋", "0123456789.-+")


def matches(texts: pa.ChunkedArray, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(texts, f"^(?:{pattern})$").to_numpy(zero_copy_only=False)


def distinct(texts: pa.ChunkedArray) -> tuple[pa.Array, np.ndarray]:
    """The distinct values in order of appearance, and each row's index into them."""
    values = texts.unique()
    return values, pc.index_in(texts, values).to_numpy()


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


def _floats(texts: pa.ChunkedArray) -> np.ndarray:
    return pc.cast(pc.utf8_ltrim(texts, "+"), pa.float64()).to_numpy()


def _either_way(text: str) -> float | None:
    value = numbers.parse(text, ".")
    return numbers.parse(text, ",") if value is None else value
