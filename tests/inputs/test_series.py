import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial import distance

import simhet
from simhet.inputs.profile import SeriesFile, read_series
from simhet.radio.hexagons import Hexagons
from simhet.radio.places import Points
from simhet.radio.territories import territories
from simhet.scenario.profiles import PerCellProfile

LONG = "hour,cell,load\n1,m1,3\n0,M1,1\n0,S1,2\n1,S1,0\n"
WIDE = "hour;M1;s1\n0;1;2\n1;3;0\n"


def read(path, **keys):
    series = read_series(SeriesFile(path=path, **keys), "cell", ["M1", "M2", "S1"], [])
    return (series.edges_s / 3600).tolist(), dict(zip(series.names, series.values.T.tolist(), strict=True))


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (LONG, {}),
        (WIDE, {}),
        ("id,hour,object,load\n1,0,M1,1\n2,0,S1,2\n3,1,M1,3\n4,1,S1,0\n", {}),
        ("hour,M1 (MB),S1 (GB)\n0,1,0.002\n1,3,0\n", {}),
        (LONG + "5,X,9\n", {"unknown": "skip"}),
        ("hour,M1,S1,all\n0,1,2,3\n1,3,0,3\n", {"unknown": "skip"}),
        (LONG.replace("1,S1,0\n", ""), {"gaps": "zero"}),
        (LONG.replace("m1,3", "M1,1\n1,M1,2"), {"repeats": "sum"}),
        ("cell,load\nM1,1\nS1,2\nS1,0\nM1,3\n", {"step": "1h"}),
        (
            "time,cell,load\n"
            + "".join(f"2024-10-27 02:00,{row}\n" for row in ("M1,1", "M1,3", "S1,2", "S1,0")),
            {"timezone": "Europe/Rome"},
        ),
    ],
)
def test_long_and_wide_tables_give_the_same_series(write, content, keys):
    assert read(write(content), **keys) == ([0, 1, 2], {"M1": [1, 3], "S1": [2, 0]})


def test_a_time_that_one_series_lacks_is_a_gap(write):
    with pytest.warns(simhet.SimhetWarning, match="gap"):
        assert read(write(LONG.replace("1,S1,0\n", "")))[1]["S1"] == [2, 2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LONG + "0,M9,1\n", 'row 6.*"M9" is not a known cell.*unknown'),
        (LONG + "0,S1,1\n", "row 6.*row 4.*repeats"),
        ("hour,M1,M9\n0,1,1\n", '"M9" is not a known cell'),
        ("hour,M1,m1\n0,1,1\n", "two columns"),
    ],
)
def test_unclear_series_are_refused(write, content, message):
    with pytest.raises(simhet.InputError, match=message):
        read(write(content))


def arrivals(profile):
    traffic = {"mean_ues": 3, "holding_time": 10, "demand_kbps": 1, "profile": profile}
    result = simhet.run(
        {"duration": "2h", "traffic": traffic, "controller": {"kind": "fixed", "period": "1d"}}
    )
    ues = result.ues
    # The total peaks at 3, so a value of 1 is one UE on average: 360 calls in an hour.
    counts = ues.groupby(["group", ues.arrival_s // 3600]).size() / 360
    assert counts.to_dict() == pytest.approx({("M1", 0): 1, ("M1", 1): 3, ("S1", 0): 2}, rel=0.12)
    return ues, result.sites.set_index("cell")


def test_each_cell_gets_its_own_traffic_nearby(write):
    ues, sites = arrivals({"kind": "per_cell", "path": write(LONG)})
    nearest = distance.cdist(ues[["x_m", "y_m"]], sites.loc[["M1", "S1"], ["x_m", "y_m"]]).argmin(axis=1)
    assert (nearest == (ues.group == "S1")).all()


def test_each_area_gets_its_own_traffic(write):
    areas = {"area": ["S1", "M1"], "x": [-300, 300], "y": [0, 0], "radius": [20, None]}
    ues, _ = arrivals({"kind": "per_area", "path": write(WIDE), "areas": {"data": areas}})
    away_m = np.hypot(ues.x_m - np.where(ues.group == "M1", 300, -300), ues.y_m)
    assert_allclose(away_m.groupby(ues.group).max(), [100, 20], rtol=0.01)


def test_territories_follow_masts_and_azimuths():
    rng, xy_m = np.random.default_rng(0), np.array([[0.0, 0]] * 5 + [[300, 0]])
    azimuth_deg = np.array([0, 360, 90, 180, np.nan, 45])
    north, same, east, south, omni, far = (
        part.sample(rng, 3000) for part in territories(xy_m, azimuth_deg, Hexagons.spiral(1, 500))
    )
    assert (north[:, 1] >= np.maximum(north[:, 0], 0)).all()
    assert_allclose(same.mean(axis=0), north.mean(axis=0), atol=12)
    assert (east[:, 0] >= np.abs(east[:, 1])).all()
    assert south[:, 1].max() <= 0 < omni[:, 1].max()
    assert omni[:, 0].max() < 150 < far[:, 0].min()
    points = Points(np.array([[0.0, 50], [50, 0], [200, 0]]))
    assert territories(xy_m, azimuth_deg, points)[2].xy_m.tolist() == [[50, 0]]


def test_each_carrier_shares_out_the_whole_ground(write):
    sites = write("cell,x,y,band\nlow,0,0,800\nwest,0,0,1800\neast,1000,0,1800\n", "sites.csv")
    carriers = [{"name": "800", "mhz": 806}, {"name": "1800", "mhz": 1840}]
    scenario = simhet.load_scenario(
        {"network": {"layout": {"kind": "file", "path": sites}}, "radio": {"carriers": carriers}}
    )
    rng = np.random.default_rng(0)
    layout = scenario.network.build(rng, [], scenario.radio.all_carriers(), listed=True)
    grounds = PerCellProfile(path=write("hour,low,west,east\n0,1,1,1\n")).build(layout, layout.area, [])[1]
    eastern = {name: (own.sample(rng, 2000)[:, 0] > 500).mean() for name, own in grounds.items()}
    assert eastern == {"low": pytest.approx(0.5, abs=0.05), "west": 0, "east": 1}
