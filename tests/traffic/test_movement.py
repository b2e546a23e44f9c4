import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import simhet
from simhet.radio.places import Disc, Points
from simhet.traffic.holding import Holding
from simhet.traffic.movement import RandomWaypoint


def walk(places, times_s, count=1, speed_mps=(2, 2), pause_s=0):
    """The (times, UEs, 2) positions of UEs that start at the origin."""
    mover, rng = RandomWaypoint(places.sample, speed_mps, pause_s, 1), np.random.default_rng(0)
    for ue in range(count):
        mover.join(ue, "", 0, 0, 0)
    return np.array([mover.advance(time_s, rng)[1] for time_s in times_s])


def test_a_ue_goes_straight_at_its_speed_and_pauses():
    goals_m = iter([[10.0, 0], [10, 8], [0, 8]])
    places = type("Goals", (), {"sample": staticmethod(lambda rng, count: np.array([next(goals_m)]))})
    assert_allclose(
        walk(places, [1, 5, 7, 9, 16], pause_s=3)[:, 0], [[2, 0], [10, 0], [10, 0], [10, 2], [8, 8]]
    )


def test_random_waypoint_reaches_its_known_steady_state():
    before_m, after_m = walk(Disc(np.zeros(2), 100), [3000, 3000.01], 5000, speed_mps=(1, 5))
    # Slow legs last longer, so the mean speed is the harmonic mean.
    assert np.hypot(*(after_m - before_m).T).mean() / 0.01 == pytest.approx(4 / np.log(5), rel=0.03)
    # A point at a uniform time on a leg, with legs weighted by their length.
    rng = np.random.default_rng(1)
    start_m, end_m = Disc(np.zeros(2), 100).sample(rng, 200_000).reshape(2, -1, 2)
    away_m = np.hypot(*(start_m + rng.random((100_000, 1)) * (end_m - start_m)).T)
    expected_m = np.average(away_m, weights=np.hypot(*(end_m - start_m).T))
    assert np.hypot(*after_m.T).mean() == pytest.approx(expected_m, rel=0.02)


def test_a_ue_with_nowhere_to_go_stays():
    assert not walk(Points(np.zeros((1, 2))), [1, 2]).any()


def test_paths_do_not_depend_on_controller_power_or_admission():
    base = {"duration": 60, "traffic.demand_kbps": 900, "traffic.holding_time": 40}
    other = {"controller": "fixed", "admission": "block", "power": "held", "handover.hysteresis_db": 0}
    free, blocking = (
        simhet.run(simhet.load_scenario("commute", base | changes)).ues.set_index("ue").sort_index()
        for changes in ({}, other)
    )
    admitted = ~blocking.blocked
    assert 0 < admitted.mean() < 1
    assert free.handovers.sum() > 0
    columns = ["group", "arrival_s", "departure_s", "x_m", "y_m", "demand_bps"]
    assert_frame_equal(free.loc[admitted, columns], blocking.loc[admitted, columns])


def test_a_class_may_stand_still():
    classes = [{"name": "still", "speed_mps": 0}, {"name": "fast", "speed_mps": 10}]
    traffic = {"kind": "static", "ues": 20, "classes": classes, "mobility": "random_waypoint"}
    first, later = (
        simhet.run({"duration": end, "traffic": traffic, "controller": "fixed"}).ues for end in (1, 3)
    )
    moved_m = np.hypot(later.x_m - first.x_m, later.y_m - first.y_m).groupby(first.group).median()
    assert moved_m.to_dict() == pytest.approx({"still": 0, "fast": 20})


def drive(xs_m, offset_db=0, **handover):
    """The cell after each second, and the summary, of a UE between two cells that are level at x = 500 m."""
    sites = {"x_m": [0, 1000], "y_m": [0, 0], "tier": ["macro", "small"], "pilot_dbm": [20, 20]}
    track = {"time_s": range(len(xs_m)), "x_m": xs_m, "y_m": [0] * len(xs_m)}
    result = simhet.run(
        {
            "duration": len(xs_m),
            "network": {"layout": {"kind": "file", "data": sites}},
            "radio": {"shadowing_db": 0, "path_loss": {"kind": "log_distance", "exponent": 4}},
            "traffic": {"kind": "tracks", "data": track},
            "controller": {"kind": "fixed", "offset_db": offset_db},
            "handover": handover,
            "record": {"interval": 1},
        }
    )
    cells = "".join(name[0] for name in result.cells.query("ues > 0.5").cell)
    return cells, result.summary["handovers"], result.summary["ping_pongs"]


def test_handover_is_at_once_by_default_and_ping_pongs_are_counted():
    assert drive([490, 510, 490, 490, 510]) == ("MSMMS", 3, 1)
    assert drive([490, 510, 490, 490, 510], ping_pong_time=2) == ("MSMMS", 3, 2)


def test_hysteresis_delays_a_handover_both_ways():
    # 40 log10(x / (1000 − x)) is 3 dB at x = 543.1 m.
    assert drive([490, 543, 544, 457, 456], hysteresis_db=3) == ("MMSSM", 2, 0)


def test_the_time_to_trigger_starts_again_after_a_lapse():
    assert drive([490, 510, 510, 490, 510, 510, 510], time_to_trigger=2) == ("MMMMMMS", 1, 0)


def test_a_step_keeps_to_the_offsets():
    assert drive([490, 470, 457, 456], offset_db=3) == ("SSSM", 1, 0)


@pytest.mark.parametrize("hysteresis_db", [0, 3])
def test_a_decision_is_not_undone_by_the_next_step(hysteresis_db):
    scenario = {
        "traffic": {"kind": "static", "mobility": {"speed_mps": 1e-9}},
        "controller": {"period": 10},
        "handover": {"hysteresis_db": hysteresis_db},
    }
    sim = simhet.Simulation(scenario, controller=lambda seen: np.full(14, seen.time_s / 2))
    serving = []
    for time_s in (9.5, 10.5, 15):
        sim.run(until=time_s)
        serving.append(sim.solution().serving)
    assert (serving[0] != serving[1]).any()
    assert (serving[1] == serving[2]).all()


@pytest.mark.parametrize("age_s", [25, 400, np.inf])
def test_walking_ahead_matches_a_walk_of_that_age(age_s):
    places, count, rng = Disc(np.zeros(2), 100), 10_000, np.random.default_rng(2)
    plain_m = walk(places, np.array([0, 0.01]) + min(age_s, 3000), count, (1, 9), pause_s=10)
    mover = RandomWaypoint(places.sample, (1, 9), 10, 1)
    first_m = mover.walk_ahead(np.zeros((count, 2)), np.full(count, age_s), rng)
    for ue, (x_m, y_m) in enumerate(first_m):
        mover.join(ue, "", 0, x_m, y_m)

    def measures(before_m, after_m):
        speed_mps = np.hypot(*(after_m - before_m).T) / 0.01
        return np.hypot(*before_m.T).mean(), speed_mps.mean(), (speed_mps > 0).mean()

    assert measures(first_m, mover.advance(0.01, rng)[1]) == pytest.approx(measures(*plain_m), rel=0.05)


@pytest.mark.parametrize("sigma", [None, 0, 0.8])
def test_the_ages_of_calls_under_way_are_those_that_a_look_at_many_calls_finds(sigma):
    holding, rng = Holding(10, sigma), np.random.default_rng(3)
    age_s = rng.uniform(0, 300, 1_000_000)
    left_s = holding.whole_s(rng, len(age_s)) - age_s
    age_s, left_s = age_s[left_s > 0], left_s[left_s > 0]
    drawn_s = holding.other_part_s(rng, left_s)
    for part in (left_s < 5, left_s > 5):
        assert drawn_s[part].mean() == pytest.approx(age_s[part].mean(), rel=0.04)


@pytest.mark.parametrize("crowd", [{"mean_ues": 1500, "holding_time": "1d"}, {"kind": "static", "ues": 1500}])
def test_walkers_start_gathered_and_change_nobody_else(crowd):
    def first_ues(speed_mps):
        classes = [{"name": "still", "speed_mps": 0}, {"name": "walking", "speed_mps": speed_mps}]
        traffic = crowd | {"demand_kbps": 1, "classes": classes, "mobility": "random_waypoint"}
        return simhet.run({"duration": 0.5, "traffic": traffic, "controller": "fixed"}).ues

    standing, walking = first_ues(0), first_ues(10)
    still = standing.group == "still"
    assert_frame_equal(walking[still], standing[still], atol=1e-6)
    assert_allclose(walking.offered_bits, standing.offered_bits)
    away_m = [np.hypot(ues.x_m, ues.y_m)[~still].mean() for ues in (standing, walking)]
    assert away_m[1] / away_m[0] == pytest.approx(0.77, abs=0.05)  # as in a disc: 0.51 of the radius, for 2/3
