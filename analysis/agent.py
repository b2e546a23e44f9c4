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
LATE_W = 400  # the price of a late download in the reward
ROUNDS, TRIED, KEPT = 12, 12, 4
TRAINING_SEED, JUDGING_SEEDS = 1000, range(1, 11)  # each round has its own seed, from the first on


@dataclass
class Agent:
    """A cell's level is a weighted sum of its counters. All cells of a tier share the weights."""

    weights: np.ndarray  # (macro and small, features)
    cell_levels_db: list[np.ndarray]

    def action(self, load, asleep_share, cells, covering):
        cover = np.where(covering >= 0, covering, cells.index)
        sector_load = np.bincount(cover, load)[cover] / np.bincount(cover)[cover]
        loads = np.tanh(10 * (np.column_stack([load, load[cover], sector_load]) - 0.15))
        features = np.column_stack([np.ones(len(load)), loads, asleep_share])
        score = (features * self.weights[(cells.tier == "small").to_numpy(int)]).sum(axis=1)[cells.tunable]
        level = np.ceil(score) if load.any() else 1  # with nothing counted yet, it keeps the offset 0
        return np.clip(level, 0, [len(own_db) - 1 for own_db in self.cell_levels_db]).astype(int)

    def decide(self, seen):
        action = self.action(seen.mean_load, seen.asleep_share, seen.cells, seen.covering)
        return [own_db[level] for own_db, level in zip(self.cell_levels_db, action, strict=True)]


def environment(changes):
    scenario = simhet.load_scenario("operator-day", COMMON | changes | {"controller.late_download_w": LATE_W})
    return gymnasium.make("simhet.hosts.gym:simhet/Offsets-v1", scenario=scenario).unwrapped


def policy_of(agent):
    return lambda env, seen: agent.action(
        seen["mean_load"], seen["asleep_share"], env.seen.cells, env.seen.covering
    )


def cost_kwh(env, policy, seed):
    """Of one day."""
    (seen, _), total, over = env.reset(seed=seed), 0.0, False
    while not over:
        seen, reward, _, over, _ = env.step(policy(env, seen))
        total -= reward
    return total / 3.6e6


def train(env):
    """By the cross-entropy method: draw weights, and move towards those that did best on the same day."""
    rng = np.random.default_rng(0)
    mean, spread = np.zeros((2, 5)), np.full((2, 5), 0.2)  # with much more, most trials drop traffic
    mean[:, 0] = 0.5  # all awake
    for done in range(ROUNDS):
        tried = rng.normal(mean, spread, (TRIED, *mean.shape))
        policies = [policy_of(Agent(weights, env.cell_levels_db)) for weights in tried]
        costs = [cost_kwh(env, policy, TRAINING_SEED + done) for policy in policies]
        best = tried[np.argsort(costs)[:KEPT]]
        mean, spread = best.mean(axis=0), (spread + best.std(axis=0)) / 2
        print(f"Round {done + 1}: median cost {np.median(costs):.1f} kWh", flush=True)
    return Agent(mean, env.cell_levels_db)


def show_costs(agent):
    """The reward's own verdict, on three days that no agent has met."""
    env = environment(NOISY)
    env.action_space.seed(0)
    policies = {
        "TSO": lambda env, _: env.tso_action(),
        "agent": policy_of(agent),
        "all awake": lambda env, _: np.ones(len(env.cell_levels_db), int),
        "random": lambda env, _: env.action_space.sample(),
    }
    for name, policy in policies.items():
        print(f"{name}: {np.mean([cost_kwh(env, policy, seed) for seed in JUDGING_SEEDS[:3]]):.1f} kWh a day")


def main(folder):
    agent = train(environment(BLIND))
    print("Weights:", agent.weights.round(2).tolist())
    show_costs(agent)
    cases = {
        "all awake": {"controller": "zero_offset"},
        "TSO": NOISY | {"vary": {"controller.late_download_w": [150, 400, 1000]}},
        "Operators' rule": BLIND | {"controller": RULE, "vary": {"controller.offset_db": [0, 1, 2, 3]}},
        "Agent": BLIND | {"controller": agent},
    }
    study = {"scenario": "operator-day", "set": COMMON | {"seed": JUDGING_SEEDS[0]}, "vary": {"case": cases}}
    found = simhet.run_study(study, folder, replications=len(JUDGING_SEEDS))
    shown = ["site_energy_j", "download_bps", "download_p5_bps", "served_bits"]
    print(
        found.differences(shown, relative=True)
        .pivot(index="case", columns="metric", values="mean")
        .round(4)
        .to_string()
    )
    print(found.at_equal_service([0.9, 0.95]).round(3).to_string())


if __name__ == "__main__":
    main(sys.argv[1])
