"""Runs that fail, real kills, and a real Dask cluster on the loopback interface."""

import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time

import plain
import psutil
import pytest
import yaml
from pandas.testing import assert_frame_equal

import simhet


def eventually(condition):
    deadline_s = time.monotonic() + 200
    while not (value := condition()):
        assert time.monotonic() < deadline_s
        time.sleep(0.02)
    return value


def waiting_pid(gate):
    return eventually(lambda: dict(gate.started()).get("wait"))


def is_gone(pid):
    with contextlib.suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


@pytest.fixture
def start(tmp_path):
    """Starts `python -m ...`, and kills it at the end of the test."""
    with contextlib.ExitStack() as stack:

        def started(*arguments, cwd=tmp_path, stderr=subprocess.DEVNULL):
            line, env = [sys.executable, "-m", *map(str, arguments)], os.environ | {"TMPDIR": str(cwd)}
            process = subprocess.Popen(line, cwd=cwd, env=env, stderr=stderr, text=True, process_group=0)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield started


def test_a_failed_run_and_a_killed_worker_are_reported_and_the_others_finish(gate, start, tmp_path):
    (tmp_path / "s.yaml").write_text(yaml.safe_dump(gate.study("a", "fail", "wait", "b")))
    gate.closed.touch()
    study = start("simhet", "study", "s.yaml", "--out", "out", "--workers", 1, stderr=subprocess.PIPE)
    os.kill(waiting_pid(gate), signal.SIGKILL)
    said = study.communicate()[1]
    assert study.returncode == 1
    assert "controller.mode=wait, seed=1: Its worker was killed" in said
    assert "ZeroDivisionError('no luck')" in said
    assert "Traceback" not in said
    with pytest.warns(simhet.SimhetWarning, match="2 of 4 runs are not done"):
        first = simhet.load_study(tmp_path / "out")
    assert list(first.runs.status) == ["done", "failed", "failed", "done"]
    assert list(first.differences("energy_j").n) == [1, 0, 0, 1]

    gate.closed.unlink()
    with pytest.warns(simhet.SimhetWarning, match="no luck"):
        second = simhet.run_study(tmp_path / "s.yaml", tmp_path / "out", workers=1)
    assert [mode for mode, _ in gate.started()[4:]] == ["fail", "wait"]
    assert second.runs.energy_j[2] == first.runs.energy_j[0]


@pytest.mark.parametrize("ctrl_c", [False, True])
def test_a_killed_study_leaves_no_worker_and_resumes(gate, start, tmp_path, ctrl_c):
    (tmp_path / "s.yaml").write_text(yaml.safe_dump(gate.study("a", "b", "wait", "c")))
    gate.closed.touch()
    study = start("simhet", "study", "s.yaml", "--out", "out", "--workers", 1)
    worker = waiting_pid(gate)
    eventually(lambda: len(list(tmp_path.glob("out/finished/[!.]*"))) == 2)
    os.killpg(study.pid, signal.SIGINT) if ctrl_c else study.kill()
    assert study.wait() == (130 if ctrl_c else -signal.SIGKILL)
    eventually(lambda: is_gone(worker))
    with pytest.warns(simhet.SimhetWarning, match="Not run yet"):
        simhet.load_study(tmp_path / "out")
    gate.closed.unlink()
    assert simhet.run_study(tmp_path / "s.yaml", tmp_path / "out", workers=1).complete
    assert [mode for mode, _ in gate.started()] == ["a", "b", "wait", "wait", "c"]


def test_dask_needs_no_shared_disk_survives_a_kill_and_gives_the_same_results(gate, start, tmp_path):
    pytest.importorskip("distributed", reason="the cluster extra is not installed")
    private = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    (home := tmp_path / "cluster").mkdir()
    card = home / "scheduler.json"
    start("dask", "scheduler", *private, "--port", 0, "--scheduler-file", card, cwd=home)
    options = ("--scheduler-file", card, "--nthreads", 1, "--no-nanny")
    workers = [start("dask", "worker", *private, *options, cwd=home) for _ in range(2)]

    case = shutil.copytree(plain.CASES / "replay", tmp_path / "case")
    study = gate.study("wait", "a", "b", "c")
    study |= {"scenario": case / "scenario.yaml", "set": {"controller": study["scenario"]["controller"]}}
    del study["set"]["controller"]["mode"]
    local = simhet.run_study(study, tmp_path / "local", workers=1, traces=True)
    (gate.folder / "started").write_text("")
    gate.closed.touch()

    def meddle(over, _):
        if over == 0:
            shutil.rmtree(case)  # so a worker can have the files only from its job
        if over == 1:
            next(worker for worker in workers if worker.pid == waiting_pid(gate)).kill()
            gate.closed.unlink()

    address = json.loads(eventually(lambda: card.exists() and card.read_text()))["address"]
    with sys.modules["distributed"].Client(address) as client:
        client.wait_for_workers(2, timeout=200)
    remote = simhet.run_study(study, tmp_path / "remote", scheduler=address, traces=True, progress=meddle)
    assert_frame_equal(remote.runs, local.runs, check_exact=True)
    assert {pid for _, pid in gate.started()} == {worker.pid for worker in workers}
    there, here = remote.result(local.runs.run[0]), local.result(local.runs.run[0])
    assert_frame_equal(there.cells, here.cells, check_exact=True)
    assert str(case / "calls.csv") in there.manifest["inputs"]
    assert there.scenario.traffic.path == case / "calls.csv"

    own = {
        "scenario": {"duration": 1},
        "vary": {"controller": [lambda seen: 3, {"kind": "fixed", "offset_db": 3}]},
    }
    runs = simhet.run_study(own, tmp_path / "own", scheduler=address).runs
    assert runs.energy_j[0] == runs.energy_j[1]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_while_workers_load_is_quiet(gate, start, tmp_path, stop):
    def is_loading(process):
        with contextlib.suppress(psutil.Error):
            return "LokyProcess" in str(process.cmdline()) and process.cpu_times().user > 0.02

    (tmp_path / "s.yaml").write_text(yaml.safe_dump(gate.study("wait")))
    gate.closed.touch()
    study = start("simhet", "study", "s.yaml", "--out", "out", stderr=subprocess.PIPE)
    worker = eventually(lambda: next(filter(is_loading, psutil.Process(study.pid).children()), None))
    os.killpg(study.pid, stop)
    said = study.communicate()[1]
    assert (study.returncode, said.splitlines()[-1]) == (130, "Stopped. The same command resumes the study.")
    assert "Traceback" not in said
    assert is_gone(worker.pid)


@pytest.mark.parametrize("address", ["", "nonsense://127.0.0.1:{port}", "tls://127.0.0.1:{port}"])
def test_a_bad_address_is_an_input_error(tmp_path, address):
    pytest.importorskip("distributed", reason="the cluster extra is not installed")
    with socket.socket() as own, pytest.raises(simhet.InputError, match="dask scheduler"):
        own.bind(("127.0.0.1", 0))
        simhet.run_study({"scenario": {}}, tmp_path, scheduler=address.format(port=own.getsockname()[1]))
