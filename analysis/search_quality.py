"""How close the searches come to the best known offsets, and how often they find the proven optimum.

Run as `python analysis/search_quality.py [DROPS]`. The seeds start at 1001.
"""

import sys
from itertools import chain

import loky
import pandas as pd

import simhet

METHODS = ("tso", "paper", "best_uniform")
LONG_STEPS = 2500


def compare(hexagons, demands_kbps, drops):
    def one_drop(seed):
        return list(rows_of(hexagons, demands_kbps, seed))

    return chain(*loky.get_reusable_executor().map(one_drop, range(1001, 1001 + drops)))


def rows_of(hexagons, demands_kbps, seed):
    changes = {"seed": seed, "network.layout.hexagons": hexagons}
    network = simhet.take_snapshot(simhet.load_scenario("paper-snapshot", changes))
    for demand_kbps in demands_kbps:
        snapshot = network.with_demand(demand_kbps * 1e3)
        found = {method: simhet.optimize_offsets(snapshot, method=method) for method in METHODS}
        if hexagons == 3:
            rivals = [simhet.optimize_offsets(snapshot, method="exact")]
        else:
            steps = max(LONG_STEPS, 2 * len(found["tso"].history))
            rivals = [simhet.optimize_offsets(snapshot, seed=k, steps=steps) for k in (1, 2)]
        known_w = [one.total_w for one in (*rivals, *found.values()) if one.feasible]
        for method, one in found.items() if known_w else ():
            above = 100 * (one.total_w / min(known_w) - 1) if one.feasible else None
            yield {"method": method, "kbps": demand_kbps, "above": above, "solves": one.solves}


def table(rows):
    return (
        pd.DataFrame(rows)
        .groupby(["method", "kbps"])
        .agg(
            known=("above", "size"),
            feasible=("above", "count"),
            optimal=("above", lambda above: (above < 1e-6).sum()),
            within_a_thousandth=("above", lambda above: (above < 0.1).sum()),
            median_percent=("above", "median"),
            worst_percent=("above", "max"),
            solves=("solves", "median"),
        )
        .round(2)
        .to_string()
    )


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 40
    print(f"{count} drops of the paper's network, against the best known")
    print(table(compare(7, (350, 450, 550), count)), flush=True)
    print(f"\n{count // 4} drops of three hexagons, against the proven optimum")
    print(table(compare(3, (450, 650), count // 4)))
