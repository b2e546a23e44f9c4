"""How much faster two workers are than one. It needs two idle cores: python analysis/study_scaling.py"""

import tempfile
import time

import pandas as pd

import simhet


def timed(workers: int, duration: str) -> tuple[float, pd.DataFrame]:
    plan = {
        "set": {"duration": duration},
        "vary": {"controller.period": ["60s", "5min"], "traffic.demand_kbps": [300, 400]},
        "replications": 4,
    }
    with tempfile.TemporaryDirectory() as folder:
        start_s = time.perf_counter()
        runs = simhet.run_study(plan, folder, workers=workers).runs
        return time.perf_counter() - start_s, runs


timed(1, "2min")  # compiles the kernels, if they are not cached yet
(one_s, one), (two_s, two) = timed(1, "6h"), timed(2, "6h")
assert one.equals(two), "the results differ"
print(
    f"{len(one)} runs: {one_s:.1f} s on one worker, {two_s:.1f} s on two: {one_s / two_s:.2f} times as fast"
)
