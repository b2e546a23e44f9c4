import pandas as pd
import pytest

import simhet
from simhet import InputError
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
