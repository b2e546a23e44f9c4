"""Two runs, side by side."""

import os
import warnings

import numpy as np
import pandas as pd

from simhet.errors import SimhetWarning
from simhet.result import Result, open_result
from simhet.result.ratios import without_empty_ratios
from simhet.result.saving import CLOSE

METRICS = (
    "energy_j",
    "site_energy_j",
    "cost",
    "co2_g",
    "energy_per_bit_j",
    "offered_bits",
    "served_bits",
    "unserved_share",
    "burst_bps",
    "worst_burst_bps",
    "overload_s",
    "blocked",
    "handovers",
    "offset_changes",
    "switches",
)


def compare(a: Result | str | os.PathLike, b: Result | str | os.PathLike) -> pd.DataFrame:
    """A row for each metric, with `difference` = b − a, and `relative` = b / a − 1.

    The runs are also paired interval by interval: `b_lower` and `b_higher` count those, of `intervals`
    in all, in which b was below or above a. It warns unless both runs saw the same traffic.
    """
    first, second = (run if isinstance(run, Result) else open_result(run) for run in (a, b))
    for doubt in _doubts(first, second):
        warnings.warn(doubt, SimhetWarning, stacklevel=2)
    networks = [_with_worst_burst(run) for run in (first, second)]
    summaries = pd.DataFrame([first.summary, second.summary], ["a", "b"])
    summaries["worst_burst_bps"] = [network.worst_burst_bps.min() for network in networks]
    # A run may have no tariff, and one of the first release has no burst rate and no switches.
    shared = first.summary.keys() & second.summary.keys()
    metrics = [metric for metric in METRICS if metric.removeprefix("worst_") in shared]
    table = without_empty_ratios(summaries)[metrics].T.rename_axis("metric")
    table["difference"] = (table.b - table.a).mask(np.isclose(table.a, table.b, rtol=CLOSE, atol=0), 0)
    table["relative"] = table.difference / table.a.where(table.a != 0)
    of_a, of_b = (rows[metrics] for rows in _paired(*networks))
    table["intervals"] = len(of_a)
    table["b_lower"], table["b_higher"] = (of_b < of_a * (1 - CLOSE)).sum(), (of_b > of_a * (1 + CLOSE)).sum()
    return table.reset_index()


def _with_worst_burst(run: Result) -> pd.DataFrame:
    """The network's table, with the lowest burst rate of any cell in each interval."""
    if "burst_bps" not in run.summary:
        return run.network.assign(burst_bps=np.nan, worst_burst_bps=np.nan)
    lowest = pd.concat(batch.groupby("time_s").burst_bps.min() for batch in run._batches("cells"))
    return run.network.assign(worst_burst_bps=run.network.time_s.map(lowest.groupby(level=0).min()))


def _paired(*networks: pd.DataFrame) -> list[pd.DataFrame]:
    """Each run's metrics between the interval edges that the runs share."""
    ends_s = [(network.time_s + network.duration_s).round(7).to_numpy() for network in networks]
    shared_s, paired = np.intersect1d(*ends_s), []
    for network, own_s in zip(networks, ends_s, strict=True):
        weighted = network.assign(burst_bps=network.burst_bps * network.served_bits)
        groups = weighted.groupby(np.searchsorted(shared_s, own_s))
        sums = groups.sum().assign(worst_burst_bps=groups.worst_burst_bps.min()).iloc[: len(shared_s)].copy()
        sums["burst_bps"] /= sums.served_bits
        sums["energy_per_bit_j"] = sums.energy_j / sums.served_bits
        sums["unserved_share"] = (1 - sums.served_bits / sums.offered_bits).round(12)
        paired.append(without_empty_ratios(sums))
    return paired


def _doubts(a: Result, b: Result) -> list[str]:
    doubts = [f"Run {name} is incomplete." for name, run in (("A", a), ("B", b)) if not run.complete]
    seeds = f"{a.manifest['seed']} and {b.manifest['seed']}"
    if unlike := _unlike_traffic(a, b):
        doubts.append(
            f"The runs did not see the same traffic: {unlike}. So the difference is not that of the settings "
            "alone. Give both the same seed, duration and traffic."
        )
    elif a.manifest["seed"] != b.manifest["seed"]:
        doubts.append(
            f"The runs have the same calls, but seeds {seeds}, so their shadowing and layout may differ."
        )
    return doubts


def _unlike_traffic(a: Result, b: Result) -> str:
    """How the runs' UEs differ, judged by what they did and not by what the scenarios say."""
    for key, unit in (("duration_s", "s"), ("arrivals", "arrivals")):
        if a.summary[key] != b.summary[key]:
            return f"A has {a.summary[key]:,.10g} {unit}, and B has {b.summary[key]:,.10g}"
    of_a, of_b = (run.ues.sort_values("ue", ignore_index=True) for run in (a, b))
    admitted = ~(of_a.blocked | of_b.blocked)  # a blocked call leaves no more than its arrival
    for key in ("arrival_s", "departure_s", "x_m", "y_m", "demand_bps", "offered_bits"):
        differs = ~np.isclose(of_a[key], of_b[key], rtol=CLOSE, atol=1e-6, equal_nan=True)
        if count := np.count_nonzero(differs & (admitted | (key == "arrival_s"))):
            return f"{count:,} of {len(of_a):,} UEs differ in {key}"
    return ""
