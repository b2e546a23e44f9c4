import sys

import pytest

PLUGIN = '''
import os
import time
from pathlib import Path


def gate(seen, *, folder: str, mode: str):
    """Notes each start of a run. It may then fail, or wait for as long as the file `closed` exists."""
    if seen.time_s == 0:
        with Path(folder, "started").open("a") as log:
            log.write(f"{mode} {os.getpid()}\\n")
        while mode == "wait" and Path(folder, "closed").exists():
            time.sleep(0.02)
        if mode == "fail":
            raise ZeroDivisionError("no luck")
    return 3
'''


class Gate:
    """An installed plug-in controller, through which tests see runs start and hold them up."""

    def __init__(self, folder):
        self.folder, self.closed, self.source = folder, folder / "closed", folder / "study_gate.py"
        info = folder / "study_gate-1.0.dist-info"
        info.mkdir(parents=True)
        (info / "METADATA").write_text("Metadata-Version: 2.1\nName: study-gate\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text("[simhet.controllers]\ngate = study_gate:gate\n")
        self.source.write_text(PLUGIN)
        (folder / "started").touch()

    def study(self, *modes):
        controller = {"kind": "gate", "folder": str(self.folder)}
        scenario = {"duration": 20, "traffic": {"mean_ues": 20}, "controller": controller | {"mode": ""}}
        return {"scenario": scenario, "vary": {"controller.mode": list(modes)}}

    def started(self):
        """The mode and the process id of each run so far."""
        lines = (self.folder / "started").read_text().splitlines()
        return [(mode, int(pid)) for mode, pid in map(str.split, lines)]


@pytest.fixture
def gate(tmp_path, monkeypatch):
    made = Gate(tmp_path / "plugin")
    monkeypatch.syspath_prepend(made.folder)
    monkeypatch.setenv("PYTHONPATH", str(made.folder), prepend=":")
    yield made
    sys.modules.pop("study_gate", None)
