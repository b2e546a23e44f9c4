"""What a reader tells of a file: what it found, or which key would settle a doubt."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from simhet.errors import InputError


@dataclass(frozen=True)
class FileReport:
    """How one input file was read, as facts for a person: its encoding, the columns used, the rows kept…"""

    path: Path | None  # None for a table that the scenario holds under `data`
    facts: dict[str, str]
    columns: dict[str, str | int] = field(default_factory=dict)  # those used, as the key `columns` names them
    start: str | None = None  # of a series with dates, as a scenario's `start` would give it


class Unclear(InputError):
    """A run never guesses. `simhet init` writes the likeliest keys, with the message beside them."""

    guess: dict[str, Any]


def guessing(error: InputError, **keys: Any) -> Unclear:
    unclear = Unclear(*error.args)
    unclear.guess = keys
    return unclear
