"""Changes to a scenario by dotted keys, none of which silently undoes another."""

from collections.abc import Iterable, Mapping
from typing import Any

from simhet.errors import InputError
from simhet.spec import keys_of

MISSING = object()
ALTERNATIVES = ("mean_ues", "peak_load")  # of traffic: a change to one takes the place of the other

Change = tuple[str, Any]


def changed(data: Any, changes: Mapping[str, Any]) -> Any:
    """A copy of a scenario's keys with the changes made: whole blocks first, then the keys inside them."""
    listed = [(str(key), value) for key, value in changes.items()]
    for place, (key, value) in enumerate(listed):
        for later in listed[place + 1 :]:
            _refuse_clash((key, value), later)
    traffic = keys_of(data.get("traffic"), only_given=True)
    if isinstance(traffic, Mapping) and any(f"traffic.{key}" in changes for key in ALTERNATIVES):
        data = {**data, "traffic": {key: value for key, value in traffic.items() if key not in ALTERNATIVES}}
    for key, value in sorted(listed, key=lambda change: change[0].count(".")):
        path = key.split(".", 1 if key.startswith("baseline.") else -1)  # a baseline's own keys are dotted
        data = _changed(data, path, value, key)
    return data


def without_clashes(changes: Iterable[Change]) -> dict[str, Any]:
    """Changes in which no key has two values, whatever their order."""
    found: dict[str, Any] = {}
    for key, value in sorted(changes, key=lambda change: change[0].count(".")):
        if key in found and repr(found[key]) != repr(value):
            raise InputError(f"{key} is given twice: as {found[key]!r:.40} and as {value!r:.40}. Keep one.")
        for earlier in found.items():
            _refuse_clash((key, value), earlier)
        found[key] = value
    return found


def inside(block: Any, key: str) -> Any:
    """The value at a dotted key of a block or a Scenario, or else MISSING."""
    for part in key.split("."):
        if isinstance(block, list | tuple) and part.isdecimal() and int(part) < len(block):
            block = block[int(part)]
        else:
            keys = {"kind": block} if isinstance(block, str) else getattr(block, "__dict__", {})
            block = (block if isinstance(block, Mapping) else keys).get(part, MISSING)
    return block


def spelled(value: Any) -> str:
    """A value on one line, as it would be written in YAML."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {spelled(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(spelled, value)) + "]"
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _refuse_clash(inner: Change, outer: Change) -> None:
    (key, value), (block_key, block) = inner, outer
    if key.startswith(f"{block_key}."):
        other = inside(keys_of(block, only_given=True), key.removeprefix(f"{block_key}."))
        if other is not MISSING and repr(other) != repr(value):
            raise InputError(f"{key} is given twice: by itself, and inside {block_key}. Keep one.")


def _changed(block: Any, path: list[str], value: Any, key: str) -> Any:
    """A copy of `block` with `value` at `path`."""
    if not path:
        return value
    if isinstance(block, list | tuple) and path[0].isdecimal() and int(path[0]) < len(block):
        return [
            _changed(item, path[1:], value, key) if n == int(path[0]) else item
            for n, item in enumerate(block)
        ]
    if block is None or isinstance(block, str):
        block = {"kind": block} if block else {}
    elif not isinstance(block, Mapping):
        block = keys_of(block, only_given=True)
    if not isinstance(block, Mapping):
        raise InputError(f'{key}: there is no "{path[0]}" to set inside {block!r:.60}.')
    return {**block, path[0]: _changed(block.get(path[0]), path[1:], value, key)}
