"""Train a small agent in Offsets-v1, and judge it at equal service: python analysis/agent.py FOLDER

The network, the terms and the rivals are those of docs/own-controller.md. Training takes about two minutes.
"""

import sys
from dataclasses import dataclass

import gymnasium
import numpy as np

import simhet

TERMS = {"period": "15min", "min_asleep": "30min", "min_awake": "30min", "guard": True, "wake_first": True}
COMMON = {"network.layout.rings": 0, "network.layout.wrap_around": False, "traffic.mean_ues": 60}
COMMON |= {"power.backoff_db": 0, "power.min_download_mbps": 40}
COMMON |= {f"controller.{key}": value for key, value in TERMS.items()}
RULE = {"kind": "threshold", "sleep_load": 0.06, "cover_load": 0.1, "wake_load": 0.3}
BLIND, NOISY = {"controller.hide_gains": True}, {"controller.gain_error_db": 2}
PRICES_W = (100, 400)  # of a late download in the reward. This is the agent's knob, as it is TSO's.
ROUNDS, TRIED, KEPT, DAYS = 6, 10, 3, 2
TRAINING_SEED, JUDGING_SEEDS = 1000, range(101, 111)  # each round has its own days, from the first seed on


@dataclass
class Agent:
    """A cell sleeps while its sector's PRBs would load the coverage cell by less than a threshold."""

    thresholds: list[float]  # one for each kind of tunable cell: L1800 macro, L2600 macro and L2600 small

    def action(self, seen):
        """0 is sleep, and 1 the offset 0."""
        cells, covered = seen.cells, seen.covering >= 0
        cover = np.where(covered, seen.covering, cells.index)
        prbs = cells.resource_units.to_numpy()
        load_alone = np.bincount(cover, seen.mean_load * prbs)[cover] / prbs[cover]
        kind = (cells.carrier == "L2600").to_numpy(int) + (cells.tier == "small").to_numpy(int)
        sleeps = covered & (load_alone < np.take(self.thresholds, kind)) & (seen.time_s > 0)
        return np.where(sleeps, 0, 1)[cells.tunable]

    def decide(self, seen):
        return np.where(self.action(seen), 0, -np.inf)

    def policy(self, env):
        return self.action(env.seen)


def environment(changes, price_w):
    scenario = simhet.load_scenario(
        "operator-day", COMMON | changes | {"controller.late_download_w": price_w}
    )
    return gymnasium.make("simhet.hosts.gym:simhet/Offsets-v1", scenario=scenario).unwrapped


def cost_kwh(env, policy, seeds):
    """Of the mean day."""
    total_j = 0.0
    for seed in seeds:
        env.reset(seed=seed)
        over = False
        while not over:
            _, reward, _, over, _ = env.step(policy(env))
            total_j -= reward
    return total_j / len(seeds) / 3.6e6


def train(price_w):
    """By the cross-entropy method: draw thresholds, and move towards those that did best on the same days."""
    env, rng = environment(BLIND, price_w), np.random.default_rng(0)
    mean, spread = np.log([0.1] * 3), np.ones(3)  # of their logarithms. At 0.1, cells hardly ever sleep.
    for seeds in TRAINING_SEED + np.arange(ROUNDS * DAYS).reshape(ROUNDS, DAYS):
        tried = rng.normal(mean, spread, (TRIED, len(mean)))
        costs = [cost_kwh(env, Agent(np.exp(logs)).policy, seeds.tolist()) for logs in tried]
        best = tried[np.argsort(costs)[:KEPT]]
        mean, spread = best.mean(axis=0), (spread + best.std(axis=0)) / 2
        print(f"At {price_w} W: thresholds {np.exp(mean).round(2)}", flush=True)
    return Agent(np.exp(mean).round(2).tolist())


def show_costs(agent, price_w):
    """The reward's own verdict, on three days that the agent has not met."""
    env = environment(NOISY, price_w)
    env.action_space.seed(0)
    policies = {
        "TSO": lambda env: env.tso_action(),
        "agent": agent.policy,
        "all awake": Agent([0, 0, 0]).policy,
        "random": lambda env: env.action_space.sample(),
    }
    for name, policy in policies.items():
        print(f"{name}: {cost_kwh(env, policy, JUDGING_SEEDS[:3]):.1f} kWh a day at {price_w} W")


def main(folder):
    agents = {price_w: train(price_w) for price_w in PRICES_W}
    show_costs(agents[100], 100)
    cases = {
        "all awake": {"controller": "zero_offset"},
        "TSO": NOISY | {"vary": {"controller.late_download_w": [150, 400, 1000]}},
        "Operators' rule": BLIND | {"controller": RULE, "vary": {"controller.offset_db": [0, 1, 2, 3]}},
        "Agent": BLIND | {"vary": {"controller": {f"{w} W": agent for w, agent in agents.items()}}},
    }
    study = {"scenario": "operator-day", "set": COMMON | {"seed": JUDGING_SEEDS[0]}, "vary": {"case": cases}}
    found = simhet.run_study(study, folder, replications=len(JUDGING_SEEDS))
    shown = ["site_energy_j", "download_bps", "download_p5_bps", "served_bits"]
    print(found.differences(shown, relative=True).round(4).to_string())
    print(found.at_equal_service([0.9, 0.95]).round(3).to_string())


if __name__ == "__main__":
    main(sys.argv[1])
