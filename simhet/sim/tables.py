"""The result tables: their columns, and the summary that follows from them."""

from collections.abc import Mapping

COUNTS = ("arrivals", "blocked", "departures", "handovers", "ping_pongs", "offset_changes", "switches")
INTERVAL = {"time_s": "float64", "duration_s": "float64"}
SUMS = dict.fromkeys(("energy_j", "site_energy_j", "offered_bits", "served_bits", "overload_s"), "float64")
MEANS = dict.fromkeys(
    ("power_w", "load", "ues", "offset_db", "busy_share", "asleep_share", "burst_bps"), "float64"
)

COLUMNS = {
    "cells": INTERVAL | {"cell": "str", "tier": "str"} | SUMS | MEANS | {"carrier": "str"},
    "network": INTERVAL
    | SUMS
    | {"ues": "float64"}
    | dict.fromkeys(COUNTS, "int64")
    | {"uncovered_bits": "float64", "burst_bps": "float64"},
    "decisions": {
        "time_s": "float64",
        "applied_s": "float64",
        "reason": "str",
        "ues": "int64",
        "changes": "int64",
        "offsets_db": "object",
    },
    "ues": {
        "ue": "int64",
        "name": "str",
        "group": "str",
        "arrival_s": "float64",
        "departure_s": "float64",
        "blocked": "bool",
        "x_m": "float64",
        "y_m": "float64",
        "cell": "str",
        "demand_bps": "float64",
        "offered_bits": "float64",
        "served_bits": "float64",
        "handovers": "int64",
    },
}


def summarise(total: Mapping[str, float]) -> dict[str, float]:
    """The headline numbers, from sums over rows of the network table.

    Beside the columns, `total` has `ue_s`, Σ ues × duration_s, and `served_burst`, Σ served_bits × burst_bps.
    """

    def ratio(part: float, whole: float) -> float:
        return float(part / whole) if whole else 0.0

    return {
        **{key: float(total[key]) for key in ("duration_s", *SUMS)},
        "energy_per_bit_j": ratio(total["energy_j"], total["served_bits"]),
        "transmit_share": ratio(total["energy_j"], total["site_energy_j"]),
        "unserved_share": ratio(total["offered_bits"] - total["served_bits"], total["offered_bits"]),
        "mean_ues": ratio(total["ue_s"], total["duration_s"]),
        **{key: int(total[key]) for key in COUNTS},
        "uncovered_share": ratio(total["uncovered_bits"], total["offered_bits"]),
        "burst_bps": ratio(total["served_burst"], total["served_bits"]),
    }
