"""The numbers in a file's columns, with their units and decimal marks."""

import math
from functools import cached_property

import numpy as np

from simhet.tables import numbers
from simhet.tables.grid import Grid
from simhet.tables.unclear import guessing
from simhet.tables.units import ANY_UNIT, Unit, split_unit
from simhet.tables.where import Match
from simhet.tables.words import heading
from simhet.tables.written import WrittenNumbers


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

    def passes(self, column: int, match: Match, *, text_fails: bool = False) -> np.ndarray:
        """Which rows pass a test of this column. Text under a bound is an error, unless `text_fails`."""
        passed = np.ones(len(self), dtype=bool)
        if match.equals or match.contains:
            passed &= self.test(column, match.accepts)
        if match.min is not None or match.max is not None:
            values = self.numbers(column, unit=ANY_UNIT, allow_empty=True, allow_text=text_fails)
            passed &= values >= (-math.inf if match.min is None else match.min)
            passed &= values <= (math.inf if match.max is None else match.max)
        return passed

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
