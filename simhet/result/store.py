"""Reading a result folder. Its manifest holds a hash of each file, so a changed one is refused."""

import contextlib
import hashlib
import os
import platform
import re
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from simhet.disk import MANIFEST, located, sha256, user_path
from simhet.errors import InputError
from simhet.result import json_text

FORMAT, FORMAT_VERSION = "simhet-result", 1
STUDY_FORMAT = "simhet-study"
TABLES = ("cells", "network", "decisions", "ues", "sites")
DOWNLOADS = "downloads"  # a table that only a run with record.downloads has
SCENARIO = "scenario.yaml"
BASELINE = "baseline"  # a result inside a result
DERIVED = ("energy.png", "report.html")  # made from the tables, and stale once those are replaced
LIBRARIES = ("simhet", "numpy", "scipy", "numba", "simpy", "pandas", "pyarrow")
MEND = "Restore it, or run again with --force."


def provenance(seed: int, inputs: Iterable[Path]) -> dict[str, Any]:
    """What it takes to repeat a run, beside its scenario."""
    versions = {"python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in LIBRARIES}
    return {
        "seed": seed,
        "versions": versions,
        "inputs": {str(path): f"sha256:{sha256(path)}" for path in inputs},
    }


def home(folder: str | os.PathLike) -> Path:
    """The absolute path of a result or a study, as a user names it."""
    path = user_path(folder).absolute()
    if re.search("[\ud800-\udfff]", str(path)):
        raise InputError(f"The name {str(path)!a} is not UTF-8, which Parquet files need. Rename the folder.")
    return path


def stored_manifest(folder: Path) -> dict[str, Any]:
    """A folder's manifest, of any format. It is empty if there is none to read."""
    return json_text.read(located(folder, MANIFEST))


def read_manifest(folder: Path) -> dict[str, Any]:
    manifest = stored_manifest(folder)
    if manifest.get("format") != FORMAT:
        if manifest.get("format") == STUDY_FORMAT:
            why = "it is a study. Open it with simhet.load_study; its traces/RUN folders are results"
        elif any(folder.glob(".partial-*")):
            why = "its run is still going, or was killed"
        else:
            why = why_no_manifest(folder)
        raise InputError(f"{folder} is not a simhet result: {why}.")
    check_version(folder, manifest, FORMAT_VERSION)
    return manifest


def why_no_manifest(folder: Path) -> str:
    if (folder / MANIFEST).exists():
        return f"its {MANIFEST} is damaged, or of something else"
    return f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"


def check_version(folder: Path, manifest: dict[str, Any], known: int) -> None:
    if manifest.get("format_version") != known:
        raise InputError(
            f"{folder} has format version {manifest.get('format_version')}. Upgrade simhet to open it."
        )


def hashes(manifest: dict[str, Any]) -> dict[str, str]:
    """The SHA-256 of each file, by its name in the folder. The first release stored none."""
    stored = manifest.get("sha256")
    return stored if isinstance(stored, dict) else {}


def checked(folder: Path, name: str, expected: str | None, mend: str = MEND) -> Path:
    """The place of a file that is as it was written."""
    path = located(folder, name)
    try:
        same = expected is None or sha256(path) == expected
        if not same and path.suffix == ".yaml":  # Git may change the line ends of text
            same = hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest() == expected
    except (OSError, ValueError):
        same = False
    if not same:
        raise InputError(f"{folder / name} is missing or changed since it was written. {mend}")
    return path


def check_rows(path: Path, rows: int) -> None:
    with _reading(path):
        found = pq.read_metadata(path).num_rows
    if found != rows:
        raise InputError(f"{path} has {found:,} rows, but its run wrote {rows:,}. {MEND}")


def read_table(path: Path) -> pd.DataFrame:
    # pandas would hand Arrow's threads a Python file, which can abort a program that ends soon after.
    with _reading(path), pq.ParquetFile(path) as file:
        return file.read().to_pandas()


def read_batches(path: Path) -> Iterator[pd.DataFrame]:
    """A table in pieces, for one that may not fit in memory."""
    with _reading(path), pq.ParquetFile(path) as file:
        for group in range(file.num_row_groups):
            yield file.read_row_group(group).to_pandas()


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except (OSError, ValueError, pa.ArrowException) as error:
        raise InputError(f"{path} is missing or damaged ({error}). {MEND}") from None
