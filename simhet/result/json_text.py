"""Standard JSON, which has no NaN and no infinity."""

import hashlib
import json
import math
import re
from pathlib import Path
from typing import Any

STANDARD = {"NaN": "null", "Infinity": "1e999"}  # the second reads back as infinity


def dump(data: Any) -> bytes:
    text = json.dumps(data, indent=2)
    string_or_word = r'"(?:[^"\\]+|\\.)*"|NaN|Infinity'
    return re.sub(string_or_word, lambda found: STANDARD.get(found[0], found[0]), text).encode()


def digest(data: Any) -> str:
    return hashlib.sha256(dump(data)).hexdigest()


def read(path: Path) -> dict[str, Any]:
    """The block in a file, which is empty if there is none to read. Its summary has NaN for null."""
    try:
        data = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    if not isinstance(data, dict):
        return {}
    if isinstance(summary := data.get("summary"), dict):
        data["summary"] = {key: math.nan if value is None else value for key, value in summary.items()}
    return data
