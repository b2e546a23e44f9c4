"""Second writers, kills, signals and damage."""

import json
import math
import shutil
import signal
import sys
from pathlib import Path

import pytest

import simhet
from simhet import analysis, disk
from simhet.analysis.export import export
from simhet.result import TABLES, json_text, open_result
from simhet.result.collector import Collector
from simhet.result.writer import FolderWriter

TINY = {"duration": 20, "traffic": {"mean_ues": 10}, "controller": "fixed"}
FILES = [*(f"{table}.parquet" for table in TABLES), "scenario.yaml", "manifest.json"]


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    home = tmp_path_factory.mktemp("runs")
    return [simhet.run(TINY, home / str(seed), seed=seed) for seed in (1, 2)]


@pytest.fixture
def day(runs, tmp_path):
    return shutil.copytree(runs[0].folder, tmp_path / "day")


def test_a_second_run_is_refused_and_the_first_goes_on(tmp_path):
    def intrude(share):
        if share == 0.5:
            with pytest.raises(simhet.InputError, match="Another run"):
                simhet.run(TINY, tmp_path, force=True)

    assert simhet.run(TINY, tmp_path, progress=intrude).complete
    assert names(tmp_path) == sorted(FILES)


@pytest.mark.parametrize("name", FILES)
def test_after_a_stop_among_the_moves_the_new_result_opens_and_only_the_same_run_needs_no_force(
    runs, day, monkeypatch, name
):
    def replace(path, target, usual=Path.replace):
        if target.name == name:
            raise SystemExit
        return usual(path, target)

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Path, "replace", replace)
        runs[1].save(day, force=True)
    assert simhet.load(day).cells.equals(runs[1].cells)
    with pytest.raises(simhet.InputError, match="--force"):
        runs[0].save(shutil.copytree(day, day.with_name("copy")))
    runs[1].save(day)
    assert names(day) == sorted(FILES)


@pytest.mark.parametrize("name", FILES[:-1])
def test_a_swapped_flipped_or_emptied_file_is_refused_by_name(runs, day, name):
    good = (day / name).read_bytes()
    flipped = good[:50] + bytes([good[50] ^ 1]) + good[51:]
    for content in ((runs[1].folder / name).read_bytes(), flipped, b""):
        (day / name).write_bytes(content)
        with pytest.raises(simhet.InputError, match=name):
            open_result(day)


def test_a_damaged_manifest_is_refused_and_force_mends_it(runs, day):
    path = day / "manifest.json"
    for text in (path.read_text().replace('"duration_s": 20', '"duration_s": 21'), ""):
        path.write_text(text)
        with pytest.raises(simhet.InputError, match=r"manifest\.json is damaged"):
            simhet.load(day)
    runs[0].save(day, force=True)
    assert simhet.load(day).complete


def test_a_result_in_a_subfolder_is_checked_and_replaced_with_its_parent(runs, tmp_path):
    for inner in runs:
        writer = FolderWriter(tmp_path, force=True)
        inner.save(writer.subfolder("baseline"))
        for table in TABLES:
            writer.write(table, getattr(runs[0], table))
        writer.finish(runs[0].manifest, runs[0].scenario.to_yaml())
        assert simhet.load(disk.located(tmp_path, "baseline")).cells.equals(inner.cells)
    runs[0].save(tmp_path / "baseline", force=True)
    with pytest.raises(simhet.InputError, match="baseline"):
        simhet.load(tmp_path)
    runs[0].save(tmp_path, force=True)
    assert names(tmp_path) == sorted(FILES)


def test_numbers_that_json_lacks_are_stored_as_standard_json(write):
    data = {"summary": {"burst_bps": math.nan}, "vary": [math.inf, -math.inf, 'a "NaN" \\', "Infinity"]}
    text = json_text.dump(data)
    json.loads(text, parse_constant=pytest.fail)
    assert json_text.read(write(text)) == data


def test_neither_a_run_nor_an_export_replaces_what_was_read(day, write, tmp_path):
    sites = write("x,y,owner\n0,0,us\n500,0,them\n", "sites.csv")
    result = simhet.run(TINY | {"network": {"layout": {"kind": "file", "path": sites}}})
    with pytest.raises(simhet.InputError, match=r"sites\.csv"):
        export(result, tmp_path, force=True)
    assert "owner" in sites.read_text()
    again = TINY | {"network": {"layout": {"kind": "file", "path": day / "sites.parquet"}}}
    with pytest.raises(simhet.InputError, match=r"sites\.parquet, so not even --force"):
        simhet.run(again, day, force=True)
    with pytest.raises(simhet.InputError, match=r"scenario\.yaml, so not even --force"):
        simhet.run(day / "scenario.yaml", day, seed=5, force=True)
    assert simhet.run(day / "scenario.yaml", day, force=True).complete


@pytest.mark.parametrize("at", [0.5, 1])
def test_sigterm_keeps_what_was_simulated_also_when_it_comes_twice(tmp_path, at):
    def stop(share):
        for _ in range(2 * (share == at)):
            signal.raise_signal(signal.SIGTERM)

    with pytest.raises(KeyboardInterrupt):
        simhet.run(TINY, tmp_path, progress=stop)
    assert open_result(tmp_path).summary["duration_s"] == pytest.approx(20 * at, abs=0.1)
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_an_empty_ratio_is_not_compared(runs):
    with pytest.warns(simhet.SimhetWarning, match="same traffic"):
        table = analysis.compare(runs[0], simhet.run(TINY | {"traffic": "none"})).set_index("metric")
    assert table.loc[["energy_per_bit_j", "unserved_share"], ["b", "difference"]].isna().all(axis=None)
    assert table.relative["served_bits"] == -1


@pytest.mark.parametrize("method", ["write", "result"])
def test_no_further_ctrl_c_stops_the_writing(tmp_path, monkeypatch, method):
    usual = getattr(Collector, method)

    def press_and_go_on(*arguments):
        for _ in range(3):
            signal.raise_signal(signal.SIGINT)
        return usual(*arguments)

    monkeypatch.setattr(Collector, method, press_and_go_on)
    monkeypatch.setattr("simhet.sim.recorder.BATCH_ROWS", 100)
    with pytest.raises(KeyboardInterrupt):
        simhet.run(
            TINY | {"record": {"interval": 1}},
            tmp_path,
            progress=lambda share: share == 0.5 and signal.raise_signal(signal.SIGINT),
        )
    kept = open_result(tmp_path)
    assert not kept.complete
    assert kept.cells.energy_j.sum() == pytest.approx(kept.summary["energy_j"])
    assert kept.summary["energy_j"] > 0


def test_force_keeps_a_users_files_in_the_baselines_folder(tmp_path):
    compared = TINY | {"baseline": {"power.backoff_db": 0}}
    simhet.run(compared, tmp_path)
    (tmp_path / "baseline/notes.txt").write_text("mine")
    for scenario, files in ((compared, FILES), (TINY, []), (compared, FILES)):
        simhet.run(scenario, tmp_path, force=True)
        assert names(tmp_path / "baseline") == sorted([*files, "notes.txt"])


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
def test_replaced_files_keep_their_permissions(runs, day):
    modes = {"cells.parquet": 0o600, "manifest.json": 0o440, "mine.txt": 0o664}
    for name, mode in modes.items():
        (day / name).touch()
        (day / name).chmod(mode)
    runs[1].save(day, force=True)
    with disk.whole(day / "mine.txt") as partial:
        partial.write_text("new")
    assert {name: (day / name).stat().st_mode & 0o777 for name in modes} == modes


def test_a_baseline_opens_after_a_stop_among_its_moves(tmp_path, monkeypatch):
    def replace(path, target, usual=Path.replace):
        if target == tmp_path / "baseline/manifest.json":
            raise SystemExit
        return usual(path, target)

    compared = TINY | {"baseline": {"power.backoff_db": 0}}
    simhet.run(compared, tmp_path)
    new = simhet.run(compared, seed=2)
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Path, "replace", replace)
        new.save(tmp_path, force=True)
    assert simhet.load(tmp_path).baseline.cells.equals(new.baseline.cells)
