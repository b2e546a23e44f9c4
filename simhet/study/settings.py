"""The values that a study gives to keys: how they are written, combined and labelled."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from simhet.errors import InputError
from simhet.scenario.changes import inside, spelled, without_clashes
from simhet.scenario.schema import Scenario

CASE = "case"  # the varied key whose values are blocks of changes, for keys that vary together


class Choice(NamedTuple):
    """One of the values of a varied key."""

    text: str  # its name, or else the value as it was written
    value: Any
    named: bool


def listed_choices(key: str, given: Any) -> list[Choice]:
    """From a list of values, or from a block that gives each a name."""
    named_blocks = isinstance(given, Mapping) and all(isinstance(value, Mapping) for value in given.values())
    if key == CASE and not named_blocks:
        raise ValueError("case needs a name for each block of changes, as in {low: {power.backoff_db: 10}}")
    if isinstance(given, Mapping) and given:
        return [Choice(spelled(name), value, True) for name, value in given.items()]
    if isinstance(given, list | tuple | range) and given:
        return [Choice(spelled(value), value, False) for value in given]
    raise ValueError(f"{key} needs a list of values, such as [a, b], or a block with a name for each")


def describe(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={shown(value)}" for key, value in settings.items())


def shown(label: Any) -> str:
    return f"{label:.10g}" if isinstance(label, float) else spelled(label)


def combined(common: Mapping[str, Any], varied: Mapping[str, Any]) -> dict[str, Any]:
    """The changes of one point. A value that another would silently replace is refused."""
    changes = [(key, value) for key, value in varied.items() if key != CASE]
    changes += [(str(key), value) for key, value in varied.get(CASE, {}).items()]
    if both := common.keys() & dict(changes).keys():
        raise InputError(f"{min(both)} is both set and varied. Keep one.")
    return without_clashes([*common.items(), *changes])


def labels(key: str, choices: list[Choice], tried: Mapping[str, Scenario]) -> dict[str, Any]:
    """What stands for each choice in the tables: a number if all are numbers or times, and else its text.

    `tried` has a scenario for each choice's text, which tells that 15min is 900.
    """
    texts = [choice.text for choice in choices]
    if not any(choice.named for choice in choices):
        for values in ([inside(tried[text], key) for text in texts], [choice.value for choice in choices]):
            if all(isinstance(value, int | float) for value in values):
                return dict(zip(texts, values, strict=True))
    return dict(zip(texts, texts, strict=True))
