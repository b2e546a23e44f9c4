"""Errors that a key would settle."""

from typing import Any

from simhet.errors import InputError


class Unclear(InputError):
    """A run never guesses. `simhet init` writes the likeliest keys, with the message beside them."""

    guess: dict[str, Any]


def guessing(error: InputError, **keys: Any) -> Unclear:
    unclear = Unclear(*error.args)
    unclear.guess = keys
    return unclear
