import numpy as np
import pandas as pd
import pytest

import simhet
from simhet import InputError, SimhetWarning, fit_site_power

POWERS = ["idle_w", "full_w", "sleep_w"]
TRUE = {"a": (100.0, 400.0, 45.0), "b": (100.0, 250.0, 20.0), "c": (100.0, 180.0, 70.0)}


def made_up(minutes=60, noise=0.0, true=TRUE, busy=None, asleep=None):
    """Eight days of counters, billed by the time that each cell spends in each state."""
    rng, count = np.random.default_rng(1), 8 * 24 * 60 // minutes
    time = pd.date_range("2024-03-14", periods=count, freq=f"{minutes}min")
    cells = []
    for cell, (idle_w, full_w, sleep_w) in true.items():
        sleep = np.full(count, (asleep or {}).get(cell, rng.uniform(-2, 1.3, count).clip(0, 1)))
        load = (busy or {}).get(cell, rng.uniform(0, 0.9, count)) * (1 - sleep)
        power_w = sleep * sleep_w + load * full_w + (1 - sleep - load) * idle_w
        energy_wh = power_w * minutes / 60 * rng.normal(1, noise, count)
        own = {"time": time, "cell": cell, "load": load, "asleep_share": sleep, "energy_wh": energy_wh}
        cells.append(pd.DataFrame(own))
    return pd.concat(cells, ignore_index=True)


def at_one_station(table):
    energy = table.groupby("time", as_index=False).energy_wh.sum().assign(station="S")
    return table.drop(columns="energy_wh").assign(station="S"), energy


def powers(fit):
    return fit.cells[POWERS].to_numpy()


def true(rel=1e-6, values=TRUE):
    return pytest.approx(np.array(list(values.values())), rel=rel, nan_ok=True)


@pytest.mark.parametrize("minutes", [60, 15])
def test_true_values_are_recovered(minutes):
    fit = fit_site_power(made_up(minutes).sample(frac=1, random_state=0).sort_values("cell"))
    assert (list(fit.cells.cell), fit.unit, fit.load_over) == (["a", "b", "c"], "W", "interval")
    assert powers(fit) == true()
    assert fit.error < 1e-8


def test_the_error_is_that_of_the_noise():
    fit = fit_site_power(made_up(15, noise=0.03))
    assert powers(fit) == true(rel=0.05)
    assert fit.error == pytest.approx(0.03 * np.sqrt(2 / np.pi), rel=0.1)


def test_the_last_quarter_is_not_seen():
    table = made_up()
    table.loc[table.time >= "2024-03-20", "energy_wh"] *= 2
    fit = fit_site_power(table)
    assert (powers(fit), fit.error) == (true(), pytest.approx(0.5))
    assert fit_site_power(table, test_from="2024-03-19").error == pytest.approx(0.4, abs=0.02)
    with pytest.raises(InputError, match="Choose a time between 2024-03-14"):
        fit_site_power(table, test_from="2025-01-01")


def test_load_may_be_a_share_of_the_time_awake():
    table = made_up()
    table["load"] = (table.load / (1 - table.asleep_share)).fillna(0)
    fit = fit_site_power(table)
    assert (powers(fit), fit.load_over) == (true(), "awake")
    with pytest.warns(SimhetWarning, match="far from the line"):
        assert fit_site_power(table, load_over="interval").error > 0.01


def test_what_the_counters_cannot_tell_is_left_empty():
    cells = dict.fromkeys("abcde", (100, 400, 45))
    table = made_up(true=cells, busy={"b": 0.3, "c": 0}, asleep={"a": 0, "b": 0, "d": 1, "e": 0})
    narrow = table.cell == "e"
    table.loc[narrow, ["load", "energy_wh"]] = np.random.default_rng(0).normal(
        [0.3, 190], [1e-3, 5], (192, 2)
    )
    fit, nan = fit_site_power(table), np.nan
    told = {"a": (100, 400, nan), "b": (nan,) * 3, "c": (100, nan, 45), "d": (nan, nan, 45), "e": (nan,) * 3}
    assert powers(fit) == true(values=told)
    assert list(fit.cells.note) == [
        "never slept",
        "load never varied; never slept",
        "load never varied",
        "never awake",
        "load varied too little; never slept",
    ]


@pytest.mark.filterwarnings("ignore::simhet.SimhetWarning")
def test_powers_are_in_order_and_not_negative_whatever_the_readings():
    table = made_up()
    table["energy_wh"] = np.where(
        table.cell == "a", (400 * table.load - 50).clip(1), 200 - 80 * table.load + 60 * table.asleep_share
    )
    idle_w, full_w, sleep_w = powers(fit_site_power(table)).T
    assert ((sleep_w >= 0) & (sleep_w <= idle_w) & (idle_w <= full_w)).all()


def test_a_stations_meter_in_a_second_table_or_in_every_row_or_in_one():
    load, energy = at_one_station(made_up())
    repeated = load.merge(energy)
    once = repeated.assign(energy_wh=repeated.energy_wh.where(repeated.cell == "b"))
    for tables in ([load, energy], [repeated], [once]):
        fit = fit_site_power(*tables)
        assert powers(fit) == true()
        assert set(fit.cells.note) == {"idle_w is a share of the station's"}


def test_unlike_cells_of_a_station_keep_its_idle_draw_and_their_own_steps():
    unlike = {"a": (300, 700, 30), "b": (40, 90, 30), "c": (60, 200, 20)}
    idle_w, full_w, sleep_w = powers(fit_site_power(*at_one_station(made_up(true=unlike, asleep={"c": 0})))).T
    assert idle_w == pytest.approx([270, 65, 65])
    assert full_w - idle_w == pytest.approx([400, 50, 140])
    assert idle_w - sleep_w == pytest.approx([270, 10, np.nan], nan_ok=True)


def test_cells_of_a_station_that_always_sleep_together_are_not_told_apart():
    night = (np.arange(192) % 24 < 5) * 1.0
    fit = fit_site_power(*at_one_station(made_up(asleep={"a": night, "b": night})))
    assert powers(fit) == true(1e-5, {"a": (100, 400, np.nan), "b": (100, 250, np.nan), "c": TRUE["c"]})


def test_lost_rows_and_a_meter_that_drops_out_do_not_bend_the_fit():
    load, energy = at_one_station(made_up())
    energy.loc[10:20, "energy_wh"] = 0
    energy.loc[30:33, "energy_wh"] = np.nan
    assert powers(fit_site_power(load.sample(frac=0.9, random_state=0).sort_index(), energy)) == true()


def test_a_cell_with_few_counters_does_not_cost_its_station_the_fit():
    load, energy = at_one_station(made_up(busy={"c": 0}, asleep={"c": 0}))
    fit = fit_site_power(load[(load.cell != "c") | (load.time < "2024-03-15")], energy)
    assert powers(fit) == true(values={"a": (150, 450, 95), "b": (150, 300, 70), "c": (np.nan,) * 3})
    assert "includes the draw of cells left out" in fit.cells.note[0]


def test_quarter_hours_of_load_meet_hours_of_energy():
    table = made_up(15)
    hourly = table.groupby(["cell", table.time.dt.floor("h")]).energy_wh.sum().reset_index()
    assert powers(fit_site_power(table.drop(columns="energy_wh").iloc[1:], hourly)) == true()


@pytest.mark.parametrize(
    ("old", "new", "factor"),
    [
        ("energy_wh", "Energy (kWh)", 1e-3),
        ("energy_wh", "power_w", 4),
        ("load", "DL PRB utilisation (%)", 100),
        ("asleep_share", "asleep_s", 900),
        ("asleep_share", "sleep_pct", 100),
    ],
)
def test_a_heading_gives_the_unit(old, new, factor):
    table = made_up(15)
    table[new] = table.pop(old) * factor
    assert powers(fit_site_power(table)) == true()


def test_units_may_stand_beside_the_values():
    table = made_up()
    table["Cell PRB usage"] = table.pop("load").map("{:.8%}".format)
    table["Energy"] = (table.pop("energy_wh") / 1000).map("{:.10f} kWh".format)
    fit = fit_site_power(table)
    assert (powers(fit), fit.unit) == (true(), "W")


def test_energy_with_no_unit_is_not_called_watts():
    table = made_up().rename(columns={"energy_wh": "Energy"})
    with pytest.warns(SimhetWarning, match="has no unit"):
        assert set(fit_site_power(table).cells.unit) == {"relative"}
    assert fit_site_power(table, columns={"energy_wh": "Energy"}).unit == "W"


def test_a_column_of_sleep_under_another_name_is_pointed_out():
    with pytest.warns(SimhetWarning, match='If "Shutdown" is the time asleep'):
        fit_site_power(made_up().rename(columns={"asleep_share": "Shutdown"}))


def test_cells_that_are_numbered_within_their_station_are_kept_apart():
    table = made_up().rename(columns={"cell": "site"}).assign(cell=1)
    fit = fit_site_power(table)
    assert (list(fit.cells.cell), powers(fit)) == (["a/1", "b/1", "c/1"], true())


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.assign(load=t.load * 100), "is above 1.*load_pct"),
        (lambda t: t.rename(columns={"load": "load %"}), "none is above 1"),
        (lambda t: t.assign(energy_wh=-t.energy_wh), "is below 0"),
        (lambda t: t.assign(energy_wh=t.groupby("cell").energy_wh.cumsum()), "running total"),
        (lambda t: pd.concat([t, t.tail(1)]), "also the time of another row"),
        (lambda t: t[(t.cell != "b") | (t.time.dt.minute == 0)], "interval of 15 min"),
        (lambda t: t.drop(columns="energy_wh"), "no column for energy_wh"),
        (lambda t: t.assign(energy_wh=np.nan), "no time has both"),
        (lambda t: t.groupby("cell").head(1), "one time for each cell"),
        (lambda t: t.head(0), "no rows"),
    ],
)
def test_bad_counters_are_refused(spoil, message):
    with pytest.raises(InputError, match=message):
        fit_site_power(spoil(made_up(15)))


@pytest.mark.filterwarnings("ignore:.*does not follow its load")
def test_energy_that_is_stamped_at_the_end_of_its_interval_is_pointed_out():
    load, energy = at_one_station(made_up(15))
    energy["time"] += pd.Timedelta("15min")
    with pytest.warns(SimhetWarning, match="set energy_shift_min to -15"):
        fit_site_power(load, energy)
    assert powers(fit_site_power(load, energy, energy_shift_min=-15)) == true()
    with pytest.raises(InputError, match="start 5 min after"):
        fit_site_power(load, energy, energy_shift_min=5)


def test_two_tables_must_agree_on_names_and_clocks():
    load, energy = at_one_station(made_up())
    with pytest.raises(InputError, match='no station, such as "T"'):
        fit_site_power(load, energy.assign(station="T"))
    zoned = energy.assign(time=energy.time.dt.tz_localize("Asia/Tokyo"))
    with pytest.raises(InputError, match="Set timezone"):
        fit_site_power(load, zoned)
    assert powers(fit_site_power(load, zoned, timezone="Asia/Tokyo")) == true()


def test_the_command_writes_the_table_and_the_figure(command, tmp_path):
    load, energy = at_one_station(made_up(asleep={"c": 0}).replace({"cell": {"a": "=a"}}))
    load.rename(columns={"load": "PRB"}).to_csv(tmp_path / "load.csv", sep=";", decimal=",", index=False)
    energy.rename(columns={"station": "Mast"}).to_csv(tmp_path / "energy.csv", index=False)
    line = [
        "fit",
        "load.csv",
        "energy.csv",
        "--set",
        "columns.load=PRB",
        "--set",
        "energy.columns.station=Mast",
    ]
    said = command(*line, "--out", "fit").stdout
    assert "the sleep power of 2" in said
    assert "40%" in said
    written = pd.read_csv(tmp_path / "fit/site_power.csv")
    assert list(written.cell) == ["'=a", "b", "c"]
    assert written[POWERS].to_numpy() == true(values=TRUE | {"c": (100, 180, np.nan)})
    assert (tmp_path / "fit/site_power.png").stat().st_size > 10_000
    assert "--force" in command(*line, "--out", "fit", status=2).stderr
    assert "holds the counters" in command(*line, "--out", "load.csv", "--force", status=2).stderr


@pytest.mark.filterwarnings("ignore:.*wild readings")
def test_measured_stations_are_fitted_as_well_as_by_a_plain_line(real):
    tables = real / "itu_energy/CLdata.csv", real / "itu_energy/ECdata.csv"
    keys = {"columns": {"asleep_share": "ESMode1"}, "time_format": "month_first", "test_from": "2023-01-06"}
    with pytest.warns(SimhetWarning, match="has no unit"), pytest.warns(match="energy_shift_min to 60"):
        fit = simhet.fit_site_power(*tables, **keys)
    assert len(fit.readings) == 27_493  # no reading is dropped to flatter the error
    assert fit.error <= 0.061
    assert fit.mean_error == pytest.approx(0.123, abs=5e-4)
    with pytest.warns(SimhetWarning, match="has no unit"):
        assert simhet.fit_site_power(*tables, **keys, energy_shift_min=60).error < 0.02
