"""The environment `simhet/Offsets-v1`, in which an agent is a controller like any other."""

import math
from collections.abc import Callable, Mapping, Sequence
from datetime import timedelta
from typing import Any

import numpy as np

from simhet.arguments import checked_backoffs, number
from simhet.control.protocol import Decision, Later, Observation
from simhet.errors import InputError, suggest
from simhet.hosts.gym import LevelsEnv, Seen, gymnasium, keys_of_tso
from simhet.measures import value
from simhet.model.draw import cell_draw, meter_draw, radio_draw
from simhet.running.simulation import Simulation
from simhet.scenario.control import Periodic, Tso, Window
from simhet.scenario.loading import ScenarioLike, load_scenario
from simhet.scenario.schema import Scenario
from simhet.sim import reading
from simhet.sim.counters import Counters
from simhet.wall_clock import ANY_MIDNIGHT, DAY_S, Origin, WallClock

Info = dict[str, Any]
PER_UE = 10  # so that in overload too, a tenth of a UE's traffic outweighs any saving
SUMS = ("duration_s", "energy_j", "site_energy_j", "switches", "handovers", "served_bits", "overload_s")


class CountersEnv(LevelsEnv):
    """An episode is a run of the scenario, and a step lasts until the controller is next asked.

    Args:
        reward: a function of a step's observation and `info`. By default, minus `info["cost_j"]`.
        backoff_levels_db: if given, an action goes on with an index for each cell of the network:
            0 leaves its power to the scenario, and 1 holds it at the first of these back-offs.
    """

    def __init__(
        self,
        scenario: ScenarioLike = "paper-day",
        reward: Callable[[Seen, Info], float] | None = None,
        backoff_levels_db: Sequence[float] = (),
        render_mode: None = None,
    ) -> None:
        if reward is not None and not callable(reward):
            raise InputError(f"reward must be a function of the observation and info, not {reward!r:.60}.")
        given = load_scenario(scenario)
        super().__init__(given, _search_of(given), render_mode)
        self._reward = reward
        self._backoffs_db = np.append(np.nan, checked_backoffs(backoff_levels_db, None))
        spaces, cells, tunables = gymnasium.spaces, len(self._sites), len(self._levels)
        if len(self._backoffs_db) > 1:
            self.action_space = spaces.MultiDiscrete(
                [*self._levels.counts, *[len(self._backoffs_db)] * cells]
            )
        self.observation_space = spaces.Dict(
            {key: spaces.Box(0, 1, (cells,)) for key in ("mean_load", "asleep_share", "in_service")}
            | {key: spaces.Box(0, np.inf, (cells,)) for key in ("mean_ues", "served_mbps", "download_mbps")}
            | {key: spaces.Box(0, 1, (1,)) for key in ("guard", "elapsed_share")}
            | {"hour": spaces.Box(0, 24, (1,)), "locked_s": spaces.Box(0, np.inf, (tunables,))}
            | {"levels": spaces.MultiDiscrete(self._levels.counts)}
        )

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple[Seen, Info]:
        """Start the run that `simhet.run` would make with this seed, or else at `options["hour"]`."""
        seed = self._seeded(seed)
        scenario = self._at_hour({} if options is None else options)
        sim = self.sim = Simulation(scenario, seed=seed, controller=self._agent)
        clock = WallClock(scenario.start, scenario.clock == "local", scenario.duration)
        self._day = clock.timeline(Origin("hour"), DAY_S)
        self._cost, self._counters = Cost(sim, self._tso), Counters(sim._network)
        self._run_to_question()
        self._so_far = _totals(sim)
        return self._observation(1.0), {"time_s": 0.0, "seed": seed, "hour": self._hour()}

    def step(self, action: np.ndarray) -> tuple[Seen, float, bool, bool, Info]:
        """Answer as the controller, and run until it is asked again."""
        self._running()
        offsets, backoffs = np.split(self._checked(action), [len(self._levels)])
        backoff_db = self._backoffs_db[backoffs] if len(backoffs) else None
        self._question.give(Decision(self._levels.offsets_db(offsets), backoff_db=backoff_db))
        self._run_to_question()
        info = self._info()
        seen = self._observation(info["duration_s"])
        reward = float(self._reward(seen, info)) if self._reward else -info["cost_j"]
        if not math.isfinite(reward):
            raise InputError(f"The function reward gave {reward} at {info['time_s']:.10g} s. Give a number.")
        return seen, reward, False, self._ended, info

    def tso_action(self) -> np.ndarray:
        """The policy to beat: what the scenario's search would do now. It sees gains, on the same terms."""
        action = np.zeros(self.action_space.shape or 0, int)
        action[: len(self._levels)] = super().tso_action()
        return action

    def _advised_db(self) -> np.ndarray:
        return np.asarray(self.sim.scenario_controller.decide(self.seen))

    def _agent(self, seen: Observation) -> Any:
        self.seen, self._question, self._asked = seen, Later(), True
        return self._question

    def _at_hour(self, options: dict) -> Scenario:
        if not isinstance(options, Mapping):
            raise InputError(f'options is {options!r:.60}. Give a dict, as in {{"hour": "random"}}.')
        for key in options:
            if key != "hour":
                raise InputError(f'reset has no option "{key}". {suggest(key, ["hour"])}')
        if (hour := options.get("hour")) is None:
            return self.scenario
        if self.scenario.traffic.kind in ("replay", "tracks"):
            raise InputError("Calls and tracks from a table count from time 0, so they can start at no hour.")
        if isinstance(hour, str) and hour == "random":
            hour = int(self.np_random.integers(24))
        hour = number("hour", hour, 0, 24, 'from 0 to 24, or "random"')
        midnight = (self.scenario.start or ANY_MIDNIGHT).replace(hour=0, minute=0, second=0, microsecond=0)
        return load_scenario(self.scenario, {"start": midnight + timedelta(hours=hour), "clock": "local"})

    def _run_to_question(self) -> None:
        sim, self._asked, self._advice = self.sim, False, None
        while not self._asked and sim.env.peek() < self.scenario.duration:
            sim.env.step()
        self._ended = not self._asked
        if self._ended:
            sim.run()
            self.seen = sim._control.observe("end")

    def _hour(self) -> float:
        return float(self._day.own_s(self.sim.now_s) % DAY_S / 3600)

    def _observation(self, span_s: float) -> Seen:
        seen: Any = self.seen
        values = {
            "mean_load": np.clip(seen.mean_load, 0, 1),
            "mean_ues": seen.mean_ues,
            "served_mbps": seen.served_bits / (span_s or 1.0) / 1e6,
            "download_mbps": np.nan_to_num(seen.download_bps) / 1e6,
            "asleep_share": seen.asleep_share,
            "in_service": seen.in_service,
            "locked_s": seen.stays_asleep_s + seen.stays_awake_s,
            "guard": [seen.reason == "guard"],
            "hour": [self._hour()],
            "elapsed_share": [seen.time_s / self.scenario.duration],
        }
        levels = self._levels.nearest(seen.offsets_db)
        return {key: np.array(own, np.float32) for key, own in values.items()} | {"levels": levels}

    def _info(self) -> Info:
        before, self._so_far = self._so_far, _totals(self.sim)
        step = {key: max(self._so_far[key] - before[key], 0) for key in before}
        by_cell = self._counters.read()
        step["late_s"] = self._cost.late_s(by_cell)
        whole = {key: by_cell[key].sum() for key in ("served_bits", "download_s")}
        rates = {
            "download_bps": value("download_bps", whole),
            "download_p5_bps": value("download_p5_bps", by_cell),
        }
        rates = {key: float(np.nan_to_num(rate_bps)) for key, rate_bps in rates.items()}
        return step | rates | {"cost_j": self._cost.of(step), "time_s": self.sim.now_s, "hour": self._hour()}


class Cost:
    """The search's cost of a step, in joules.

    The search puts serving all demand before any saving. So a second in which traffic is dropped is charged
    the most that a second can cost in which none is, and PER_UE times that for each UE's worth.
    """

    def __init__(self, sim: Simulation, search: Periodic) -> None:
        controller: Any = sim.scenario_controller
        cells, objective = sim.snapshot(copy=False).cell_arrays, controller.objective
        weights: Any = objective.weights(cells)[0].view(np.recarray)
        full_w = radio_draw(weights, 1, 0) + cell_draw(
            weights, 1, 1, cells.resource_units * cells.max_power_w
        )
        self._full_w = float(meter_draw(weights, full_w, 1).sum())
        self._per_late_w, self._floor_bps = float(weights.per_late_w[0]), objective.rule.min_download_bps
        self._search = search

    def late_s(self, by_cell: dict[str, np.ndarray]) -> float:
        """How much longer the cells' downloads took than they would have at the floor."""
        if not self._floor_bps:
            return 0.0
        return float(np.maximum(by_cell["download_s"] - by_cell["served_bits"] / self._floor_bps, 0).sum())

    def of(self, step: Info) -> float:
        search = self._search
        cost_j = step["site_energy_j" if search.objective == "site" else "energy_j"]
        cost_j += search.switch_price_j * step["switches"] + search.handover_price_j * step["handovers"]
        cost_j += self._per_late_w * step["late_s"]

        most_w = self._full_w + self._per_late_w * step["ue_s"] / (step["duration_s"] or 1.0)
        dropped_ue_s = step["ue_s"] * step["unserved_bits"] / (step["offered_bits"] or 1.0)
        return cost_j + most_w * (step["overload_s"] + PER_UE * dropped_ue_s)


def _search_of(scenario: Scenario) -> Periodic:
    """The scenario's own, or else TSO on the terms of its controller."""
    own = scenario.controller
    if isinstance(own, Tso | Window):
        return own
    terms = {
        "wake_first": bool(own.wake_first),
        "guard": own.guard if isinstance(own, Periodic) else bool(own.guard),
    }
    return Tso.model_validate(keys_of_tso(scenario) | terms)


def _totals(sim: Simulation) -> dict[str, float]:
    """Since time 0. Traffic that no cell could reach is not counted as unserved."""
    summary = reading.summary(sim._network)  # as `sim.summary`, without the time that a bill takes
    return {key: summary[key] for key in (*SUMS, "offered_bits")} | {
        "unserved_bits": summary["offered_bits"] * (summary["unserved_share"] - summary["uncovered_share"]),
        "ue_s": summary["mean_ues"] * summary["duration_s"],
    }
