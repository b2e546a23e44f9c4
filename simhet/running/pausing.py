"""One instant of a scenario."""

from simhet.arguments import number
from simhet.model.snapshot import Snapshot
from simhet.running.simulation import Simulation
from simhet.scenario.loading import ScenarioLike, load_scenario


def take_snapshot(scenario: ScenarioLike, time_s: float = 0.0) -> Snapshot:
    """The gains and demands of the UEs that a scenario has at `time_s`, with none of them blocked."""
    return paused_at(scenario, time_s).snapshot(copy=False)  # that simulation never goes on


def paused_at(scenario: ScenarioLike, time_s: float) -> Simulation:
    """A simulation of a scenario's traffic alone, paused after all changes at `time_s`."""
    time_s = number("time_s", time_s, 0, 1e9, "0 or more")
    given, once = load_scenario(scenario), time_s + 1
    quiet = {
        "controller": {"kind": "fixed", "period": once},
        "power.min_interval": once,
        "admission": "degrade",
        "duration": once,
        "baseline": None,
        "record.interval": once,
        "outages": [outage for outage in given.outages if outage.start <= time_s],
    }
    sim = Simulation(load_scenario(given, quiet))
    sim.env.run(sim.after_traffic(time_s))
    return sim
