"""Energy over time in load-coupled heterogeneous cellular networks."""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Names load on first use, so that `simhet --help` does not wait for Numba and pandas.
_HOMES = {
    "errors": ["InputError", "RunError", "SimhetError", "SimhetWarning"],
    "model.snapshot": ["Snapshot"],
    "model.solution": ["Solution"],
    "model.solve": ["solve_load", "solve_power"],
    "model.downloads": ["simulate_downloads"],
    "search.optimize": ["optimize_offsets"],
    "control.protocol": ["Controller", "Decision", "Observation"],
    "scenario.schema": ["Scenario"],
    "scenario.loading": ["load_scenario"],
    "result": ["Result", "load"],
    "running.simulation": ["Simulation", "run", "take_snapshot"],
    "study": ["load_study", "run_study"],
    "analysis.fit": ["fit_site_power"],
    "planning.calibration": ["calibrate"],
    "planning.making": ["make_plan"],
}
__all__ = [name for names in _HOMES.values() for name in names]

if TYPE_CHECKING:
    from simhet.analysis.fit import fit_site_power
    from simhet.control.protocol import Controller, Decision, Observation
    from simhet.errors import InputError, RunError, SimhetError, SimhetWarning
    from simhet.model.downloads import simulate_downloads
    from simhet.model.snapshot import Snapshot
    from simhet.model.solution import Solution
    from simhet.model.solve import solve_load, solve_power
    from simhet.planning.calibration import calibrate
    from simhet.planning.making import make_plan
    from simhet.result import Result, load
    from simhet.running.simulation import Simulation, run, take_snapshot
    from simhet.scenario.loading import load_scenario
    from simhet.scenario.schema import Scenario
    from simhet.search.optimize import optimize_offsets
    from simhet.study import load_study, run_study


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"simhet.{home}"), name)
            return globals()[name]
    if name in ("analysis", "hosts"):
        return importlib.import_module(f"simhet.{name}")
    raise AttributeError(f"module 'simhet' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
