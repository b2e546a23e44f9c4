"""From a name, a path or a dict to a Scenario."""

import os
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from simhet.disk import user_path
from simhet.errors import InputError, suggest
from simhet.scenario import yaml_text
from simhet.scenario.schema import Scenario
from simhet.spec import validated

ScenarioLike = str | os.PathLike | Mapping[str, Any] | Scenario


def bundled(folder: str = "") -> dict[str, Path]:
    """The files that ship with simhet, by name."""
    home = Path(str(resources.files("simhet.bundled"))) / folder
    return {path.stem: path for path in sorted(home.glob("*.yaml"))}


def locate(name: str | os.PathLike, choices: dict[str, Path]) -> Path:
    """A file, or else the bundled file of that name."""
    path = user_path(name)
    if path.is_file():
        return path
    if str(name) in choices:
        return choices[str(name)]
    raise InputError(
        f'There is no file "{name}", and nothing of that name is bundled. {suggest(name, choices)}'
    )


def source_files(scenario: ScenarioLike) -> list[Path]:
    """The file that `load_scenario` reads, if any."""
    return [locate(scenario, bundled()).resolve()] if isinstance(scenario, str | os.PathLike) else []


def load_scenario(scenario: ScenarioLike, changes: Mapping[str, Any] | None = None) -> Scenario:
    """Read and validate a bundled name, a path, a dict or a Scenario.

    `changes` replaces values or whole blocks by their dotted keys, as in `{"controller.period": "5min"}`.
    """
    name, folder = "scenario", Path.cwd()
    if isinstance(scenario, Scenario):
        return changed_scenario(scenario, changes, name, folder) if changes else scenario
    if isinstance(scenario, Mapping):
        data = dict(scenario)
    elif isinstance(scenario, str | os.PathLike):
        choices = bundled()
        path = locate(scenario, choices)
        data, name = yaml_text.read(path), path.name
        folder = folder if path in choices.values() else path.parent
    else:
        raise InputError(f"A scenario is a bundled name, a path, a dict or a Scenario, not {scenario!r:.60}.")
    return changed_scenario(data, changes or {}, name, folder)


def changed_scenario(data: Any, changes: Mapping[str, Any], name: str, folder: Path) -> Scenario:
    """A Scenario or its keys, with `changes` made. Errors call it `name`, and paths start at `folder`."""
    if isinstance(data, Scenario):
        data = data.model_dump(exclude_unset=True, serialize_as_any=True)
    for key, value in changes.items():
        data = _changed(data, str(key).split("."), value, key)
    return validated(Scenario, data, name, folder=folder)


def _changed(block: Any, path: list[str], value: Any, key: str) -> Any:
    """A copy of `block` with `value` at `path`."""
    if not path:
        return value
    if isinstance(block, list | tuple) and path[0].isdecimal() and int(path[0]) < len(block):
        return [
            _changed(item, path[1:], value, key) if n == int(path[0]) else item
            for n, item in enumerate(block)
        ]
    if isinstance(block, BaseModel):
        block = block.model_dump(exclude_unset=True)
    if block is None or isinstance(block, str):
        block = {"kind": block} if block else {}
    if not isinstance(block, Mapping):
        raise InputError(f'{key}: there is no "{path[0]}" to set inside {block!r:.60}.')
    return {**block, path[0]: _changed(block.get(path[0]), path[1:], value, key)}
