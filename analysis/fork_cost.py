"""What a fork costs at noon of district, in CPU time: python analysis/fork_cost.py"""

import time

import numpy as np

import simhet

NOON_S = 12 * 3600
sim = simhet.Simulation("district")
sim.run(until=NOON_S)
spent_s = []
for seed in range(9):
    began_s = time.process_time()
    fork = sim.fork(seed)
    forked_s = time.process_time()
    fork.run(until=NOON_S + 900)
    spent_s.append((forked_s - began_s, time.process_time() - forked_s))
fork_ms, run_ms = 1000 * np.median(spent_s, axis=0)
print(f"Medians of nine: a fork takes {fork_ms:.0f} ms, and its next 15 minutes take {run_ms:.0f} ms")
