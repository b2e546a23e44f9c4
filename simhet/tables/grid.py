"""The columns of a file, by name or position, and the text and numbers in them."""

import functools
import itertools
import json
import math
import unicodedata
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simhet.errors import InputError, SimhetWarning, suggest
from simhet.tables import numbers
from simhet.tables.file import TableFile
from simhet.tables.header import fold, plain
from simhet.tables.rows import Row, Rows, Typed
from simhet.tables.unclear import guessing
from simhet.tables.units import ANY_UNIT, Unit, split_unit
from simhet.tables.where import Match
from simhet.tables.words import heading
from simhet.tables.written import WrittenNumbers, distinct, matches

_PADDING = " \t\r\n\u00a0\u202f\u3000\u200b\ufeff"


@dataclass
class Grid:
    """Columns of text, addressed by index."""

    file: TableFile
    names: list[str]  # empty where a column has no name
    values: list[pa.ChunkedArray]
    row_numbers: np.ndarray
    facts: dict[str, str]
    delimiter: str | None
    guessed_encoding: str | None
    crs: str | None
    has_shapes: bool
    typed: dict[int, np.ndarray]  # by column, the numbers of the rows whose value is `Typed`
    units: dict[int, Unit] = field(default_factory=dict)  # by column, from a row of units
    title_rows: int = 0
    left_out: dict[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, file: TableFile, source: Rows, names: list[str], rows: Iterator[Row]) -> Self:
        row_numbers = [np.zeros(0, dtype=np.int64)]
        chunks: list[list[pa.Array]] = [[] for _ in names]
        typed = defaultdict(list)
        # Arrow holds text in a tenth of the memory of Python's strings.
        while batch := list(itertools.islice(rows, 2000)):
            row_numbers.append(np.array([number for number, _ in batch]))
            for column, texts in enumerate(zip(*(row for _, row in batch), strict=True)):
                chunks[column].append(_tidy(texts))
                if source.delimiter is None and Typed in (kinds := list(map(type, texts))):
                    typed[column].append(row_numbers[-1][[kind is Typed for kind in kinds]])
        return cls(
            file=file,
            names=_tidy(names).to_pylist(),
            values=[pa.chunked_array(column, pa.string()) for column in chunks],
            row_numbers=np.concatenate(row_numbers),
            facts=source.facts,
            delimiter=source.delimiter,
            guessed_encoding=source.guessed_encoding,
            crs=source.crs,
            has_shapes=source.has_shapes,
            typed={column: np.concatenate(parts) for column, parts in typed.items()},
        )

    def __len__(self) -> int:
        return len(self.row_numbers)

    def locate(self, key: str | int, setting: str) -> int:
        """The column that the user's `setting` names, or counts from 1."""
        found = [index for index, name in enumerate(self.names) if name == str(key)]
        if isinstance(key, str):
            found = found or self.named(key)
        elif key <= len(self.names) and found not in ([], [key - 1]):
            raise InputError(
                f"{self.file.label}: {key} in {setting} is both a position and the name of another column. "
                f'Write the name in quotes: "{key}" or {self.title(key - 1)}.'
            )
        if len(found) > 1:
            raise self.several(found, setting)
        if found:
            return found[0]
        if str(key).isdecimal() and 1 <= int(key) <= len(self.names):
            return int(key) - 1
        hint = suggest(key, filter(None, self.names)) if isinstance(key, str) and any(self.names) else None
        raise InputError(f'{self.file.label} has no column "{key}" for {setting}. {hint or self.listing()}')

    def text(self, column: int) -> np.ndarray:
        """The values as they are written, less the spaces around them."""
        self._doubt_encoding(column)
        texts, index = distinct(self.values[column])
        return texts.to_numpy(zero_copy_only=False)[index]  # equal values share one string

    def ids(self, column: int) -> np.ndarray:
        """Text that must not be empty."""
        ids = self.text(column)
        self.refuse(ids == "", column, "is not an id. Fill it in.")
        return ids

    def is_distinct(self, column: int) -> bool:
        """Whether every row has a value of its own."""
        texts = self.values[column].unique()
        return len(texts) == len(self) and texts.index("").as_py() < 0

    def counts_rows(self, column: int) -> bool:
        """Whether a column is only 0, 1, 2, … or 1, 2, 3, …, but for rows that were left out."""
        if len(self) < 3 or not self.matches(column, "0|[1-9][0-9]{0,8}").all():
            return False
        values = pc.cast(self.values[column], pa.int64()).to_numpy()
        steps = np.diff(values)
        return bool((steps == 1).all() or (steps == np.diff(self.row_numbers)).all())

    def matches(self, column: int, pattern: str) -> np.ndarray:
        return matches(self.values[column], pattern)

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

    def test(self, column: int, accepts: Callable[[str], bool]) -> np.ndarray:
        """Which rows hold text that `accepts` is true for."""
        self._doubt_encoding(column)
        accepted = [text for text in self.values[column].unique().to_pylist() if accepts(text)]
        return pc.is_in(self.values[column], pa.array(accepted, pa.string())).to_numpy()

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

    def keep(self, rows: np.ndarray, reason: str) -> None:
        """Leave out the other rows, and count them for the report."""
        if not rows.all():
            self.left_out[reason] = self.left_out.get(reason, 0) + int((~rows).sum())
            mask = pa.array(rows)
            self.values = [column.filter(mask) for column in self.values]
            self.row_numbers = self.row_numbers[rows]

    def replace(self, column: int, texts: Sequence[str] | np.ndarray) -> None:
        self.values[column] = pa.chunked_array([pa.array(texts, pa.string())])

    @staticmethod
    def matcher(known: list[str]) -> Callable[[str], int]:
        """A function from a name to its index in `known`, or −1. Letter case counts only where it must."""
        counts = Counter(map(fold, known))
        index = {fold(name): at for at, name in enumerate(known) if counts[fold(name)] == 1}
        exact = {name: at for at, name in enumerate(known)}
        return lambda name: exact[name] if name in exact else index.get(fold(name), -1)

    def keep_known(self, column: int, known: list[str], what: str, unknown: str, other_fix: str = "") -> None:
        """Spell a column's ids as `known` does. Other rows are an error, unless `unknown` is "skip"."""
        index = np.fromiter(map(functools.cache(self.matcher(known)), self.ids(column)), int, len(self))
        if (index < 0).all() or unknown != "skip":
            hint = suggest(self.values[column][int(index.argmin())], known)
            fix = "Correct it, or set unknown to skip." if (index >= 0).any() else "Give both the same names."
            self.refuse(index < 0, column, f"is not {what}. {hint} {fix}{other_fix}", unknown="skip")
        self.keep(index >= 0, "unknown")
        self.values[column] = pa.chunked_array([pa.array(known, pa.string()).take(index[index >= 0])])

    def refuse(self, bad: np.ndarray, column: int, problem: str, **guess: Any) -> None:
        """Raise for the first `bad` row, if any. `problem` goes on from the value, and gives the fix."""
        if bad.any():
            more = f" {bad.sum():,} rows are like this." if bad.sum() > 1 else ""
            error = self.error(int(bad.argmax()), column, problem + more)
            raise guessing(error, **guess) if guess else error

    def error(self, row: int, column: int, problem: str) -> InputError:
        text = self.values[column][row].as_py()
        value = f'"{text[:60]}"' if text else "an empty value"
        place = f"{self.file.label}, row {self.row_numbers[row]}, column {self.title(column)}"
        return InputError(f"{place}: {value} {problem}")

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.file.label}: {message}", SimhetWarning, stacklevel=2)

    def title(self, column: int) -> str:
        return (
            json.dumps(self.names[column][:200], ensure_ascii=False)
            if self.names[column]
            else str(column + 1)
        )

    def describe(self, column: int) -> str:
        distinct = self.values[column].unique()
        shown = _few([f'"{text[:40]}"' for text in distinct[:13].to_pylist()], 12)
        return f"Column {self.title(column)} holds {shown}."

    def key(self, column: int) -> str | int:
        """What names this column in `columns` or `where`."""
        name = self.names[column]
        return name if name and self.names.count(name) == 1 else column + 1

    def named(self, name: str) -> list[int]:
        return self._by_plain_name.get(plain(name), [])

    @cached_property
    def _by_plain_name(self) -> dict[str, list[int]]:
        found = defaultdict(list)
        for column, name in enumerate(self.names):
            if name:
                found[plain(name)].append(column)
        return found

    def listing(self) -> str:
        if any(self.names):
            return f"Its columns are {_few([self.title(index) for index in range(len(self.names))], 30)}."
        first = _few([column[0].as_py()[:20] for column in self.values if len(column)], 30)
        return f"It has no header, and {len(self.names)} columns that begin: {first}."

    def several(self, found: list[int], setting: str) -> InputError:
        options = " and ".join(f"{self.title(index)} (position {index + 1})" for index in found[:5])
        return InputError(f"{self.file.label}: columns {options} all fit. Set {setting} to one position.")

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

    def _doubt_encoding(self, column: int) -> None:
        """A guessed code page matters only once text outside ASCII is used."""
        if self.guessed_encoding:
            unsure = self.values[column].filter(pc.invert(pc.string_is_ascii(self.values[column])))
            if len(unsure):
                self.warn(
                    f'it is not UTF-8, and was read as {self.guessed_encoding}, which gives "{unsure[0]}". '
                    "Set encoding to confirm or correct this."
                )
                self.guessed_encoding = None


def _tidy(texts: Sequence[str]) -> pa.Array:
    """Without padding, and with one spelling for each accented letter."""
    if not "".join(texts).isascii():
        texts = [unicodedata.normalize("NFC", text) for text in texts]
    return pc.utf8_trim(pa.array(texts, pa.string()), _PADDING)


def _few(items: list[str], most: int) -> str:
    return ", ".join(items[:most]) + (", …" if len(items) > most else "")
