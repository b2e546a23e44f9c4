import contextlib
import gzip
import math
import warnings

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import simhet
from simhet.inputs.tracks import TracksFile, read_tracks
from simhet.scenario.network import NetworkSpec

LAYOUT = NetworkSpec().build(np.random.default_rng(0), [])
CSV = "id,time_s,x,y\n007,4,40,0\n007,0,0,0\n007,8,40,20\n"
FCD = """<?xml version="1.0" encoding="UTF-8"?>
<fcd-export>
  <timestep time="0.00"><vehicle id="007" x="0" y="0" type="car"/></timestep>
  <timestep time="4.00"><vehicle id="007" x="40" y="0" type="car"/><person id="p" x="9" y="9"/></timestep>
  <timestep time="8.00"><vehicle id="007" x="40" y="20" type="car"/></timestep>
</fcd-export>"""
NS2 = """# The first leg is cut short.
$ns_ at 4.0 "$node_(007) setdest 40.0 20.0 5.0"
$node_(007) set X_ 0.0
$node_(007) set Y_ 0.0
$node_(007) set Z_ 0.0
$god_ set-dist 0 1 1
$ns_ at 0.0 "$node_(007) setdest 900.0 0.0 10.0"
"""


def path_m(path, times_s, **keys):
    tracks = read_tracks(TracksFile(path=path, **keys), LAYOUT, 60, [])
    return tracks.at(np.zeros(len(times_s), int), np.array(times_s, float))


@pytest.mark.parametrize(
    "content",
    [
        CSV,
        FCD,
        NS2,
        FCD.replace('time="', 'time="00:00:0'),
        gzip.compress(FCD.encode()),
        NS2.replace("\n", "\r\n").replace(" ", " \t").encode("utf-16"),
        "timestep_time;vehicle_id;vehicle_x;vehicle_y\n0;007;0;0\n4;007;40;0\n8;007;40;20\n",
        "time,x,y\n2024-05-01 23:59:56,0,0\n2024-05-02 00:00:00,40,0\n2024-05-02 00:00:04,40,20\n",
    ],
)
def test_every_format_gives_the_same_path(write, content):
    assert_allclose(
        path_m(write(content), [0, 1, 4, 6, 8.5]), [[0, 0], [10, 0], [40, 0], [40, 10], [40, 20]], atol=1e-6
    )


def test_tracks_are_shifted_in_space_and_time(write):
    assert_allclose(path_m(write(CSV), [0], skip=2, shift_m=[5, -5]), [[25, -5]])
    with pytest.warns(simhet.SimhetWarning, match="no track is in the run"):
        path_m(write(CSV), [], skip="1h")


def test_an_unknown_column_of_ids_is_not_passed_over(write):
    with pytest.warns(simhet.SimhetWarning, match="all rows are one track"):
        path_m(write(CSV.replace("id", "rickshaw")), [])


def test_ns2_nodes_wait_stop_and_jump(write):
    later = '$ns_ at 10 "$node_(007) setdest 140 20 10"\n$ns_ at 12 "$node_(007) setdest 0 0 0"\n'
    jump = '$ns_ at 20 "$node_(007) set X_ 7"\n$ns_ at 20 "$node_(007) set Y_ 8"\n'
    expected_m = [[40, 20], [50, 20], [60, 20], [7, 8], [7, 8]]
    assert_allclose(path_m(write(NS2 + later + jump), [9, 11, 19.9, 20, 50]), expected_m, atol=1e-6)


def test_ues_come_move_and_go(write):
    traffic = {"kind": "tracks", "path": write(FCD)}
    ues = simhet.run({"duration": 20, "traffic": traffic}).ues.set_index("name")
    assert ues[["arrival_s", "departure_s", "x_m", "y_m"]].T.to_dict("list") == {
        "007": [0, 9, 40, 20],
        "p": [4, 5, 9, 9],
    }
    assert len(simhet.run({"duration": 20, "traffic": traffic | {"where": {"type": "car"}}}).ues) == 1


@pytest.mark.parametrize(
    "content",
    [
        '<!-- <fcd-output.geo value="true"/> --><fcd-export>',
        '<!-- <fcd-output.geo value="1"/> --><fcd-export>',
        '<fcd-export><metadata><output><fcd-output.geo value="true"/></output></metadata>',
    ],
)
def test_sumo_in_degrees(write, content):
    content += '<timestep time="0"><vehicle id="a" x="8" y="50.01"/>'
    layout = {"kind": "file", "data": {"lat": [50], "lon": [8]}}
    traffic = {"kind": "tracks", "path": write(content + "</timestep></fcd-export>")}
    ues = simhet.run({"duration": 1, "network": {"layout": layout}, "traffic": traffic}).ues
    assert ues.y_m[0] == pytest.approx(1112.29, abs=0.1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CSV + "007,4,1,1\n", "row 5.*earlier row of this UE.*repeats"),
        (CSV.replace("time_s", "t"), "time_unit"),
        (CSV + "007,9,5e5,0\n", "row 5.*shift_m"),
        ("time,x,y\n00:00:10,0,0\n00:00:00,0,0\n23:59:50,0,0\n", "row 4.*next day"),
        ("time,x,y\n02:00,0,0\n20:00,0,0\n10:00,0,0\n", "row 3.*next day"),
        ("time,x,y\n23:59:59,0,0\n00:00:01,0,0\n", "row 3.*next day"),
        ("ue,time,x,y\na,23:59:50,0,0\nb,23:59:50,0,0\na,00:00:01,0,0\n", "row 4.*next day"),
        ("ue,time,x,y\na,00:00:10,0,0\nb,23:59:50,0,0\n", "row 2.*next day"),
        (FCD[:-20], "not whole XML"),
        (FCD.replace('x="9"', ""), 'row 4, column "x"'),
        ("<routes/>", "fcd-output"),
        ("<fcd-export/>", "no positions"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><fcd-export/>', "DOCTYPE"),
        ("<fcd-export>" + "<a>" * 40, "nests more than 30"),
        (NS2 + "$node_(1) fly\n", "line 8.*not a movement"),
        (NS2 + '$ns_ at 1 "$node_(1) setdest 1 1 1"\n', r"line 8: \$node_\(1\) has no start"),
        (NS2.replace("5.0", "-5.0"), "line 2.*negative"),
    ],
)
def test_unclear_tracks_are_refused(write, content, message):
    with pytest.raises(simhet.InputError, match=message):
        path_m(write(content), [])


CHECKS = settings(deadline=None, derandomize=True, suppress_health_check=list(HealthCheck), database=None)
NUMBERS = st.sampled_from(["0", "1", "1.000001", "1.00001", "2.5", "-1", "1e-320", "1e8", "1e999", "nan", ""])
COMMANDS = st.builds("set {}_ {}".format, st.sampled_from("XYZ"), NUMBERS) | st.builds(
    "setdest {} {} {}".format, NUMBERS, NUMBERS, NUMBERS
)
LINES = st.builds('$ns_ at {} "$node_(007) {}"'.format, NUMBERS, COMMANDS) | st.builds(
    "$node_(1) {}".format, COMMANDS
)


@CHECKS
@given(
    start=st.sampled_from(["", NS2, "$node_(", FCD[:120]]),
    lines=st.lists(LINES, max_size=3),
    end=st.just(b"") | st.binary(max_size=30),
)
def test_any_bytes_give_tracks_or_a_simhet_error(write, start, lines, end):
    with (
        contextlib.suppress(simhet.SimhetError),
        warnings.catch_warnings(action="ignore", category=simhet.SimhetWarning),
    ):
        path_m(write((start + "\n".join(lines)).encode() + end), [])


@CHECKS
@given(
    st.lists(
        st.tuples(st.integers(0, 19), st.integers(-50, 50), st.integers(-50, 50), st.integers(0, 30)),
        max_size=6,
    )
)
def test_ns2_paths_match_a_second_by_second_walk(write, commands):
    lines = [f'$ns_ at {t} "$node_(0) setdest {x} {y} {speed}"' for t, x, y, speed in commands]
    at, goal, speed_mps, expected = 0j, 0j, 0, []
    for second in range(22):
        expected.append([at.real, at.imag])
        for _, x, y, speed in (command for command in commands if command[0] == second):
            goal, speed_mps = complex(x, y), speed
        at += (goal - at) * min(1, speed_mps / (abs(goal - at) or math.inf))
    content = "\n".join(["$node_(0) set X_ 0", "$node_(0) set Y_ 0", *lines])
    assert_allclose(path_m(write(content), range(22)), expected, atol=1e-3)
