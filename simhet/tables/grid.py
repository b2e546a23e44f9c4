"""The columns of a file, by name or position, and the text in them."""

import functools
import itertools
import json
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
from simhet.tables.file import TableFile
from simhet.tables.header import fold, plain, visible
from simhet.tables.report import guessing
from simhet.tables.rows import Row, Rows, Simulator, Typed
from simhet.tables.units import Unit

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
    simulator: Simulator | None
    typed: dict[int, np.ndarray]  # by column, the numbers of the rows whose value is `Typed`
    units: dict[int, Unit] = field(default_factory=dict)  # by column, from a row of units
    unit_texts: list[str] = field(default_factory=list)  # that row as it is written
    title_rows: int = 0
    title_texts: list[str] = field(default_factory=list)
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
            simulator=source.simulator,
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
        """The values less the spaces around them. Those that look the same are spelled as the first is."""
        self._doubt_encoding(column)
        texts, index = distinct(self.values[column])
        spelled = texts.to_numpy(zero_copy_only=False)
        if matches(texts, "(?s).*(?:[^ -~]|  ).*").any():
            first: dict[str, str] = {}
            spelled = np.array([first.setdefault(visible(text), text) for text in spelled], object)
        return spelled[index]  # equal values share one string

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

    def test(self, column: int, accepts: Callable[[str], bool]) -> np.ndarray:
        """Which rows hold text that `accepts` is true for."""
        self._doubt_encoding(column)
        accepted = [text for text in self.values[column].unique().to_pylist() if accepts(text)]
        return pc.is_in(self.values[column], pa.array(accepted, pa.string())).to_numpy()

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

        def find(name: str) -> int:
            if name in exact:
                return exact[name]
            # An export writes '=A1, so that a spreadsheet takes it for text.
            unguarded = exact.get(name[1:], -1) if name.startswith("'") else -1
            return index.get(fold(name), unguarded)

        return find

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
        warning = SimhetWarning(f"{self.file.label}: {message}")
        warning.path = self.file.path
        warnings.warn(warning, stacklevel=2)

    def title(self, column: int) -> str:
        return (
            json.dumps(self.names[column][:200], ensure_ascii=False)
            if self.names[column]
            else str(column + 1)
        )

    def caption(self, column: int) -> str:
        """A column's name, with what a row of units says of it."""
        return " ".join([self.names[column], *self.unit_texts[column : column + 1]])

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


def matches(texts: pa.ChunkedArray, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(texts, f"^(?:{pattern})$").to_numpy(zero_copy_only=False)


def distinct(texts: pa.ChunkedArray) -> tuple[pa.Array, np.ndarray]:
    """The distinct values in order of appearance, and each row's index into them."""
    values = texts.unique()
    return values, pc.index_in(texts, values).to_numpy()


def _tidy(texts: Sequence[str]) -> pa.Array:
    """Without padding, and with one spelling for each accented letter."""
    if not "".join(texts).isascii():
        texts = [unicodedata.normalize("NFC", text) for text in texts]
    return pc.utf8_trim(pa.array(texts, pa.string()), _PADDING)


def _few(items: list[str], most: int) -> str:
    return ", ".join(items[:most]) + (", …" if len(items) > most else "")
