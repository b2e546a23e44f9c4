import importlib
import math
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import simhet

SCENARIO = {
    "duration": 30,
    "radio": {"path_loss": {"kind": "slope", "db_per_decade": 35}, "shadowing_db": 0},
    "traffic": {"kind": "row", "ues": 4},
    "controller": {"kind": "ramp", "period": "10s", "db_per_tick": 2},
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    home = tmp_path_factory.mktemp("plugin")
    source = shutil.copytree(Path(__file__).parent / "package", home / "source")
    offline = [
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
        "--no-cache-dir",
        "--disable-pip-version-check",
    ]
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *offline, "--target", home / "site", source], check=True
    )
    return home / "site"


@pytest.fixture
def installed(site, monkeypatch):
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site))
    yield
    sys.modules.pop("simhet_tiny", None)


def test_named_parts_get_their_settings_and_equal_those_passed_from_python(installed, tmp_path):
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump(SCENARIO))
    scenario = simhet.load_scenario(tmp_path / "mine.yaml")
    assert "simhet_tiny" not in sys.modules  # a scenario file is data
    named = simhet.run(scenario)
    assert [offsets_db[0] for offsets_db in named.decisions.offsets_db] == [0, 2, 4]
    assert named.ues.arrival_s.tolist() == [0, 1, 2, 3]
    assert simhet.take_snapshot(scenario).gain_db[0, 0] == pytest.approx(-40 - 35 * math.log10(100))

    tiny = importlib.import_module("simhet_tiny")
    radio = {"path_loss": lambda *link: tiny.slope(*link, db_per_decade=35), "shadowing_db": 0}
    bare = {"duration": 30, "radio": radio, "traffic": "none", "controller": {"period": 10}}
    passed = simhet.run(bare, controller=tiny.Ramp(10, 2), traffic=lambda sim, rng: tiny.row(sim, rng, 4))
    assert passed.summary == named.summary
    assert passed.manifest["from_python"] == ["Ramp", "<lambda>", "<lambda>"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"controller.db_per_tik": 1}, '"ramp".*Did you mean "db_per_tick"'),
        ({"controller.db_per_tick": -1}, '"ramp", db_per_tick: .*greater than or equal to 0'),
        ({"traffic.ues": "many"}, '"row", ues: .*integer'),
        ({"controller": "gives_up"}, '"gives_up", after_s: Field required'),
        ({"controller": "absent"}, '"absent" cannot be loaded'),
        ({"controller.kind": "rampe"}, 'Did you mean "ramp"'),
    ],
)
def test_bad_settings_are_refused_before_the_run(installed, changes, message):
    with pytest.raises(simhet.InputError, match=message):
        simhet.Simulation(simhet.load_scenario(SCENARIO, changes))


def test_a_failing_plug_in_is_named_and_its_trace_opens_without_it(installed, site, tmp_path):
    scenario = SCENARIO | {"controller": {"kind": "gives_up", "period": 10, "after_s": 15}}
    with pytest.raises(simhet.RunError, match='"gives_up" failed at 20 s'):
        simhet.run(scenario, tmp_path)
    sys.path.remove(str(site))
    with pytest.warns(simhet.SimhetWarning, match="stopped at 20 s"):
        assert simhet.load(tmp_path).scenario.controller.kind == "gives_up"


def test_a_study_varies_a_plug_ins_setting(installed, tmp_path):
    study = simhet.run_study(
        {"scenario": SCENARIO, "vary": {"controller.db_per_tick": [0, 9]}}, tmp_path, workers=1
    )
    alone = [simhet.run(simhet.load_scenario(SCENARIO, {"controller.db_per_tick": db})) for db in (0, 9)]
    assert study.runs.energy_j.tolist() == pytest.approx([result.summary["energy_j"] for result in alone])
    assert study.runs.offset_changes.tolist() == [0, 28]


@pytest.mark.parametrize(
    ("host", "module", "package"),
    [("gym", "gymnasium", "gymnasium"), ("aimm", "AIMM_simulator", "aimm-simulator")],
)
def test_a_missing_extra_gives_one_line_with_the_command(monkeypatch, host, module, package):
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.delitem(sys.modules, f"simhet.hosts.{host}", raising=False)
    with pytest.raises(ImportError, match=rf'^[^\n]*pip install "{package}"$') as caught:
        importlib.import_module(f"simhet.hosts.{host}")
    assert isinstance(caught.value, simhet.SimhetError)
