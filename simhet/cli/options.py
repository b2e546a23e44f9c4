"""The arguments that several commands share."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from simhet.errors import InputError

if TYPE_CHECKING:
    from simhet.scenario.schema import Scenario

ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A YAML file, or a bundled name.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Replaces the scenario's seed.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Changes a key, as in controller.period=5min. Repeatable."
    ),
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Local processes. By default, one for each core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use the workers of this Dask scheduler instead.")
]
Force = Annotated[bool, typer.Option("--force", help="Replace an earlier result in the folder.")]


def changes(settings: list[str] | None, seed: int | None = None) -> dict[str, Any]:
    from simhet.scenario.changes import without_clashes
    from simhet.scenario.yaml_text import parse

    found: list[tuple[str, Any]] = [] if seed is None else [("seed", seed)]
    for setting in settings or ():
        key, _, value = map(str.strip, setting.partition("="))
        if not key or not value:
            raise InputError(f'--set takes KEY=VALUE, as in controller.period=5min, but it is "{setting}".')
        # Vendors' headings hold brackets, commas and colons, which are no YAML.
        is_heading = key.split(".")[-2:-1] == ["columns"] and not re.fullmatch(
            """[0-9]+|null|~|["'].*""", value
        )
        found.append((key, value if is_heading else parse(value, f"--set {key}")))
    return without_clashes(found)


def table_keys(settings: list[str] | None) -> dict[str, Any]:
    """Settings as the nested keys of a table."""
    keys: dict[str, Any] = {}
    for key, value in changes(settings).items():
        *outer, last = key.split(".")
        block = keys
        for part in outer:
            block = block.setdefault(part, {})
            if not isinstance(block, dict):
                raise InputError(f"--set gives both {part} and {key}. Keep one.")
        block[last] = value
    return keys


def further_table(path: Path | None, name: str, keys: dict[str, Any]) -> dict[str, Any] | None:
    """A table of energy, with the settings that are taken out of `keys` for it."""
    own = keys.pop(name, {})
    if not isinstance(own, dict) or (own and path is None):
        raise InputError(f"--set {name}.KEY=VALUE is for a table of energy. Name that table after the first.")
    return {"path": path} | own if path else None


def chosen_scenario(name: str, seed: int | None, settings: list[str] | None) -> "Scenario":
    from simhet.scenario.loading import load_scenario

    return load_scenario(name, changes(settings, seed))
