"""A table that has been read: finding its columns, and taking text and numbers from them."""

import itertools
import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simhet.errors import InputError, SimhetWarning, suggest
from simhet.tables import numbers
from simhet.tables.file import Roles, TableFile
from simhet.tables.header import fold, plain
from simhet.tables.report import FileReport
from simhet.tables.rows import Row, Rows
from simhet.tables.where import Match

_MISSING = ["", "-", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"]
_PADDING = " \t\r\n\u00a0\u202f\u3000\u200b\ufeff"


@dataclass
class Table:
    """Columns of text, addressed by index. A format asks `find` or `need` for the index of a role."""

    file: TableFile
    roles: Roles
    names: list[str]  # empty where a column has no name
    values: list[pa.ChunkedArray]
    row_numbers: np.ndarray
    facts: dict[str, str]
    delimiter: str | None
    guessed_encoding: str | None
    crs: str | None
    used: dict[str, int] = field(default_factory=dict)
    left_out: dict[str, int] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        file: TableFile,
        roles: Roles,
        source: Rows,
        names: list[str],
        rows: Iterator[Row],
        facts: dict[str, str],
    ) -> "Table":
        row_numbers: list[int] = []
        chunks: list[list[pa.Array]] = [[] for _ in names]
        # Arrow holds text in a tenth of the memory of Python's strings.
        while batch := list(itertools.islice(rows, 2000)):
            row_numbers += [number for number, _ in batch]
            for column, texts in zip(chunks, zip(*(row for _, row in batch), strict=True), strict=True):
                column.append(pc.utf8_trim(pa.array(texts, pa.string()), _PADDING))
        values = [pa.chunked_array(column, pa.string()) for column in chunks]
        numbered = np.array(row_numbers, dtype=np.int64)
        return cls(
            file, roles, names, values, numbered, facts, source.delimiter, source.guessed_encoding, source.crs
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
        raise InputError(f'{self.file.label} has no column "{key}" for {setting}. {hint or self._listing()}')

    def find(self, role: str, *, first: bool = False) -> int | None:
        """The column that `columns` gives for a role, or that has the role's name, or one of its usual names.

        Several usual names are an error, unless `first` says to take the earliest in the role's list.
        """
        stated = {own: self.locate(key, f"columns.{own}") for own, key in self.file.columns.items() if key}
        if role in stated:
            self.used[role] = stated[role]
        if role in self.file.columns:
            return stated.get(role)
        taken = set(stated.values())
        groups = [self.named(name) for name in [role, *self.roles[role].split()]]
        groups = [[index for index in group if index not in taken] for group in groups]
        found = next(filter(None, groups), []) if first or groups[0] else sorted(set().union(*groups))
        if len(found) > 1:
            raise self.several(found, f"columns.{role}")
        if found:
            self.used[role] = found[0]
        return found[0] if found else None

    def one_of(self, roles: list[str]) -> str | None:
        """Of roles that say one thing in different ways: the one that `columns` names, or the first found."""
        stated = [role for role in roles if self.file.columns.get(role)]
        if len(stated) > 1:
            raise InputError(f"{self.file.label}: columns has both {stated[0]} and {stated[1]}. Keep one.")
        return next((role for role in stated or roles if self.find(role) is not None), None)

    def need(self, role: str, *, first: bool = False) -> int:
        if (column := self.find(role, first=first)) is None:
            raise self.lacks(role, f"{{{role}: …}}")
        return column

    def lacks(self, what: str, example: str) -> InputError:
        return InputError(
            f"{self.file.label} has no column for {what}. {self._listing()} "
            f"Say which to use, by name or position, with columns: {example}."
        )

    def text(self, column: int) -> np.ndarray:
        """The values as they are written, less the spaces around them."""
        self._doubt_encoding(column)
        return self.values[column].to_numpy()

    def ids(self, column: int) -> np.ndarray:
        """Text that must not be empty."""
        ids = self.text(column)
        self.refuse(ids == "", column, "is not an id. Fill it in.")
        return ids

    def passes(self, column: int, match: Match) -> np.ndarray:
        """Which rows pass a test of this column."""
        passed = np.ones(len(self), dtype=bool)
        if match.equals or match.contains:
            passed &= self.test(column, match.accepts)
        if match.min is not None:
            passed &= self.numbers(column, allow_empty=True) >= match.min
        if match.max is not None:
            passed &= self.numbers(column, allow_empty=True) <= match.max
        return passed

    def test(self, column: int, accepts: Callable[[str], bool]) -> np.ndarray:
        """Which rows hold text that `accepts` is true for."""
        self._doubt_encoding(column)
        accepted = [text for text in self.values[column].unique().to_pylist() if accepts(text)]
        return pc.is_in(self.values[column], pa.array(accepted, pa.string())).to_numpy()

    def numbers(
        self,
        column: int,
        *,
        low: float = -math.inf,
        high: float = math.inf,
        allow_empty: bool = False,
        also_empty: tuple[str, ...] = (),
        fix: str = "Correct it, or leave the row out with where.",
    ) -> np.ndarray:
        """Finite numbers from `low` to `high`. With `allow_empty`, a missing value is NaN."""
        texts = pc.replace_substring(self.values[column], "−", "-")
        missing = pc.is_in(pc.utf8_lower(texts), pa.array([*_MISSING, *also_empty])).to_numpy()
        two_ways = _matches(texts, numbers.TWO_WAYS)
        simple = _matches(texts, numbers.PLAIN) & ~two_ways
        written = texts.to_numpy()
        values = np.full(len(self), np.nan)
        values[simple] = written[simple].astype(float)
        for row in np.flatnonzero(~simple & ~two_ways & ~missing):
            value = numbers.parse(written[row], ".")
            values[row] = numbers.parse(written[row], ",") if value is None else value
        for mark in ".,":
            rows = two_ways & pc.match_substring(texts, mark).to_numpy()
            if rows.any():
                decimal = self._decimal(mark, column, written[~missing], rows)
                values[rows] = [numbers.parse(text, decimal) for text in written[rows]]
        self.refuse(~np.isfinite(values) & ~(missing & allow_empty), column, "is not a number. Correct it.")
        self.refuse(values < low, column, f"is below {low:g}. {fix}")
        self.refuse(values > high, column, f"is above {high:g}. {fix}")
        return values

    def keep(self, rows: np.ndarray, reason: str) -> None:
        """Leave out the other rows, and count them for the report."""
        if not rows.all():
            self.left_out[reason] = int((~rows).sum())
            mask = pa.array(rows)
            self.values = [column.filter(mask) for column in self.values]
            self.row_numbers = self.row_numbers[rows]

    @staticmethod
    def matcher(known: list[str]) -> Callable[[str], int]:
        """A function from a name to its index in `known`, or −1. Letter case counts only where it must."""
        counts = Counter(map(fold, known))
        index = {fold(name): at for at, name in enumerate(known) if counts[fold(name)] == 1}
        exact = {name: at for at, name in enumerate(known)}
        return lambda name: exact[name] if name in exact else index.get(fold(name), -1)

    def keep_known(self, column: int, known: list[str], what: str, unknown: str) -> None:
        """Spell a column's ids as `known` does. Other rows are an error, unless `unknown` is "skip"."""
        index = np.fromiter(map(self.matcher(known), self.ids(column)), int, len(self))
        if (index < 0).all() or unknown != "skip":
            hint = suggest(self.values[column][int(index.argmin())], known)
            fix = "Correct it, or set unknown to skip." if (index >= 0).any() else "Give both the same names."
            self.refuse(index < 0, column, f"is not {what}. {hint} {fix}")
        self.keep(index >= 0, "unknown")
        self.values[column] = pa.chunked_array([pa.array(known, pa.string()).take(index[index >= 0])])

    def refuse(self, bad: np.ndarray, column: int, problem: str) -> None:
        """Raise for the first `bad` row, if any. `problem` goes on from the value, and gives the fix."""
        if bad.any():
            more = f" {bad.sum():,} rows are like this." if bad.sum() > 1 else ""
            raise self.error(int(bad.argmax()), column, problem + more)

    def error(self, row: int, column: int, problem: str) -> InputError:
        text = self.values[column][row].as_py()
        value = f'"{text[:60]}"' if text else "an empty value"
        place = f"{self.file.label}, row {self.row_numbers[row]}, column {self.title(column)}"
        return InputError(f"{place}: {value} {problem}")

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.file.label}: {message}", SimhetWarning, stacklevel=2)

    def title(self, column: int) -> str:
        return f'"{self.names[column][:60]}"' if self.names[column] else str(column + 1)

    def describe(self, column: int) -> str:
        distinct = self.values[column].unique()
        shown = _few([f'"{text[:40]}"' for text in distinct[:13].to_pylist()], 12)
        return f"Column {self.title(column)} holds {shown}."

    def report(self) -> FileReport:
        used = set(self.used.values())
        unused = [self.title(index) for index in range(len(self.names)) if index not in used]
        reasons = "".join(f"; {count:,} left out by {reason}" for reason, count in self.left_out.items())
        facts = {
            "columns used": _few([f"{role} = {self.title(index)}" for role, index in self.used.items()], 12),
            "other columns": _few(unused, 12) or "none",
            "rows kept": f"{len(self):,} of {len(self) + sum(self.left_out.values()):,}{reasons}",
        }
        return FileReport(self.file.path, facts | self.facts)

    def named(self, name: str) -> list[int]:
        wanted = plain(name)
        return [index for index, own in enumerate(self.names) if own and plain(own) == wanted]

    def _listing(self) -> str:
        if any(self.names):
            return f"Its columns are {_few([self.title(index) for index in range(len(self.names))], 30)}."
        first = _few([column[0].as_py()[:20] for column in self.values if len(column)], 30)
        return f"It has no header, and {len(self.names)} columns that begin: {first}."

    def several(self, found: list[int], setting: str) -> InputError:
        options = " and ".join(f"{self.title(index)} (position {index + 1})" for index in found[:5])
        return InputError(f"{self.file.label}: columns {options} all fit. Set {setting} to one position.")

    @cached_property
    def _marks(self) -> tuple[set[str], bool]:
        return numbers.proven_marks(text for values in self.values for text in values[:200].to_pylist())

    def _decimal(self, mark: str, column: int, texts: np.ndarray, rows: np.ndarray) -> str:
        decimal = self.file.decimal or numbers.settle(mark, set(texts), self._marks, self.delimiter)
        if decimal is None:
            problem = f'reads two ways: "{mark}" may mark decimals or thousands. Set decimal to "." or ",".'
            raise self.error(int(rows.argmax()), column, problem)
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


def _matches(texts: pa.ChunkedArray, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(texts, f"^(?:{pattern})$").to_numpy()


def _few(items: list[str], most: int) -> str:
    return ", ".join(items[:most]) + (", …" if len(items) > most else "")
