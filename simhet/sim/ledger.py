"""Exact integrals of a state that is constant between events, compiled.

Cell arrays have one entry more than there are cells. Index -1, NO_CELL, finds it: it serves nothing.
"""

import numpy as np

from simhet.model.compiled import kernel

STATE = np.dtype(
    [
        *[(name, "f8") for name in ("power_w", "load", "served_share", "offset_db", "demand_bps")],
        *[(name, "i8") for name in ("ues", "wanting", "outages")],  # `wanting` counts the UEs with demand
        ("lost_s", "f8"),  # ∫ (1 − served share) dt since time 0, from which each UE's loss follows
    ]
)
INTEGRALS = (
    "sent",
    "power",
    "load",
    "ues",
    "offset",
    "offered",
    "served",
    "on_s",
    "busy_s",
    "up_s",
    "overload_s",
)
TOTALS = np.dtype([(name, "f8") for name in INTEGRALS])


@kernel
def integrate(state: np.ndarray, totals: np.ndarray, span_s: float) -> bool:
    """totals += state × span_s. True if any demand goes unserved."""
    overloaded = False
    for i in range(len(state)):
        cell, total = state[i], totals[i]
        total.sent += cell.power_w * cell.load * span_s
        total.power += cell.power_w * span_s
        total.load += cell.load * span_s
        total.ues += cell.ues * span_s
        total.offered += cell.demand_bps * span_s
        total.served += cell.demand_bps * cell.served_share * span_s
        if cell.offset_db > -np.inf:
            total.offset += cell.offset_db * span_s
            total.on_s += span_s
        if not cell.outages:
            total.up_s += span_s
        if cell.wanting:
            total.busy_s += span_s
            if cell.served_share < 1:
                total.overload_s += span_s
                cell.lost_s += (1 - cell.served_share) * span_s
                overloaded = True
    return overloaded


@kernel
def book(
    rows: np.ndarray,
    sign: int,
    time_s: float,
    serving: np.ndarray,
    demand_bps: np.ndarray,
    records: np.ndarray,
    state: np.ndarray,
) -> None:
    """Put UEs on their cells' books (sign +1), or take them off and count their bits up to now (sign −1)."""
    for row in rows:
        ue, cell = records[row], state[serving[row]]
        if sign < 0:
            ue.offered_bits += demand_bps[row] * (time_s - ue.booked_s)
            ue.lost_bits += demand_bps[row] * (cell.lost_s - ue.booked_lost_s)
        ue.booked_s, ue.booked_lost_s = time_s, cell.lost_s
        cell.ues += sign
        cell.wanting += sign * (demand_bps[row] > 0)
        cell.demand_bps = cell.demand_bps + sign * demand_bps[row] if cell.wanting else 0.0
