"""simhet optimize"""

from simhet.cli import terminal
from simhet.cli.options import ScenarioName, Seed, Settings, chosen_scenario


def optimize(scenario: ScenarioName, seed: Seed = None, settings: Settings = None) -> None:
    """Search one snapshot's offsets, and print them with the powers and the baselines."""
    import simhet

    best = simhet.optimize_offsets(simhet.take_snapshot(chosen_scenario(scenario, seed, settings)))
    terminal.show(best)
