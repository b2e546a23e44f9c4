import errno
import hashlib
import json
import pickle

import pandas as pd
import plain
import pyarrow.parquet as pq
import pytest
from pandas.testing import assert_frame_equal

import simhet
from simhet.result import TABLES
from simhet.sim import recorder

SHORT = {"duration": 120, "traffic": {"mean_ues": 20}, "controller": {"steps": 5}, "record": {"interval": 5}}


class StopsAt60:
    def __init__(self, error):
        self.error = error

    def decide(self, seen):
        if seen.time_s == 60:
            raise self.error
        return 0


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    "scenario", [SHORT, {"traffic": "none", "network": {"layout": {"small_per_macro": 0}}}]
)
def test_streamed_saved_and_in_memory_results_agree(tmp_path, monkeypatch, scenario):
    kept = simhet.run(scenario)
    kept.save(tmp_path / "saved")
    monkeypatch.setattr(recorder, "BATCH_ROWS", 3)
    streamed = pickle.loads(pickle.dumps(simhet.run(scenario, tmp_path / "streamed")))
    assert pq.ParquetFile(tmp_path / "streamed" / "cells.parquet").num_row_groups > 10
    for other in (streamed, simhet.load(tmp_path / "streamed"), simhet.load(tmp_path / "saved")):
        assert other.summary == kept.summary
        assert other.scenario.model_dump() == kept.scenario.model_dump()
        for table in TABLES:
            assert_frame_equal(getattr(other, table), getattr(kept, table), check_exact=True)


def test_the_folder_says_how_to_repeat_the_run(tmp_path):
    first = simhet.run(plain.CASES / "replay" / "scenario.yaml", tmp_path, seed=7)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    calls = (plain.CASES / "replay" / "calls.csv").resolve()
    assert (manifest["format_version"], manifest["seed"], manifest["complete"]) == (1, 7, True)
    assert manifest["versions"]["pandas"] == pd.__version__
    assert manifest["inputs"][str(calls)] == "sha256:" + hashlib.sha256(calls.read_bytes()).hexdigest()
    assert simhet.run(tmp_path / "scenario.yaml").summary == first.summary


def test_force_replaces_only_a_result_and_keeps_other_files(tmp_path):
    stale = simhet.run(SHORT, tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(simhet.InputError, match="--force"):
        simhet.run(SHORT, tmp_path)
    simhet.run(SHORT, tmp_path, seed=2, force=True)
    assert (simhet.load(tmp_path).scenario.seed, (tmp_path / "notes.txt").read_text()) == (2, "mine")
    with pytest.raises(simhet.InputError, match="another result"):
        _ = stale.cells
    (tmp_path / "manifest.json").write_text('{"name": "an app of my own"}')
    before = contents(tmp_path)
    for target in (tmp_path, tmp_path / "notes.txt"):
        with pytest.raises(simhet.InputError, match="not a result"):
            simhet.run(SHORT, target, force=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("error", "seen"), [(KeyboardInterrupt(), KeyboardInterrupt), (KeyError(), simhet.RunError)]
)
def test_a_stopped_run_is_kept_and_never_replaces_a_whole_one(tmp_path, error, seen):
    simhet.run(SHORT, tmp_path / "out")
    before = contents(tmp_path / "out")
    with pytest.raises(seen) as caught:
        simhet.run(SHORT, tmp_path / "out", force=True, controller=StopsAt60(error))
    assert contents(tmp_path / "out") == before
    with pytest.warns(simhet.SimhetWarning, match="incomplete.* 60 s"):
        kept = simhet.load(caught.value.result.folder)
    assert (kept.complete, kept.network.duration_s.sum()) == (False, 60)


@pytest.mark.parametrize("broken", ["pyarrow.parquet.ParquetWriter.write_table", "os.fsync"])
def test_a_full_disk_leaves_no_new_result_and_spares_the_old(tmp_path, monkeypatch, broken):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    simhet.run(SHORT, tmp_path / "old")
    before = contents(tmp_path / "old")
    monkeypatch.setattr(recorder, "BATCH_ROWS", 50)
    monkeypatch.setattr(broken, full)
    for name in ("old", "new"):
        with pytest.raises(simhet.RunError, match="No space left"):
            simhet.run(SHORT, tmp_path / name, seed=2, force=True)
    assert (contents(tmp_path / "old"), contents(tmp_path / "new")) == (before, {})


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda home: (home / "cells.parquet").write_bytes(b"PAR1"), "cells.parquet is missing or damaged"),
        (lambda home: (home / "ues.parquet").unlink(), "ues.parquet is missing"),
        (lambda home: pd.DataFrame({"a": [1]}).to_parquet(home / "network.parquet"), "has 1 rows"),
        (lambda home: (home / "manifest.json").write_text("{"), "not a simhet result"),
        (
            lambda home: (home / "manifest.json").write_text(
                '{"format": "simhet-result", "format_version": 2}'
            ),
            "Upgrade",
        ),
    ],
)
def test_a_damaged_folder_does_not_load(tmp_path, damage, message):
    simhet.run(SHORT, tmp_path)
    damage(tmp_path)
    with pytest.raises(simhet.InputError, match=message):
        simhet.load(tmp_path)
