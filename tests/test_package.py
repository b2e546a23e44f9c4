import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_wheel_holds_every_file_and_finds_its_scenarios(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in ("simhet", "scenarios"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    wanted = {path.relative_to(source).as_posix() for path in source.rglob("*") if path.is_file()}
    for name in ("setup.cfg", "pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation", source], check=True)
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        assert {name.replace("scenarios/", "simhet/bundled/") for name in wanted} <= set(wheel.namelist())
        wheel.extractall(site)
    code = "import simhet.bundled as b; print(b.__file__, simhet.load_scenario('paper-day').duration)"
    env = os.environ | {"PYTHONPATH": str(site)}
    said = subprocess.check_output(
        [sys.executable, "-c", f"import simhet; {code}"], cwd=tmp_path, env=env, text=True
    )
    assert said.split() == [str(site / "simhet/bundled/__init__.py"), "86400.0"]
