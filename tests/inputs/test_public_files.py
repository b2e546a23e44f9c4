"""Public files drive runs, with the counts and totals that are known of them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import simhet
from simhet.scenario.building import build

MILAN = "milan_sms-call-internet-mi-2013-11-01.txt"


def run(duration=10, **blocks):
    """The result, and the facts on the last file."""
    scenario = simhet.load_scenario({"duration": duration, "controller": "fixed"} | blocks)
    result = simhet.run(scenario)
    assert result.summary["energy_j"] > 0
    return result, build(scenario).reports[-1].facts


def sites(path, **keys):
    return {"layout": {"kind": "file", "path": path, **keys}}


def test_melbourne(real):
    points = {"kind": "file", "path": real / "eua_users-melbcbd-generated.csv"}
    network = sites(real / "eua_site-optus-melbCBD.csv")
    result, _ = run(network=network, traffic={"kind": "static", "positions": points})
    assert (len(result.sites), len(result.ues.drop_duplicates(["x_m", "y_m"]))) == (125, 816)


def test_the_french_register(real):
    where = {"OPERATEUR": "orange", "SYSTEME TELECOM": "LTE 1800", "LIB DPT": "Paris"}
    path = real / "anfr_2020_12_31_Etat_reseaux.csv"
    with pytest.raises(simhet.InputError, match=r'"-3,3" is below.*height_m: null'):
        run(network=sites(path, where=where))
    _, facts = run(network=sites(path, where=where, columns={"height_m": None}))
    assert facts["cells"] == "105 macro and 0 small, at 23 positions"
    assert facts["rows kept"].startswith("105 of 3,182")
    assert facts["azimuth_deg"].startswith("empty in 23 rows")


def test_opencellid_without_its_header(real):
    path, where = real / "opencellid_313_noheader.csv", {"radio": "LTE"}
    with pytest.raises(simhet.InputError, match="within_km"):
        run(network=sites(path, where=where))
    result, facts = run(network=sites(path, where=where, centre={"lat": 32.88, "lon": -97.43}, within_km=10))
    assert f"of 6,710; {6710 - 667:,} left out by where" in facts["rows kept"]
    assert result.sites.cell.str.startswith("LTE-313-").all()


def test_milans_sites_twice(real):
    as_csv, as_json = (
        run(
            network=sites(real / f"milan_aggregated_bs_data-LTE.{ending}"),
            traffic={"kind": "static", "ues": 20},
        )[0]
        for ending in ("csv", "geojson.gz")
    )
    assert len(as_csv.sites) == 5840
    assert_allclose(as_csv.sites[["x_m", "y_m"]], as_json.sites[["x_m", "y_m"]], atol=1e-3)


@pytest.mark.parametrize(("square", "total"), [(1, 1507.05), (1000, 3823.81)])
def test_milans_traffic(real, square, total):
    areas = {"data": {"area": [square], "x_m": [0], "y_m": [0]}}
    keys = {"columns": {"area": 1, "time": 2, "value": 8}, "repeats": "sum", "unknown": "skip"}
    _, facts = run(traffic={"profile": {"kind": "per_area", "path": real / MILAN, "areas": areas, **keys}})
    assert facts["times"].startswith("144 distinct")
    assert float(facts["total"].replace(",", "")) == pytest.approx(total, abs=0.005)


@pytest.mark.parametrize(
    ("name", "value", "times"),
    [("barcelona_ElBorn.csv", "down", "4,192"), ("profiles_traffic_normal.csv", "thp_earth12", "144")],
)
def test_single_profiles(real, name, value, times):
    _, facts = run(traffic={"profile": {"kind": "file", "path": real / name, "columns": {"value": value}}})
    assert facts["times"].startswith(f"{times} distinct")


def test_itu_stations(real):
    profile = {
        "kind": "per_cell",
        "path": real / "itu_CLdata.csv",
        "columns": {"cell": "BS"},
        "match": "order",
    }
    network, keys = {"layout": {"hexagons": 75}}, {"time_format": "month_first", "gaps": "hold"}
    _, facts = run(network=network, traffic={"profile": profile | keys})
    assert facts["series"].startswith("225,")
    assert facts["time span"].startswith("2023-01-01 01:00:00 to 2023-01-0")


def test_the_drive_test(real):
    network = sites(real / "ufpe_Bts.csv", columns={"cell": "RssiId"})
    radio = {"path_loss": {"kind": "file", "path": real / "ufpe_LocTreino.csv"}}
    result, _ = run(network=network, radio=radio, traffic={"kind": "static", "demand_kbps": 10})
    levels_dbm = pd.read_csv(real / "ufpe_LocTreino.csv").filter(like="rssi")
    assert levels_dbm.shape == (1350, 9)
    assert_allclose(simhet.take_snapshot(result.scenario).gain_db, levels_dbm - 55.59)


def test_sumo(real):
    result, facts = run(60, traffic={"kind": "tracks", "path": real / "sumo_fcd.xml", "shift_m": [1500, 0]})
    assert result.ues.name.nunique() == len(result.ues) == 26
    assert facts["times"].startswith("60 distinct")
    assert result.summary["mean_ues"] * 60 == pytest.approx(
        (real / "sumo_fcd.xml").read_text().count("<vehicle ")
    )


def test_ns2(real):
    result, facts = run(102, traffic={"kind": "tracks", "path": real / "ns3_default.ns_movements"})
    assert (facts["UEs"], facts["commands"]) == ("2", "683")
    last_goal = (real / "ns3_default.ns_movements").read_text().split()[-3:-1]
    assert_allclose(result.ues.query("name == '1'")[["x_m", "y_m"]], np.array([last_goal], float))
