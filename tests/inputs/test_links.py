import numpy as np
import pytest
from numpy.testing import assert_allclose

import simhet

SITES = {"cell": ["A", "007"], "x_m": [0, 500], "y_m": [0, 0], "power_dbm": [40, 30]}
GAINS_DB = [[-90, -110], [-120, -np.inf], [-101, -95.5]]
WIDE = "x,y,A,007\n10,0,-90,-110\n300,5,-120,\n300,5,-101,-95.5\n"
LONG = "point,cell,loss\np,A,90\nq,a,120\np,007,110\nr,007,95.5\nr,A,101\n"


def scenario(path, traffic="static", **keys):
    radio = {"path_loss": {"kind": "file", "path": path, **keys}}
    return {"network": {"layout": {"kind": "file", "data": SITES}}, "radio": radio, "traffic": traffic}


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (WIDE, {"quantity": "gain_db"}),
        (LONG, {}),
        (LONG + "q,007,9999\n", {}),
        ("id,x,y,cell,level\n1,1,1,A,-50\n2,1,1,007,-80\n3,1,2,A,-80\n4,2,1,A,-61\n5,2,1,007,-65.5\n", {}),
        ("id,RSSI_007,RSSI_A\n1,-80 dBm,-50 dBm\n2,2147483647,-80 dBm\n3,-65.5 dBm,-61 dBm\n", {}),
        (LONG + "r,A,50\nr,C,70\n", {"repeats": "first", "unknown": "skip"}),
        (LONG.replace("101", "100") + "r,A,102\n", {"repeats": "mean"}),
        ("A loss (dB);007 loss (dB)\n90;110\n120;\n101;95,5\n", {}),
        ("id,RSSI_007,RSSI_A\n1,-80,-50\n2,NaN,-80\n3,-65.5,-61\n", {}),
        ("x,y,cell,level\n1,1,A,-50\n1,1,007,-80\n1,2,A,-80\n2,1,A,-61\n2,1,007,-65.5\n", {}),
    ],
)
def test_every_form_gives_a_snapshot_with_a_ue_on_each_row(write, content, keys):
    assert_allclose(simhet.take_snapshot(scenario(write(content), **keys)).gain_db, GAINS_DB)


@pytest.mark.parametrize("columns", [{}, {"power_dbm": [None, None]}, {"pilot_dbm": [18.2, 3]}])
def test_a_measured_rsrp_is_the_level_of_the_model(write, columns):
    keys = scenario(write("rsrp_A,rsrp_007\n-80,-90\n"))
    keys["network"]["layout"]["data"] = SITES | columns
    snapshot = simhet.take_snapshot(keys)
    assert_allclose(snapshot.pilot_dbm + snapshot.gain_db, [[-80, -90]])


@pytest.mark.parametrize(("heading", "heard", "silent"), [("rss_w", 1e-9, 0), ("rss", "1e-6 mW", "0.0 mW")])
def test_no_received_power_is_no_link(write, heading, heard, silent):
    path = write(f"point,cell,{heading}\np,A,{heard}\np,007,{silent}\nq,007,{heard}\n")
    assert_allclose(simhet.take_snapshot(scenario(path)).gain_db, [[-100, -np.inf], [-np.inf, -90]])


def test_ues_appear_at_the_points_and_moving_ones_take_the_nearest(write):
    path = write(WIDE)
    assert set(
        map(tuple, simhet.take_snapshot(scenario(path, "poisson", quantity="gain_db")).gain_db)
    ) == set(map(tuple, GAINS_DB))
    sim = simhet.Simulation(scenario(path, "none", quantity="gain_db"))
    sim.move_ues([sim.add_ue(290, 0, 1e5)], [(100, 40)])
    assert sim.snapshot().gain_db.tolist() == GAINS_DB[:1]


def test_a_cell_or_a_point_without_links_is_reported(write):
    with pytest.warns(simhet.SimhetWarning, match='"007"'):
        result = simhet.run(scenario(write("x,y,loss_A\n0,0,90\n9,9,\n")) | {"duration": 1})
    assert result.summary["served_bits"] == pytest.approx(result.summary["offered_bits"] / 2)


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (WIDE, {}, "Set quantity"),
        (WIDE, {"quantity": "loss_db"}, r'row 2, cell "A": -90 is too strong for loss_db'),
        ("rssi_A,rssi_007\n-80,0\n", {}, '"007": 0 is too strong.*empty'),
        ("point,cell,rssi,rsrp\np,A,-60,-90\n", {}, "both level_dbm and rsrp_dbm.*quantity"),
        ("rssi_A,rssi_B\n-80,-80\n", {}, '"rssi_B" is not a cell.*unknown'),
        ("rssi_A,rsrp_A\n-80,-80\n", {}, 'both for cell "A"'),
        ("x,y,B\n0,0,1\n", {}, "no column for any cell"),
        (LONG + "r,7,1\n", {}, r'row 7, column "cell": "7" is not a cell.*unknown'),
        (LONG + "r,A,1\n", {}, "row 7.*repeats"),
        ("point,x,y,cell,loss\np,0,0,A,90\np,1,0,007,90\n", {}, "row 3.*another position"),
        ("cell,loss\nA,90\n", {}, "no column for the point"),
        (LONG, {"traffic": {"mobility": "random_waypoint"}}, "has no positions"),
    ],
)
def test_unclear_links_are_refused(write, content, keys, message):
    with pytest.raises(simhet.InputError, match=message):
        simhet.take_snapshot(scenario(write(content), **keys))
