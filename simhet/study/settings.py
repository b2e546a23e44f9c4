"""The values that a study gives to keys: how they are written, combined and labelled."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from simhet.errors import InputError
from simhet.scenario.schema import Scenario

MISSING = object()


class Choice(NamedTuple):
    """One of the values of a varied key."""

    text: str  # its name, or else the value as it was written
    value: Any
    named: bool

    @staticmethod
    def spell(value: Any) -> str:
        if isinstance(value, Mapping):
            return "{" + ", ".join(f"{key}: {Choice.spell(item)}" for key, item in value.items()) + "}"
        if isinstance(value, list | tuple):
            return "[" + ", ".join(map(Choice.spell, value)) + "]"
        return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def listed_choices(key: str, given: Any) -> list[Choice]:
    """From a list of values, or from a block that gives each a name."""
    if isinstance(given, Mapping) and given:
        return [Choice(Choice.spell(name), value, True) for name, value in given.items()]
    if isinstance(given, list | tuple | range) and given:
        return [Choice(Choice.spell(value), value, False) for value in given]
    raise ValueError(f"{key} needs a list of values, such as [a, b], or a block with a name for each")


def describe(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={shown(value)}" for key, value in settings.items())


def shown(label: Any) -> str:
    return f"{label:.10g}" if isinstance(label, float) else Choice.spell(label)


def in_order(settings: Sequence[tuple[str, Any]]) -> dict[str, Any]:
    """Whole blocks before the keys inside them. A value that another would silently replace is refused."""
    ordered: dict[str, Any] = {}
    for key, value in sorted(settings, key=lambda setting: setting[0].count(".")):
        if key in ordered:
            raise InputError(f"{key} is both set and varied. Keep one.")
        for outer, block in ordered.items():
            if key.startswith(f"{outer}.") and _inside(block, key[len(outer) + 1 :]) is not MISSING:
                raise InputError(f"{key} is given twice: by itself, and inside {outer}. Keep one.")
        ordered[key] = value
    return ordered


def labels(key: str, choices: list[Choice], tried: Mapping[str, Scenario]) -> dict[str, Any]:
    """What stands for each choice in the tables: a number if all are numbers or times, and else its text.

    `tried` has a scenario for each choice's text, which tells that 15min is 900.
    """
    texts = [choice.text for choice in choices]
    if not any(choice.named for choice in choices):
        for values in ([_inside(tried[text], key) for text in texts], [choice.value for choice in choices]):
            if all(isinstance(value, int | float) for value in values):
                return dict(zip(texts, values, strict=True))
    return dict(zip(texts, texts, strict=True))


def _inside(block: Any, key: str) -> Any:
    for part in key.split("."):
        if isinstance(block, list | tuple) and part.isdecimal() and int(part) < len(block):
            block = block[int(part)]
        else:
            block = (block if isinstance(block, Mapping) else getattr(block, "__dict__", {})).get(
                part, MISSING
            )
    return block
