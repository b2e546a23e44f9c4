"""One file's block of a drafted scenario: its keys, and the comments that explain them."""

import copy
import os
import textwrap
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import yaml

from simhet.errors import SimhetWarning
from simhet.tables.report import FileReport, Unclear

T = TypeVar("T")

_SHOWN = ["cells", "extent", "series", "UEs", "links", "weights", "time span", "rows kept"]
_SHOWN += ["columns not used"]


@dataclass
class Block:
    path: Path
    keys: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def settle(self, read: Callable[[dict[str, Any]], T]) -> T:
        """Read with these keys, and add the likeliest wherever the reader asks for one. Each is a doubt."""
        while True:
            try:
                with warnings.catch_warnings(record=True, action="always") as caught:
                    found = read({"path": self.path} | self.keys)
            except Unclear as error:
                before = copy.deepcopy(self.keys)
                self._add(error.guess)
                if self.keys == before:
                    raise
                self.doubts.append(f"{error} Guessed: {flow(error.guess)[1:-1]}.")
            else:
                for warning in (own.message for own in caught):
                    is_ours = isinstance(warning, SimhetWarning) and warning.path == self.path
                    if is_ours and str(warning) not in self.doubts:
                        self.doubts.append(str(warning))
                return found

    def _add(self, guess: dict[str, Any]) -> None:
        """A key that is already set stays."""
        for key, value in guess.items():
            if isinstance(value, dict):
                self.keys[key] = value | self.keys.get(key, {})
            else:
                self.keys.setdefault(key, value)

    def state(self, report: FileReport) -> None:
        """Write out the columns that the reader chose, and what it found."""
        if columns := report.columns | self.keys.pop("columns", {}):
            self.keys["columns"] = columns
        for fact in filter(report.facts.__contains__, _SHOWN):
            self.notes.append(f"{fact[0].upper()}{fact[1:]}: {report.facts[fact][:1500]}.")

    def lines(self, folder: Path) -> list[str]:
        """As YAML, for a scenario in `folder`."""
        try:
            path = Path(os.path.relpath(self.path, folder))
        except ValueError:  # on another drive
            path = self.path
        keys = {key: value for key, value in self.keys.items() if key == "kind"} | {"path": path.as_posix()}
        lines = [line for note in self.notes for line in comment(note)]
        lines += [line for doubt in self.doubts for line in comment(f"DOUBT: {doubt}")]
        for key, value in (keys | self.keys).items():
            if isinstance(value, Block):
                lines += under(key, value.lines(folder))
            elif isinstance(value, dict) and len(flow(value)) > 80:
                lines += under(key, [flow({name: own})[1:-1] for name, own in value.items()])
            else:
                lines.append(flow({key: value})[1:-1])
        return lines


class _Dumper(yaml.SafeDumper):
    """Quotes all text that is not a plain word, since scenarios read 1e3 and 7s as more than text."""


def _text(dumper: yaml.SafeDumper, text: str) -> yaml.ScalarNode:
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, style=None if text.isidentifier() else '"')


_Dumper.add_representer(str, _text)


def flow(value: dict[Any, Any] | list[Any]) -> str:
    """YAML on one line."""
    text = yaml.dump(
        value, None, _Dumper, default_flow_style=True, sort_keys=False, allow_unicode=True, width=10**9
    )
    return str(text).strip()


def comment(text: str) -> list[str]:
    """Nothing in a file's own text can end the comment."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.wrap(
        printable, 104, initial_indent="# ", subsequent_indent="#   ", break_on_hyphens=False
    )


def under(key: str, lines: list[str]) -> list[str]:
    return [f"{key}:", *(f"  {line}" for line in lines)]
