import json
import zipfile

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import simhet
from simhet.errors import InputError
from simhet.inputs.bands import Band
from simhet.inputs.points import AreasFile, PointsFile, read_areas, read_points
from simhet.inputs.sites import SitesFile, read_sites
from simhet.inputs.tracks import TracksFile, read_tracks
from simhet.scenario.network import NetworkSpec

SITES = {"name": ["Süd", "007"], "lat": [50.0, 50.004], "lon": [9.0, 9.006], "azimuth": [120, None]}
KML = """<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>
<Folder><name>Town</name><Placemark id="ID_1"><name>Süd</name>
<ExtendedData><Data name="azimuth"><value>120</value></Data></ExtendedData>
<Point><coordinates>9,50,412</coordinates></Point></Placemark></Folder>
<Folder><name>Hills</name><Placemark id="ID_2"><name>007</name>
<Point><coordinates>9.006,50.004</coordinates></Point></Placemark></Folder></Document></kml>"""
POINT = '<trkpt lat="{}" lon="9"><time>2024-03-01T08:00:{}Z</time></trkpt>'
GPX = f"""<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">
<wpt lat="50" lon="9"><name>A</name></wpt>
<trk><name>bus</name>
<trkseg>{POINT.format(50, "00")}</trkseg><trkseg>{POINT.format(50.001, 10)}</trkseg></trk>
<trk><name>tram</name><trkseg>{POINT.format(50, "05")}</trkseg></trk></gpx>"""


def sites(path=None, **keys):
    found = read_sites(SitesFile(path=path, **keys), [], [Band("", 2000, 25)])
    values = [*(found.xy_m[1] - found.xy_m[0]), *np.nan_to_num(found.settings.get("azimuth_deg", []))]
    return pytest.approx([*found.name.tolist(), *values], abs=0.05)


@pytest.fixture(scope="module")
def layout():
    return NetworkSpec(layout={"kind": "file", "data": SITES}).build(np.random.default_rng(0), [])


@pytest.fixture
def gis():
    return pytest.importorskip("pyogrio.raw")


def packed(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def save_in_utm(gis, path, **keys):
    utm = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform(SITES["lon"], SITES["lat"])
    fields = [np.array(SITES["name"], object), np.array([120, np.nan])]
    shapes = shapely.to_wkb(shapely.points(*utm))
    gis.write(path, shapes, fields, ["name", "azimuth"], geometry_type="Point", crs="EPSG:32632", **keys)
    return path


def test_every_map_format_gives_the_same_sites(gis, write, tmp_path):
    shapefile = save_in_utm(gis, tmp_path / "masts.shp")
    paths = [
        write(KML, "no ending"),
        packed(tmp_path / "masts.kmz", {"doc.kml": KML, "files/pin.png": "-"}),
        save_in_utm(gis, tmp_path / "masts.gpkg"),
        shapefile,
        packed(
            tmp_path / "shp.zip",
            {f"a/{own.name}": own.read_bytes() for own in tmp_path.glob("masts.[sdpc]*")},
        ),
    ]
    for path in paths:
        assert sites(path).expected == sites(data=SITES)


def test_a_layer_is_chosen_by_name(gis, tmp_path):
    for layer in ("old", "new"):
        path = save_in_utm(gis, tmp_path / "masts.gpkg", layer=layer)
    with pytest.raises(InputError, match="Set sheet to one of: "):
        sites(path)
    assert sites(path, sheet="new").expected == sites(data=SITES)


def test_a_zip_with_one_table_is_that_table(tmp_path):
    table = "name,lat,lon,azimuth\nSüd,50,9,120\n007,50.004,9.006,\n"
    members = {"README.txt": "-", "__MACOSX/._a.csv": "-", "a.csv": table}
    assert sites(packed(tmp_path / "one.zip", members)).expected == sites(data=SITES)
    with pytest.raises(InputError, match=r"Set sheet to one of: a\.csv, b\.csv"):
        sites(path := packed(tmp_path / "two.zip", members | {"b.csv": "x,y\n0,0\n"}))
    assert sites(path, sheet="a.csv").expected == sites(data=SITES)


def test_each_gpx_track_is_a_ue(gis, write, layout):
    tracks = read_tracks(TracksFile(path=write(GPX)), layout, 60, [])
    assert (tracks.names, tracks.start_s.tolist(), tracks.end_s.tolist()) == (
        ["bus", "tram"],
        [0, 5],
        [11, 6],
    )


def test_a_file_that_points_to_another_is_not_followed(gis, write):
    source = f"<SrcDataSource>{write('x,y', 'other.csv')}</SrcDataSource>"
    pointer = f'<OGRVRTDataSource><OGRVRTLayer name="other">{source}</OGRVRTLayer></OGRVRTDataSource>'
    for content, message in ((pointer, "not a table"), (f"<kml>{pointer}</kml>", "other data sources")):
        with pytest.raises(InputError, match=message):
            sites(write(content, "masts.kml"))


@settings(
    deadline=None, derandomize=True, max_examples=40, suppress_health_check=list(HealthCheck), database=None
)
@given(
    start=st.sampled_from(
        [b"\0\0\x27\x0a", b"SQLite format 3\0", b"PK\x05\x06", KML[:250].encode(), GPX[:200].encode()]
    ),
    end=st.binary(max_size=40),
)
def test_a_damaged_map_is_a_simhet_error(write, start, end):
    with pytest.raises(simhet.SimhetError):
        sites(write(start + end))


def districts(write, layout, **properties):
    """A square of 400 m with a hole of 200 m, and one of 100 m to the east of it."""

    def ring(west_m, half_m):
        corners_m = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) * half_m + [west_m, 0]
        return layout.projection.to_degrees(corners_m)[:, ::-1].tolist()

    shapes = [("Polygon", [ring(0, 200), ring(0, 100)]), ("MultiPolygon", [[ring(1000, 50)]])]
    features = [
        {
            "geometry": {"type": kind, "coordinates": rings},
            "properties": {key: own[at] for key, own in properties.items()},
        }
        for at, (kind, rings) in enumerate(shapes)
    ]
    return write(json.dumps({"features": features}))


def test_ues_are_uniform_inside_a_polygon(write, layout):
    path, rng = districts(write, layout, name=["ring", "east"]), np.random.default_rng(0)
    out_m = np.abs(read_areas(AreasFile(path=path), layout, [])["ring"].sample(rng, 20_000)).max(axis=1)
    assert (out_m.min(), out_m.max()) == pytest.approx((100, 200), abs=0.2)
    assert (out_m < 150).mean() == pytest.approx((150**2 - 100**2) / (200**2 - 100**2), abs=0.015)
    disc = read_areas(AreasFile(path=path, radius_m=30), layout, [])["east"]
    assert [*disc.centre_m, disc.radius_m] == pytest.approx([1000, 0, 30], abs=0.01)


@pytest.mark.parametrize(("properties", "east_share"), [({}, 1 / 13), ({"Einwohner": [100, 300]}, 0.75)])
def test_polygons_share_the_ues_by_area_or_by_weight(write, layout, properties, east_share):
    places = read_points(PointsFile(path=districts(write, layout, **properties)), layout, [])
    x_m = places.sample(np.random.default_rng(0), 20_000)[:, 0]
    assert (x_m > 900).mean() == pytest.approx(east_share, abs=0.01)


@pytest.mark.parametrize("weights", [[1, 0, 3], [0.1, 0, 0.3]])
def test_points_are_drawn_by_their_weights(layout, weights):
    places = read_points(PointsFile(data={"x": [0, 1, 2], "y": [0] * 3, "residents": weights}), layout, [])
    x_m = places.sample(np.random.default_rng(0), 20_000)[:, 0]
    assert np.bincount(x_m.astype(int)) / 20_000 == pytest.approx([0.25, 0, 0.75], abs=0.01)


@pytest.mark.parametrize(("name", "encoding"), [("Süd", "cp1252"), ("Север", "cp1251"), ("Süd", "utf-8")])
def test_a_shapefile_that_names_no_encoding_is_read_as_text_is(gis, tmp_path, name, encoding):
    path, shapes = tmp_path / "masts.shp", shapely.to_wkb(shapely.points([[9, 50]]))
    fields = [np.array([name], object)]
    gis.write(path, shapes, fields, ["name"], geometry_type="Point", crs="EPSG:4326", encoding=encoding)
    path.with_suffix(".cpg").unlink()
    bands = [Band("", 2000, 25)]
    assert read_sites(SitesFile(path=path, encoding=encoding), [], bands).name.tolist() == [name]
    if encoding != "utf-8":
        with pytest.warns(simhet.SimhetWarning, match="Set encoding"):
            read_sites(SitesFile(path=path), [], bands)


def test_kml_data_that_the_library_cannot_read_is_named(gis, write, monkeypatch):
    monkeypatch.setattr("pyogrio.list_drivers", lambda: {"KML": "rw"})
    with pytest.warns(simhet.SimhetWarning, match="ExtendedData is not read"):
        sites(write(KML))


@pytest.mark.parametrize(
    ("crs", "columns", "message"),
    [
        ("EPSG:31467", {"X": [5540000] * 2, "Y": [3500000, 3500700]}, 'Swapped, they fit.*x_m: "Y"'),
        ("EPSG:3006", {"position": ["6580000 674000", "6580000 674700"]}, "Swapped, they fit.*lat_lon"),
        ("EPSG:2180", {"X": [486000] * 2, "Y": [637000, 637700]}, "has the northing as its x"),
    ],
)
def test_a_northing_under_x_is_doubted(crs, columns, message):
    with pytest.warns(simhet.SimhetWarning, match=message):
        sites(data=columns, crs=crs)


@pytest.mark.parametrize(
    "keys",
    [
        {"crs": "EPSG:31467", "data": {"X": [3500000, 3500700], "Y": [5540000] * 2}},
        {"crs": "EPSG:2180", "data": {"easting": [637000, 637700], "northing": [486000] * 2}},
        {
            "crs": "EPSG:2180",
            "data": {"X": [486000] * 2, "Y": [637000, 637700]},
            "columns": {"x_m": "Y", "y_m": "X"},
        },
    ],
)
def test_an_easting_that_is_clear_is_not_doubted(keys):
    assert sites(**keys).expected[2] == pytest.approx(700, abs=2)


@pytest.mark.parametrize("form", ["gpx", "kml"])
def test_a_maps_times_keep_their_utc_offsets(gis, layout, write, form):
    times = ("2024-03-31T01:59:50+01:00", "2024-03-31T01:00:10Z", "2024-03-31T03:00:20.5+02:00")
    whole, point = {
        "gpx": (
            '<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>{}</trkseg></trk></gpx>',
            '<trkpt lat="50" lon="9"><time>{}</time></trkpt>',
        ),
        "kml": (
            '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{}</Document></kml>',
            "<Placemark><name>bus</name><TimeStamp><when>{}</when></TimeStamp>"
            "<Point><coordinates>9,50</coordinates></Point></Placemark>",
        ),
    }[form]
    tracks = read_tracks(
        TracksFile(path=write(whole.format("".join(map(point.format, times))))), layout, 60, []
    )
    assert (tracks.start_s[0], tracks.end_s[0]) == (0, 30.5 + 1)
