import signal
import subprocess
import sys
import time

import pandas as pd
import plain
import pytest

import simhet
from simhet.cli import terminal
from simhet.sim.recorder import BATCH_ROWS


def test_run_prints_a_summary_and_leaves_tables_and_a_figure(command, tmp_path):
    done = command("run", "paper-day", "--out", "a/b", "--seed", 3, "--set", "duration=2min")
    assert "Transmit energy" in done.stdout
    assert done.stderr.count("100%") == 1
    assert len(pd.read_parquet(tmp_path / "a/b/cells.parquet")) == 21
    assert (tmp_path / "a/b/energy.png").read_bytes().startswith(b"\x89PNG")
    assert simhet.load(tmp_path / "a/b").scenario.seed == 3
    assert "--force" in command("run", "paper-day", "--out", "a/b", status=2).stderr


@pytest.mark.parametrize(("setting", "message"), [("controller.perod=1", '"period"'), ("seed", "KEY=VALUE")])
def test_bad_input_exits_with_2_and_writes_nothing(command, tmp_path, setting, message):
    done = command("run", "paper-day", "--out", "out", "--set", setting, status=2)
    assert message in done.stderr
    assert (done.stdout, list(tmp_path.iterdir())) == ("", [])


def test_check_says_how_files_were_read(command):
    said = command("check", plain.CASES / "replay" / "scenario.yaml").stdout
    assert all(word in said for word in ("sites.csv", "calls.csv", "utf-8", "47 of 47"))


def test_a_printed_scenario_is_one_to_start_from(command, tmp_path):
    assert "paper-snapshot" in command("scenarios").stdout
    (tmp_path / "mine.yaml").write_text(command("scenarios", "paper-day").stdout)
    assert simhet.load_scenario(tmp_path / "mine.yaml") == simhet.load_scenario("paper-day")


def test_help_loads_no_heavy_library():
    code = "import sys, simhet.cli; print({'numpy', 'pandas', 'numba', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.fixture
def stopped(tmp_path):
    """Starts a long run, and sends it a signal once it has streamed some rows."""

    def stop(how):
        settings = ["--set", "duration=30d", "--set", "record.interval=1", "--set", "controller=fixed"]
        line = [sys.executable, "-m", "simhet", "run", "paper-day", "--out", tmp_path, *settings]
        # A test runner in the background may have been told to ignore Ctrl-C, and children inherit that.
        with subprocess.Popen(
            line, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
        ) as process:
            while process.poll() is None and not any(tmp_path.glob(".partial-*/cells.parquet")):
                time.sleep(0.05)
            process.send_signal(how)
        return process.returncode

    return stop


def test_ctrl_c_keeps_what_was_simulated(stopped, tmp_path):
    assert stopped(signal.SIGINT) == 130
    with pytest.warns(simhet.SimhetWarning, match="incomplete"):
        kept = simhet.load(tmp_path)
    assert kept.cells.offered_bits.sum() == pytest.approx(kept.ues.offered_bits.sum(), rel=1e-9)
    assert kept.summary["duration_s"] >= BATCH_ROWS // (21 + 2)  # the cells, and the books of UEs with none


def test_a_kill_leaves_nothing_that_loads_and_blocks_no_new_run(stopped, tmp_path):
    stopped(signal.SIGKILL)
    with pytest.raises(simhet.InputError, match="was killed"):
        simhet.load(tmp_path)
    assert simhet.run({"duration": 1}, tmp_path).complete
    assert not any(tmp_path.glob(".partial-*"))


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_init_leaves_no_half_draft_on_a_full_disk(write, tmp_path):
    import resource

    write("name,lat,lon\nA,50,8\nB,50.004,8.006\n")
    done = subprocess.run(
        [sys.executable, "-B", "-m", "simhet", "init", "table.csv"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (256, 256)),
    )
    assert "Cannot write" in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["table.csv"]


def test_progress_tells_the_end_once(capsys):
    with terminal.progress("Simulating") as progress:
        for share in (0.998, 1, 1):
            progress(share)
    assert capsys.readouterr().err == "Simulating 99%\nSimulating 100%\n"
