"""What users and equipment pay for a saving, beyond what a summary holds."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from simhet.scenario.tariff import DAY_S


class Worst(NamedTuple):
    """The cell and interval with the lowest burst rate."""

    burst_bps: float = math.nan
    cell: str = ""
    time_s: float = math.nan


def worst_burst(cells: Iterable[pd.DataFrame], from_s: float = 0.0) -> Worst:
    """From the pieces of a table of cells. Of equals, the first."""
    worst = Worst()
    for batch in cells:
        if "burst_bps" not in batch:
            break
        rows = batch[(batch.time_s >= from_s) & batch.burst_bps.notna()]
        if len(rows):
            row = batch.loc[rows.burst_bps.idxmin()]
            if not row.burst_bps >= worst.burst_bps:
                worst = Worst(float(row.burst_bps), str(row.cell), float(row.time_s))
    return worst


def tunable(sites: pd.DataFrame) -> pd.Series:
    """Whether each cell takes an offset, and so can sleep. In the first release, the small ones did."""
    return sites.tunable if "tunable" in sites else sites.tier == "small"


def service(summary: dict[str, float], sites: pd.DataFrame, worst: Worst) -> dict[str, float]:
    """The price of a saving. Switches are spread over the cells that can sleep."""
    cell_days = tunable(sites).sum() * summary["duration_s"] / DAY_S
    return {
        "unserved_share": summary["unserved_share"],
        "blocked_share": summary["blocked"] / max(summary["arrivals"], 1),
        "burst_bps": summary.get("burst_bps", math.nan),
        "worst_burst_bps": worst.burst_bps,
        "switches_per_cell_day": float(summary.get("switches", math.nan) / cell_days) if cell_days else 0.0,
    }
