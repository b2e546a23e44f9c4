"""A column that matters is used or named, whatever its heading. Any warning fails a test."""

import re

import numpy as np
import pytest
import yaml

from simhet.errors import InputError, SimhetWarning
from simhet.inputs.bands import Band
from simhet.inputs.profile import ProfileFile, read_profile
from simhet.inputs.sites import SitesFile, read_sites

BANDS = [Band("low", 810, 50), Band("mid", 1815, 100), Band("high", 3600, 500)]
ONE = [Band("", 2000, 25)]


def sites(columns, /, bands=ONE, reports=None, **keys):
    rows = len(next(iter(columns.values())))
    data = {"x_m": [100 * row for row in range(rows)], "y_m": [0] * rows} | columns
    return read_sites(SitesFile(data=data, **keys), [] if reports is None else reports, bands)


@pytest.mark.parametrize(
    ("columns", "setting", "value"),
    [
        ({"tx_ant_azimuth": 120, "rx_ant_azimuth": 300}, "azimuth_deg", 120),
        ({"AntennaAzimuthDeg": 120}, "azimuth_deg", 120),
        ({"Hauptstrahlrichtung [°]": 120}, "azimuth_deg", 120),
        ({"Azymut": "120°"}, "azimuth_deg", 120),
        ({"Orientación del sector": 120}, "azimuth_deg", 120),
        ({"方位角": 120}, "azimuth_deg", 120),
        ({"structure_height": 75, "tx_ant_height": 30, "rx_ant_height": 9}, "height_m", 30),
        ({"Antennenhöhe über Grund (m)": "30,5"}, "height_m", 30.5),
        ({"Hauteur de l'antenne": "30 m"}, "height_m", 30),
        ({"AlturaAntena": 30}, "height_m", 30),
        ({"Высота антенны, м": 30}, "height_m", 30),
        ({"Height (ft)": 100}, "height_m", 30.48),
        ({"height": "100 ft"}, "height_m", 30.48),
        ({"Antenna Height AGL (m)": 12}, "height_m", 12),
        ({"height": 100, "Height unit": "ft"}, "height_m", 30.48),
        ({"EIRP_UNIT": "W", "EIRP": 1500}, "max_power_w", 1500 / 25),
        ({"Azimuth": "SSW"}, "azimuth_deg", 202.5),
        ({"DlBandWidth": "CELL_BW_N75"}, "resource_units", 75),
        ({"Downtilt": 6}, "tilt_deg", 6),
        ({"M-Tilt": 2, "E-Tilt": 4}, "tilt_deg", 6),
        ({"Mechanical Downtilt (°)": 2, "ElectricalTilt": 4}, "tilt_deg", 6),
        ({"tx_ant_elevation_angle": -6, "elevation": 412}, "tilt_deg", 6),
        ({"tx_ant_horiz_beamwidth": 65, "tx_ant_vert_beamwidth": 7}, "beamwidth_deg", 65),
        ({"tx_ant_power_dbm": 40}, "max_power_w", 10 / 25),
        ({"Sendeleistung in W": 10}, "max_power_w", 10 / 25),
        ({"Puissance (dBW)": 10}, "max_power_w", 10 / 25),
        ({"power": "10 W"}, "max_power_w", 10 / 25),
        ({"power_w": 10, "Channel bandwidth": "20 MHz"}, "max_power_w", 10 / 100),
        ({"Bandwidth": "15M"}, "resource_units", 75),
        ({"bandwidth": 10_000}, "resource_units", 50),
        ({"BW (kHz)": 1400}, "resource_units", 6),
        ({"Idle power (kW)": 0.12}, "idle_w", 120),
        ({"Full load power [W]": 450}, "full_w", 450),
        ({"sleep_w": 40}, "sleep_w", 40),
    ],
)
def test_a_certain_column_is_used(columns, setting, value):
    settings = sites({name: [own, "n/a"] for name, own in columns.items()}).settings
    assert settings[setting] == pytest.approx([value, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("name", "value", "role"),
    [
        ("structure_height", 60, "height_m"),
        ("Gebäudehöhe", 60, "height_m"),
        ("Lartësia (m)", 60, "height_m"),
        ("Planned azimuth", 120, "azimuth_deg"),
        ("Direction", 120, "azimuth_deg"),
        ("tilt_2019", 4, "tilt_deg"),
        ("Potenza", 40, "power_dbm"),
        ("P [dBm]", 40, "power_dbm"),
        ("ERP (W)", 40, "power_dbm"),
        ("RS power (dBm)", 15, "pilot_dbm"),
        ("Power consumption (W)", 400, "full_w"),
    ],
)
def test_a_doubtful_column_is_named_with_the_line_that_settles_it(name, value, role):
    with pytest.warns(SimhetWarning, match="not used") as caught:
        assert not sites({name: [value]}).settings
    assert f'{{{role}: "{name}"}}' in str(caught[0].message)
    assert sites({name: [value]}, columns={role: name}).settings
    assert not sites({name: [value]}, columns={role: None}).settings


def test_azimuths_are_known_by_their_values_under_any_heading():
    columns = {"x_m": [0, 0, 0], "PCI": [3, 150, 300], "sector": [1, 2, 3], "qwerty": [10, 130, 250]}
    with pytest.warns(SimhetWarning, match='column "qwerty" is not used, so cells have no sector pattern'):
        sites(columns)


@pytest.mark.parametrize("columns", [{"azimuths": ["0/120/240"]}, {"azimuth1": [0], "azimuth2": [180]}])
def test_no_one_of_several_azimuths_is_advised(columns):
    with pytest.warns(SimhetWarning, match="Give each sector a row of its own"):
        assert not sites(columns).settings


def test_a_name_is_the_same_in_any_unicode_form(write):
    composed, apart = "\u00e9", "e\u0301"
    for in_file, in_keys in ((composed, apart), (apart, composed)):
        path = write(
            f"cl{in_file},x,y,op{in_file}rateur,band\n{in_file},0,0,{in_file},{in_file}\nb,9,0,b,b\n"
        )
        file = SitesFile(path=path, columns={"cell": f"cl{in_keys}"}, where={f"op{in_keys}rateur": in_keys})
        found = read_sites(file, [], [BANDS[0], Band(in_keys, 1815, 100)])
        assert (found.name.tolist(), found.carrier.tolist()) == ([composed], [1])


def test_columns_of_other_things_give_no_warning_and_are_all_listed():
    names = [
        "Power source",
        "Ground elevation",
        "Height AMSL",
        "Owner",
        "Last visit",
        "Postcode",
        "Range (m)",
    ]
    values = ["grid", 412, 440, "Testnet", "2024-03-01", 60311, 500]
    columns = (
        dict(zip(names, values, strict=True)) | {"Bandana": "red"} | {f"extra {n}": n for n in range(20)}
    )
    reports = []
    assert not sites({name: [value] * 3 for name, value in columns.items()}, reports=reports).settings
    assert reports[0].facts["columns not used"] == ", ".join(f'"{name}"' for name in columns)


@pytest.mark.parametrize(
    "name", ["bs", "Code site", "Standort-Nr.", "IdStacji", "NomeCella", "eNodeB Name", "小区名称"]
)
def test_ids_in_any_language(name):
    assert sites({name: ["b", "a"]}).name.tolist() == ["b", "a"]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("carrier", ["HIGH", "low", "mid"]),
        ("layer name", ["NR 3500", "LTE 800", "LTE1800"]),
        ("Band", ["n78", "B20", "Band 3"]),
        ("Band", [78, 20, 3]),
        ("Bande", ["5G 3,5 GHz", "L08", "L1800"]),
        ("tx_frequency", [3610.5, 806, 1842.5]),
        ("Frequenz (GHz)", [3.6, 0.8, 1.8]),
        ("DL EARFCN", [640000, 6300, 1300]),
    ],
)
def test_a_carrier_by_name_band_frequency_or_channel(name, values):
    found = sites({name: values, "power_w": [50] * 3}, BANDS)
    assert found.carrier.tolist() == [2, 0, 1]
    assert found.settings["max_power_w"] == pytest.approx([0.1, 1, 0.5])


@pytest.mark.parametrize("value", ["LTE 700", "B28", "900", "planned"])
def test_a_neighbouring_band_is_not_taken_for_a_listed_one(value):
    with pytest.raises(InputError, match=rf'row 2.*not in radio.carriers.*name: "{value}"'):
        sites({"band": ["LTE 800", value]}, BANDS)


def test_a_missing_carrier_can_be_pasted():
    columns = {"band": ["LTE 800", "LTE 2600"]}
    with pytest.raises(InputError) as caught:
        sites(columns, BANDS)
    [entry] = yaml.safe_load(re.search(r"carriers: (\[.*\])", str(caught.value))[1])
    assert sites(columns, [*BANDS, Band(**entry)]).carrier.tolist() == [0, 3]


@pytest.mark.parametrize(
    ("values", "carrier"), [(["LTE 1800", "B20", "LTE 800"], [1, 0, 0]), ([1825, 1815, 1825], [1, 0, 1])]
)
def test_the_suggested_carriers_can_be_pasted(values, carrier):
    with pytest.warns(SimhetWarning, match="all interfere") as caught:
        sites({"band": values})
    entries = yaml.safe_load(re.search(r"carriers: (\[.*\])", str(caught[0].message))[1])
    low, high = bands = [Band(**entry) for entry in entries]
    assert high.mhz - low.mhz >= 0.18 * (low.resource_units + high.resource_units) / 2
    assert sites({"band": values}, bands).carrier.tolist() == carrier


def test_several_carriers_need_a_column():
    with pytest.raises(InputError, match=r"no column for the carrier.*\{carrier: "):
        sites({"cell": ["a"]}, BANDS)


def test_the_covering_cell():
    assert sites({"cell": ["a", "b"], "covered_by": ["B", ""]}).covered_by.tolist() == [1, -1]
    for name, message in (("c", "not a cell"), ("a", "own cell")):
        with pytest.raises(InputError, match=message):
            sites({"cell": ["a", "b"], "covered_by": [name, ""]})


@pytest.mark.parametrize(
    "columns",
    [
        {"Breite": "33°51'54\"S", "Länge": "70°39'36\"W"},
        {"Szer geogr stacji": "33S51'54\"", "Dł geogr stacji": "70W39'36\""},
        {"GPS Latitude": "S 33 51.9", "GPS Longitude": "W 70 39.6"},
        {"lat": "-33:51:54", "lon": "-70,66°"},
        {"lat": "-3.3865E+01", "lon": "－７０．６６"},
        {"lat": "-33 51 54", "lon": "70d39'36\"W"},
        {"lat": "335154S", "lon": "0703936W"},
        {"lat": "33.865 S", "lon": "70.66W"},
        {"where": "33°51′54″S, 70°39′36″W"},
        {"lat_deg": 33, "lat_min": 51, "lat_sec": 54, "lat_ns": "S", "lon_deg": -70, "lon_min": 39.6},
    ],
)
def test_degrees_minutes_and_seconds(columns):
    origin = read_sites(SitesFile(data={name: [own] for name, own in columns.items()}), [], ONE).projection
    assert (origin.lat, origin.lon) == pytest.approx((-33.865, -70.66))


@pytest.mark.parametrize("lon", ["8°70'00\"E", "8°30'N", "8°30' O", "-8°30'W", "8.5°30'"])
def test_a_doubtful_angle_is_refused(lon):
    with pytest.raises(InputError, match="not in degrees"):
        read_sites(SitesFile(data={"lat": [50], "lon": [lon]}), [], ONE)


@pytest.mark.parametrize(
    "content",
    [
        "hour,DL PRB Usage,Availability\n0,25 %,100%\n1,,100%\n2,100 %,100%\n",
        "hour;Datenvolumen;Abbrüche\n0;250 MB;1\n1;k. A.;2\n2;1 GB;0\n",
        "hour,Volume,UL Volume\nh,GB,GB\n0,1,9\n1,#¡DIV/0!,9\n2,4,9\nTotal,5,27\nEnd of report\n",
        "hour,load (%)\n0,20\n1,65535\n2,80\n",
        "hour,L.Thrp.bits.DL (bit),drops\n0,1,5\n1,4294967295,6\n2,4,7\n",
        "hour;Volume;Drops\n;M8012C20;M8006C1\n0;1;5\n1;1;6\n2;4;7\n",
        "Date;Heure;Trafic\n1 mai 24;0h;1 200,5\n1 mai 24;1h;1 200,5\n1 mai 24;2h;4802\nMoyenne;;2401\n",
        "hour,load\n0,1\n1,-9999\n2,4\n\nSource: the operator's counters\n",
        *(
            f"hour,load\n0,1\n1,{word}\n2,4\n"
            for word in ("NIL", "/0", "#NV", "#WERT!", "#N/D", "--", "n.d.")
        ),
    ],
)
def test_values_as_reports_write_them(write, content):
    assert read_profile(ProfileFile(path=write(content), gaps="hold"), []).level.tolist() == [0.25, 0.25, 1]


def test_a_unit_of_another_kind_is_refused():
    with pytest.raises(InputError, match='"30 W" is not a number in m'):
        sites({"height": ["30 m", "30 W"]})


@pytest.mark.parametrize("last", ["Total,5,6", "Station North,,", "North"])
def test_a_last_row_that_may_be_a_site_is_not_dropped(write, last):
    with pytest.raises(InputError, match="row 4"):
        read_sites(SitesFile(path=write(f"cell,x,y\na,0,0\nb,900,0\n{last}\n")), [], ONE)


def test_names_may_all_begin_with_a_hash(write):
    assert read_sites(SitesFile(path=write("cell,x,y\n#1,0,0\n#2,9,0\n")), [], ONE).name.tolist() == [
        "#1",
        "#2",
    ]


def test_cells_that_drown_each_other_are_warned_of():
    with pytest.warns(SimhetWarning, match="row 2.*repeats: merge"):
        sites({"x_m": [0, 0], "azimuth": [30, 30], "band": ["B20", "LTE 800"]}, BANDS)


def test_a_column_of_radios_names_them():
    assert sites({"x_m": [0, 0, 0], "radio": ["R1", "r1", "n/a"]}).radio_name.tolist() == ["R1", "R1", ""]


@pytest.mark.parametrize("values", [["LTE", "LTE"], ["L800", "L1800"]])
def test_a_column_radio_may_hold_the_system(values):
    assert sites({"radio": values}, ONE if "LTE" in values else BANDS).radio_name is None


def test_a_radio_that_would_span_masts_is_warned_of():
    with pytest.warns(SimhetWarning, match='radio "RRU 9" would span masts'):
        assert sites({"radio": ["RRU 9", "RRU 9"]}).radio_name is None
