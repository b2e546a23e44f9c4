"""A twin is judged against a simulated network that it does not know, and against real counters."""

import shutil
import warnings

import numpy as np
import pandas as pd
import pytest

import simhet
from simhet.planning.cases import list_cases
from simhet.planning.twins import Ground, is_assumed, other_twins
from simhet.scenario.building import build

START = pd.Timestamp("2025-03-03")
MAST = {"network.layout.hexagons": 1, "traffic.mean_ues": 130}
HIDDEN = MAST | {
    "duration": "3d",
    "network.tiers.macro.antenna.tilt_deg": 11,
    "radio.penetration_loss_db": 23,
}
HIDDEN |= {"traffic.hotspots": [{"tier": "small", "mean_ues": 6}], "power.min_interval": 60}
HIDDEN |= {"radio.capacity_factor": 1.3, "radio.download_factor": 1.5}
NIGHT = {"time": ["01:00", "08:00"], "cell": ["L1800"] * 2, "offset_db": ["off", 0]}
NIGHT = {"kind": "plan", "repeat": "daily", "data": NIGHT}


def counters_of(result):
    cells = result.cells
    return pd.DataFrame(
        {
            "time": START + pd.to_timedelta(cells.time_s, "s"),
            "cell": cells.cell.astype(str),
            "load": cells.load,
            "asleep_share": cells.asleep_share,
            "volume_mb": cells.served_bits / 8e6,
            "download_mbps": cells.download_bps / 1e6,
            "ues": cells.ues,
        }
    )


def replay(twin, **changes):
    return simhet.run(simhet.load_scenario(twin.scenario, {"baseline": None} | changes))


@pytest.fixture(scope="module")
def town():
    return simhet.load_scenario("town", MAST)


@pytest.fixture(scope="module")
def awake():
    return simhet.run(simhet.load_scenario("town", HIDDEN))


@pytest.fixture(scope="module")
def night():
    return simhet.run(simhet.load_scenario("town", HIDDEN | {"controller": NIGHT}))


@pytest.fixture(scope="module")
def twin(awake, town):
    return simhet.calibrate(counters_of(awake), town)


@pytest.fixture(scope="module")
def replayed(twin):
    return replay(twin)


def test_the_replay_carries_the_measured_loads(awake, replayed):
    assert (replayed.cells.load - awake.cells.load).abs().mean() < 0.01


@pytest.mark.parametrize("measure", ["served_bits", "mean_ues", "download_bps", "site_energy_j"])
def test_the_replay_has_the_hidden_networks_totals(awake, replayed, measure):
    assert replayed.summary[measure] == pytest.approx(awake.summary[measure], rel=0.07)


def test_it_predicts_a_shutdown_that_it_never_saw(twin, awake, night, replayed):
    moved = (night.cells.asleep_share == 0) & (night.cells.time_s / 3600 % 24).between(1, 7)
    rise = (replay(twin, controller=NIGHT).cells.load - replayed.cells.load)[moved].sum()
    assert rise == pytest.approx((night.cells.load - awake.cells.load)[moved].sum(), rel=0.25)


def test_traffic_goes_home_when_recorded_shutdowns_are_undone(awake, night, town):
    result = simhet.run(simhet.calibrate(counters_of(night), town).scenario)
    slept = night.cells.asleep_share > 0.5
    assert (result.cells.load - night.cells.load).abs().mean() < 0.012
    assert (result.cells.asleep_share - night.cells.asleep_share).abs().max() < 0.01
    assert result.baseline.cells.load[slept].sum() == pytest.approx(awake.cells.load[slept].sum(), rel=0.25)


def test_predict_gives_the_rows_back_with_loads_from_their_volume(twin, night):
    rows = counters_of(night).sample(frac=1, random_state=1)
    found = twin.predict(rows[["time", "cell", "volume_mb", "asleep_share"]])
    assert found.index.equals(rows.index)
    assert (found.load - rows.load).abs().mean() < 0.03


def test_predict_moves_the_volume_of_a_cell_that_is_put_to_sleep(twin, awake):
    noon = counters_of(awake).loc[lambda rows: rows.time == "2025-03-03 12:00"]
    asleep = noon.cell.str.endswith("L1800")
    before, after = twin.predict(noon), twin.predict(noon.assign(asleep_share=1.0 * asleep))
    assert (after.load[asleep] == 0).all()
    assert after.load[~asleep].sum() > before.load[~asleep].sum() + 0.5 * before.load[asleep].sum()


def test_the_checks_are_of_days_that_the_fit_did_not_see(awake, town):
    rows = counters_of(awake)
    last = rows.time >= START + pd.Timedelta("2D")
    checks = simhet.calibrate(
        rows.assign(volume_mb=rows.volume_mb.mask(last, rows.volume_mb / 2)), town
    ).checks
    assert checks.time.min() == START + pd.Timedelta("2D")
    assert checks.predicted_load.sum() / checks.load.sum() < 0.6


def test_a_poisson_draw_offers_the_same_traffic(twin, replayed):
    lumpy = replay(twin, **{"traffic.draw": "poisson", "traffic.step": "30min", "traffic.ue_size": 2})
    assert lumpy.summary["offered_bits"] == pytest.approx(replayed.summary["offered_bits"], rel=0.05)
    assert lumpy.summary["mean_ues"] == pytest.approx(replayed.summary["mean_ues"] / 2, rel=0.05)


def test_start_picks_the_day(twin, replayed):
    second = replay(twin, start=START + pd.Timedelta("1D"), duration="1d").cells.load.to_numpy()
    assert np.abs(second - replayed.cells.query("86400 <= time_s < 172800").load).mean() < 0.01


def test_other_twins_fit_the_same_counters(twin, awake):
    others = other_twins(twin.scenario)
    assert {build(own).parts.channel.sectors.tilt_deg[0] for own in others.values()} == {5, 8, 11}
    for other in others.values():
        day = simhet.run(simhet.load_scenario(other, {"baseline": None, "duration": "1d"}))
        assert (day.cells.load - awake.cells.load).abs().mean() < 0.012


def test_a_plan_is_judged_on_other_twins_than_its_search_saw(twin):
    listed = list_cases(twin.scenario, cells=21, peak_ues=100)
    searched, tried, judged = (
        {case.scenario.traffic.places_seed for case in own if case.scenario.traffic.hotspot_share}
        for own in (listed.choosing, listed.trying, listed.judging)
    )
    assert len(searched) > len(judged) == 3
    assert searched.isdisjoint(tried | judged)


def test_other_twins_have_other_tilts_than_the_sites_table():
    sites = {"name": ["A", "B"], "x_m": [0, 0], "y_m": [0, 0], "azimuth_deg": [0, 180], "tilt_deg": [4, 9]}
    network = {
        "network": {"layout": {"kind": "file", "data": sites}},
        "site_power": {"macro": {"type": "tr38864", "full_w": 450}},
    }
    rows = {
        "time": pd.date_range(START, periods=48, freq="h").repeat(2),
        "cell": ["A", "B"] * 48,
        "load": 0.2,
    }
    others = other_twins(simhet.calibrate(pd.DataFrame(rows), network).scenario)
    tilts_deg = {tuple(build(own).parts.channel.sectors.tilt_deg) for own in others.values()}
    assert tilts_deg == {(4, 9), (7, 12), (1, 6)}


def test_a_hotspot_gathers_its_share_of_a_cells_demand_in_a_small_part_of_it(twin):
    homes = Ground.of(simhet.load_scenario(twin.scenario, {"traffic.hotspot_share": 0.5})).pool.homes
    weight = homes.weights(np.ones(len(homes.counts)))[0]
    spreads = []
    for cell, count in enumerate(homes.counts):
        own, xy_m = weight[homes.home == cell], homes.xy_m[homes.home == cell]
        hot = own > 1.5 / count
        assert own[hot].sum() == pytest.approx(0.5 + 0.5 * hot.mean(), abs=0.01)
        spreads.append(xy_m[hot].std(axis=0).sum() / xy_m.std(axis=0).sum())
    assert np.mean(spreads) < 0.5


def test_a_baseline_that_would_give_other_ues_is_refused(twin):
    with pytest.raises(simhet.InputError, match="other UEs"):
        simhet.load_scenario(twin.scenario, {"baseline": {"radio.penetration_loss_db": 0}})


# One site with no scenario


def site(days=3, first="2025-03-03", name="A", cells=("1", "2"), zone=None):
    """Two carriers in one sector, at loads of about 0.6 and 0.05 and with capacities of 40 Mbit/s."""
    time = pd.date_range(first, periods=24 * days, freq="h", tz=zone)
    rows = []
    for cell, carrier, peak in zip(cells, ("L800", "L1800"), (0.6, 0.05), strict=True):
        load = peak * (1 - 0.3 * np.cos(time.hour.to_numpy() / 3.82))
        labels = {"time": time, "site": name, "cell": cell, "sector": 1, "carrier": carrier}
        rows.append(pd.DataFrame(labels | {"load": load, "volume_mb": 18_000 * load}))
    return pd.concat(rows, ignore_index=True)


def mean_loads(twin):
    return replay(twin).cells.groupby("cell", observed=True).load.mean().to_dict()


def test_load_alone_is_enough():
    twin = simhet.calibrate(site().drop(columns="volume_mb"))
    assert is_assumed(twin.scenario)
    assert mean_loads(twin) == pytest.approx({"1": 0.6, "2": 0.05}, abs=0.005)


def test_the_carrier_that_never_slept_gives_coverage():
    rows = site().assign(asleep_share=lambda rows: 1.0 * (rows.cell == "1") * (rows.time.dt.hour < 3))
    rows["load"] *= 1 - rows.asleep_share
    roles = {own.name: own.role for own in simhet.calibrate(rows).scenario.radio.carriers}
    assert roles == {"L800": "capacity", "L1800": "coverage"}


@pytest.mark.parametrize(("coverage", "expected"), [(None, "L800"), ("L1800", "L1800")])
def test_or_else_the_lowest_or_the_named_one(coverage, expected):
    carriers = simhet.calibrate(site(), coverage=coverage).scenario.radio.carriers
    assert [own.name for own in carriers if own.role == "coverage"] == [expected]


def test_a_nightly_lack_of_availability_is_sleep_and_a_single_one_an_outage():
    rows = site()
    nightly, once = rows.time.dt.hour < 3, rows.time == "2025-03-04 12:00"
    gone = (rows.cell == "2") & (nightly | once)
    rows = rows.assign(
        availability=100.0 * ~gone, load=rows.load.mask(gone), volume_mb=rows.volume_mb.mask(gone)
    )
    with pytest.warns(simhet.SimhetWarning, match="count as outages"):
        twin = simhet.calibrate(rows)
    assert [(own.cell, own.start, own.end) for own in twin.scenario.outages] == [("2", 36 * 3600, 37 * 3600)]
    assert replay(twin).cells.asleep_share.sum() == pytest.approx(9, abs=0.02)


def test_an_outage_of_some_days_is_not_sleep_though_its_hours_recur():
    rows = site(7)
    gone = (rows.cell == "1") & rows.time.between("2025-03-04 10:00", "2025-03-07 13:00")
    with pytest.warns(simhet.SimhetWarning, match="count as outages"):
        twin = simhet.calibrate(rows.assign(availability=1.0 * ~gone, load=rows.load.mask(gone)))
    assert [(own.cell, own.start, own.end) for own in twin.scenario.outages] == [("1", 34 * 3600, 110 * 3600)]


def test_a_part_of_an_interval_asleep_adjoins_the_night():
    rows = site()
    rows["asleep_share"] = (rows.cell == "2") * rows.time.dt.hour.map({1: 0.25, 2: 1.0, 3: 0.5}).fillna(0)
    times = simhet.calibrate(rows).scenario.controller.data["time"]
    assert times[:2] == ("2025-03-03 01:45:00", "2025-03-03 03:30:00")


def test_sites_with_the_same_cell_numbers_and_other_days_are_filled():
    with pytest.warns(simhet.SimhetWarning, match='have no load, such as "B/1" at 2025-03-03'):
        twin = simhet.calibrate(pd.concat([site(2), site(2, "2025-03-05", "B")]))
    assert mean_loads(twin) == pytest.approx({"A/1": 0.6, "A/2": 0.05, "B/1": 0.6, "B/2": 0.05}, abs=0.01)


def test_a_change_of_the_clocks_loses_no_hour():
    rows = site(first="2025-10-25", zone="Europe/Berlin")
    naive = rows.assign(time=rows.time.dt.tz_localize(None))
    with pytest.raises(simhet.InputError, match="set timezone"):
        simhet.calibrate(naive)
    cells = replay(simhet.calibrate(naive, timezone="Europe/Berlin")).cells
    assert cells.load[cells.cell == "1"].to_numpy() == pytest.approx(rows.load[:72], abs=0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows.assign(load=rows.load.mask(rows.index == 5, 1.0)), "lost traffic"),
        (lambda rows: rows[(rows.cell == "1") | (rows.time.dt.hour > 4)], "If they were asleep"),
        (lambda rows: rows.assign(site=rows.site.mask(rows.index == 0, "A.")), "misspelt|copied"),
        (lambda rows: rows[rows.time != "2025-03-04 02:00"], "clocks went forward"),
        (lambda rows: rows.assign(asleep_share=1.0 * (rows.index == 12)), "more load than time awake"),
        (lambda rows: rows.assign(volume_mb=rows.volume_mb / 1000), "multiplied by 1000"),
        (lambda rows: rows.assign(**{"DL user throughput": 20}), "set columns: {download_mbps"),
    ],
)
def test_doubts_are_told(change, message):
    with pytest.warns(simhet.SimhetWarning, match=message):
        simhet.calibrate(change(site()))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows.assign(load=100 * rows.load), "row 1, column .*load_pct"),
        (lambda rows: rows.rename(columns={"load": "load (%)"}), "none is above 1"),
        (lambda rows: rows.drop(columns="carrier"), "no column for each cell's carrier"),
        (lambda rows: rows.assign(carrier="L800"), "another cell of this sector"),
        (lambda rows: rows.assign(load=np.nan, volume_mb=np.nan), "no load"),
    ],
)
def test_bad_counters_are_refused(change, message):
    with pytest.raises(simhet.InputError, match=message):
        simhet.calibrate(change(site()))


def test_a_cell_that_the_scenario_lacks_is_refused_or_skipped(awake, town):
    rows = counters_of(awake).replace({"cell": {"M1-L800": "Elsewhere"}})
    with pytest.raises(simhet.InputError, match=r'row 1, column "cell".*unknown: skip'):
        simhet.calibrate(rows, town)
    with pytest.warns(simhet.SimhetWarning, match="left out|no load for 1 cell"):
        cells = simhet.calibrate(rows, town, unknown="skip").cells
    assert cells.cell[cells.note.str.contains("no counters")].tolist() == ["M1-L800"]


def test_energy_goes_through_the_fit():
    rows = site().assign(energy_wh=lambda rows: 100 + 300 * rows.load)
    with warnings.catch_warnings(action="ignore", category=simhet.SimhetWarning):  # no sleep power is told
        summary = replay(simhet.calibrate(rows)).summary
    assert summary["radio_energy_j"] / 3600 == pytest.approx(rows.energy_wh.sum(), rel=0.01)


def test_the_energys_table_may_have_its_own_heading_and_cells_numbered_within_their_site():
    rows = site()
    network = simhet.calibrate(site(cells=("A/1", "A/2"))).scenario
    energy = rows[["time", "cell"]].assign(Used=100 + 300 * rows.load)
    twin = simhet.calibrate(rows, network, energy=energy, columns={"energy_wh": "Used"})
    assert twin.scenario.site_power.cells.data["cell"] == ("A/1", "A/2")


def test_site_energy_alone_is_not_ignored():
    with pytest.raises(simhet.InputError, match="give it as energy"):
        simhet.calibrate(site(), site_energy=site(1).assign(energy_wh=900))


def test_assumed_sites_stay_assumed_when_calibrated_again():
    assert is_assumed(simhet.calibrate(site(), simhet.calibrate(site()).scenario).scenario)


def test_predict_gives_no_load_where_no_cell_has_a_volume():
    found = simhet.calibrate(site()).predict(site(1).assign(volume_mb=np.nan))
    assert found[["load", "download_bps"]].isna().all(axis=None)


def test_predict_reads_dates_as_the_counters_had_them():
    rows = site().assign(time=lambda rows: rows.time.dt.strftime("%d/%m/%Y %H:%M"))
    twin = simhet.calibrate(rows, time_format="%d/%m/%Y %H:%M")
    for table in (rows, site()):
        assert (twin.predict(table).load - rows.load).abs().max() < 0.01


def test_predict_takes_rows_that_are_far_closer_than_the_counters():
    rows = pd.DataFrame({"time": pd.date_range(START, periods=3, freq="5min"), "cell": "1"})
    found = simhet.calibrate(site()).predict(rows.assign(volume_mb=[150, 300, 450]))
    assert found.load.tolist() == pytest.approx([0.1, 0.2, 0.3], abs=0.01)


def test_predict_mends_a_unit_only_under_the_heading_that_had_it():
    rows = site()
    in_gb = rows.drop(columns="volume_mb").assign(Traffic=rows.volume_mb / 1000)
    with pytest.warns(simhet.SimhetWarning, match="multiplied by 1000"):
        twin = simhet.calibrate(in_gb, columns={"volume_mb": "Traffic"})
    for table in (in_gb, rows):
        assert (twin.predict(table).load - rows.load).abs().max() < 0.01


def test_saving_keeps_the_names_of_cells_and_leaves_no_table_of_an_earlier_twin(tmp_path):
    simhet.calibrate(site(1)).save(tmp_path)
    simhet.calibrate(site(1, cells=("-01", "@b"))).save(tmp_path, force=True)
    assert not (tmp_path / "sites.csv").exists()
    result = simhet.run(simhet.load_scenario(tmp_path / "scenario.yaml", {"baseline": None}))
    assert set(result.cells.cell) == {"-01", "@b"}


def test_a_saved_twin_runs_from_anywhere_and_keeps_text_as_text(tmp_path):
    twin = simhet.calibrate(site(cells=("<script>x", "=1+1")))
    twin.save(tmp_path / "twin")
    moved = shutil.move(tmp_path / "twin", tmp_path / "moved")
    result = simhet.run(simhet.load_scenario(moved / "scenario.yaml", {"baseline": None}))
    assert result.summary == replay(twin).summary
    assert "<script" not in (moved / "report.html").read_text(encoding="utf-8")
    assert "\n=1+1" not in (moved / "cells.csv").read_text(encoding="utf-8")
    with pytest.raises(simhet.InputError, match="exists"):
        twin.save(moved)


def test_the_command_takes_a_vendors_heading_and_never_replaces_the_counters(command, tmp_path):
    site().rename(columns={"load": "[FDD]DL PRB: mean"}).to_csv(tmp_path / "cells.csv", index=False)
    named = "--set", "columns.load=[FDD]DL PRB: mean"
    assert "misses a cell's load by 0.00" in command("calibrate", "cells.csv", *named).stdout
    assert (
        "not even --force"
        in command("calibrate", "cells.csv", *named, "--out", ".", "--force", status=2).stderr
    )


def test_it_predicts_a_real_sites_nights_from_its_days(real):
    rows = pd.read_csv(real / "counters_nokia.csv", parse_dates=["time"])
    columns = {"load_pct": "E-UTRAN Avg PRB usage per TTI DL", "volume_mb": "PDCP SDU Volume, DL"}
    with warnings.catch_warnings(action="ignore", category=simhet.SimhetWarning):
        twin = simhet.calibrate(rows[rows.time.dt.hour >= 6], columns=columns)
        nights = twin.predict(rows[rows.time.dt.hour.between(1, 5)]).query("carrier == 1")
    assert (
        nights.load - nights[columns["load_pct"]] / 100
    ).abs().mean() < 0.026  # one capacity for each cell
