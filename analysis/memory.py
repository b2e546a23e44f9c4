"""The peak memory of `simhet run --out`, beside what `simhet check` estimates. Linux only."""

import os
import subprocess
import sys
import tempfile

import simhet
from simhet.scenario.building import build
from simhet.scenario.limits import MEMORY

SIZES = [
    (7, 200, "tso"),
    (7, 100_000, "fixed"),
    (300, 20_000, "fixed"),
    (300, 20_000, "tso"),
    (1500, 3000, "fixed"),
]

print("Hexagons  UEs      Controller  Estimated MB  Measured MB")
for hexagons, ues, controller in SIZES:
    traffic = {"kind": "static", "ues": ues, "demand_kbps": min(400, 8000 * hexagons / ues)}
    keys = {"duration": 1, "network": {"layout": {"hexagons": hexagons}}, "traffic": traffic}
    scenario = simhet.load_scenario(keys | {"controller": controller})
    with tempfile.TemporaryDirectory() as folder, tempfile.NamedTemporaryFile("w", suffix=".yaml") as file:
        print(scenario.to_yaml(), file=file, flush=True)
        line = [sys.executable, "-m", "simhet", "run", file.name, "--out", folder]
        run = subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(run.pid, 0)
    assert status == 0
    estimated_mb, measured_mb = build(scenario).size[MEMORY], usage.ru_maxrss * 1024 / 1e6
    print(f"{hexagons:<8}  {ues:<7}  {controller:<10}  {estimated_mb:12.0f}  {measured_mb:11.0f}", flush=True)
