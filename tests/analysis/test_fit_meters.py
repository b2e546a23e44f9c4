"""Meters as they really are: faulty, and on radios or whole sites."""

import numpy as np
import pandas as pd
import pytest

from simhet import InputError, SimhetWarning, fit_site_power

POWERS = ["idle_w", "full_w", "sleep_w"]
TIME = pd.date_range("2024-03-14", periods=8 * 24, freq="h")


def one_cell(noise=0.02):
    """It draws 120 W when idle, 380 W when full, and 50 W before 05:00, when it sleeps."""
    rng, asleep = np.random.default_rng(1), 1.0 * (TIME.hour < 5)
    load = (0.35 - 0.2 * np.cos(TIME.hour / 24 * 2 * np.pi)) * rng.uniform(0.6, 1.4, 192) * (1 - asleep)
    wh = np.where(asleep, 50, 120 + 260 * load) * rng.normal(1, noise, 192)
    return pd.DataFrame({"time": TIME, "cell": "A", "load": load, "asleep_share": asleep, "energy_wh": wh})


def is_true(fit):
    return fit.cells.loc[0, POWERS].tolist() == pytest.approx([120, 380, 50], rel=0.03)


@pytest.mark.parametrize(
    ("rows", "column", "value"),
    [
        (41, "energy_wh", 1500),
        (41, "energy_wh", 3),
        (2, "energy_wh", 200),
        ([9, 41, 77], "energy_wh", 2**32 - 1),
        (6, "load", 1),
        (41, "asleep_share", 1),
    ],
)
def test_wild_readings_are_named_and_left_out(rows, column, value):
    table = one_cell()
    table.loc[rows, column] = value
    with pytest.warns(SimhetWarning, match=f"wild readings.*: {np.size(rows)} left out of the fit"):
        assert is_true(fit_site_power(table))


def test_a_wild_reading_in_the_test_still_counts_in_its_error():
    table = one_cell()
    table.loc[180, "energy_wh"] = 9999
    with pytest.warns(SimhetWarning, match='1 counted in the error.*"A" at 2024-03-21 12:00'):
        assert fit_site_power(table).error > 0.4


@pytest.mark.parametrize(("rows", "value"), [(slice(0, 120), 65535), (slice(30, 70), 201.5)])
def test_a_value_that_recurs_whatever_the_load_is_left_out(rows, value):
    table = one_cell(noise=0.005)
    table.loc[rows, "energy_wh"] = value
    with pytest.warns(SimhetWarning, match=f'"{value}.*stand-in'):
        assert is_true(fit_site_power(table))


def test_a_load_that_stands_at_0_while_the_energy_moves_is_left_out():
    table = one_cell()
    table.loc[60:100, "load"] = 0
    with pytest.warns(SimhetWarning, match="stands at 0 while its energy moves"):
        assert is_true(fit_site_power(table))


def test_a_meter_that_never_moves_is_refused():
    with pytest.raises(InputError, match="stand-in"):
        fit_site_power(one_cell().assign(energy_wh=500))


def test_a_coarse_meter_has_no_stand_ins():
    table = one_cell()
    assert is_true(fit_site_power(table.assign(energy_wh=table.energy_wh.round(-1))))


@pytest.mark.parametrize("hours", [2, 8, 24, 100])
def test_a_total_that_restarts_is_refused(hours):
    table = one_cell()
    with pytest.raises(InputError, match="running total"):
        fit_site_power(table.assign(energy_wh=table.energy_wh.groupby(table.index // hours).cumsum()))


def test_a_total_that_restarts_within_each_interval_of_the_load_is_refused():
    table = one_cell()
    time = pd.date_range(TIME[0], periods=4 * 192, freq="15min")
    energy = {"time": time, "cell": "A", "wh": np.outer(table.energy_wh, [0.25, 0.5, 0.75, 1]).ravel()}
    with pytest.raises(InputError, match="running total"):
        fit_site_power(table.drop(columns="energy_wh"), pd.DataFrame(energy))


def test_one_reading_alone_tells_no_power():
    table = one_cell()
    cell = fit_site_power(table[(table.asleep_share == 0) | (table.index == 2)]).cells.loc[0]
    assert (np.isnan(cell.sleep_w), cell.note) == (True, "slept too little")


def test_scatter_is_not_blamed_on_the_load():
    table = one_cell(noise=0)
    table["energy_wh"] *= np.random.default_rng(1).uniform(0.05, 2, 192)
    with pytest.warns(SimhetWarning, match="does not follow its load"):
        assert fit_site_power(table[:40]).cells.note[0] == "readings scatter too much"


def test_no_load_while_asleep_is_a_load_of_0():
    table = one_cell()
    assert is_true(fit_site_power(table.assign(load=table.load.where(table.asleep_share == 0))))


def test_a_cell_with_no_counters_at_night_is_not_said_never_to_have_slept():
    table = one_cell()
    table.loc[table.pop("asleep_share") == 1, "load"] = np.nan
    fit = fit_site_power(table)
    assert fit.cells.note[0] == "no sleep is recorded, but 40 low readings lack a load"


def test_sleep_with_no_energy_is_still_sleep():
    table = one_cell()
    fit = fit_site_power(table.assign(energy_wh=table.energy_wh.where(table.asleep_share == 0)))
    assert fit.cells.note[0] == "slept only outside the readings fitted"


def test_a_load_with_no_time_asleep_is_pointed_out():
    with pytest.warns(SimhetWarning, match="152 rows.*no time asleep"):
        fit_site_power(one_cell().replace({"asleep_share": {0: np.nan}}))


def mast(b_sleeps_until=6, c_sleeps_until=4):
    """Radio "low" has cell a, and "high" has b and c. Baseband draws 340 W, and cooling adds 30%."""
    rng = np.random.default_rng(2)
    asleep = {"a": TIME.hour < 0, "b": TIME.hour < b_sleeps_until, "c": TIME.hour < c_sleeps_until}
    load = {cell: np.where(asleep[cell], 0, rng.uniform(0.05, 0.8, 192)) for cell in "abc"}
    high_w = np.where(asleep["b"] & asleep["c"], 60, 180 + 300 * load["b"] + 200 * load["c"])
    radio_w = {"low": 100 + 250 * load["a"], "high": high_w}

    def metered(power_w, **names):
        return pd.DataFrame(
            {"time": TIME, "station": "S", **names, "wh": power_w * rng.normal(1, 0.005, 192)}
        )

    rows = (
        {
            "time": TIME,
            "station": "S",
            "cell": cell,
            "radio": radio,
            "load": load[cell],
            "asleep": 1 * asleep[cell],
        }
        for cell, radio in zip("abc", ["low", "high", "high"], strict=True)
    )
    radios = pd.concat(metered(power_w, radio=radio) for radio, power_w in radio_w.items())
    return pd.concat(map(pd.DataFrame, rows)), radios, metered(1.3 * (340 + sum(radio_w.values())))


OF_RADIOS = pytest.approx(np.array([[100, 350, np.nan], [90, 390, 30], [90, 290, 30]]), rel=0.01, nan_ok=True)


def test_a_radios_meter_in_a_second_table_or_in_its_cells_rows():
    load, radios, _ = mast()
    for tables in ([load, radios], [load.merge(radios)]):
        cells = fit_site_power(*tables).cells
        assert cells[POWERS].to_numpy() == OF_RADIOS
        assert cells.radio.tolist() == ["", "high", "high"]


def test_a_cell_that_sleeps_beside_an_awake_one_tells_no_sleep_power():
    cell = fit_site_power(*mast(c_sleeps_until=0)[:2]).cells.loc[1]
    assert np.isnan(cell.sleep_w)
    assert cell.note.startswith("its radio never slept")


def test_a_sites_meter_beside_its_radios_tells_baseband_and_overhead():
    load, radios, site = mast()
    for fit in (fit_site_power(load, radios, site_energy=site), fit_site_power(load.merge(radios), site)):
        assert fit.cells[POWERS].to_numpy() == OF_RADIOS
        assert (fit.cells.fixed_w.sum(), *fit.cells.overhead) == pytest.approx((340, 1.3, 1.3, 1.3), rel=0.02)
        assert fit.sites.error[0] < 0.005


def test_a_sites_meter_alone_tells_a_shared_radios_step_and_no_baseband():
    load, _, site = mast()
    cells = fit_site_power(load, site).cells
    assert (cells.idle_w - cells.sleep_w).sum() == pytest.approx(1.3 * 120, rel=0.03)
    assert cells.fixed_w.isna().all()


def test_an_overhead_that_the_meter_does_not_show_multiplies_no_saving():
    load, radios, site = mast()
    site["wh"] = np.random.default_rng(1).normal(3000, 300, 192)
    assert set(fit_site_power(load, radios, site_energy=site).cells.overhead) == {1}


def test_a_sites_meter_below_its_radios_tells_nothing():
    load, radios, site = mast()
    fit = fit_site_power(load, radios, site_energy=site.assign(wh=site.wh / 1000))
    assert fit.cells.fixed_w.isna().all()
    assert "less than its radios" in fit.sites.note[0]


def test_a_shared_meter_that_is_not_named_is_doubted():
    load, radios, _ = mast(b_sleeps_until=4)
    with pytest.warns(SimhetWarning, match='"b" and "c" have the same energy'):
        fit_site_power(load.merge(radios).drop(columns="radio"))


def test_a_cell_has_one_radio():
    load, radios, _ = mast()
    table = load.merge(radios)
    table.loc[192, "radio"] = "HIGH"
    assert fit_site_power(table).cells[POWERS].to_numpy() == OF_RADIOS
    table.loc[192, "radio"] = "other"
    with pytest.raises(InputError, match="not the radio in the cell's earlier rows"):
        fit_site_power(table)


def test_a_column_of_systems_names_no_radios():
    load, _, site = mast()
    assert set(fit_site_power(load.assign(radio="LTE"), site).cells.radio) == {""}


def test_the_command_takes_three_tables(command, tmp_path):
    for name, table in zip(["load", "radios", "sites"], mast(), strict=True):
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    assert "1.30" in command("fit", "load.csv", "radios.csv", "sites.csv").stdout
