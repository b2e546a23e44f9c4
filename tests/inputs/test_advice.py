"""Whoever pastes the keys that a message suggests gets the clean file's result."""

import warnings

import pytest
import yaml

import simhet

SITES = "cell,lat,lon\nA,50,8\nB,50.004,8.006\n"
SECTORS = "cell,x,y,azimuth\n{},0,0,0\n{},0,0,120\n{},0,0,240\n"
DAY = "time_s,load\n0,1\n10,4\n20,2\n"
SERIES = "time_s,cell,load\n0,{0},1\n0,{1},4\n10,{0},3\n10,{1},1\n"
WALK = "time_s,lat,lon\n0,50,8.001\n10,50.002,8.002\n20,50.003,8.005\n"
TWO_WALKS = "{},time_s,x,y\na,0,0,0\nb,0,90,9\na,10,50,0\nb,10,300,9\n"
SCAN = "lat,lon,cell,rsrp\n50,8.001,A,-80\n50,8.001,B,-100\n"
CALL = "start_s,end_s,kbps,x,y\n0,20,500,30,40\n"


def column(table, name, *values):
    return "".join(
        f"{line},{value}\n" for line, value in zip(table.splitlines(), [name, *values], strict=True)
    )


def outcome(write, kind, content, keys):
    """What a run gives, or None, and all that simhet said."""
    block = {"kind": "file", "path": write(content)} | keys
    parts = {
        "sites": {"network": {"layout": block}},
        "profile": {"traffic": {"mean_ues": 5, "profile": block}},
        "series": {"traffic": {"mean_ues": 5, "profile": block | {"kind": "per_cell"}}},
        "points": {"traffic": {"mean_ues": 5, "positions": block}},
        "tracks": {"traffic": block | {"kind": "tracks"}},
        "calls": {"traffic": block | {"kind": "replay"}},
        "links": {"radio": {"path_loss": block}},
    }
    network = {"layout": {"kind": "file", "path": write(SITES, "sites.csv")}}
    usual = {"duration": 30, "controller": "fixed", "network": network, "traffic": {"mean_ues": 5}}
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            result = simhet.run(usual | parts[kind])
        except simhet.InputError as error:
            return None, str(error)
    summary = [result.summary[key] for key in ("energy_j", "offered_bits", "served_bits")]
    return [*summary, *result.sites.cell], " ".join(str(own.message) for own in caught)


# The kind of table, its content, the message's words, those words as YAML if they are not, a clean table.
CASES = [
    ("sites", SECTORS.format(*"KKK"), "repeats: number", None, SECTORS.format("K", "K#2", "K#3")),
    (
        "sites",
        column(SECTORS.format(*"KKK"), "Sector name", *"abc"),
        'columns: {cell: "Sector name"}',
        None,
        SECTORS.format(*"abc"),
    ),
    (
        "sites",
        column(SECTORS.format(*"123").replace("cell", "id"), "nom", *"abc"),
        'columns: {cell: "nom"}',
        None,
        SECTORS.format(*"abc"),
    ),
    ("sites", SITES + "A,50,8\n", "repeats to first", "repeats: first", SITES),
    (
        "sites",
        SITES + "C,5,8\nD,5.1,8\nE,5.2,8\n",
        "centre: {lat: 50.004, lon: 8.006}",
        "centre: {lat: 50.004, lon: 8.006}\nwithin_km: 50",
        SITES,
    ),
    (
        "sites",
        column(SITES, "power", 40, 30),
        'columns: {power_dbm: "power"}',
        None,
        column(SITES, "power_w", 10, 1),
    ),
    (
        "sites",
        column(SITES, "tower height", 40, 90),
        'columns: {height_m: "tower height"}',
        None,
        column(SITES, "height_m", 40, 90),
    ),
    ("sites", column(SITES, "height", -3, 9), "columns: {height_m: null}", None, SITES),
    ("sites", column(SITES, "kind", "roof", "pico"), "{tier: null}", "columns: {tier: null}", SITES),
    ("sites", column(SITES, "band", 800, 1800), "columns: {carrier: null}", None, SITES),
    ("sites", SITES.replace("lat,lon", "Y,X"), 'columns: {lon: "X", lat: "Y"}', None, SITES),
    (
        "sites",
        SITES.replace("lat,lon", "old lat,old lon"),
        'columns: {lat: "old lat", lon: "old lon"}',
        None,
        SITES,
    ),
    ("sites", "cell,coords\nA,50 8\nB,50.004 8.006\n", 'columns: {lat_lon: "coords"}', None, SITES),
    (
        "sites",
        "cell;x;y\nA;0;0\nB;1.200;0\n",
        'decimal to "." or ","',
        'decimal: ","',
        "cell,x,y\nA,0,0\nB,1200,0\n",
    ),
    (
        "sites",
        "cell,lat,lon\nA,50,8\nØ,50.004,8.006\n".encode("cp865"),
        "Set encoding",
        "encoding: cp865",
        SITES.replace("B", "Ø"),
    ),
    ("sites", SITES + "C,,\n", 'where: {"lat": {min: -360}}', None, SITES),
    ("sites", SITES.replace("cell", "kodi"), 'columns: {cell: "kodi"}', None, SITES),
    (
        "sites",
        "cell,gjerësi,gjatësi\nA,50.000,8.000\nB,50.004,8.006\n",
        'columns: {lat: "gjerësi", lon: "gjatësi"}',
        None,
        SITES,
    ),
    ("profile", DAY.replace("load", "Speed (Mbps)"), 'columns: {value: "Speed (Mbps)"}', None, DAY),
    ("profile", DAY.replace("4", "65535"), "gaps to hold", "gaps: hold", DAY.replace("4", "1")),
    ("profile", "1700000000,1\n1700000010,4\n1700000020,2\n", "columns: {time: 1}", None, DAY),
    ("points", "x,y,ind\n0,9,2\n400,400,1\n", 'columns: {weight: "ind"}', None, "x,y\n0,9\n0,9\n400,400\n"),
    ("sites", "1,2,3\n" + SITES, "header: 2", None, SITES),
    (
        "profile",
        "time_s,layer,load\n0,a,1\n0,b,0\n10,a,1\n10,b,3\n20,a,1\n20,b,1\n",
        "repeats: sum",
        None,
        DAY,
    ),
    ("profile", column(DAY, "layer", *"aaa") + "0,9,b\n10,9,b\n", 'where: {"layer": "a"}', None, DAY),
    ("profile", DAY + "10,4\n", "repeats: first", None, DAY),
    ("profile", DAY.replace("time_s", "time"), "time_unit to ms, s", "time_unit: s", DAY),
    ("profile", "load\n1\n4\n2\n", "set step", "step: 10", DAY),
    ("profile", DAY.replace("4", "NIL"), "gaps to hold", "gaps: hold", DAY.replace("4", "1")),
    (
        "profile",
        column(DAY.replace("load", "Cell traffic 4G"), "drops", 7, 0, 1),
        'columns: {value: "Cell traffic 4G"}',
        None,
        DAY,
    ),
    (
        "profile",
        column(DAY.replace("load", "Volume (GB)"), "Throughput", 9, 2, 5),
        'columns: {value: "Volume (GB)"}',
        None,
        DAY,
    ),
    (
        "profile",
        "time,load\n1/2/24 23:59:50,1\n1/3/24 0:00,4\n1/3/24 0:00:10,2\n",
        "month_first",
        "time_format: month_first",
        DAY,
    ),
    ("series", SERIES.format(*"pq"), "match: order", None, SERIES.format(*"AB")),
    ("series", "time_s,p,q\n0,1,4\n10,3,1\n", "match: order", None, SERIES.format(*"AB")),
    ("series", SERIES.format(*"AB") + "0,C,9\n", "unknown to skip", "unknown: skip", SERIES.format(*"AB")),
    (
        "points",
        "x,y,households\n0,9,2\n400,400,1\n",
        'columns: {weight: "households"}',
        None,
        "x,y\n0,9\n0,9\n400,400\n",
    ),
    ("points", "x,y\n0,9\n900000,0\n", "set within_km", "within_km: 5", "x,y\n0,9\n"),
    ("tracks", column(WALK, "id", 1, 2, 3), "columns: {ue: null}", None, WALK),
    ("tracks", column(column(WALK, "Node", 7, 7, 8), "CellID", 1, 1, 2), "columns: {ue: null}", None, WALK),
    ("tracks", TWO_WALKS.format("rickshaw"), 'columns: {ue: "rickshaw"}', None, TWO_WALKS.format("ue")),
    ("tracks", WALK + "20,50.1,8\n", "repeats: first", None, WALK),
    (
        "tracks",
        "time_s,x,y\n0,500000,0\n9,500050,0\n",
        "set shift_m",
        "shift_m: [-500000, 0]",
        "time_s,x,y\n0,0,0\n9,50,0\n",
    ),
    (
        "calls",
        column(CALL, "subscriber", "anna"),
        'columns: {ue: "subscriber"}',
        None,
        column(CALL, "ue", "anna"),
    ),
    (
        "links",
        column(SCAN.replace("rsrp", "Level"), "Tech", "4G", "4G"),
        'columns: {rsrp_dbm: "Level"}',
        None,
        SCAN,
    ),
    ("links", column(SCAN, "rssi", -50, -70), "Set quantity", "quantity: rsrp_dbm", SCAN),
    ("links", SCAN.replace("-80", "-79") + "50,8.001,A,-81\n50,8.001,A,-200\n", "repeats: mean", None, SCAN),
    ("links", SCAN + "50,8.001,C,-70\n", "unknown to skip", "unknown: skip", SCAN),
]


@pytest.mark.parametrize(
    ("kind", "content", "words", "keys", "clean"), CASES, ids=[case[2] for case in CASES]
)
def test_following_the_advice_gives_the_clean_result(write, kind, content, words, keys, clean):
    assert words in outcome(write, kind, content, {})[1]
    expected, said = outcome(write, kind, clean, {})
    assert expected and not said
    assert outcome(write, kind, content, yaml.safe_load(keys or words)) == (pytest.approx(expected), "")
