"""What init makes of registers and reports as they come. All are made up."""

import warnings

import numpy as np
import pandas as pd
import pytest

import simhet
from simhet.draft.scenario import draft

TWO = {"cell": ["A", "B"], "lat": [47.1, 47.104], "lon": 3.2}
HOURS = ["2024-03-04 00:00", "2024-03-04 08:00", "2024-03-04 16:00"]


@pytest.fixture
def init(write, tmp_path):
    """Tables to their draft."""

    def drafted(*tables):
        texts = [pd.DataFrame(table).to_csv(index=False) for table in tables]
        return draft([write(text, f"{n}.csv") for n, text in enumerate(texts)], tmp_path)

    return drafted


def run(found, duration_s=5):
    (path := found.folder / "town.yaml").write_text(found.text(), encoding="utf-8")
    with warnings.catch_warnings(action="ignore", category=simhet.SimhetWarning):
        changes = {"duration": duration_s, "controller": "zero_offset", "baseline": None}
        return simhet.run(simhet.load_scenario(path, changes))


def snapshot_of(result):
    with warnings.catch_warnings(action="ignore", category=simhet.SimhetWarning):
        return simhet.take_snapshot(
            simhet.load_scenario(result.scenario, {"traffic": {"kind": "static", "ues": 1000}})
        )


def said(found):
    return " ".join(found.doubts + found.problems)


LABELS = {
    "band": ["B20", "B28", "B3", "B7", "B38", "B41", "B12", "B17", "n78", "n77", "B42", "n258", "U900", "?"],
    "EARFCN": [6300, 6200, 1300, 1375, 1444, 1302, 38000, 3350, 636666, 640000],
    "frequency": [700, 800, 806, 1842.5, 1850, 2132.5, 2600, 3500, 3610.5],
    "carrier": ["F1", "F2", "F3"],
}
OPTIONAL = {
    "azimuth": [0, 120, 240, None],
    "height": [8, 25, 60, None],
    "bandwidth_mhz": [5, 20, 100, None],
    "PRBs": [25, 100, 273, None],
    "EIRP (dBm)": [40, 62, None],
    "technology": ["LTE", "LTE", "5GNR", "HSPA"],
    "idle_w": [90, 130, None],
}


@pytest.mark.parametrize("seed", range(16))
def test_any_draft_runs(init, seed):
    rng = np.random.default_rng(seed)
    masts_m = rng.uniform(0, rng.choice([500, 5000, 40_000]), (rng.integers(1, 6), 2))
    mast = rng.integers(len(masts_m), size=rng.integers(1, 16))
    heading = rng.choice(list(LABELS))
    table = {"site": [f"s{at}" for at in mast], "x_m": masts_m[mast, 0], "y_m": masts_m[mast, 1]}
    for name, values in ({heading: LABELS[heading]} | OPTIONAL).items():
        if rng.random() < (0.9 if name == heading else 0.4):
            table[name] = rng.choice(np.array(values, object), len(mast))
    assert run(init(table)).summary["site_energy_j"] > 0


def test_masts_that_are_kilometres_apart_get_the_rural_model(init):
    result = run(init(TWO | {"lat": [47.1, 47.15]}))
    assert result.scenario.network.tiers.macro.path_loss.kind == "tr38901_rma"


def test_a_draft_tells_the_share_outside_coverage(init):
    found = init({"x_m": [0, 30_000, 0], "y_m": [0, 0, 30_000], "band": "B7"})
    told = int(said(found).split("About ")[1].split("% of the demand is outside coverage")[0])
    assert told == pytest.approx(100 * simhet.solve_power(snapshot_of(run(found)), 0).uncovered_share, abs=5)


def test_a_draft_that_covers_its_town_has_no_doubt(init):
    assert not said(init(TWO | {"band": "B20"}))


def test_a_stated_power_is_as_loud_as_the_same_assumed_one(init):
    pilot_dbm = run(init(TWO | {"band": "B3", "Power (W)": [40, None]})).sites.pilot_dbm
    assert pilot_dbm[0] == pytest.approx(pilot_dbm[1], abs=0.3)


@pytest.mark.parametrize(
    "column",
    [
        {"technology": ["LTE", "HSPA", "5GNR", "EVDO", "LTE"]},
        {"band": ["L800", "U900", "G900", "U2100", "L800"]},
        {"RAT": ["4G", "WiMAX", "TETRA", "", "2G/4G"]},
    ],
)
def test_other_systems_do_not_pass_for_lte(init, column):
    found = init({"cell": [*"abcde"], "x_m": range(0, 1000, 200), "y_m": 0} | column)
    assert found.network.sites.name.tolist() == ["a", "e"]


def test_rows_of_an_unknown_system_are_left_out_with_a_doubt(init):
    assert '"technology" is [EVDO]' in said(init(TWO | {"technology": ["LTE", "EVDO"]}))


def test_a_channel_that_is_left_out_narrows_no_carrier(init):
    found = init({"lat": [30.5, 30.505, 30.51, 31.85], "lon": 110.3, "EARFCN": [1300, 1300, 1300, 1375]})
    assert [band.resource_units for band in found.network.bands] == [100]


def test_channels_tell_two_carriers_of_one_band_apart(init):
    found = init(TWO | {"lat": 47.1, "azimuth": 70, "band": "B3", "EARFCN": [1300, 1498]})
    assert [(band.mhz, band.resource_units) for band in found.network.bands] == [(1815, 100), (1834.8, 100)]


@pytest.mark.parametrize(("bands", "backoff_db"), [(["B20", "B3"], 0), (["B20", "B20"], 10)])
def test_a_draft_backs_off_only_if_no_cell_can_sleep(init, bands, backoff_db):
    assert run(init(TWO | {"band": bands})).scenario.power.backoff_db == backoff_db


def test_a_drafts_day_follows_the_clock(init):
    assert run(init(TWO)).scenario.clock == "local"


def test_an_nr_cell_has_its_width_less_the_uplinks_time(init):
    result = run(init(TWO | {"band": "n78", "bandwidth_mhz": 100}))
    assert snapshot_of(result).bandwidth_hz == pytest.approx(273 * 360e3 * 0.74)


def test_only_carriers_of_one_band_share_a_radio(init):
    found = init({"x_m": 0, "y_m": 0, "azimuth": 70, "EARFCN": [6300, 1300, 1498, 3350]})
    assert snapshot_of(run(found)).radio.tolist() == [0, 1, 1, 2]


def test_a_column_of_radios_reaches_the_model(init):
    found = init({"x_m": 0, "y_m": 0, "band": ["B20", "B3", "B7"], "radio": ["", "R1", "R1"]})
    assert snapshot_of(run(found)).radio.tolist() == [0, 1, 1]


@pytest.mark.parametrize(("columns", "added"), [({}, (340, 1.3)), ({"idle_w": 700, "full_w": 1200}, (0, 1))])
def test_baseband_and_cooling_are_not_added_to_a_tables_own_watts(init, columns, added):
    site_power = run(init(TWO | columns)).scenario.site_power
    assert (site_power.baseband_w, site_power.overhead) == added


def test_an_eirp_gives_the_coverage_of_the_same_power_and_gain(init):
    def covered(columns):
        snapshot = snapshot_of(run(init({"x_m": [0, 9000], "y_m": 0, "azimuth": 90, "band": "B3"} | columns)))
        return simhet.solve_power(snapshot, 0).serving >= 0

    assert (covered({"EIRP (dBm)": 72}) == covered({"Power (dBm)": 56})).all()


def test_a_narrowed_carrier_is_a_doubt(init):
    assert 'Carrier "1300" gets 50 PRBs and not 100' in said(init(TWO | {"EARFCN": [1300, 1400]}))


@pytest.mark.parametrize("names", [{}, {"cell": [*"aaaabb"]}, {"record id": range(71, 77)}])
def test_the_licences_and_ports_of_one_cell_are_one_cell(init, names):
    rows = {"x_m": [0, 0, 0, 0, 600, 600], "y_m": 0, "azimuth": 10, "bandwidth": 20}
    found = init(names | rows | {"tx_frequency": [1950.5, 1950.5, 1955.5, 1960.5, 1950.5, 1960.5]})
    assert len(run(found).sites) == 2


@pytest.mark.parametrize("time", ["time", "measTimeStampRf"])
def test_a_report_with_positions_gives_each_cell_once(init, time):
    report = {time: np.repeat(HOURS, 2), "cell": ["A", "B"] * 3, "x_m": [0, 500] * 3, "y_m": 0}
    assert run(init(report | {"volume": range(1, 7)})).sites.cell.tolist() == ["A", "B"]


def test_a_report_with_positions_beside_sites_is_traffic(init):
    report = {"time": np.repeat(HOURS, 2), "cell": ["A", "B"] * 3, "lat": [47.1, 47.104] * 3, "lon": 3.2}
    assert list(init(report | {"volume": range(1, 7)}, TWO).roles.values()) == ["sites", "traffic"]


@pytest.mark.parametrize(
    "columns", [{"tx_line_loss": 1.2, "rx_line_loss": 0.7}, {"loss": [2, 3]}, {"Mean RSRP": [-95, -101]}]
)
def test_a_register_with_losses_or_levels_holds_sites(init, columns):
    assert list(init(TWO | columns).roles.values()) == ["sites"]


@pytest.mark.parametrize("voice", ["VoLTE traffic", "Traffic (Erl)", "CS Traffic"])
def test_the_traffic_is_data_and_not_voice(init, voice):
    found = init({"time": HOURS, voice: [1, 3, 2], "PDCP Volume UL": 1, "PDCP Volume DL": [9, 41, 88]})
    assert found.blocks["profile"].keys["columns"]["value"] == "PDCP Volume DL"


@pytest.mark.parametrize("heading", ["price", "EUR/MWh", "CO2 (g/kWh)", "Energy (kWh)", "Temperature"])
def test_other_series_are_not_traffic(init, heading):
    found = init(TWO, {"time": HOURS, heading: [1, 3, 2]}, {"time": HOURS, "volume": [1, 2, 3]})
    assert found.blocks["profile"].path.name == "2.csv"


def test_a_series_of_no_known_kind_is_a_doubt(init):
    assert '"KPI 7" of 0.csv is taken for the traffic' in said(init({"time": HOURS, "KPI 7": [1, 3, 2]}))


def test_a_date_that_reads_two_ways_is_a_doubt(init):
    found = init({"time": [f"5/2/2024 {hour}:00" for hour in range(24)], "Traffic (GB)": 3})
    assert "day_first or month_first" in said(found)


@pytest.mark.parametrize("label", ["Node", "id"])
def test_a_log_with_repeated_seconds_is_one_phone(init, label):
    second = np.sort([*range(30), *range(0, 30, 2)])
    log = {"time": [f"2024-05-06 09:30:{at:02}" for at in second], "lat": 47.1 + 1e-4 * second, "lon": 3.2}
    log |= {
        label: 510 + second // 10 if label == "Node" else range(45),
        "CellID": 4,
        "SNR": np.arange(45) % 5,
    }
    assert run(init(TWO, log), 30).summary["arrivals"] == 1
