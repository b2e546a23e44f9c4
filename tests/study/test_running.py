import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.stats
import yaml
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import simhet
from simhet.result.wording import plus_minus
from simhet.study import mean_interval
from simhet.study.identity import SIMHET
from simhet.study.jobs import Job, perform

STUDY = {
    "scenario": {"duration": 90, "traffic": {"mean_ues": 30}, "record": {"interval": 30}},
    "set": {"controller.period": 20},
    "vary": {"controller": {"search": {"steps": 5}, "zero": "fixed"}, "traffic.demand_kbps": [300, 400]},
    "replications": 3,
    "warm_up": 30,
    "baseline": "zero",
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return simhet.run_study(STUDY, tmp_path_factory.mktemp("study"), workers=2, traces=True)


@pytest.fixture
def copy(study, tmp_path):
    return shutil.copytree(study.folder, tmp_path / "copy")


def test_a_row_is_what_its_run_gives_after_the_warm_up(study):
    assert_frame_equal(study.runs, pd.read_parquet(study.folder / "runs.parquet"))
    assert list(study.runs.seed) == [1, 2, 3] * 4
    row = study.runs.iloc[4]
    assert (row["controller"], row["traffic.demand_kbps"], row["replication"]) == ("search", 400, 1)
    scenario = simhet.load_scenario(STUDY["scenario"], {"controller": {"steps": 5, "period": 20}, "seed": 2})
    whole, early = simhet.run(scenario), simhet.run(simhet.load_scenario(scenario, {"duration": 30}))
    for key in ("duration_s", "energy_j", "site_energy_j", "served_bits", "arrivals", "decisions"):
        assert_allclose(row[key], whole.summary[key] - early.summary[key], rtol=1e-12)
    assert_frame_equal(study.result(row.run).cells, whole.cells, check_exact=True)
    point = study.folder / "points" / f"{row.run.split('-')[0]}.yaml"
    assert simhet.load_scenario(point, {"seed": 2}) == scenario == study.result(row.run).scenario


def test_all_points_of_a_replication_see_the_same_ues(study):
    places = study.runs.run.map(lambda run: tuple(study.result(run).ues.x_m))
    assert list(places.groupby(study.runs.replication).nunique()) == [1, 1, 1]
    assert places.nunique() == 3


def test_one_worker_from_a_script_with_no_main_guard_gives_the_same_bytes(study, tmp_path):
    (tmp_path / "script.py").write_text(f"import simhet\nprint(1)\nsimhet.run_study({STUDY}, 'o', workers=1)")
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("1\n", "")
    assert (tmp_path / "o/runs.parquet").read_bytes() == (study.folder / "runs.parquet").read_bytes()
    with pytest.raises(simhet.InputError, match="--traces"):
        simhet.load_study(tmp_path / "o").result(study.runs.run[0])


def test_means_and_paired_differences_agree_with_scipy(study):
    energy_j = study.runs.energy_j.to_numpy().reshape(2, 2, 3)
    search_j, zero_j = energy_j[0, 1], energy_j[1, 1]
    for table, test in [
        (study.means("energy_j", confidence=0.9), scipy.stats.ttest_1samp(search_j, 0)),
        (study.differences("energy_j", confidence=0.9), scipy.stats.ttest_rel(search_j, zero_j)),
        (study.differences("energy_j", None, True, 0.9), scipy.stats.ttest_1samp(search_j / zero_j - 1, 0)),
        (
            study.differences("energy_j", baseline=300, confidence=0.9),
            scipy.stats.ttest_rel(search_j, energy_j[0, 0]),
        ),
    ]:
        assert_allclose(table.loc[1, ["low", "high"]].astype(float), test.confidence_interval(0.9))
    assert list(study.differences("energy_j")["mean"][2:]) == [0, 0]
    assert len(study.means()) == 4 * len(study.runs.loc[:, "duration_s":].columns)


def test_intervals_skip_gaps_and_need_two_values():
    assert_allclose(mean_interval([1, np.nan, 3]), [2, 2, 2 - 12.7062, 2 + 12.7062], rtol=1e-5)
    assert_allclose(mean_interval([5]), [1, 5, np.nan, np.nan])
    with pytest.raises(simhet.InputError, match=r"0\.95"):
        mean_interval([1, 2], 95)
    assert [plus_minus(12.345, 1.41), plus_minus(1234.5, 120, "+")] == ["12.3 ± 1.4", "+1,234 ± 120"]


def test_the_command_shows_unserved_traffic_beside_energy(study, copy, command, tmp_path):
    (tmp_path / "s.yaml").write_text(yaml.safe_dump(STUDY, sort_keys=False))
    done = command("study", "s.yaml", "--out", copy, "--replications", 2)
    assert "8 finished earlier, 0 to run" in done.stderr
    means, differences = done.stdout.split("Paired differences from controller=zero")
    assert all("Transmit" in table and "Unserved" in table for table in (means, differences))
    expected = mean_interval(study.runs.energy_j[:2])
    assert plus_minus(expected.mean, expected.high - expected.mean) in means
    assert (copy / "study.png").stat().st_size > 10_000


def test_only_what_is_missing_or_damaged_runs_again(study, copy):
    (copy / "finished" / f"{study.runs.run[0]}.json").write_text('{"energy')
    (copy / "traces" / study.runs.run[1] / "manifest.json").unlink()
    (copy / "runs.parquet").write_bytes(b"damaged")
    with pytest.raises(simhet.InputError, match="missing or changed"):
        simhet.load_study(copy)
    seen = []
    again = simhet.run_study(STUDY, copy, workers=1, traces=True, progress=lambda *done: seen.append(done))
    assert seen == [(10, 12), (11, 12), (12, 12)]
    assert_frame_equal(again.runs, study.runs, check_exact=True)


def test_other_folders_are_left_alone(study, tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    with pytest.raises(simhet.InputError, match="is not a simhet study"):
        simhet.run_study(STUDY, tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]
    with pytest.raises(simhet.InputError, match="load_study"):
        simhet.load(study.folder)
    with pytest.raises(simhet.InputError, match="Choose a new folder"):
        simhet.run({"duration": 1}, study.folder, force=True)


@pytest.mark.parametrize("source", [SIMHET, ("simhet.controllers", "absent")])
def test_a_worker_with_other_code_refuses(source):
    job = Job(simhet.load_scenario({}), {}, 0, False, {source: "another"})
    assert f'code of "{source[1]}"' in perform(job).error
