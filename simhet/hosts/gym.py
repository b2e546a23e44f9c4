"""Gymnasium environments in which an agent sets the offsets: what they share, and `simhet/Offsets-v0`."""

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from simhet.arguments import number
from simhet.control.protocol import Observation
from simhet.errors import InputError, RunError, SimhetWarning
from simhet.extras import need
from simhet.running.simulation import Simulation
from simhet.scenario.control import Periodic, Tso
from simhet.scenario.loading import ScenarioLike, load_scenario
from simhet.scenario.schema import Scenario

if TYPE_CHECKING:
    import gymnasium
else:
    gymnasium = need("gymnasium", "gym")

Seen = dict[str, Any]


class LevelsEnv(gymnasium.Env[Seen, np.ndarray]):
    """An action holds, for each tunable cell, an index into the levels that `search` has for it."""

    sim: Simulation  # the present episode
    _advice: np.ndarray | None = None  # TSO's for the present step
    _ended = True

    def __init__(self, given: Scenario, search: Periodic, render_mode: None) -> None:
        if render_mode is not None:
            raise InputError(
                f"render_mode is {render_mode!r}, but this environment draws nothing. Give None."
            )
        if given.admission == "block":
            raise InputError("A blocked call would cost the agent nothing. Set admission to degrade.")
        self._tso = search
        self.scenario = load_scenario(given, {"controller": search, "baseline": None})
        sites = self._sites = Simulation(self.scenario).sites
        if not sites.tunable.any():
            raise InputError(
                "The network has no small cell and no capacity carrier, so there is no offset to set."
            )
        self._levels = search.levels((sites.tier == "small")[sites.tunable].to_numpy())
        self.levels_db = np.unique(search.levels_db)  # of the small cells
        self.cell_levels_db = [self._levels[position] for position in range(len(self._levels))]
        self.action_space = gymnasium.spaces.MultiDiscrete(self._levels.counts)

    def tso_action(self) -> np.ndarray:
        """The policy to beat: what TSO would do now. It sees every gain, as `sim.snapshot()` does."""
        # A vector environment wants one for the step that only resets.
        if self._ended and hasattr(self, "sim"):
            return self._levels.nearest(self.sim.offsets_db)
        self._running()
        if self._advice is None:
            self._advice = self._levels.nearest(self._advised_db())
        return self._advice.copy()

    def _advised_db(self) -> np.ndarray:
        raise NotImplementedError

    def _seeded(self, seed: int | None) -> int:
        """That of the next episode."""
        super().reset(seed=seed)
        return int(self.np_random.integers(2**31)) if seed is None else seed

    def _checked(self, action: np.ndarray) -> np.ndarray:
        index, counts = np.asarray(action), self.action_space.nvec  # type: ignore[attr-defined]
        if index.dtype.kind not in "iub" or not self.action_space.contains(index):
            raise InputError(
                f"An action is {len(counts)} whole numbers from 0 to {counts.max() - 1}, "
                f"each an index into its cell's levels. This one is {action!r:.80}."
            )
        return index.astype(int)

    def _running(self) -> Simulation:
        if self._ended:
            raise RunError("No episode is under way. Call reset first.")
        return self.sim


class OffsetsEnv(LevelsEnv):
    """An episode is a run of the scenario, and a step is one `controller.period` of it.

    The action holds, for each tunable cell, an index into its own levels. The reward is minus the period's
    energy in joules, by the controller's `objective`, minus `penalty_j_per_bit` for each unserved bit.
    """

    def __init__(
        self, scenario: ScenarioLike = "paper-day", penalty_j_per_bit: float = 1e-5, render_mode: None = None
    ) -> None:
        self.penalty_j_per_bit = number("penalty_j_per_bit", penalty_j_per_bit, 0, 1e20, "0 or more")
        given = load_scenario(scenario)
        # An agent acts once in a step, so nothing asks it in between.
        tso = Tso.model_validate(keys_of_tso(given) | {"guard": False, "wake_first": False})
        super().__init__(given, tso, render_mode)
        if self._tso.min_asleep or self._tso.min_awake:
            message = (
                "min_asleep and min_awake bind tso_action, but not the agent. Use switch_price_j for it."
            )
            warnings.warn(message, SimhetWarning, stacklevel=2)
        if given.power.min_download_mbps:
            message = (
                "tso_action pays for a missed power.min_download_mbps, but the reward does not. "
                "Compare agents by env.unwrapped.sim.summary['download_bps'] too."
            )
            warnings.warn(message, SimhetWarning, stacklevel=2)
        spaces, sites = gymnasium.spaces, self._sites
        tops = {
            "demand_mbps": np.inf,
            "ues": np.inf,
            "power_w": sites.max_power_w,
            "load": 1,
            "served_share": 1,
        }
        self._tops = {key: np.full(len(sites), top, np.float32) for key, top in tops.items()}
        self.observation_space = spaces.Dict(
            {key: spaces.Box(np.zeros_like(top), top) for key, top in self._tops.items()}
            | {"levels": spaces.MultiDiscrete(self._levels.counts), "elapsed_share": spaces.Box(0, 1, (1,))}
        )

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple[Seen, dict[str, Any]]:
        """Start the run that `simhet.run` would make with this seed."""
        seed = self._seeded(seed)
        self.sim = Simulation(self.scenario, seed=seed, controller=self._agent)
        self._terms = self.sim._control.terms  # they bind only the advice
        self.sim._control.terms = replace(self._terms, gain_error_db=0.0, min_asleep_s=0.0, min_awake_s=0.0)
        self._tick, self._offsets_db = 0, self.sim.offsets_db  # which a fork holds until it is given others
        seen = self._run_to_tick()
        self._so_far = self.sim.summary
        return seen, {"time_s": 0.0, "seed": seed}

    def step(self, action: np.ndarray) -> tuple[Seen, float, bool, bool, dict[str, Any]]:
        """Set the offsets, and run for one period."""
        sim = self._running()
        self._offsets_db = self._levels.offsets_db(self._checked(action))
        self._tick += 1
        seen = self._run_to_tick()
        before, self._so_far = self._so_far, sim.summary
        grown = {key: self._so_far[key] - before[key] for key in before}
        info = {key: grown[key] for key in ("energy_j", "site_energy_j", "switches")}
        info |= {"time_s": sim.now_s, "unserved_bits": max(grown["offered_bits"] - grown["served_bits"], 0.0)}
        cost_j = info["site_energy_j" if self._tso.objective == "site" else "energy_j"]
        cost_j += self._tso.switch_price_j * info["switches"]
        return seen, -cost_j - self.penalty_j_per_bit * info["unserved_bits"], False, self._ended, info

    def _advised_db(self) -> np.ndarray:
        sim = self.sim
        seen = self._terms.shown(Observation(sim.now_s, sim.snapshot(copy=False), sim.offsets_db))
        return self._terms.order(np.asarray(sim.scenario_controller.decide(seen)), sim.now_s)[0]

    def _agent(self, _: Observation) -> np.ndarray:
        return self._offsets_db

    def _run_to_tick(self) -> Seen:
        """Pause after the traffic changes of the next tick, just before the controller is asked."""
        sim, time_s = self.sim, self._tick * self._tso.period
        tick = sim.after_traffic(time_s)
        self._ended = not tick.triggered  # an event beyond the end is never scheduled
        self._advice = None
        if self._ended:
            sim.run()
        else:
            sim.env.run(tick)
        cells = sim.cells
        cells["demand_mbps"] = cells.demand_bps / 1e6
        seen = {key: np.minimum(cells[key].to_numpy(np.float32), top) for key, top in self._tops.items()}
        elapsed_share = np.array([sim.now_s / self.scenario.duration], np.float32)
        return seen | {"elapsed_share": elapsed_share, "levels": self._levels.nearest(sim.offsets_db)}


def keys_of_tso(scenario: Scenario) -> dict[str, Any]:
    """Those that the scenario's controller shares with it."""
    own = {key: getattr(scenario.controller, key) for key in type(scenario.controller).model_fields}
    return {key: own[key] for key in Tso.model_fields if key != "kind" and own.get(key) is not None}


gymnasium.register("simhet/Offsets-v0", "simhet.hosts.gym:OffsetsEnv")
gymnasium.register("simhet/Offsets-v1", "simhet.hosts.gym_v1:CountersEnv")
