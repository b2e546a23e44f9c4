import math
import pickle

import numpy as np
import pytest
from scipy.spatial import distance

from simhet.errors import InputError, SimhetWarning
from simhet.scenario.network import NetworkSpec
from simhet.scenario.places import FilePlaces

TOWN = "cell,lat,lon\na,50,8\nb,50.01,8\nc,50,8.01\n"


def build(path, reports=None, **keys):
    spec = NetworkSpec(layout={"kind": "file", "path": path, **keys})
    assert NetworkSpec(**spec.model_dump()) == spec
    return pickle.loads(
        pickle.dumps(spec.build(np.random.default_rng(0), [] if reports is None else reports))
    )


def test_rows_keep_their_order_and_fall_back_on_their_tier(write):
    layout = build(write("x,y,tier,height\n5,6,Pico,4\n0,0,,\n9,9,small cell,\n"))
    cells = layout.cells
    assert list(cells.name) == ["S1", "M1", "S2"]
    assert cells.xy_m.tolist() == [[5, 6], [0, 0], [9, 9]]
    assert cells.height_m.tolist() == [4, 30, 30]
    assert cells.pilot_dbm.tolist() == [17, 20, 17]
    assert layout.hexagons is layout.projection is None


def test_a_type_column_is_a_tier_only_if_it_names_one(write):
    assert list(build(write("x,y,type\n0,0,LTE\n")).cells.tier) == ["macro"]
    assert list(build(write("x,y,type\n0,0,micro\n")).cells.tier) == ["small"]


def test_small_picks_rows_and_warns_when_it_picks_none(write):
    assert list(build(write(TOWN), small={"column": "cell", "equals": "B"}).cells.tunable) == [0, 1, 0]
    with pytest.warns(SimhetWarning, match="every cell is a macro"):
        build(write(TOWN), small={"column": "cell", "contains": "z"})


def test_degrees_become_metres_east_and_north(write):
    a, b, c = build(write(TOWN)).cells.xy_m
    # At 50° a degree of latitude is 111,229 m, and a degree of longitude 71,696 m.
    assert b - a == pytest.approx([0, 1112.29], abs=0.1)
    assert c - a == pytest.approx([716.96, 0], abs=0.1)


def test_sites_may_straddle_the_date_line(write):
    xy_m = build(write("lat,lon\n0,179.995\n0,-179.995\n")).cells.xy_m
    assert math.dist(*xy_m) == pytest.approx(1113.19, abs=0.1)


def test_a_stated_crs_gives_true_distances(write):
    # Web Mercator doubles lengths at 60° north.
    xy_m = build(write("x,y\n0,8399738\n2000,8399738\n"), crs="EPSG:3857").cells.xy_m
    assert math.dist(*xy_m) == pytest.approx(1000, rel=0.005)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n", "no rows"),
        (TOWN + "d,50,-8\n", r"row 5.*1,1\d\d km from the other sites.*within_km"),
        ("lat,lon\n144.9,-37.8\n", "not a latitude.*swapped"),
        ("X,Y\n8.01,50.02\n8.02,50.03\n", "look like degrees"),
        ("x,y,lat,lon\n0,0,50,8\n", "both x and y"),
        ("x,y,height\n0,0,-3\n", 'row 2, column "height": "-3" is below'),
        ("x,y,tier\n0,0,big\n", "not a tier"),
        ("cell,x,y\na,0,0\na,9,9\n", "row 3.*repeats"),
        ("cell,x,y\n,0,0\n", "not an id"),
        pytest.param("x,y\n" + "0,0\n" * 20_001, "20,001 cells", id="too many"),
    ],
)
def test_doubtful_sites_are_refused(write, content, message):
    with pytest.raises(InputError, match=message):
        build(write(content))


def test_a_window_cuts_an_area_out_and_reports_it(write):
    path, reports = write(TOWN + "d,50,-8\n"), []
    assert list(build(path, reports, within_km=1).cells.name) == ["a", "c"]
    assert reports[0].facts["rows kept"] == "2 of 4; 2 left out by within_km"
    assert list(build(path, within_km=1, centre={"lat": 50, "lon": -8}).cells.name) == ["d"]


def test_repeated_ids_follow_the_stated_rule(write):
    path = write("cell,x,y\na,0,0\na,9,9\nb,5,5\n")
    assert build(path, repeats="first").cells.xy_m.tolist() == [[0, 0], [5, 5]]
    assert list(build(path, repeats="number").cells.name) == ["a", "a#2", "b"]


def test_points_share_the_metres_of_the_sites(write):
    layout = build(write(TOWN))
    points = FilePlaces(path=write("lng,lat\n8,50.01\n", "points.csv")).build(layout, [])
    assert points.sample(np.random.default_rng(0), 1)[0] == pytest.approx(layout.cells.xy_m[1])


def test_points_must_lie_near_the_cells(write):
    layout, path = build(write(TOWN)), write("lat,lon\n50,8\n8,50\n", "points.csv")
    with pytest.raises(InputError, match=r"row 3.*from the nearest cell.*within_km"):
        FilePlaces(path=path).build(layout, [])
    assert len(FilePlaces(path=path, within_km=1).build(layout, []).xy_m) == 1
    with pytest.raises(InputError, match="plain metres"):
        FilePlaces(path=path).build(build(write("x,y\n0,0\n")), [])


def test_melbourne(real):
    small = {"column": "NAME", "contains": ["ucell", "micro", "mini"]}
    layout = build(real / "eua_site-optus-melbCBD.csv", small=small)
    assert (len(layout.cells), layout.cells.tunable.sum()) == (125, 21)
    assert distance.pdist(layout.cells.xy_m).max() == pytest.approx(2013, abs=1)
    assert len(FilePlaces(path=real / "eua_users-melbcbd-generated.csv").build(layout, []).xy_m) == 816


def test_the_french_register(real):
    where = {"OPERATEUR": "orange", "SYSTEME TELECOM": "LTE 1800", "LIB DPT": "Paris"}
    path = real / "anfr_2020_12_31_Etat_reseaux.csv"
    with pytest.raises(InputError, match=r'"-3,3" is below.*height_m: null'):
        build(path, where=where)
    cells = build(path, where=where, columns={"height_m": None}).cells
    assert len(cells) == 105


def test_opencellid_without_its_header(real):
    keys = {"columns": {"lon": 7, "lat": 8}, "where": {1: "LTE"}}
    with pytest.raises(InputError, match="within_km"):
        build(real / "opencellid_313_noheader.csv", **keys)
    reports = []
    build(real / "opencellid_313_noheader.csv", reports, within_km=50, **keys)
    assert f"of 6,710; {6710 - 667:,} left out by where" in reports[0].facts["rows kept"]


def test_milan(real):
    assert len(build(real / "milan_aggregated_bs_data-LTE.csv").cells) == 5840
