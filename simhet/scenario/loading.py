"""From a name, a path or a dict to a Scenario."""

import os
import warnings
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from simhet.disk import user_path
from simhet.errors import InputError, SimhetWarning, suggest
from simhet.scenario import yaml_text
from simhet.scenario.changes import changed
from simhet.scenario.schema import Scenario
from simhet.spec import keys_of, validated

ScenarioLike = str | os.PathLike | Mapping[str, Any] | Scenario


def bundled(folder: str = "", suffix: str = ".yaml") -> dict[str, Path]:
    """The files that ship with simhet, by name."""
    home = Path(str(resources.files("simhet.bundled"))) / folder
    return {path.stem: path for path in sorted(home.glob(f"*{suffix}"))}


def locate(name: str | os.PathLike, choices: dict[str, Path]) -> Path:
    """A file, or else the bundled file of that name."""
    path = user_path(name)
    if path.is_file():
        return path
    if str(name) in choices:
        return choices[str(name)]
    if path.is_dir():
        raise InputError(f'"{name}" is a folder. Name a YAML file, such as a result\'s scenario.yaml.')
    raise InputError(
        f'There is no file "{name}", and nothing of that name is bundled. {suggest(name, choices)}'
    )


def holds_a_study(data: Mapping[str, Any]) -> bool:
    """Whether these keys are a study's, and not a scenario's."""
    own = data.keys() & Scenario.model_fields.keys() - {"baseline"}
    return bool(data.keys() & {"scenario", "set", "vary", "replications", "warm_up"}) and not own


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
        choices, studies = bundled(), bundled("studies")
        path = locate(scenario, studies | choices if str(scenario) in studies else choices)
        data, name = yaml_text.read(path), path.name
        if holds_a_study(data):
            raise InputError(f"{scenario} is a study. Run it with simhet study, or simhet.run_study.")
        if not data:
            warnings.warn(f"{name} is empty, so every setting is the default.", SimhetWarning, stacklevel=2)
        folder = folder if path in choices.values() else path.parent
    else:
        raise InputError(f"A scenario is a bundled name, a path, a dict or a Scenario, not {scenario!r:.60}.")
    return changed_scenario(data, changes or {}, name, folder)


def changed_scenario(data: Any, changes: Mapping[str, Any], name: str, folder: Path) -> Scenario:
    """A Scenario or its keys, with `changes` made. Errors call it `name`, and paths start at `folder`."""
    if isinstance(data, Scenario):
        data = keys_of(data, only_given=True)
    return validated(Scenario, changed(data, changes), name, folder=folder)
