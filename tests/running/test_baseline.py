"""A run with a baseline: against two plain runs, in one process and in two, and when it is stopped."""

import contextlib
import json
import pickle
import signal
import subprocess
import sys
import time
from unittest import mock

import psutil
import pytest
from pandas.testing import assert_frame_equal

import simhet
from simhet import analysis
from simhet.result import TABLES
from simhet.running import baseline, workers

CHANGES = {"controller": "zero_offset", "power.backoff_db": 0}
SCENARIO = {
    "duration": 120,
    "record": {"interval": 30},
    "traffic": {"mean_ues": 20, "holding_time": 30},
    "power": {"target_load": 0.8, "backoff_db": 10},
    "controller": {"kind": "tso", "period": 40, "levels_db": ["off", 0, 6], "objective": "site"},
    "site_power": {"small": {"type": "tr38864", "full_w": 0.2}},
    "tariff": {"price_per_kwh": 0.25, "currency": "EUR", "co2_g_per_kwh": 400},
    "baseline": CHANGES,
}


def same_tables(a, b):
    for table in TABLES:
        assert_frame_equal(getattr(a, table), getattr(b, table), check_exact=True)


@pytest.fixture(scope="module")
def both():
    return simhet.run(SCENARIO)


@pytest.fixture
def beside(monkeypatch):
    """Even a short run gets a worker."""
    monkeypatch.setattr(baseline.Baseline, "_is_long", lambda *_: True)
    monkeypatch.setattr(baseline, "has_room", lambda: True)


def workers_of(pid=None):
    found = []
    for child in psutil.Process(pid).children():
        with contextlib.suppress(psutil.NoSuchProcess):
            found += [child] * ("LokyProcess" in str(child.cmdline()))
    return found


def test_the_saving_is_the_difference_of_two_plain_runs(both):
    alone = simhet.load_scenario(SCENARIO, {"baseline": None})
    run, before = simhet.run(alone), simhet.run(simhet.load_scenario(alone, CHANGES))
    assert (run.baseline, run.saving) == (None, None)
    same_tables(both, run)
    same_tables(both.baseline, before)
    saved_kwh = (before.cells.site_energy_j.sum() - run.cells.site_energy_j.sum()) / 3.6e6
    saving, share = both.saving, 1 - run.summary["site_energy_j"] / before.summary["site_energy_j"]
    assert min(saved_kwh, run.summary["switches"]) > 0
    assert [saving.kwh, saving.share, saving.cost, saving.co2_kg] == pytest.approx(
        [saved_kwh, share, 0.25 * saved_kwh, 0.4 * saved_kwh]
    )
    worst = run.cells.loc[run.cells.burst_bps.idxmin()]
    assert (saving.worst_cell, saving.worst_time_s) == (worst.cell, worst.time_s)
    lowest = [before.cells.burst_bps.min(), worst.burst_bps]
    assert saving.table.loc["worst_burst_bps", ["baseline", "run"]].tolist() == lowest
    assert saving.table.change["switches_per_cell_day"] == pytest.approx(run.summary["switches"] * 720 / 14)


def test_a_saving_is_never_shown_without_its_price(both, command, tmp_path):
    (tmp_path / "s.yaml").write_text(json.dumps(SCENARIO))
    said = command("run", "s.yaml").stdout
    assert said.split()[:3:2] == ["Saved", "kWh"]
    assert float(said.split()[1]) == pytest.approx(both.saving.kwh, rel=1e-3)
    for text in (said, repr(both.saving), both._repr_html_()):
        assert all(word in text for word in ("EUR", "Unserved", "5th percentile", "Switches per day", "40%"))
        assert "urst" not in text
    kept = [both.summary[name] / both.baseline.summary[name] for name in ("download_bps", "download_p5_bps")]
    shown = [float(word[:-1]) / 100 for word in said.splitlines()[1].split() if word.endswith("%")]
    assert shown == pytest.approx(kept, rel=5e-3)


@pytest.mark.parametrize(
    ("changes", "rests", "overstated"),
    [
        ({}, True, True),
        ({"baseline": {"controller": "zero_offset"}}, False, False),
        ({"radio.carriers": [{"name": "L", "mhz": 1800, "reference_share": 0.1}]}, True, False),
        ({"power.backoff_db": 0, "baseline": {"power.target_load": 0.5}}, False, False),
        (
            {
                "power.backoff_db": 0,
                "controller": {"kind": "plan", "data": {"time_s": [0], "cell": ["M1"], "backoff_db": [3]}},
            },
            True,
            True,
        ),
    ],
    ids=["back-off", "same power", "reference signals", "fixed power", "plan"],
)
def test_a_caveat_is_printed_only_where_it_applies(changes, rests, overstated):
    said = str(simhet.run(simhet.load_scenario(SCENARIO, changes | {"duration": 30})).saving)
    assert ("40%:" in said, "overstated for LTE" in said) == (rests, overstated)


def test_a_loss_is_called_one():
    reversed_roles = SCENARIO | {"controller": "zero_offset", "baseline": {"site_power.macro.idle_w": 100}}
    saving = simhet.run(reversed_roles).saving
    assert saving.kwh == pytest.approx(-7 * 6 * 30 * 120 / 3.6e6)
    assert str(saving).startswith("Used 0.042 kWh more")


def test_it_is_streamed_saved_pickled_and_replaced_with_the_result(both, tmp_path):
    streamed = simhet.run(SCENARIO, tmp_path / "a")
    streamed.save(tmp_path / "b")
    for again in (streamed, simhet.load(tmp_path / "b"), pickle.loads(pickle.dumps(streamed))):
        same_tables(again.baseline, both.baseline)
        assert again.saving == both.saving
    assert simhet.run(tmp_path / "b/scenario.yaml").saving == both.saving
    (tmp_path / "b/baseline/network.parquet").write_bytes(b"")
    with pytest.raises(simhet.InputError, match="missing or changed"):
        simhet.load(tmp_path / "b")
    assert simhet.run({"duration": 1}, tmp_path / "a", force=True).baseline is None
    assert not (tmp_path / "a/baseline").exists()


@pytest.mark.parametrize("streamed", [False, True])
def test_a_second_process_gives_the_same(both, beside, streamed, tmp_path, monkeypatch):
    sim, shares = simhet.Simulation(SCENARIO, baseline=True), []
    monkeypatch.setattr(sim._baseline._sim, "finish", None)  # so that running in turn would fail
    result = sim.finish(tmp_path if streamed else None, progress=shares.append)
    same_tables(result.baseline, both.baseline)
    assert not workers_of()
    assert (shares, shares[-1]) == (sorted(shares), 1)


def test_a_killed_worker_is_told_of_and_the_baseline_runs_in_turn(both, beside, tmp_path):
    with pytest.warns(simhet.SimhetWarning, match="not beside it. Its worker was killed"):
        result = simhet.run(SCENARIO, tmp_path, progress=lambda _: [own.kill() for own in workers_of()])
    assert result.saving == both.saving


@pytest.mark.parametrize("step", ["__init__", "submit"])
def test_a_worker_that_cannot_start_is_told_of(both, beside, step, monkeypatch):
    monkeypatch.setattr(workers.loky.ProcessPoolExecutor, step, mock.Mock(side_effect=OSError("no room")))
    with pytest.warns(simhet.SimhetWarning, match="could not start: no room"):
        assert simhet.run(SCENARIO).saving == both.saving


def test_a_file_that_is_edited_meanwhile_does_not_reach_the_baseline(beside, write):
    calls = "start_s,end_s,x_m,y_m,demand_kbps\n0,60,50,0,{}\n"
    traffic = {"kind": "replay", "path": write(calls.format(100))}
    sim = simhet.Simulation(SCENARIO | {"traffic": traffic}, baseline=True)
    write(calls.format(900))
    with pytest.warns(simhet.SimhetWarning, match="An input file changed"):
        assert sim.finish().baseline.summary["offered_bits"] == pytest.approx(6e6)


def test_an_error_in_the_worker_is_raised_with_no_second_run(beside, tmp_path, monkeypatch):
    def fail(*_):
        raise simhet.RunError("No luck.")

    monkeypatch.setattr(baseline, "_run", fail)
    with pytest.raises(simhet.RunError, match=r"The baseline failed\. No luck") as failed:
        simhet.run(SCENARIO, tmp_path)
    assert failed.value.result.manifest["warnings"] == [baseline.UNFINISHED]


def test_one_core_starts_no_process(monkeypatch):
    monkeypatch.setenv("SIMHET_THREADS", "1")
    assert not workers.has_room()


def test_a_stop_during_the_baseline_leaves_nothing_that_looks_whole(tmp_path):
    def stop(share):
        if share > 0.7:
            signal.raise_signal(signal.SIGTERM)

    with pytest.raises(KeyboardInterrupt) as stopped:
        simhet.run(SCENARIO, tmp_path, progress=stop)
    kept = stopped.value.result
    assert (kept.complete, kept.saving, kept.summary["duration_s"]) == (False, None, 120)
    assert kept.manifest["warnings"] == [baseline.UNFINISHED]
    assert not (tmp_path / "baseline").exists()


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_no_process_outlives_a_script_without_a_main_guard(how, tmp_path):
    long = SCENARIO | {"duration": "10d", "controller": "fixed"}
    lines = [
        "import simhet.running.baseline",
        "simhet.running.baseline.has_room = lambda: True",
        "print(1, flush=True)",
    ]
    (tmp_path / "script.py").write_text("\n".join([*lines, f"simhet.run({long}, 'out')"]))
    options = {"cwd": tmp_path, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "script.py"], **options) as script:
        while script.poll() is None and not any(tmp_path.glob("out/.partial-*/baseline/.partial-*")):
            time.sleep(0.05)
        (child,) = workers_of(script.pid)
        script.send_signal(how)
        assert script.stdout.read() == b"1\n"
    with pytest.raises(psutil.NoSuchProcess):
        for _ in range(600):
            if child.status() == psutil.STATUS_ZOMBIE:
                raise psutil.ZombieProcess(child.pid)
            time.sleep(0.05)
    assert simhet.run(SCENARIO, tmp_path / "out", force=how == signal.SIGTERM).saving.kwh > 0


class Stepper:
    """Raises every offset by 1 dB at each decision."""

    level_db = 0

    def decide(self, seen):
        self.level_db += 1
        return self.level_db


def test_a_programs_controller_and_traffic_reach_the_baseline_afresh():
    def one_caller(sim, rng):
        sim.add_ue(rng.uniform(0, 100), 0, 1e5, name="mine")

    kept = simhet.run(
        SCENARIO | {"baseline": {"power.backoff_db": 0}}, controller=Stepper(), traffic=one_caller
    )
    assert [offsets[0] for offsets in kept.baseline.decisions.offsets_db] == [1, 2, 3]
    assert sorted(kept.baseline.ues.x_m) == sorted(kept.ues.x_m)
    replaced = simhet.run(SCENARIO, controller=Stepper())
    assert replaced.baseline.cells.offset_db.abs().max() == 0


def test_a_source_that_gives_the_baseline_other_ues_is_told():
    callers = iter([1, 2])

    def uneven(sim, rng):
        for _ in range(next(callers)):
            sim.add_ue(0, 0, 1e5)

    with pytest.warns(simhet.SimhetWarning, match="other traffic"):
        result = simhet.run(SCENARIO, traffic=uneven)
    assert "other traffic" in result.manifest["warnings"][0]


def test_a_peak_load_sizes_the_traffic_once_for_both_runs():
    network = {"layout": {"rings": 0}}
    given = {"duration": 60, "network": network, "traffic": {"peak_load": 0.2}, "controller": "fixed"}
    result = simhet.run(given | {"baseline": {"radio.rate": "lte"}})
    assert_frame_equal(result.baseline.ues[["arrival_s", "x_m"]], result.ues[["arrival_s", "x_m"]])


def test_a_fault_in_the_baseline_shows_before_anything_is_written(tmp_path):
    with pytest.raises(simhet.InputError, match=r'baseline: outages: there is no cell "X"'):
        simhet.run(SCENARIO | {"baseline": {"outages": [{"cell": "X"}]}}, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_study_does_not_run_its_scenarios_baseline_and_shows_the_price(both, command, tmp_path):
    study = {"scenario": SCENARIO, "vary": {"power.backoff_db": [0, 10]}, "warm_up": 30}
    (tmp_path / "s.yaml").write_text(json.dumps(study))
    said = command("study", "s.yaml", "--out", "out", "--traces", "--workers", 1).stdout
    header = said.split("Paired differences")[1].splitlines()[1]
    assert all(
        word in header for word in ("Site %", "Unserved", "Download kept %", "5th pct. kept %", "Switches")
    )
    done = simhet.load_study(tmp_path / "out")
    trade = analysis.study_figure(done).axes[0].lines[0]
    assert trade.get_xdata() == pytest.approx(done.runs.download_bps / 1e6)
    assert trade.get_ydata() == pytest.approx(
        100 * (done.runs.site_energy_j / done.runs.site_energy_j[0] - 1)
    )
    row, cells = done.runs.iloc[1], both.cells.query("time_s >= 30")
    assert done.result(row.run).baseline is None
    assert row.burst_bps == pytest.approx(
        (cells.burst_bps * cells.served_bits).sum() / cells.served_bits.sum()
    )
    assert row.worst_burst_bps == cells.burst_bps.min()
    assert row.cost == pytest.approx(0.25 * cells.site_energy_j.sum() / 3.6e6)
