"""What users stored with an earlier release must open whole. Never make these files anew."""

import json
import shutil

import pandas as pd
import plain
import pytest
from pandas.testing import assert_frame_equal

import simhet

STORED = plain.CASES / "format-1"


def test_a_stored_result_opens_whole():
    result = simhet.load(STORED / "result")
    assert (
        result.summary.items() >= json.loads((STORED / "result/manifest.json").read_text())["summary"].items()
    )
    for table in ("cells", "network", "decisions", "ues", "sites"):
        stored = pd.read_parquet(STORED / "result" / f"{table}.parquet")
        assert_frame_equal(getattr(result, table)[stored.columns], stored, check_dtype=False)
    assert result.scenario.model_dump() == simhet.load_scenario(STORED / "scenario.yaml").model_dump()


def test_a_stored_scenario_runs():
    with pytest.warns(simhet.SimhetWarning, match="clock: local"):  # its day begins at 06:00
        again = simhet.run(STORED / "result/scenario.yaml")
    assert again.cells.shape[0] == 9
    assert again.summary["served_bits"] > 0


def test_a_stored_study_opens_whole():
    study = simhet.load_study(STORED / "study")
    stored = pd.read_parquet(STORED / "study/runs.parquet")
    assert list(study.means("energy_j")["mean"]) == pytest.approx(
        list(stored.groupby("controller.period").energy_j.mean())
    )


@pytest.mark.parametrize("name", ["result", "study"])
def test_stored_folders_make_a_report(name, command, tmp_path):
    shutil.copytree(STORED / name, tmp_path / name)
    command("report", name)
    assert "<img" in (tmp_path / name / "report.html").read_text(encoding="utf-8")


def test_a_measure_that_a_stored_result_lacks_is_nan():
    result = simhet.load(STORED / "result")
    assert pd.isna([result.summary["burst_bps"], *result.cells.burst_bps, *result.network.switches]).all()


def test_a_stored_result_has_todays_columns():
    result, new = simhet.load(STORED / "result"), simhet.run({"duration": 1})
    never_stored = {"carrier", "mast", "resource_units"}
    for table in ("cells", "network", "decisions", "ues", "sites"):
        assert {*getattr(new, table)} - {*getattr(result, table)} <= never_stored
    assert result.summary["radio_energy_j"] == result.summary["site_energy_j"]
    assert result.cells.radio_energy_j.tolist() == result.cells.site_energy_j.tolist()
    assert result.sites.radio.is_unique


def test_a_stored_result_is_the_same_when_saved_again(tmp_path):
    result = simhet.load(STORED / "result")
    result.save(tmp_path / "again")
    again = simhet.load(tmp_path / "again")
    assert again.manifest["summary"] == result.manifest["summary"]
    for table in ("cells", "network", "decisions", "ues", "sites"):
        assert_frame_equal(getattr(again, table), getattr(result, table))
