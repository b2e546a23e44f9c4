"""What simhet raises and warns."""

import difflib
from collections.abc import Iterable
from pathlib import Path


class SimhetError(Exception):
    """The base of every error that simhet raises."""


class InputError(SimhetError, ValueError):
    """An argument, a scenario or a file cannot be used. The message names the place and the fix."""


class RunError(SimhetError):
    """A run could not go on, or its result could not be written."""


class SimhetWarning(UserWarning):
    """The result stands, but may not mean what the user expects."""

    path: Path | None = None  # of the table that it is about, if any


def suggest(word: object, valid: Iterable[str]) -> str:
    """A sentence that points from a wrong name to the nearest valid one."""
    names = list(valid)
    text = str(word).strip().lower()
    near = difflib.get_close_matches(text, names, n=1) or [name for name in names if text in name.lower()]
    listed = ", ".join(names[:30]) + (", …" if len(names) > 30 else "")
    return (f'Did you mean "{near[0]}"? ' if near else "") + f"Choose from: {listed}."
