"""The operators' rule with a table of values for each cell."""

import pytest
from control.test_sleep import one_mast, switches

import simhet


def ruled(write, text, **keys):
    return one_mast({"kind": "threshold", "cells": {"path": write(text)}} | keys, carriers=3)


def test_a_table_of_names_alone_is_the_blocks_rule(write):
    assert switches(ruled(write, "cell\nM1-mid\nM1-high\n"), {0: 0.1}) == {60: 1, 120: 2}


def test_a_cell_with_no_row_stays_awake(write):
    sim = ruled(write, "cell\nM1-high\n")
    sim.run()
    assert list(sim.cells.state) == ["awake", "awake", "asleep"]


def test_an_empty_field_takes_the_blocks_value(write):
    sim = ruled(write, "cell,sleep_after\nM1-mid,\nM1-high,5min\n", sleep_after=100)
    assert switches(sim, {0: 0.1}) == {100: 1, 300: 2}


def test_a_cell_follows_its_own_loads_on_its_own_covering_cell(write):
    sim = ruled(write, "cell,covered_by,sleep_load,cover_load,wake_load\nM1-high,M1-mid,0.1,0.2,0.4\n")
    assert switches(sim, {0: 0.15, 200: 0.05, 400: 0.35, 600: 0.45}) == {260: 1, 660: 0}


@pytest.mark.parametrize("text", ["cell,sleep_load (%)\nM1-high,1\n", "cell,sleep_load\nM1-high,1%\n"])
def test_a_load_may_be_in_percent(write, text):
    assert switches(ruled(write, text), {0: 0.02, 200: 0.005}) == {260: 1}


def test_a_group_sleeps_when_all_may_and_wakes_when_any_must(write):
    sim = ruled(write, "cell,group,cover_load,wake_load\nM1-mid,upper,0.3,0.5\nM1-high,upper,,\n")
    assert switches(sim, {0: 0.4, 200: 0.1, 500: 0.6}) == {260: 2, 560: 0}


def test_a_cell_sleeps_in_its_hours_unless_they_are_barred(write):
    text = "cell,hours\nM1-high,23:00-00:03; 00:05 – 00:12\n"
    sim = ruled(write, text, barred=[{"start": 600, "end": 900}])
    assert switches(sim, {0: 0.1}) == {60: 1, 180: 0, 300: 1, 600: 0}


@pytest.mark.parametrize(
    ("start", "hours", "expected"),
    [
        ("Fri", ",never", {60: 1, 300: 0}),
        ("Fri", "Never,00:02-00:04", {420: 1, 540: 0}),
        ("Fri", "23:57-00:01,", {120: 1, 360: 0}),
        ("Sun", "00:00-24:00,never", {300: 1}),
    ],
)
def test_weekends_have_their_own_hours_from_midnight_to_midnight(write, start, hours, expected):
    rule = {"kind": "threshold", "cells": {"path": write(f"cell,hours,weekend_hours\nM1-high,{hours}\n")}}
    clock = {"start": {"Fri": "2025-03-07 23:55", "Sun": "2025-03-09 23:55"}[start], "clock": "local"}
    sim = one_mast(rule, carriers=3, **clock)
    assert switches(sim, {0: 0.1}) == expected


def test_a_cell_has_its_own_offset_while_awake(write):
    sim = ruled(write, "cell,offset_db\nM1-high,-3\n")
    sim.run(until=1)
    assert list(sim.offsets_db) == [0, -3]


def test_a_result_keeps_the_tables_digest(write):
    assert len(ruled(write, "cell\nM1-high\n").finish().manifest["inputs"]) == 1


def test_a_misspelt_column_is_told(write):
    with pytest.warns(simhet.SimhetWarning, match='"wake_lod" of the thresholds is not used'):
        ruled(write, "cell,wake_lod\nM1-high,0.9\n")


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("cell\nM1-hi\n", 'row 2.*not a cell.*"M1-high"'),
        ("cell\nM1-low\n", "cannot sleep"),
        ("cell\nM1-mid\nm1-mid\n", "row 3.*earlier row"),
        ("cell,sleep_load\nM1-mid,30\n", "from 0 to 1"),
        ("cell,wake_load\nM1-mid,0.5\n", "sleep and wake in turn"),
        ("cell,covered_by\nM1-mid,M1-mid\n", "by itself"),
        ("cell,covered_by,group\nM1-mid,,a\nM1-high,M1-mid,a\n", "row 3.*its own group"),
        ("cell,hours\nM1-mid,22-6\n", "22:00-06:00"),
        ("cell,hours\nM1-mid,06:00-06:00\n", "22:00-06:00"),
        ("cell,weekend_hours\nM1-mid,none\n", "row 2.*or never"),
        ("cell,weekend_hours\nM1-mid,never\n", "needs a date"),
    ],
)
def test_a_wrong_table_is_refused(write, text, error):
    with pytest.raises(simhet.InputError, match=error):
        ruled(write, text)
