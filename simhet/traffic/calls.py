"""Calls that are known beforehand."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Calls:
    """Rows that each hold from `start_s` up to but not including `end_s`.

    Rows with one `ue` are one UE that changes. They do not overlap, and may come in any order.
    """

    ue: np.ndarray  # text
    start_s: np.ndarray
    end_s: np.ndarray
    demand_bps: np.ndarray
    xy_m: np.ndarray  # (rows, 2)
