"""The kernels in the places where compiled code tends to break."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import plain
import pytest
from numpy.testing import assert_array_equal

import simhet
from simhet.model import compiled

SOLVE = """import numpy as np, simhet.model.arrays
print(simhet.model.arrays.linear(np.array([-40.0]))[0])"""
POOLS = """
import multiprocessing, numpy as np, simhet, simhet.model.compiled
simhet.model.compiled.LINKS_PER_THREAD = 10
def solve(_):
    gain_db = np.random.default_rng(0).uniform(-150, -90, (200, 80))
    return simhet.solve_power(simhet.Snapshot(gain_db, 1e4, 20, 1, False, 1e-15, 1e6)).total_w
if __name__ == "__main__":
    totals_w = {solve(0)}
    for method in multiprocessing.get_all_start_methods():
        with multiprocessing.get_context(method).Pool(2) as pool:
            totals_w.update(pool.map(solve, range(2)))
    print(len(totals_w))
"""


def test_the_thread_count_changes_no_bit(monkeypatch):
    snapshot = plain.random_snapshot(1, 30, 60, 500, 2e5)
    in_one_call = simhet.solve_power(snapshot, 3)
    monkeypatch.setattr(compiled, "LINKS_PER_THREAD", 100)
    monkeypatch.setenv("SIMHET_THREADS", "1")
    alone = simhet.solve_power(snapshot, 3)
    assert_array_equal(alone.power_w, in_one_call.power_w)
    monkeypatch.setenv("SIMHET_THREADS", "3")
    assert_array_equal(simhet.solve_power(snapshot, 3).power_w, alone.power_w)
    monkeypatch.setenv("SIMHET_THREADS", "many")
    with pytest.raises(simhet.InputError, match="SIMHET_THREADS"):
        simhet.solve_power(snapshot, 3)


def test_pools_started_after_a_threaded_solve_finish(tmp_path):
    (tmp_path / "pools.py").write_text(POOLS)
    env = os.environ | {"SIMHET_THREADS": "2"}
    assert (
        subprocess.check_output([sys.executable, tmp_path / "pools.py"], env=env, timeout=300).strip() == b"1"
    )


def test_workers_share_a_cold_cache_outside_an_unwritable_package(tmp_path):
    package = tmp_path / "simhet"
    shutil.copytree(Path(simhet.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "model" / "__pycache__").touch()  # a file in its place stops even root from writing there
    env = os.environ | {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home")}
    env.pop("NUMBA_CACHE_DIR", None)

    def start(**more):
        return subprocess.Popen(
            [sys.executable, "-c", SOLVE], cwd=tmp_path, env=env | more, stdout=-1, text=True
        )

    together = [start(), start()]
    assert [float(worker.communicate()[0]) for worker in together] == pytest.approx([1e-4] * 2)
    later = start(NUMBA_DEBUG_CACHE="1").communicate()[0]
    assert "data loaded" in later
    assert "data saved" not in later


def solved(cache, code=SOLVE, **more):
    env = os.environ | {"NUMBA_CACHE_DIR": str(cache)} | more
    return subprocess.check_output([sys.executable, "-c", code], env=env, text=True)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_made_anew(tmp_path, suffix):
    solved(tmp_path)
    for path in tmp_path.rglob(f"*.{suffix}"):
        path.write_bytes(path.read_bytes()[:40])
    assert float(solved(tmp_path)) == pytest.approx(1e-4)
    assert "data loaded" in solved(tmp_path, NUMBA_DEBUG_CACHE="1")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_cache_stops_nothing(tmp_path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))\n"
    assert float(solved(tmp_path, limit + SOLVE, PYTHONDONTWRITEBYTECODE="1")) == pytest.approx(1e-4)


RUN = """import simhet
print(simhet.run({"duration": 100, "controller": "fixed"}).cells.energy_j.to_numpy().tobytes().hex())
"""
VECTORS = """import re, numba, numpy as np
from simhet.model import association, cell, group, linear, tangent
row, rows, cells = np.ones(1), np.ones((20, 1)), np.zeros(1, np.int64)
nobody = group.Group(cells, np.zeros(2, np.int64), cells, rows, cells, 0)
single = np.ones((1, 1), np.float32)
for function, arguments in {
    association.best_cell: (association.Beacons(row, row, cells), row, row, cells),
    cell.needed_load: (rows, 0, 1, 1.0, 1.0),
    tangent.listen: (nobody, 0, rows, rows),
    tangent.couple: (nobody, 0, rows, rows),
    linear._eliminate: (rows, row, row, row),
    linear._relate: (rows, row, row, row, single, row),
    linear._sweep: (single, row, single[0]),
}.items():
    caller = numba.njit(lambda *given: function(*given))
    caller(*arguments)
    number = "float" if function is linear._sweep else "double"
    print(bool(re.search(rf"= (fadd|fmul).* <\\d+ x {number}>", caller.inspect_llvm(caller.signatures[0]))))
"""


def test_fresh_code_is_vectorised_and_rounds_as_cached_code_does(tmp_path):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    fresh, cached = (
        subprocess.check_output([sys.executable, "-c", code], env=env, text=True).split()
        for code in (RUN + VECTORS, RUN)
    )
    assert fresh[1:] == ["True"] * 7
    assert fresh[0] == cached[0]
