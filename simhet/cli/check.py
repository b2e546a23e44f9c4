"""simhet check, simhet scenarios"""

from typing import TYPE_CHECKING, Annotated

import typer

from simhet.cli import terminal
from simhet.cli.options import ScenarioName, Seed, Settings, changes, chosen_scenario
from simhet.errors import InputError, suggest

if TYPE_CHECKING:
    from simhet.scenario.schema import Scenario


def check(scenario: ScenarioName, seed: Seed = None, settings: Settings = None) -> None:
    """Validate a scenario or a study, and say how each input file was read."""
    from simhet.scenario.building import build
    from simhet.study.grid import load_grid

    terminal.announce_compilation()
    size: dict[str, float]
    if _is_study(scenario):
        grid = load_grid(scenario, changes(settings, seed), None)
        built = build(grid.points[0].scenario)
        size = {"points": len(grid.points), "runs": len(grid.points) * grid.replications}
        size["MB of memory for each worker"] = grid.memory_mb
    else:
        chosen = chosen_scenario(scenario, seed, settings)
        built = build(chosen)
        size = dict(built.size)
        if chosen.baseline:
            _check_baseline(chosen)
    for report in built.reports:
        terminal.show(report.path or "A table in the scenario")
        terminal.show_table([(f"  {fact}", text) for fact, text in report.facts.items()], left=2)
    if sizing := built.sizing:
        terminal.show(f"traffic.peak_load {sizing.peak_load:g} stands for mean_ues: {sizing.mean_ues:g}")
        terminal.show_table([(f"  {fact}", text) for fact, text in sizing.facts().items()], left=2)
    terminal.show(f"{scenario} is valid. Expect:")
    terminal.show_table((f"  {what}", f"{count:,.0f}") for what, count in size.items())


def _check_baseline(scenario: "Scenario") -> None:
    from simhet.scenario.building import build

    try:
        build(scenario.baseline_scenario())
    except InputError as error:
        raise InputError(f"baseline: {error}") from None


def _is_study(name: str) -> bool:
    from simhet.scenario import yaml_text
    from simhet.scenario.loading import bundled, holds_a_study, locate

    return holds_a_study(yaml_text.read(locate(name, bundled("studies") | bundled())))


def scenarios(name: Annotated[str | None, typer.Argument(help="The one to print.")] = None) -> None:
    """List the bundled scenarios and studies, or print one to start from."""
    from simhet.scenario.loading import bundled

    shelves = {"Scenarios, for simhet run:": bundled(), "Studies, for simhet study:": bundled("studies")}
    shelves["Made-up counters, for simhet calibrate:"] = bundled(suffix=".csv")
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
