"""What a reader found in a file."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class FileReport:
    """How one input file was read, as facts for a person: its encoding, the columns used, the rows kept…"""

    path: Path | None  # None for a table that the scenario holds under `data`
    facts: dict[str, str]
    columns: dict[str, str | int] = field(default_factory=dict)  # those used, as the key `columns` names them
