import pytest
from numpy.testing import assert_allclose

import simhet
from simhet.sim import power

CALLS = {"duration": 600, "traffic": {"mean_ues": 100}, "controller": {"kind": "fixed"}}


def test_solves_are_gathered_and_offered_bits_stay_exact(monkeypatch):
    exact, times_s, solve = simhet.run(CALLS), [], power.PowerControl.adopt
    monkeypatch.setattr(power.PowerControl, "adopt", lambda *given: (times_s.append(given[3]), solve(*given)))
    gathered = simhet.run(CALLS | {"power": {"min_interval": 7}})
    assert times_s == list(range(0, 600, 7))
    assert_allclose(gathered.cells.offered_bits, exact.cells.offered_bits, rtol=1e-12)
    assert gathered.summary["energy_j"] == pytest.approx(exact.summary["energy_j"], rel=0.03)


def test_a_change_waits_out_the_interval_and_no_longer():
    def energies_j(min_interval):
        sim = simhet.Simulation(
            {"traffic": "none", "power": {"min_interval": min_interval}, "record": {"interval": 1}}
        )
        ue = sim.add_ue(100, 0, 1e5)
        for time_s, demand_bps in ((2, 2e5), (20, 3e5)):
            sim.run(time_s)
            sim.set_demand(ue, demand_bps)
        sim.run(25)
        return sim.result().network.energy_j

    exact, gathered = energies_j(0), energies_j(5)
    assert_allclose(gathered[:5], exact[0])
    assert_allclose(gathered[5:], exact[5:])


def test_an_arrival_never_copies_the_gains():
    sim = simhet.Simulation(CALLS)
    gain = sim._network.ues.gain
    sim.run()
    assert sim._network.ues.gain is gain
