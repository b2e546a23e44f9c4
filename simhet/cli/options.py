"""The arguments that several commands share."""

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
Force = Annotated[bool, typer.Option("--force", help="Replace an earlier result in the folder.")]


def changes(settings: list[str] | None, seed: int | None = None) -> dict[str, Any]:
    from simhet.scenario.changes import without_clashes
    from simhet.scenario.yaml_text import parse

    found: list[tuple[str, Any]] = [] if seed is None else [("seed", seed)]
    for setting in settings or ():
        key, _, value = map(str.strip, setting.partition("="))
        if not key or not value:
            raise InputError(f'--set takes KEY=VALUE, as in controller.period=5min, but it is "{setting}".')
        found.append((key, parse(value, f"--set {key}")))
    return without_clashes(found)


def chosen_scenario(name: str, seed: int | None, settings: list[str] | None) -> "Scenario":
    from simhet.scenario.loading import load_scenario

    return load_scenario(name, changes(settings, seed))
