"""What happens within one instant, and on clocks with few digits to spare."""

import pytest
import simpy

import simhet

MOVING = {
    "duration": 6,
    "controller": {"kind": "fixed", "period": 0.1},
    "radio": {"shadowing_distance_m": 10},
    "handover": {"time_to_trigger": 0.3},
    "traffic": {"kind": "static", "ues": 40, "mobility": {"speed_mps": 30, "step": 0.1}},
}


@pytest.mark.parametrize("start_s", [0.1, 1e7, 1.7e9, -50])
def test_a_late_host_clock_changes_no_result(start_s):
    env = simpy.Environment(start_s)
    sim, alone = simhet.Simulation(MOVING, env), simhet.run(MOVING)
    sim.run(until=start_s + 0.3)
    env.run()
    assert alone.summary["handovers"] > 20
    assert sim.result().summary == alone.summary
    assert list(sim.result().decisions.time_s) == list(alone.decisions.time_s)


def blocking(traffic, **blocks):
    scenario = {"duration": 20, "admission": "block", "controller": "fixed", "traffic": traffic}
    return simhet.run(scenario | blocks).summary


@pytest.mark.parametrize("kind", ["poisson", "static"])
@pytest.mark.parametrize(("demand_kbps", "scale"), [(4000, 0.125), (125, 8)])
def test_admission_sees_a_step_of_its_instant(kind, demand_kbps, scale):
    stepped = blocking(
        {"kind": kind, "demand_kbps": demand_kbps, "demand_steps": [{"at": 0, "scale": scale}]}
    )
    assert stepped == blocking({"kind": kind, "demand_kbps": demand_kbps * scale})


def test_admission_sees_an_outage_of_its_instant():
    summary = blocking({"kind": "static", "demand_kbps": 600}, outages=[{"cell": "M1"}, {"cell": "M2"}])
    assert summary["blocked"] > summary["unserved_share"] == 0


def test_a_departure_makes_room_for_an_arrival_of_its_instant():
    spot = {"x_m": 100, "y_m": 0, "radius_m": 1, "ues": 1}
    crowds = {
        "kind": "static",
        "ues": 0,
        "demand_kbps": 5e4,
        "hotspots": [spot | {"start": 10}, spot | {"end": 10}],
    }
    one_cell = {"network": {"layout": {"rings": 0, "small_per_macro": 0}}, "radio": {"shadowing_db": 0}}
    assert blocking(crowds, **one_cell)["blocked"] == 0
    crowds["hotspots"][1]["end"] = 10.001
    assert blocking(crowds, **one_cell)["blocked"] == 1


def test_the_papers_controller_takes_alpha():
    def energy_j(**keys):
        scenario = simhet.load_scenario("paper-snapshot", {"controller": {"kind": "paper"} | keys})
        return simhet.run(scenario).summary["energy_j"]

    assert energy_j(alpha=0) > energy_j(beta=4) == energy_j()
