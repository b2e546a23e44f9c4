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
