"""A run's samples of downloads, from the scenario to its result, its saving and a study."""

import numpy as np
import pandas as pd
import pytest

import simhet
from simhet.analysis.export import export

PLAIN = {
    "duration": 120,
    "traffic": {"mean_ues": 40},
    "power": {"target_load": 0.6, "backoff_db": 10},
    "controller": "zero_offset",
}
SAMPLED = PLAIN | {"record": {"downloads": {"every": 30}}}


@pytest.fixture(scope="module")
def result():
    return simhet.run(SAMPLED | {"baseline": {"power.backoff_db": 0}})


def test_sampling_changes_nothing_else(result):
    assert simhet.run(PLAIN).summary.items() < result.summary.items()


def test_a_run_without_samples_has_an_empty_table(result):
    pd.testing.assert_frame_equal(simhet.run(PLAIN).downloads, result.downloads.iloc[:0])


def test_each_stretch_has_one_sample(result):
    assert list(result.downloads.time_s.unique() // 30) == [0, 1, 2, 3]


def test_the_summary_is_that_of_the_table(result):
    upt = result.downloads.upt_bps
    keys = ("files", "upt_mean_bps", "upt_median_bps", "upt_p5_bps")
    expected = [len(upt), upt.mean(), upt.median(), upt.quantile(0.05)]
    assert [result.summary[key] for key in keys] == pytest.approx(expected)


def test_a_sample_names_the_ues_and_cells_of_its_instant():
    sim = simhet.Simulation(PLAIN | {"record": {"downloads": {"at": [100], "duration": 300}}})
    sim.run(until=100.000001)
    cell_of = dict(zip(sim.ues, sim.sites.cell[sim.solution().serving], strict=True))
    assert sim.result().downloads.groupby("ue").cell.first().to_dict() == cell_of


def test_the_baseline_meets_the_same_files(result):
    keys = ["time_s", "ue", "start_s"]
    assert result.downloads[keys].equals(result.baseline.downloads[keys])


def test_a_saving_shows_the_loss_of_upt(result):
    assert result.saving.table.change["upt_mean_bps"] < 0
    assert "UPT, median" in str(result.saving)


def test_compare_has_the_upt(result):
    table = simhet.analysis.compare(result.baseline, result).set_index("metric")
    assert table.difference["upt_p5_bps"] == result.saving.table.change["upt_p5_bps"]


def test_streamed_saved_and_exported_tables_are_whole(result, tmp_path):
    result.save(tmp_path / "saved")
    export(result, tmp_path / "csv")
    for other in (simhet.load(tmp_path / "saved"), simhet.run(SAMPLED, tmp_path / "streamed")):
        pd.testing.assert_frame_equal(other.downloads, result.downloads)
    assert len(pd.read_csv(tmp_path / "csv/downloads.csv")) == len(result.downloads)


def test_a_run_without_samples_removes_those_of_the_run_that_it_replaces(result, tmp_path):
    result.save(tmp_path)
    simhet.run(PLAIN, tmp_path, force=True)
    assert list(tmp_path.rglob("downloads*")) == []


def test_overload_is_told_once_and_kept():
    with pytest.warns(simhet.SimhetWarning, match="cells at full load") as caught:
        result = simhet.run(SAMPLED | {"traffic": {"mean_ues": 40, "demand_kbps": 50_000}})
    assert result.manifest["warnings"] == [str(warning.message) for warning in caught]
    assert result.summary["dropped_files_share"] == result.downloads.end_s.isna().mean()


def test_a_time_after_the_end_warns():
    with pytest.warns(simhet.SimhetWarning, match="never taken"):
        assert simhet.run(PLAIN | {"record": {"downloads": {"at": [120]}}}).summary["files"] == 0


def test_a_study_leaves_out_the_samples_of_the_warm_up(tmp_path):
    study = simhet.run_study({"scenario": SAMPLED, "warm_up": 60}, tmp_path, workers=1, traces=True)
    files = study.result(study.runs.run[0]).downloads
    assert study.runs.upt_median_bps[0] == np.median(files.upt_bps[files.time_s >= 60])
