"""A host's SimPy model with simhet inside: a crowd streams video, and reacts to poor service.

A viewer who gets too little drops to a lower quality, and gives up if even the lowest stalls. The same crowd
is run twice: as stubborn viewers, and as viewers who react.

    python analysis/host_example.py
"""

import numpy as np
import pandas as pd
import simpy

import simhet

QUALITIES_BPS = (2e6, 1e6, 4e5)
VIEWERS, MATCH_S = 40, 600
SCENARIO = {"duration": MATCH_S, "traffic": {"mean_ues": 60}, "controller": {"period": "30s"}}


def viewer(env, sim, arrival_s, x_m, y_m, patience_s, reacts, gave_up):
    yield env.timeout(arrival_s)
    ue = sim.add_ue(x_m, y_m, QUALITIES_BPS[0], group="viewer")
    if not reacts:
        return
    for quality_bps in QUALITIES_BPS:
        sim.set_demand(ue, quality_bps)
        yield env.timeout(patience_s)
        while sim.served_bps(ue) >= 0.95 * quality_bps:
            yield env.timeout(patience_s)
    sim.remove_ue(ue)
    gave_up.append(ue)


def operator(sim, alarms):
    while True:
        cells = yield sim.next_overload()
        alarms.append((sim.now_s, cells))


def match(reacts):
    env, rng = simpy.Environment(initial_time=19 * 3600), np.random.default_rng(1)
    sim, gave_up, alarms = simhet.Simulation(SCENARIO, env), [], []
    for _ in range(VIEWERS):
        x_m, y_m = rng.normal((300, 0), 80)
        env.process(viewer(env, sim, rng.uniform(0, 300), x_m, y_m, rng.uniform(2, 10), reacts, gave_up))
    env.process(operator(sim, alarms))
    env.run(until=env.now + MATCH_S)
    return sim.result().summary | {"gave_up": len(gave_up), "alarms": len(alarms)}


if __name__ == "__main__":
    shown = ["energy_j", "unserved_share", "overload_s", "alarms", "gave_up"]
    print(pd.DataFrame([match(False), match(True)], ["stubborn", "reacting"])[shown])
