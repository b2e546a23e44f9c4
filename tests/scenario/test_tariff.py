import pandas as pd
import pytest

import simhet
from simhet import analysis

IDLE_KW = 0.78  # one EARTH macro site: 6 × 130 W
IDLE = {"traffic": "none", "network": {"layout": {"rings": 0, "small_per_macro": 0}}, "controller": "once"}


@pytest.mark.parametrize(
    ("price", "hours_at_1"),
    [
        (0.5, 15),
        ([1, 0, -1], 8 - 8 + 6),
        ({"values": [2, 0], "step": "7h"}, 2 * (7 + 7 + 2)),
    ],
)
def test_a_steady_draw_pays_the_integral_of_the_price(price, hours_at_1, tmp_path):
    scenario = IDLE | {"duration": "30h", "record": {"interval": "5h"}, "tariff": {"price_per_kwh": price}}
    for result in (simhet.run(scenario), simhet.run(scenario, tmp_path)):
        assert result.summary["cost"] == pytest.approx(IDLE_KW * hours_at_1)
        assert analysis.resample(result.network, "30h").cost.item() == pytest.approx(result.summary["cost"])
        assert "co2_g" not in result.summary
        assert result.scenario == simhet.load_scenario(scenario)


@pytest.mark.parametrize("unit", ["EUR/MWh", "ct/kWh", "p/kWh"])
def test_a_file_keeps_its_values_and_another_unit_needs_a_scale(unit, write):
    rate = {"path": write(f"time,Price ({unit})\n00:00,80\n08:00,-10\n16:00,200")}
    scenario = IDLE | {"duration": "24h", "record": {"interval": "1h"}}
    with pytest.raises(simhet.InputError, match="Set scale"):
        simhet.run(scenario | {"tariff": {"price_per_kwh": rate}})
    grams = {"path": write("hour,CO2 intensity (g/kWh)\n0,100\n12,300", "grams.csv")}
    result = simhet.run(
        scenario | {"tariff": {"price_per_kwh": rate | {"scale": 1e-3}, "co2_g_per_kwh": grams}}
    )
    assert result.summary["cost"] == pytest.approx(IDLE_KW * 8 * 0.27)
    assert result.summary["co2_g"] == pytest.approx(IDLE_KW * 24 * 200)


@pytest.mark.parametrize(
    ("tariff", "message"),
    [
        ({"currency": "EUR"}, "give price_per_kwh"),
        ({"price_per_kwh": "cheap"}, "valid number"),
        ({"price_per_kwh": []}, "at least 1"),
        ({"co2_g_per_kwh": [5, -5]}, "below 0"),
    ],
)
def test_a_bad_tariff_is_refused(tariff, message):
    with pytest.raises(simhet.InputError, match=message):
        simhet.load_scenario({"tariff": tariff})


DAY = IDLE | {"duration": "24h", "record": {"interval": "1h"}}


def mean_rate(rate, key="price_per_kwh"):
    summary = simhet.run(DAY | {"tariff": {key: rate}}).summary
    return summary["cost" if key == "price_per_kwh" else "co2_g"] / (24 * IDLE_KW)


@pytest.mark.parametrize(
    "text", ["time,price\n00:00,1\n07:00,3", "hour,price\n0,1\n7,3", "time,x\n0:00,1\n6:00,1\n7:00,3"]
)
def test_times_of_day_fill_24_hours(text, write):
    assert mean_rate({"path": write(text)}) == pytest.approx((7 * 1 + 17 * 3) / 24)


@pytest.mark.parametrize(
    "top",
    [
        "time,price,co2_g_per_kwh",
        "time,price_per_kwh,intensity",
        "time,Day-ahead (EUR/kWh),Grid (g/kWh)",
        "time,value,Carbon intensity",
        "time,a,b\n,EUR/kWh,gCO2/kWh",
    ],
)
def test_each_rate_is_read_from_its_own_column(top, write):
    rate = {"path": write(f"{top}\n00:00,0.1,100\n12:00,0.2,200")}
    assert (mean_rate(rate), mean_rate(rate, "co2_g_per_kwh")) == pytest.approx((0.15, 150))


def test_a_column_of_the_other_rate_is_doubted(write):
    with pytest.warns(simhet.SimhetWarning, match="seems to hold price_per_kwh"):
        mean_rate({"path": write("time,price\n00:00,0.1")}, "co2_g_per_kwh")


@pytest.mark.parametrize(
    "text",
    [
        "time,price,unit\n00:00,100,EUR/MWh\n12:00,200,EUR/MWh",
        "time,price,Einheit\n00:00,100,€/MWh\n12:00,200,€/MWh",
        "time,price,per\n00:00,100,MWh\n12:00,200,MWh",
        "time,price,co2\n,EUR/MWh,g/kWh\n00:00,100,5\n12:00,200,5",
        "Prices in EUR/MWh\n\ntime,price\n00:00,100\n12:00,200",
    ],
)
def test_another_unit_is_noticed_wherever_it_stands(text, write):
    with pytest.raises(simhet.InputError, match="Set scale"):
        mean_rate({"path": write(text)})
    assert mean_rate({"path": write(text), "scale": 1e-3}) == pytest.approx(0.15)


def test_the_unit_of_the_price_is_not_that_of_the_co2(write):
    text = "time,price,unit,co2\n00:00,100,EUR/MWh,40\n12:00,200,EUR/MWh,60"
    assert mean_rate({"path": write(text)}, "co2_g_per_kwh") == pytest.approx(50)


@pytest.mark.parametrize(
    ("text", "key", "message"),
    [
        ("time,price,co2\n00:00,5 EUR,7", "price_per_kwh", "row 2.*not a number"),
        ("time,co2\n00:00,5\n12:00,-5", "co2_g_per_kwh", "row 3.*below 0"),
        ("time,price\n00:00,5\n12:00,1e20", "price_per_kwh", "row 3.*above"),
        ("time,price\n00:00,0.2\n12:00,-9999", "price_per_kwh", "row 3.*missing value"),
        ("time,price,unit\n00:00,1,EUR/kWh\n12:00,9,EUR/MWh", "price_per_kwh", "row 3.*another unit"),
        ("time,price,north,south\n00:00,1,2,3", "co2_g_per_kwh", "no column for co2_g_per_kwh"),
    ],
)
def test_a_bad_file_is_refused(text, key, message, write):
    with pytest.raises(simhet.InputError, match=message):
        mean_rate({"path": write(text)}, key)


def test_a_rate_may_be_a_data_frame():
    rates = pd.DataFrame({"time": ["00:00", "12:00"], "price": [0.1, 0.2]})
    for given in ({"data": rates}, rates, rates.set_index("time").price):
        assert mean_rate(given) == pytest.approx(0.15)


def test_the_running_summary_has_the_bill(monkeypatch, tmp_path):
    monkeypatch.setattr("simhet.sim.recorder.BATCH_ROWS", 4)
    sim = simhet.Simulation(DAY | {"tariff": {"price_per_kwh": [1, 3]}})
    sim.run(until=13.5 * 3600)
    assert sim.summary["cost"] == pytest.approx(IDLE_KW * (12 + 3 * 1.5))
    assert sim.finish(tmp_path).summary["cost"] == sim.summary["cost"] == pytest.approx(IDLE_KW * 48)
