import itertools

import numpy as np
import pandas as pd
import pytest

import simhet
from simhet import InputError, SimhetWarning
from simhet.scenario.building import build

SITES = {"name": ["=a", "b", "c"], "x_m": [0, 700, 0], "y_m": [0, 0, 700]}


def scenario(table, **more):
    return simhet.load_scenario(
        {
            "network": {"layout": {"kind": "file", "data": SITES}},
            "site_power": {"macro": {"type": "tr38864", "full_w": 280}, "cells": {"path": table, **more}},
            "traffic": {"mean_ues": 40, "holding_time": 30},
            "power": {"backoff_db": 0},
            "controller": "zero_offset",
            "duration": 1200,
        }
    )


def test_a_row_replaces_its_cells_type_and_the_tr_splits_the_rise(write):
    table = write("cell,idle_w,full_w,sleep_w\nB,110,210,\n'=a,100,400,30\n")
    power = build(scenario(table)).parts.cell_arrays.site_power
    assert power.idle_w == pytest.approx([100, 110, 55])
    assert power.sleep_w == pytest.approx([30, 50, 25])
    assert power.busy_w == pytest.approx([120, 40, 90])
    assert power.slope * 25 * 0.2 == pytest.approx([180, 60, 135])


def test_a_runs_own_counters_give_its_powers_back(write):
    true = pd.DataFrame({"cell": SITES["name"], "idle_w": [100.0, 80, 60], "full_w": [400.0, 300, 500]})
    cells = simhet.run(scenario(write(true.to_csv(index=False)))).cells
    counters = cells[["time_s", "cell", "load", "asleep_share"]].assign(energy_wh=cells.site_energy_j / 3600)
    pd.testing.assert_frame_equal(simhet.fit_site_power(counters).cells[true.columns], true)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cell,idle_w,unit\nb,20,relative\n", "is not W"),
        ("cell,idle_w\nb,20\nd,20\n", 'row 3.*"d" is not a cell.*unknown'),
        ("cell,idle_w\nb,20\nB,20\n", "row 3.*earlier row"),
        ("cell,idle_w,sleep_w\nb,20,30\n", "row 2.*above the row's idle_w"),
        ("cell,idle_w,full_w\nb,20,10\n", "row 2.*below the row's idle_w"),
        ("cell,watts\nb,20\n", "no column for idle_w"),
    ],
)
def test_a_bad_table_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        build(scenario(write(text)))


def test_rows_of_other_cells_can_be_skipped(write):
    built = build(scenario(write("cell,idle_w\nd,1\nc,20\n"), unknown="skip"))
    assert built.parts.cell_arrays.site_power.idle_w == pytest.approx([55, 55, 20])
    assert "40%" in built.reports[-1].facts["power back-off"]


def saving_on_one_mast(table, off=("b", "c"), **site_power):
    """Cells a, b and c with no traffic. By their type they draw 55 W idle, 280 W full and 25 W asleep."""
    carriers = [{"name": "a", "mhz": 800}, {"name": "b", "mhz": 1800}, {"name": "c", "mhz": 2600}]
    scenario = {
        "duration": "1h",
        "network": {
            "layout": {
                "kind": "file",
                "data": {"cell": [*"abc"], "x_m": [0] * 3, "y_m": [0] * 3, "carrier": [*"abc"]},
            }
        },
        "radio": {
            "path_loss": "log_distance",
            "carriers": [own | ({"role": "capacity"} if own["name"] in off else {}) for own in carriers],
        },
        "site_power": {"macro": {"type": "tr38864", "full_w": 280}, "cells": {"path": table}} | site_power,
        "traffic": "none",
        "controller": {"kind": "fixed", "offset_db": "off"},
        "baseline": {"controller": "zero_offset"},
    }
    return simhet.run(scenario).saving


def awake_and_saved_w(saving):
    return pytest.approx((1000 * saving.table.baseline["site_energy_kwh"], 1000 * saving.kwh), abs=1e-3)


def of_station(*rows):
    lines = (f"{cell},{row},S,station\n" for cell, row in zip("abc", rows, strict=True))
    return "cell,idle_w,full_w,sleep_w,meter,meter_of\n" + "".join(lines)


OF_RADIOS = (
    "cell,idle_w,sleep_w,radio,fixed_w,overhead\na,100,,,100,1.5\nb,90,30,up,100,1.5\nc,90,30,up,100,1.5\n"
)


def test_fitted_baseband_and_overhead_replace_the_scenarios(write):
    saving = saving_on_one_mast(write(OF_RADIOS), baseband_w=999, overhead=2)
    assert awake_and_saved_w(saving) == (1.5 * 580, 1.5 * 120)


def test_a_fitted_radio_saves_nothing_while_one_of_its_cells_is_awake(write):
    assert awake_and_saved_w(saving_on_one_mast(write(OF_RADIOS), off="b")) == (1.5 * 580, 0)


def test_a_stations_meter_gets_no_further_baseband_or_overhead(write):
    table = write(of_station("500,800,", "500,800,430", "500,800,490"))
    assert awake_and_saved_w(saving_on_one_mast(table, baseband_w=340, overhead=1.3)) == (1500, 80)


def test_an_assumed_sleep_power_is_no_share_of_the_cooling(write):
    with pytest.warns(SimhetWarning, match="sleep power is assumed for 2"):
        saving = saving_on_one_mast(write(of_station("500,800,", "500,800,", "500,545,")))
    assert awake_and_saved_w(saving) == (1500, 30 + 30 * 45 / 225)
    assert "sleep power is assumed" in repr(saving)


def test_a_stations_meter_is_known_by_its_note_in_an_older_table(write):
    table = write("cell,idle_w,full_w,note\nb,500,800,never slept; idle_w is a share of the station's\n")
    with pytest.warns(SimhetWarning, match="sleep power is assumed"):
        assert awake_and_saved_w(saving_on_one_mast(table, off="b")) == (610, 30)


def test_a_sleep_power_alone_keeps_the_types_ratio_and_says_so(write):
    with pytest.warns(SimhetWarning, match="idle power is assumed"):
        assert awake_and_saved_w(saving_on_one_mast(write("cell,sleep_w\nb,100\n"), off="b")) == (330, 120)


@pytest.mark.parametrize("meter_of", ["cell", "station"])
@pytest.mark.parametrize(
    "macro", [{"type": "tr38864", "full_w": 280}, {"type": "linear", "idle_w": 0, "slope": 0, "sleep_w": 0}]
)
def test_a_scenario_draws_whichever_powers_a_fit_tells(macro, meter_of):
    true_w = np.repeat([[900, 1000, 850], [10, 900, 0], [70, 70, 70]], 8, axis=0)
    told = np.tile(list(itertools.product([True, False], repeat=3)), (3, 1))
    table = pd.DataFrame(np.where(told, true_w, np.nan), columns=["idle_w", "full_w", "sleep_w"])
    table = table.assign(cell=[f"c{n}" for n in range(24)], meter_of=meter_of)
    sites = {"name": table.cell, "x_m": 500 * np.arange(24), "y_m": [0] * 24}
    keys = {"macro": macro, "overhead": 1.3 if meter_of == "station" else 1, "cells": {"data": table}}
    built = build(
        simhet.load_scenario({"network": {"layout": {"kind": "file", "data": sites}}, "site_power": keys})
    )
    power = built.parts.cell_arrays.site_power
    radio_w = np.array([power.idle_w, power.idle_w + power.busy_w + power.slope * 25 * 0.2, power.sleep_w])
    checked = told & (told[:, :1] | (macro["type"] != "linear"))  # a type of no size has no ratio to keep
    assert (power.overhead * (power.fixed_w + radio_w)).T[checked] == pytest.approx(true_w[checked])


def test_a_fitted_radio_on_two_masts_is_refused(write):
    with pytest.raises(InputError, match=r'radio "up" has cells on two masts.*radio: null'):
        build(scenario(write("cell,idle_w,radio\nb,20,up\nc,20,up\n")))
