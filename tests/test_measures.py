"""The table of measures, and how its rows add up."""

import math

import numpy as np
import pandas as pd
import pytest

from simhet import measures
from simhet.measures import Measure, Ratio

ROWS = pd.DataFrame({"duration_s": [10.0, 30, 20], "served_bits": [100.0, 300, 0]})


def whole(**columns):
    return measures.merged(ROWS.assign(**columns), np.zeros(3)).iloc[0]


def test_a_mean_is_weighted_by_time():
    assert whole(load=[0.6, 0.2, 0]).load == pytest.approx(0.2)


def test_the_burst_rate_is_weighted_by_served_bits():
    assert whole(burst_bps=[8, 4, math.nan]).burst_bps == 5


def test_an_offset_counts_only_while_the_cell_is_on():
    assert whole(offset_db=[4, 8, -math.inf]).offset_db == 7


def test_what_was_not_recorded_does_not_add_up_to_zero():
    assert whole(switches=math.nan, burst_bps=math.nan)[["switches", "burst_bps"]].isna().all()


def test_a_ratio_with_its_weight_above_the_line_is_a_harmonic_mean(monkeypatch):
    row = Measure("speed_bps", "Speed", "Mbit/s", Ratio("served_bits", "waited_s"), "cells")
    monkeypatch.setattr(measures, "TABLE", (*measures.TABLE, row))
    monkeypatch.setitem(measures.MEASURES, row.name, row)
    monkeypatch.setitem(measures.RATIOS, row.name, row.how)
    assert whole(speed_bps=[10, 100, math.nan]).speed_bps == pytest.approx(400 / (10 + 3))
