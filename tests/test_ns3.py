"""The loads that ns-3 measured, against the model's and against the page that reports them."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def script():
    return runpy.run_path(str(ROOT / "analysis/ns3/compare.py"))


@pytest.fixture(scope="module")
def loads(script):
    return script["loads"]()


# The expected figures come from a plain solver that shares no code with simhet.
@pytest.mark.parametrize(
    ("model", "total", "error", "correlation"),
    [
        ("shannon", 0.30, 0.19, 0.96),
        ("lte", 0.63, 0.10, 0.95),
        ("Fitted to one link", 1.15, 0.07, 0.89),
        ("Fitted, neighbours at full load", 2.13, 0.31, 0.79),
    ],
)
def test_loads_against_ns3(loads, model, total, error, correlation):
    ours, theirs = loads[model], loads["ns-3"]
    found = (ours.sum() / theirs.sum(), (ours - theirs).abs().mean(), ours.corr(theirs))
    assert len(ours) == 72
    assert found == pytest.approx((total, error, correlation), abs=0.005)


def test_the_fitted_curve_follows_the_single_link(script):
    link = pd.read_csv(ROOT / "tests/cases/ns3/rate-curve.csv")
    fitted = script["bps_per_hz"](script["FITTED"], 10 ** (link.snr_db / 10))
    assert np.abs(fitted - link.bit_per_s_per_hz).mean() < 0.1


def test_the_page_shows_todays_figures(script, loads):
    page = (ROOT / "docs/trust.md").read_text(encoding="utf-8")
    assert [row for row in script["table_rows"](loads) if row not in page] == []
