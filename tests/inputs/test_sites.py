import json
import math
import pickle

import numpy as np
import pyproj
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
    assert list(build(write(TOWN), small={"column": "cell", "equals": "B"}).cells.tier == "small") == [
        0,
        1,
        0,
    ]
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


def test_an_azimuth_counts_from_true_north_far_from_the_centre(write):
    earth = pyproj.Geod(ellps="WGS84")
    lon, lat, _ = earth.fwd(10, 60, 90, 90_000)
    layout = build(write(f"lat,lon,azimuth\n{lat},{lon},30\n"), centre={"lat": 60, "lon": 10})
    ahead = earth.fwd(lon, lat, 30, 100)
    east_m, north_m = (layout.projection.to_metres(np.array([ahead[1::-1]])) - layout.cells.xy_m)[0]
    assert layout.cells.azimuth_deg[0] == pytest.approx(math.degrees(math.atan2(east_m, north_m)), abs=0.01)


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


def feature(lon, lat, /, **properties):
    return {
        "type": "Feature",
        "geometry": {"type": "Point", "coordinates": [lon, lat, 3]},
        "properties": properties,
    }


def geojson(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ('cell,Lat/Lon\na,"50,8"\nb,"50.01, 8"\nc,"(50.0,8.01)"\n', {}),
        ("cell;place\na;8 50\nb;8, 50,01\nc;8,01 50\n", {"columns": {"lon_lat": "place"}}),
        ("cell,shape\na,POINT (8 50)\nb,Point(8 50.01)\nc,POINT Z (8.01 50 4)\n", {}),
        (
            geojson(
                feature(8, 50, id=7, lat=0), feature(8, 50.01, id="b"), feature(8.01, 50, id="c", tags=[1])
            ),
            {},
        ),
        (
            "Cells\n"
            + "".join(
                f"LTE,1,2,{n},7,0,{at},9,1,1,5,5,0,\n" for n, at in enumerate(["8,50", "8,50.01", "8.01,50"])
            ),
            {},
        ),
    ],
)
def test_other_ways_to_give_the_same_places(write, content, keys):
    expected_m = build(write(TOWN)).cells.xy_m
    assert build(write(content), **keys).cells.xy_m == pytest.approx(expected_m)


def test_a_longitude_past_90_settles_the_order(write):
    for pair in ("-37.8 144.9", "144.9 -37.8"):
        assert build(write(f"id,location\na,{pair}\n")).projection.lat == -37.8


def test_geojson_may_name_its_crs(write):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    xy_m = build(write(geojson(feature(0, 8399738), feature(2000, 8399738), crs=crs))).cells.xy_m
    assert math.dist(*xy_m) == pytest.approx(1000, rel=0.005)


@pytest.mark.parametrize(("column", "value"), [("EIRP", 40), ("tx_power_w", 10)])
def test_a_cells_whole_power_sets_its_limit_and_pilot(write, column, value):
    cells = build(write(f"x,y,azimuth,{column}\n0,0,120,{value}\n0,0,,\n")).cells
    assert cells.max_power_w == pytest.approx([10 / 25, 0.2])
    assert cells.pilot_dbm == pytest.approx([15.23, 20], abs=0.01)  # 10 W over 300 subcarriers
    assert cells.azimuth_deg == pytest.approx([120, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('id,coordinates\na,"50, 8"\n', "first or last.*lat_lon"),
        ('id,lat_lon\na,"144, -37"\n', "swapped"),
        ("id,lat_lon\na,50\n", "row 2.*not a position"),
        ("x,y,power\n0,0,40\n", "no unit.*power_dbm"),
        ("x,y,power_dbm,max_power_w\n0,0,40,1\n", "both power_dbm and max_power_w"),
        (geojson(feature(8, 50), {"geometry": {"type": "Polygon"}}), 'row 2.*"Polygon" is not a position'),
        (geojson(feature(5e5, 5e6)), "set crs"),
        (geojson(feature(8, 50))[:-3], "line 1: this is not JSON"),
        (geojson(3), "feature 1 is not"),
        ('[{"lat": 1}]', "no GeoJSON features"),
        ('{"features": ' + "[" * 40, "nests more than 30"),
    ],
)
def test_doubtful_positions_and_powers_are_refused(write, content, message):
    with pytest.raises(InputError, match=message):
        build(write(content))


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("omni_indicator", "N D D"),
        ("Directional", "no yes yes"),
        ("Antenna", "Omni-7 P65 P65"),
        ("HPBW", "360 65 65"),
    ],
)
def test_an_omnidirectional_antenna_does_not_face_north(write, heading, values):
    rows = zip((0, 500, 500), (0, 0, 120), values.split(), strict=True)
    path = write(f"x,y,azimuth,{heading}\n" + "".join(f"{x},0,{azimuth},{own}\n" for x, azimuth, own in rows))
    assert build(path).cells.azimuth_deg == pytest.approx([np.nan, 0, 120], nan_ok=True)


def test_sectors_at_a_place_called_omni_keep_their_azimuths(write):
    path = write("x,y,azimuth,address\n0,0,0,Omni Hotel\n0,0,120,Omni Hotel\n")
    assert build(path).cells.azimuth_deg.tolist() == [0, 120]


def test_merge_keeps_one_row_for_each_mast_and_azimuth(write):
    path = write("site,x,y,azimuth,port\na,0,0,0,1\na,0,1,360,2\na,0,0,120,1\nb,500,0,120,1\n")
    assert list(build(path, repeats="merge").cells.name) == ["a", "a#2", "b"]


def test_merge_tells_sectors_with_no_azimuth_apart_by_their_labels(write):
    path = write("site,x,y,sector\na,0,0,1\na,0,0,2\na,0,0,1\n")
    assert len(build(path, repeats="merge").cells) == 2
