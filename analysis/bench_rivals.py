"""What the benchmark compares simhet with: the paper's solver, and two other simulators."""

import contextlib
import io

import numpy as np


def baseline(snapshot, offset_db):
    """Iterated bisection, vectorised over cells: 30 halvings of log power in each round, from zero."""
    gain, cells = snapshot.gain, len(snapshot.tunable)
    serving = np.argmax(snapshot.gain_db + (snapshot.pilot_dbm + offset_db * snapshot.tunable), axis=1)
    own, busy = gain[np.arange(len(gain)), serving], np.bincount(serving, minlength=cells) > 0
    wanted, power_w = snapshot.demand_bps / snapshot.bandwidth_hz, np.zeros(cells)
    while True:
        sinr_per_w = own / (gain @ power_w - own * power_w[serving] + snapshot.noise_w)
        low, high = np.full(cells, np.log(1e-12)), np.log(snapshot.max_power_w)
        for _ in range(30):
            middle = (low + high) / 2
            short = (
                np.bincount(serving, wanted / np.log2(1 + np.exp(middle)[serving] * sinr_per_w), cells) > 1
            )
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        last_w, power_w = power_w, busy * np.exp(high)
        if (np.abs(power_w - last_w) <= 1e-6 * power_w).all():
            return power_w


def with_height(xy_m, height_m):
    return np.column_stack([xy_m, np.full(len(xy_m), height_m)])


def crrm_update(cells_m, ues_m):
    """A function that moves every UE in CRRM, and gets the gains, attachments, SINRs and rates."""
    import CRRM

    places = {"cell_locations": with_height(cells_m, 25), "ue_initial_locations": with_height(ues_m, 1.5)}
    sim = CRRM.Simulator(CRRM.Parameters(**places, pathloss_model_name="UMa", fc_GHz=2, bw_MHz=4.5))
    sim.update()
    everyone = list(range(len(ues_m)))

    def update(step_m):
        sim.move_ue_locations(everyone, with_height(step_m, 0))
        return sim.get_UE_throughputs()

    return update


def aimm_update(cells_m, ues_m):
    """The same in AIMM. Its attachment and its rate reports each work out the gains."""
    import AIMM_simulator as aimm

    aimm.Cell.i = aimm.UE.i = 0
    with contextlib.redirect_stderr(io.StringIO()), np.printoptions():
        sim = aimm.Sim(params={"fc_GHz": 2.0, "h_UT": 1.5, "h_BS": 25.0}, show_params=False)
    for xyz in with_height(cells_m, 25):
        sim.make_cell(xyz=xyz)
    ues = [sim.make_UE(xyz=xyz) for xyz in with_height(ues_m, 1.5)]

    def update(step_m):
        for ue, step in zip(ues, with_height(step_m, 0), strict=True):
            ue.set_xyz(ue.xyz + step)
            ue.detach()
            ue.attach_to_strongest_cell_simple_pathloss_model()
        return [ue.send_subband_cqi_report() for ue in ues]

    return update
