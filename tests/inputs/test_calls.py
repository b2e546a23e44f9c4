import numpy as np
import pytest

from simhet.errors import InputError
from simhet.inputs.calls import read_calls
from simhet.scenario.network import NetworkSpec
from simhet.tables.file import TableFile

HEADER = "ue,start_s,end_s,demand_kbps,x_m,y_m\n"


def read(path):
    return read_calls(TableFile(path=path), NetworkSpec().build(np.random.default_rng(0), []), [])


def test_rows_of_one_ue_may_touch_and_come_in_any_order(write):
    calls = read(write(HEADER + "007,5,9,0,1,2\n007,0,5,400,3,4\n007,2,2,1,0,0\n7,0,9,1.5,0,0\n"))
    assert list(calls.ue) == ["007", "007", "007", "7"]
    assert (calls.start_s.tolist(), calls.end_s.tolist()) == ([5, 0, 2, 0], [9, 5, 2, 9])
    assert calls.demand_bps.tolist() == [0, 4e5, 1000, 1500]
    assert calls.xy_m[:2].tolist() == [[1, 2], [3, 4]]


def test_a_header_alone_is_no_calls(write):
    assert read(write(HEADER)).xy_m.shape == (0, 2)


def test_durations_and_other_units(write):
    calls = read(write("start,duration (s),Demand (Mbps),x,y\n0.1,0.2,2,0,0\n0,1,1,0,0\n"))
    assert (list(calls.ue), calls.end_s[0], calls.demand_bps[0]) == (["2", "3"], 0.3, 2e6)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + "a,4,9,1,0,0\nb,0,9,1,0,0\na,0,5,1,0,0\n", 'row 2.*overlaps row 4, in which UE "a"'),
        (HEADER + "a,5,4,1,0,0\n", 'row 2, column "end_s".*before'),
        (HEADER + "a,0,4,-1,0,0\n", 'row 2, column "demand_kbps".*below 0'),
        (HEADER + "a,-1,4,1,0,0\n", 'row 2, column "start_s".*below 0'),
        (HEADER + "a,1700000000,1700000009,1,0,0\n", "epoch"),
        (HEADER + "a,0,4,1,500000,5000000\n", "row 2.*from the nearest cell"),
        (HEADER.replace("_kbps", "") + "a,0,4,1,0,0\n", "no column for demand_kbps"),
    ],
)
def test_bad_rows_are_named(write, content, message):
    with pytest.raises(InputError, match=message):
        read(write(content))
