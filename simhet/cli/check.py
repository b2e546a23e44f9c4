"""simhet check, simhet scenarios"""

from typing import Annotated

import typer

from simhet.cli import terminal
from simhet.cli.options import ScenarioName, Seed, Settings, chosen_scenario
from simhet.errors import InputError, suggest


def check(scenario: ScenarioName, seed: Seed = None, settings: Settings = None) -> None:
    """Validate a scenario, and say how each input file was read."""
    from simhet.scenario.building import build

    built = build(chosen_scenario(scenario, seed, settings))
    for report in built.reports:
        terminal.show(report.path or "A table in the scenario")
        terminal.show_table([(f"  {fact}", text) for fact, text in report.facts.items()], left=2)
    terminal.show(f"{scenario} is valid. Expect:")
    terminal.show_table((f"  {what}", f"{count:,.0f}") for what, count in built.size.items())


def scenarios(name: Annotated[str | None, typer.Argument(help="The one to print.")] = None) -> None:
    """List the bundled scenarios and studies, or print one to start from."""
    from simhet.scenario.loading import bundled

    shelves = {"Scenarios, for simhet run:": bundled(), "Studies, for simhet study:": bundled("studies")}
    texts = {
        key: path.read_text(encoding="utf-8") for shelf in shelves.values() for key, path in shelf.items()
    }
    if name is None:
        for heading, shelf in shelves.items():
            terminal.show(heading)
            terminal.show_table(
                [(f"  {key}", texts[key].splitlines()[0].lstrip("# ")) for key in shelf], left=2
            )
    elif name in texts:
        terminal.show(texts[name].rstrip())
    else:
        raise InputError(f'Nothing named "{name}" is bundled. {suggest(name, texts)}')
