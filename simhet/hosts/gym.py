"""A Gymnasium environment in which an agent sets the offsets."""

from typing import TYPE_CHECKING, Any

import numpy as np

from simhet.arguments import number
from simhet.control.protocol import Observation
from simhet.errors import InputError, RunError
from simhet.extras import need
from simhet.scenario.building import build
from simhet.scenario.control import Tso
from simhet.scenario.loading import ScenarioLike, load_scenario
from simhet.search.optimize import nearest_levels
from simhet.sim.clock import CONTROL, rounded_s
from simhet.simulation import Simulation

if TYPE_CHECKING:
    import gymnasium
else:
    gymnasium = need("gymnasium", "gym")

MOST = 1e9  # the bound of what has no natural one

Seen = dict[str, Any]


class OffsetsEnv(gymnasium.Env[Seen, np.ndarray]):
    """An episode is a run of the scenario, and a step is one `controller.period` of it.

    The action holds an index into `levels_db` for each small cell. The reward is minus the period's transmit
    energy in joules, minus `penalty_j_per_bit` for each unserved bit.
    """

    sim: Simulation  # the present episode
    _advice: np.ndarray | None = None  # TSO's for the present step
    _ended = True

    def __init__(self, scenario: ScenarioLike = "paper-day", penalty_j_per_bit: float = 1e-5) -> None:
        self.penalty_j_per_bit = number("penalty_j_per_bit", penalty_j_per_bit, 0, 1e20, "0 or more")
        given = load_scenario(scenario)
        if given.admission == "block":
            raise InputError("A blocked call would cost the agent nothing. Set admission to degrade.")
        shared = (Tso.model_fields.keys() & type(given.controller).model_fields.keys()) - {"kind"}
        tso = Tso(**{key: getattr(given.controller, key) for key in shared})
        self.scenario = load_scenario(given, {"controller": tso})
        self.levels_db = np.unique(tso.levels_db)
        cells = build(self.scenario).parts.cells
        if not cells.tunable.any():
            raise InputError("The network has no small cell, so there is no offset to set.")
        spaces, each = gymnasium.spaces, (len(cells),)
        self.action_space = spaces.MultiDiscrete(np.full(cells.tunable.sum(), len(self.levels_db)))
        tops = {"demand_mbps": MOST, "ues": MOST, "power_w": MOST, "load": 1, "served_share": 1}
        self.observation_space = spaces.Dict(
            {key: spaces.Box(0, top, each) for key, top in tops.items()}
            | {
                "levels": spaces.MultiDiscrete(self.action_space.nvec),
                "elapsed_share": spaces.Box(0, 1, (1,)),
            }
        )

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple[Seen, dict[str, Any]]:
        """Start the run that `simhet.run` would make with this seed."""
        super().reset(seed=seed)
        seed = int(self.np_random.integers(2**31)) if seed is None else seed
        scenario = load_scenario(self.scenario, {"seed": seed})
        self.sim = Simulation(scenario, controller=self._agent)
        self._tso = build(scenario).parts.controller
        self._tick, self._so_far = 0, np.zeros(2)
        return self._run_to_tick(), {"time_s": 0.0, "seed": seed}

    def step(self, action: np.ndarray) -> tuple[Seen, float, bool, bool, dict[str, Any]]:
        sim = self._running()
        if not self.action_space.contains(np.asarray(action)):
            raise InputError(
                f"An action is {len(self._levels())} whole numbers from 0 to {len(self.levels_db) - 1}, "
                f"each an index into levels_db. This one is {action!r:.80}."
            )
        self._offsets_db = self.levels_db[np.asarray(action, int)]
        self._tick += 1
        seen = self._run_to_tick()
        before, self._so_far = (
            self._so_far,
            np.array(sim._network.recorder.so_far(sim.now_s, sim._network.state)),
        )
        energy_j, unserved_bits = np.maximum(self._so_far - before, 0).tolist()
        info = {"time_s": sim.now_s, "energy_j": energy_j, "unserved_bits": unserved_bits}
        return seen, -energy_j - self.penalty_j_per_bit * unserved_bits, False, self._ended, info

    def tso_action(self) -> np.ndarray:
        """The policy to beat: what TSO would do now. It sees every gain, as `sim.snapshot()` does."""
        if self._ended and hasattr(self, "sim"):
            return self._levels()  # a vector environment wants an action for the step that only resets
        sim = self._running()
        if self._advice is None:
            seen = Observation(sim.now_s, sim.snapshot(), sim._network.offsets_db.copy())
            self._advice = nearest_levels(self.levels_db, np.asarray(self._tso.decide(seen)))
        return self._advice.copy()

    def _agent(self, _: Observation) -> np.ndarray:
        return self._offsets_db

    def _running(self) -> Simulation:
        if self._ended:
            raise RunError("No episode is under way. Call reset first.")
        return self.sim

    def _levels(self) -> np.ndarray:
        return nearest_levels(self.levels_db, self.sim._network.offsets_db)

    def _run_to_tick(self) -> Seen:
        """Pause after the traffic changes of the next tick, just before the controller is asked."""
        sim, time_s = self.sim, rounded_s(self._tick * self.scenario.controller.period)
        self._ended = time_s >= rounded_s(self.scenario.duration)
        self._advice = None
        if self._ended:
            sim.run()
        else:
            sim.env.run(sim._clock.at(time_s, CONTROL))
        seen = {key: sim._present(key)[:-1] for key in ("ues", "power_w", "load", "served_share")}
        seen["demand_mbps"] = sim._present("demand_bps")[:-1] / 1e6
        seen["elapsed_share"] = np.array([sim.now_s / self.scenario.duration])
        boxes = {key: np.clip(value, 0, MOST).astype(np.float32) for key, value in seen.items()}
        return boxes | {"levels": self._levels()}


gymnasium.register("simhet/Offsets-v0", "simhet.hosts.gym:OffsetsEnv")
