"""Editing kernels: the cache notices, and they run as plain Python."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import simhet
from simhet.model import compiled

RUN = """import simhet
changes = {"duration": 240, "traffic.mean_ues": 12, "traffic.hotspots": [], "traffic.mobility": {"step": 60},
    "network.layout.rings": 0, "network.layout.wrap_around": False, "handover.time_to_trigger": 1,
    "controller.period": 120, "controller.samples": 4, "controller.steps": 5, "baseline": None}
print(simhet.run(simhet.load_scenario("district", changes)).summary["site_energy_j"])
"""


def test_a_run_without_the_compiler_gives_the_same_energy():
    plain_j, compiled_j = (
        float(
            subprocess.check_output([sys.executable, "-c", RUN], env=os.environ | {"NUMBA_DISABLE_JIT": flag})
        )
        for flag in "10"
    )
    assert plain_j == pytest.approx(compiled_j, rel=1e-9)


def test_an_edit_reaches_a_cached_kernel_of_another_file(tmp_path):
    package = tmp_path / "simhet"
    shutil.copytree(Path(simhet.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    head = "from simhet.model.compiled import kernel\n"
    (package / "inner.py").write_text(
        head + "from simhet.size import SIZE\n@kernel()\ndef inner(): return SIZE"
    )
    (package / "outer.py").write_text(
        head + "from simhet import inner\n@kernel()\ndef f(): return inner.inner()"
    )
    for size in (1, 22):
        (package / "size.py").write_text(f"SIZE = {size}")
        line = [sys.executable, "-c", "from simhet.outer import f; print(f())"]
        assert int(subprocess.check_output(line, cwd=tmp_path)) == size


def test_the_search_is_compiled_again_when_the_rate_formula_changes(tmp_path, monkeypatch):
    shutil.copytree(Path(simhet.__file__).parent, tmp_path / "simhet", ignore=shutil.ignore_patterns("*.nb?"))
    monkeypatch.setattr(compiled, "_ROOT", tmp_path)
    checksum = compiled._checksum.__wrapped__
    before = checksum("simhet.search.pricing"), checksum("simhet.radio.shadowing")
    with (tmp_path / "simhet/model/cell.py").open("a") as file:
        file.write("# edited")
    assert checksum("simhet.search.pricing") != before[0]
    assert checksum("simhet.radio.shadowing") == before[1]
