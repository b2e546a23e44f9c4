"""What a study keeps through kills and damage, and what stays out of its means."""

import json
import pickle
import shutil

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import simhet
from simhet.analysis.export import export
from simhet.study import running
from simhet.study.grid import load_grid

SEED = 10**300
SCENARIO = {"duration": 30, "seed": SEED, "controller": "fixed", "traffic": {"mean_ues": 0.6}}
STUDY = {"scenario": SCENARIO, "vary": {"controller.offset_db": [0, 6]}, "replications": 8}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A whole study, and a copy of it as a kill after three runs would have left it."""
    home = tmp_path_factory.mktemp("studies")

    def look(over, _):
        if over == 3:
            shutil.copytree(home / "whole", home / "killed")
            with pytest.raises(simhet.InputError, match="Another run"):
                simhet.run_study(STUDY, home / "whole")

    simhet.run_study(STUDY, home / "whole", workers=1, traces=True, progress=look)
    return home


@pytest.fixture
def study(home):
    return simhet.load_study(home / "whole")


def test_a_study_takes_any_seed_that_a_run_takes(study):
    assert list(study.runs.seed[:2]) == [SEED, SEED + 1]
    alone = [simhet.run(SCENARIO, seed=SEED + n).summary["energy_j"] for n in range(8)]
    assert list(study.runs.energy_j[:8]) == alone


def test_a_workbook_keeps_every_digit_of_a_seed(study, tmp_path):
    pytest.importorskip("openpyxl", reason="the excel extra is not installed")
    export(study, tmp_path / "s.xlsx")
    assert pd.read_excel(tmp_path / "s.xlsx", dtype=object).seed[1] == str(SEED + 1)


def test_runs_that_served_nothing_stay_out_of_ratios_only(study):
    zero, six = (rows.set_index("replication") for _, rows in study.runs.groupby("controller.offset_db"))
    per_bit = [(rows.energy_j / rows.served_bits).dropna() for rows in (zero, six)]
    assert 1 < len(per_bit[0]) < 8
    means = study.means(["energy_per_bit_j", "unserved_share", "energy_j"])[:3]
    assert list(means.n) == [len(per_bit[0]), len(per_bit[0]), 8]
    assert means["mean"][0] == pytest.approx(per_bit[0].mean(), abs=0)
    paired = study.differences("energy_per_bit_j")["mean"][1]
    assert paired == pytest.approx((per_bit[1] - per_bit[0]).mean(), abs=0)


def test_a_killed_study_shows_its_finished_runs(home, study):
    with pytest.warns(simhet.SimhetWarning, match="13 of 16"):
        killed = simhet.load_study(home / "killed")
    done = killed.runs.status == "done"
    assert_frame_equal(killed.runs[done], study.runs[done], check_dtype=False)
    assert killed.result(killed.runs.run[0]).complete


def test_damage_is_refused_by_name_and_resuming_mends_it(study, tmp_path):
    copy = shutil.copytree(study.folder, tmp_path / "copy")
    emptied, swapped, altered, other = study.runs.run[:4]
    (copy / "traces" / emptied / "cells.parquet").write_bytes(b"")
    shutil.copytree(copy / "traces" / other, copy / "traces" / swapped, dirs_exist_ok=True)
    record = json.loads((path := copy / "finished" / f"{altered}.json").read_text())
    record["summary"]["energy_j"] += 1
    path.write_text(json.dumps(record))
    for run, message in ((emptied, "cells.parquet .* study's command"), (swapped, "another run")):
        with pytest.raises(simhet.InputError, match=message):
            simhet.load_study(copy).result(run)
    (point := next(copy.glob("points/*"))).write_text("seed: 9")
    with pytest.raises(simhet.InputError, match=point.name):
        simhet.load_study(copy)
    over = []
    mended = simhet.run_study(STUDY, copy, workers=1, progress=lambda count, _: over.append(count))
    assert over == [13, 14, 15, 16]
    assert_frame_equal(mended.runs, study.runs)
    assert [mended.result(run).scenario.seed for run in (emptied, swapped)] == [SEED, SEED + 1]


def test_mending_a_trace_keeps_a_users_files_in_it(study, tmp_path):
    trace = shutil.copytree(study.folder, tmp_path / "copy") / "traces" / study.runs.run[0]
    (trace / "notes.txt").write_text("mine")
    (trace / "manifest.json").unlink()
    assert simhet.run_study(STUDY, tmp_path / "copy", workers=1).result(trace.name).complete
    assert (trace / "notes.txt").read_text() == "mine"


def test_a_job_holds_no_path_of_one_operating_system(write):
    layout = {"kind": "file", "path": write("x,y\n0,0\n")}
    plan = running.Plan(load_grid({"scenario": {"network": {"layout": layout}}}, {}, None), traces=True)
    assert b"pathlib" not in pickle.dumps(plan.job(next(iter(plan.runs)), traces=True))
