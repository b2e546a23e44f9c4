import numpy as np
import pytest

import simhet

gymnasium = pytest.importorskip("gymnasium")
pytestmark = pytest.mark.filterwarnings("ignore:.*Offsets-v0 is out of date")
ID = "simhet.hosts.gym:simhet/Offsets-v0"
SCENARIO = {"duration": 70, "traffic": {"mean_ues": 40, "demand_kbps": 4000}, "controller": {"period": 20}}


def make(changes=None, **options):
    return gymnasium.make(ID, scenario=simhet.load_scenario(SCENARIO, changes), **options).unwrapped


def episode(env, policy, seed):
    env.reset(seed=seed)
    steps = [env.step(policy())]
    while not steps[-1][3]:
        steps.append(env.step(policy()))
    return steps


def test_a_fork_before_the_first_step_holds_the_offsets():
    env = make()
    env.reset(seed=1)
    assert not env.sim.fork().finish().decisions.changes.any()


def test_it_passes_check_env():
    from gymnasium.utils.env_checker import check_env

    with pytest.warns(UserWarning, match="maximum value is infinity"):  # as it is, for UEs and demand
        check_env(make())


@pytest.mark.parametrize("changes", [{}, {"power": "held"}, {"controller.delay": 5}])
def test_following_tso_is_the_run_of_the_same_seed(changes):
    env = make(changes, penalty_j_per_bit=1e-6)
    steps = episode(env, env.tso_action, seed=4)
    network = simhet.run(simhet.load_scenario(env.scenario, {"record.interval": 20}), seed=4).network
    lost_bits = network.offered_bits - network.served_bits
    assert lost_bits.sum() > 0
    assert [step[1] for step in steps] == pytest.approx(
        (-network.energy_j - 1e-6 * lost_bits).tolist(), rel=1e-6
    )
    assert [step[4]["time_s"] for step in steps] == [20, 40, 60, 70]
    assert all(step[0] in env.observation_space and not step[2] for step in steps)
    with pytest.raises(simhet.RunError, match="reset"):
        env.step(env.action_space.sample())


def test_an_action_indexes_the_levels():
    env = make({"controller.levels_db": [6, "off", 0]})
    episode(env, lambda: np.arange(14) % 3, seed=1)
    assert env.sim.result().decisions.offsets_db[3][:3].tolist() == [-np.inf, 0, 6]
    env.reset()
    for action in (np.full(14, 3), np.full(14, -1), np.full(14, 0.5), [0]):
        with pytest.raises(simhet.InputError, match="14 whole numbers from 0 to 2"):
            env.step(action)


def test_tso_beats_chance():
    env = make()
    env.action_space.seed(0)
    tso, chance = (
        sum(step[1] for step in episode(env, policy, 2))
        for policy in (env.tso_action, env.action_space.sample)
    )
    assert tso > chance


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_a_vector_environment_equals_single_ones_and_starts_again(mode):
    spawn = {"context": "spawn"} if mode == "async" else {}
    envs = gymnasium.make_vec(ID, 2, mode, spawn, scenario=SCENARIO)
    envs.reset(seed=7)
    rewards = np.array([envs.step(np.full((2, 14), 3))[1] for _ in range(6)])
    assert np.shape(envs.call("tso_action")) == (2, 14)
    envs.close()
    alone = [step[1] for step in episode(make(), lambda: np.full(14, 3), seed=8)]
    assert rewards[:4, 1] == pytest.approx(alone)
    assert len({*rewards[0], *rewards[5]}) == 4


@pytest.mark.parametrize("changes", [{"admission": "block"}, {"network.layout.small_per_macro": 0}])
def test_a_scenario_with_nothing_to_learn_is_refused(changes):
    with pytest.raises(simhet.InputError, match=r"blocked call|no small cell"):
        make(changes)


def test_tso_drives_a_vector_environment_past_the_end_of_an_episode():
    scenario = {"duration": 20, "controller": {"period": 10, "steps": 2}}
    envs = gymnasium.make_vec("simhet/Offsets-v0", 2, vectorization_mode="sync", scenario=scenario)
    envs.reset(seed=1)
    truncated = [envs.step(np.array(envs.call("tso_action")))[3].all() for _ in range(5)]
    assert truncated == [False, True, False, False, True]


def test_it_warns_that_the_reward_leaves_out_the_floor():
    with pytest.warns(simhet.SimhetWarning, match="min_download_mbps"):
        make({"power.min_download_mbps": 5})
