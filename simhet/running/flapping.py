"""The warning for a run in which cells sleep and wake so often that no operator would allow it."""

import numpy as np
import pandas as pd

from simhet.scenario.control_keys import Timed
from simhet.wall_clock import DAY_S

OPENING = "Cells flap"
# A cell's switches: so many a day, and at least so many in all, since a short run says little of a day.
TOO_MANY = (72, 20)
TOO_MANY_ON_AVERAGE = (50, 20)  # of all tunable cells. Among many, chance alone gives one this often.
TOO_MANY_WITH_LOSS = (16, 8)
LOSS_SHARE = 0.01


class Switches:
    """How often each tunable cell was told to sleep or to wake."""

    def __init__(self, names: np.ndarray, spec: Timed | None) -> None:
        """`spec` is None for a program's own controller."""
        self._names, self._spec = names, spec
        self._counts = np.zeros(len(names), int)
        self._last = np.zeros((0, len(names)), bool)  # who slept after the last decision, once there is one

    def add(self, decisions: pd.DataFrame) -> None:
        self._counts, self._last = self._after(decisions)

    def doubt(self, rest: pd.DataFrame, summary: dict[str, float]) -> str | None:
        """Of the decisions that were added, and the `rest`."""
        counts, _ = self._after(rest)
        lost_share = np.fmax(summary["unserved_share"], summary["blocked"] / max(summary["arrivals"], 1))
        days = summary["duration_s"] / DAY_S
        bounds = (
            (counts.max(initial=0), *(TOO_MANY_WITH_LOSS if lost_share > LOSS_SHARE else TOO_MANY)),
            (counts.sum() / max(len(counts), 1), *TOO_MANY_ON_AVERAGE),
        )
        if all(count < max(in_all, a_day * days) for count, a_day, in_all in bounds):
            return None
        return (
            f'{OPENING}: "{self._names[counts.argmax()]}" sleeps or wakes {counts.max() / days:,.0f} times a '
            f"day, and {lost_share:.1%} of the traffic is lost. {self._fix()}."
        )

    def _after(self, decisions: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        asleep = np.vstack([self._last, *(offsets_db == -np.inf for offsets_db in decisions.offsets_db)])
        return self._counts + (asleep[1:] != asleep[:-1]).sum(axis=0), asleep[-1:]

    def _fix(self) -> str:
        if hasattr(self._spec, "sleep_after"):
            return (
                "Lengthen controller.sleep_after and cover_after, such as to 15min, "
                "or lower sleep_load and cover_load"
            )
        if hasattr(self._spec, "switch_price_j"):
            return "Raise controller.min_awake, min_asleep or switch_price_j, or lengthen its period"
        if hasattr(self._spec, "repeat"):
            return "Give the plan fewer rows, or lengthen controller.repeat"
        return "Raise controller.min_awake and min_asleep, or lengthen controller.period"
