import warnings

import pytest
import yaml

import simhet
from simhet.draft.scenario import draft

REGISTER = "Nom du site;Opérateur;Commune;Latitude;Longitude;Azimut;Hauteur antenne;Système\n" + "".join(
    f"{town[0]}{mast};{operator};{town};{lat + mast / 200};8.6812;{azimuth};30;{system}\n"
    for operator, masts in (("Big: net", 3), ("Small", 2))
    for town, lat in (("Northville", 51.0001), ("Southville", 50.0001))
    for mast in range(masts + (town == "Southville"))
    for azimuth in (0, 180)
    for system in ("GSM 900", "LTE 800", "LTE 1800")
)
DAY = "time,station,load\n" + "".join(
    f"1/{day}/2024 {hour}:00,{name},{hour + 1}\n" for day in (1, 2) for hour in range(24) for name in "pq"
)
SITES = "cell,lat,lon\nA,50,8\nB,50.004,8.006\n"


def drafted(write, *contents, **choices):
    """The scenario's text, and its keys, once it has run."""
    paths = [write(content, f"file {n}.csv") for n, content in enumerate(contents)]
    text = draft(paths, paths[0].parent, **choices).text()
    with warnings.catch_warnings(action="ignore", category=simhet.SimhetWarning):
        result = simhet.run(simhet.load_scenario(write(text, "drafted.yaml"), {"duration": 10}))
    assert result.summary["site_energy_j"] > 0
    return " ".join(text.replace("#", "").split()), yaml.safe_load(text), result


def test_a_register_and_a_report_become_one_operator_in_one_town(write):
    text, keys, result = drafted(write, DAY, REGISTER)
    layout = keys["network"]["layout"]
    assert layout["where"] == {
        "Opérateur": "Big: net",
        "Système": ["LTE 1800", "LTE 800"],
        "Commune": "Southville",
    }
    assert layout["columns"] == {
        "lat": "Latitude",
        "lon": "Longitude",
        "cell": "Nom du site",
        "carrier": "Système",
        "height_m": "Hauteur antenne",
        "azimuth_deg": "Azimut",
    }
    assert len(result.sites) == 4 * 2 * 2
    assert (keys["start"], keys["baseline"]["controller"]) == ("2024-01-01 00:00:00", "zero_offset")
    roles = {own["name"]: own.get("role") for own in keys["radio"]["carriers"]}
    assert roles == {"LTE 800": None, "LTE 1800": "capacity"}
    assert keys["traffic"]["profile"]["time_format"] == "month_first"
    for words in ("Small (", "Northville (", "Guessed: time_format: month_first", "Guessed: repeats: mean"):
        assert words in text


def test_the_operator_and_the_town_are_chosen(write):
    assert len(drafted(write, REGISTER, operator="small", town="northville")[2].sites) == 2 * 2 * 2
    assert len(drafted(write, REGISTER, operator="big", town="northville")[2].sites) == 3 * 2 * 2
    with pytest.raises(simhet.InputError, match=r'no operator "Smal"\. Did you mean "Small"'):
        drafted(write, REGISTER, operator="Smal")


@pytest.mark.parametrize(
    ("contents", "place", "kind"),
    [
        (["lat,lon,residents\n50,8.001,5\n"], "traffic.positions", "file"),
        (["lat,lon\n50,8.001\n"], "traffic.positions", "file"),
        (["hour,A,B\n0,1,2\n1,2,1\n"], "traffic.profile", "per_cell"),
        (
            ["hour,area,load\n0,park,1\n", "area,lat,lon,radius\npark,50,8,90\n"],
            "traffic.profile",
            "per_area",
        ),
        (["lat,lon,rsrp_A,rsrp_B\n50,8.001,-80,-95\n"], "radio.path_loss", "file"),
        (["time_s,lat,lon\n0,50,8\n30,50.001,8\n"], "traffic", "tracks"),
        (["start_s,end_s,kbps,x,y\n0,20,500,30,40\n"], "traffic", "replay"),
    ],
)
def test_each_file_goes_to_its_place(write, contents, place, kind):
    text, block, _ = drafted(write, *contents, SITES)
    for key in place.split("."):
        block = block[key]
    assert (block["kind"], block["path"]) == (kind, "file 0.csv")
    assert "DOUBT: not used" not in text


def test_a_town_is_found_in_an_address(write):
    sites = "cell,x,y,address\nA,0,0,1 High St Bath\nB,500,0,2 Bathurst Rd Leeds\nC,0,900,3 Low St BATH\n"
    with pytest.raises(simhet.InputError, match='no town "Bat"'):
        drafted(write, sites, town="Bat")
    assert drafted(write, sites, town="Bath")[2].sites.cell.tolist() == ["A", "C"]


def test_underground_antennas_are_left_out_even_if_they_are_most(write):
    heights_m = [-3, -5, -3, 0, 30, 25, 8]
    sites = "cell,x,y,height\n" + "".join(f"c{n},{300 * n},0,{own}\n" for n, own in enumerate(heights_m))
    text, _, result = drafted(write, sites)
    assert dict(zip(result.sites.cell, result.sites.tier, strict=True)) == {
        "c4": "macro",
        "c5": "macro",
        "c6": "small",
    }
    assert "4 of 7 antennas are below 3 m" in text


def test_cells_take_the_names_that_another_file_uses(write):
    sites = "cell,lat,lon,counter\nA,50,8,obj_1\nB,50.004,8.006,obj_2\n"
    _, keys, result = drafted(write, sites, "hour,obj_1,obj_2\n0,1,2\n1,2,1\n")
    assert keys["traffic"]["profile"]["kind"] == "per_cell"
    assert result.sites.cell.tolist() == ["obj_1", "obj_2"]


def test_a_report_with_no_header_gets_guesses_that_are_marked(write):
    rows = [(square, 1_700_000_000 + 600 * slot) for square in (7, 900) for slot in range(3)]
    text, keys, _ = drafted(write, "".join(f"{square},{time},0.1,5.5\n" for square, time in rows))
    profile = keys["traffic"]["profile"]
    assert (profile["columns"], profile["repeats"]) == ({"time": 2, "value": 4}, "sum")
    assert text.count("Guessed") == 3


def test_a_large_network_is_cut_to_its_densest_part(write):
    rows = [(5000 * n, 90_000) for n in range(20)] + [(300 * (n % 20), 300 * (n // 20)) for n in range(400)]
    path = write("x_m,y_m\n" + "".join(f"{x},{y}\n" for x, y in rows))
    xy_m = draft([path], path.parent).network.sites.xy_m
    assert 280 <= len(xy_m) <= 320
    assert xy_m.max() < 6000


def test_a_files_own_text_stays_text(write):
    text, keys, _ = drafted(write, 'cell,x,y,"note\nseed: 7",band\nA,0,0,1,"7s: #"\n', "no table at all")
    assert "seed" not in keys
    assert keys["radio"]["carriers"][0]["name"] == "7s: #"
    assert "DOUBT: not used: As traffic: file 1.csv" in text


def test_a_track_is_not_taken_for_sites_that_are_missing(write):
    with pytest.raises(simhet.InputError, match="give the sites latitude and longitude"):
        drafted(write, "time_s,lat,lon\n0,50,8\n30,50.001,8\n")


def test_init_never_overwrites(write, command):
    write(SITES)
    command("init", "table.csv", "--out", "new/town.yaml")
    command("check", "new/town.yaml")
    assert "never overwrites" in command("init", "table.csv", "--out", "table.csv", status=2).stderr
    assert write("", "other").with_name("table.csv").read_text() == SITES


def test_the_french_register_and_the_itu_load(real, write, tmp_path):
    paths = [real / "anfr_2020_12_31_Etat_reseaux.csv", real / "itu_CLdata.csv"]
    found = draft(paths, tmp_path, "orange", "paris")
    assert [band.name for band in found.network.bands] == [
        f"LTE {mhz}" for mhz in (700, 800, 1800, 2100, 2600)
    ]
    assert list(found.roles.values()) == ["sites", "traffic"]
    assert len(found.network.sites.name) == 179


def test_a_drive_test_finds_its_sectors(real, tmp_path):
    found = draft([real / "ufpe_Bts.csv", real / "ufpe_LocTreino.csv"], tmp_path)
    assert list(found.roles.values()) == ["sites", "links"]
