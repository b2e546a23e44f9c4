import numpy as np
import pytest

import simhet
from simhet import analysis

aimm = pytest.importorskip("AIMM_simulator")
BAND_HZ, NOISE_DBM = 10e6, -104.0


@pytest.fixture
def sim(monkeypatch):
    """Two macro and three small cells, of which the last is far from all UEs."""
    for counted in (aimm.Cell, aimm.UE):
        monkeypatch.setattr(counted, "i", 0)
    with np.printoptions():
        sim = aimm.Sim(show_params=False)
    for x_m, y_m, power_dbm in [(0, 0, 43), (800, 0, 43), (250, 150, 30), (550, -150, 30), (9000, 0, 30)]:
        sim.make_cell(xyz=(x_m, y_m, 20.0), power_dBm=power_dbm)
    for x_m, y_m in np.random.default_rng(1).uniform((0, -200), (800, 200), (20, 2)):
        add_ue(sim, x_m, y_m)
    return sim


def add_ue(sim, x_m, y_m):
    sim.make_UE(xyz=(x_m, y_m, 2.0)).noise_power_dBm = NOISE_DBM


def with_ric(sim, demand_bps=1e6, **options):
    from simhet.hosts.aimm import TsoRic

    sim.add_ric(TsoRic(sim, demand_bps, **options))
    return sim.ric


@pytest.mark.parametrize("demand_bps", [1e6, 2e7])
def test_aimms_own_sinr_agrees_and_fills_every_cell_exactly(sim, demand_bps):
    ric = with_ric(sim, demand_bps)
    sim.run(until=25)
    solution, sinr = ric.solution, 10 ** (np.array([ue.get_SINR_dB()[0] for ue in sim.UEs]) / 10)
    assert solution.feasible == (demand_bps == 1e6)
    assert [ue.get_serving_cell_i() for ue in sim.UEs] == solution.serving.tolist()
    received_w = solution.snapshot.gain * solution.power_w * solution.load
    wanted_w = received_w[np.arange(20), solution.serving]
    assert sinr == pytest.approx(
        wanted_w / (received_w.sum(axis=1) - wanted_w + 10 ** (NOISE_DBM / 10 - 3)), rel=1e-6
    )
    needed = np.bincount(solution.serving, solution.served_bps / (BAND_HZ * np.log2(1 + sinr)), 5)
    assert needed == pytest.approx([1, 1, 1, 1, 0], rel=1e-6)
    assert solution.total_w <= simhet.solve_power(solution.snapshot).total_w or not solution.feasible


def test_the_traces_are_the_integral_of_aimms_powers_as_ues_move_and_come(sim):
    sent_w = []

    def world(sim):
        if sim.env.now == 5:
            sim.UEs[0].set_xyz((8950.0, 0, 2))
            add_ue(sim, 400, 0)

    def meter():
        yield sim.wait(0.5)
        while True:
            sent_w.append([10 ** (cell.get_power_dBm() / 10 - 3) for cell in sim.cells])
            yield sim.wait(1)

    ric = with_ric(sim, lambda ue: 5e5 * (1 + ue.i % 2))
    assert ric.cells.empty
    sim.add_scenario(aimm.Scenario(sim, world))
    sim.add_event(meter())
    sim.run(until=25)
    assert analysis.energy_by(ric.cells).energy_j.tolist() == pytest.approx(np.sum(sent_w, axis=0), rel=1e-9)
    assert ric.cells.groupby("time_s").ues.sum().to_dict() == {0: 20, 10: 21, 20: 21}
    assert ric.cells[ric.cells.cell == "S3"].served_bits.tolist() == [0, 5e6, 2.5e6]


def test_chosen_small_cells_can_be_switched_off(sim):
    ric = with_ric(sim, small_cells=sim.cells[3:], levels_db=[-np.inf])
    sim.run(until=1)
    assert ric.cells.offset_db.tolist() == [0, 0, 0, -np.inf, -np.inf]
    assert [bool(cell.attached) for cell in sim.cells] == [True, True, True, False, False]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda sim: sim.add_MME(aimm.MME(sim)), "no MME"),
        (lambda sim: sim.cells[0].set_MIMO_gain(3), "MIMO"),
        (lambda sim: sim.cells[0].set_subband_mask([0.5]), "subbands"),
        (lambda sim: sim.make_cell(bw_MHz=20), "bw_MHz"),
        (lambda sim: sim.make_UE(), "noise_power_dBm"),
    ],
)
def test_what_the_model_cannot_mirror_is_refused(sim, spoil, message):
    with_ric(sim)
    spoil(sim)
    with pytest.raises(simhet.InputError, match=message):
        sim.run(until=1)


def test_a_second_run_leaves_the_ric_as_it_was(sim):
    ric = with_ric(sim)
    sim.run(until=15)
    sim.run(until=35)
    assert ric.solution.snapshot.pilot_dbm.tolist() == [43, 43, 30, 30, 30]
    assert ric.cells.groupby("time_s").duration_s.first().to_dict() == {0: 10, 10: 10, 20: 10, 30: 5}
