import numpy as np
import pytest
from control.test_sleep import SPLIT, one_mast
from pandas.testing import assert_frame_equal

import simhet
from simhet.search.problem import Problem

gymnasium = pytest.importorskip("gymnasium")
SMALL = {
    "duration": 600,
    "network.layout": {"rings": 0, "sectors": 3, "small_per_macro": 1, "radius_m": 290}
    | {"carriers": {"macro": ["L800", "L1800", "L2600"], "small": ["L2600"]}},
    "traffic": {"mean_ues": 50, "holding_time": 100, "demand_kbps": 2000},
    "controller": {"period": 200, "objective": "site", "steps": 3},
    "record.interval": 200,
    "baseline": None,
}


def make(changes=None, **options):
    scenario = simhet.load_scenario("operator-day", SMALL | (changes or {}))
    return on(scenario, **options)


def on(scenario, **options):
    return gymnasium.make("simhet.hosts.gym:simhet/Offsets-v1", scenario=scenario, **options).unwrapped


def episode(env, policy):
    env.reset(seed=1)
    steps = [env.step(policy())]
    while not steps[-1][3]:
        steps.append(env.step(policy()))
    return steps


def awake(env):
    return lambda: np.array([list(own_db).index(0) for own_db in env.cell_levels_db])


def test_it_passes_check_env():
    from gymnasium.utils.env_checker import check_env

    with pytest.warns(UserWarning, match="maximum value is infinity"):
        check_env(make())


@pytest.mark.parametrize("keys", [{"kind": "window", "samples": 4}, {"delay": 7}])
def test_following_tso_is_the_scenarios_run_on_all_its_terms(keys):
    terms = {"gain_error_db": 8, "min_asleep": 90, "min_awake": 70, "period": 50}
    env = make({"controller": SMALL["controller"] | terms | keys, "power.target_load": 0.5})
    episode(env, env.tso_action)
    expected = simhet.run(env.scenario)
    assert {"guard", "woken"} <= set(expected.decisions.reason)
    assert_frame_equal(env.sim.result().decisions, expected.decisions)


def test_the_agent_keeps_the_least_times():
    env = on(one_mast({"period": 100, "min_asleep": 250, "min_awake": 250}).scenario)
    steps = episode(env, lambda: np.isinf(env.sim.offsets_db).astype(int))
    assert [step[0]["asleep_share"][1] for step in steps] == [1, 1, 1, 0, 0, 0, 1, 1, 1, 0]


def test_the_reward_is_the_searchs_cost_with_its_floor():
    env = make({"traffic": {"kind": "static", "ues": 40, "demand_kbps": 2000}, "power.min_download_mbps": 60})
    _, reward, _, _, info = episode(env, awake(env))[1]
    search = env.sim.scenario_controller
    problem = Problem([env.sim.snapshot()], search.levels, search.objective)
    assert info["late_s"] > 100
    assert -reward / 200 == pytest.approx(problem.fixed_w + problem.solve(awake(env)()).cost_w, rel=1e-5)


@pytest.mark.parametrize("demands_bps", [(1e6, 1), (1e6, 1e6), (1, 1e9)])
def test_dropping_a_ue_never_pays(write, demands_bps):
    """Only the capacity cell reaches the second UE."""
    calls = {
        "start_s": [0, 0],
        "end_s": [99, 99],
        "x_m": [100, 15e3],
        "y_m": [0, 50],
        "demand_bps": demands_bps,
    }
    sites = write("cell,x_m,y_m,carrier\nA,0,0,low\nB,15e3,0,mid\n")
    scenario = one_mast(
        {"objective": "site"},
        duration=60,
        network={"layout": {"kind": "file", "path": sites}},
        radio=SPLIT | {"min_level_dbm": -120},
        traffic={"kind": "replay", "data": calls},
    ).scenario
    asleep, on_air = (episode(on(scenario), lambda level=level: [level]) for level in (0, 1))
    assert sum(step[4]["site_energy_j"] for step in asleep) < sum(step[4]["site_energy_j"] for step in on_air)
    assert sum(step[1] for step in asleep) < sum(step[1] for step in on_air)


def test_it_observes_and_reports_what_the_record_holds():
    env = make({"controller.guard": False})
    steps, result = episode(env, awake(env)), env.sim.result()
    for key in ("download_bps", "download_p5_bps", "site_energy_j"):
        assert [step[4][key] for step in steps] == pytest.approx(list(result.network[key]))
    for key, recorded in {
        "mean_load": result.cells.load,
        "served_mbps": result.cells.served_bits / 200e6,
    }.items():
        assert np.concatenate([step[0][key] for step in steps]) == pytest.approx(recorded, rel=1e-5)


def test_a_user_can_give_the_reward():
    env = make(reward=lambda seen, info: seen["hour"][0] + info["duration_s"])
    assert episode(env, awake(env))[0][1] == pytest.approx(200 / 3600 + 200)


def test_an_action_can_hold_back_offs():
    env = make(backoff_levels_db=[3, 6])
    env.reset(seed=1)
    action = env.tso_action()
    action[-12] = 2
    env.step(action)
    assert env.sim.power_w[0] == pytest.approx(0.4 * 10**-0.6)


def test_it_starts_at_the_hour_that_is_given():
    env = make({"traffic.profile": "earth"})
    ues = {}
    for hour in (5, 21.5):
        assert env.reset(seed=1, options={"hour": hour})[0]["hour"] == hour
        ues[hour] = len(env.sim.ues)
    assert ues[21.5] > 3 * ues[5]


def test_a_random_hour_follows_the_seed():
    env = make()
    hours = [env.reset(seed=seed, options={"hour": "random"})[1]["hour"] for seed in (1, 2, 1)]
    assert hours[0] == hours[2] != hours[1]


@pytest.mark.parametrize("options", [{"huor": 3}, {"hour": 25}, {"hour": "noon"}, 5, 0])
def test_other_options_are_refused(options):
    with pytest.raises(simhet.InputError, match="hour"):
        on({"duration": 1}).reset(options=options)


def test_tso_drives_a_vector_environment_past_the_end_of_an_episode():
    scenario = {"duration": 20, "controller": {"period": 10, "steps": 2}}
    envs = gymnasium.make_vec("simhet.hosts.gym:simhet/Offsets-v1", 2, "sync", scenario=scenario)
    envs.reset(seed=1, options={"hour": "random"})
    truncated = [envs.step(np.array(envs.call("tso_action")))[3].all() for _ in range(5)]
    assert truncated == [False, True, False, False, True]
