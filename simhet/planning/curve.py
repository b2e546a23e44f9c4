"""The curve of saving against the rate kept, and the point on it that keeps a promise."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simhet.planning.cases import Case, by_variant
from simhet.planning.ladder import Settings
from simhet.planning.periods import Periods
from simhet.planning.schedules import Freedom
from simhet.planning.tally import Shares, front, lost_share, shares
from simhet.planning.trials import Trial
from simhet.planning.wishes import Wishes
from simhet.search.levels import OFF

LEAST_SAVING = 5e-4  # a smaller share is not worth a plan
MOST_LOST = 0.001  # the share of the traffic that a plan may lose
STEP_BACK = 0.005  # of the rate kept, beyond what a replay fell short by
LESS_SAVING = 0.9  # a factor, after a replay that lost traffic
MOST_HELD = 0.01  # the share of the cells that may be held back to keep within their switches
LEADS = (1, 3, 6)  # the rungs by which the quietest period may be ahead of the busiest


class Point(NamedTuple):
    """One schedule, and how it did in the trials."""

    rungs: np.ndarray  # for each period
    settings: Settings  # (periods, cells)
    shares: Shares  # over all twins
    slack: float  # on the worst of them, as is the next
    lost_share: float


class Bounds(NamedTuple):
    """What a point must have shown in the trials."""

    least_slack: float
    most_lost_share: float = MOST_LOST
    most_saving_share: float = 1.0

    def admit(self, point: Point) -> bool:
        serves = point.slack >= self.least_slack and point.lost_share <= self.most_lost_share
        return serves and LEAST_SAVING <= point.shares.saving_share <= self.most_saving_share

    def tightened(self, point: Point, slack: float, lost_share: float) -> "Bounds":
        """After the point's replay fell short, with this slack or this loss."""
        bounds = self._replace(least_slack=point.slack - slack + STEP_BACK) if slack < 0 else self
        if lost_share <= MOST_LOST:
            return bounds
        return bounds._replace(
            most_lost_share=max(point.lost_share * MOST_LOST / lost_share, 1e-9),
            most_saving_share=LESS_SAVING * point.shares.saving_share,
        )


@dataclass(frozen=True)
class Curve:
    points: list[Point]

    @classmethod
    def of(
        cls,
        choice: int,
        found: Settings,
        trials: Sequence[Trial],
        cases: Sequence[Case],
        periods: Periods,
        freedom: Freedom,
        wishes: Wishes,
    ) -> "Curve":
        tallies = by_variant(cases, [trial.tally[choice] for trial in trials])
        presents = by_variant(cases, [trial.present for trial in trials])
        points, each = [], np.arange(periods.count)
        for rungs in _paths(*found.offset_db.shape[1:3]):
            if settings := _within_switches(found.at(choice), rungs, periods, freedom):
                own = tallies[:, rungs, each].sum(axis=1)
                pooled = shares(own.sum(axis=0), presents.sum(axis=0))
                slack, lost = min(map(wishes.slack, own, presents)), max(map(lost_share, own, presents))
                points.append(Point(rungs, settings, pooled, slack, lost))
        return cls(points)

    def front(self) -> list[Shares]:
        return front([point.shares for point in self.points])

    def best(self, bounds: Bounds) -> Point | None:
        """The one that saves most, if any saves."""
        return max(
            filter(bounds.admit, self.points), key=lambda point: point.shares.saving_share, default=None
        )

    def within_reach(self, bounds: Bounds, failed: Point) -> Bounds:
        """If no point has the slack that is asked, ask for half of what there is beyond the failed one's.

        A bold table falls short by more than a careful one does, so the careful one may still hold.
        """
        others = [point for point in self.points if bounds._replace(least_slack=failed.slack).admit(point)]
        if not others or self.best(bounds):
            return bounds
        most = max(point.slack for point in others)
        return bounds._replace(least_slack=(failed.slack + most) / 2 + STEP_BACK)


def _within_switches(
    found: Settings, rungs: np.ndarray, periods: Periods, freedom: Freedom
) -> Settings | None:
    """Each period's settings on its rung. A mix of rungs can make a radio switch too often.

    In a large network some always would, so a few may stay on the most careful rung, which the trials ignore.
    """
    settings, radio = found.at(rungs, np.arange(periods.count)), freedom.cells.radio
    too_often = periods.most_switches(settings.offset_db == OFF, radio) > freedom.switches
    held = np.isin(radio, radio[too_often])
    if held.mean() > MOST_HELD:
        return None
    return Settings(*np.where(held, found.at(rungs.min()), settings))


def _paths(rung_count: int, period_count: int) -> np.ndarray:
    """Ways down the ladder in small steps: (points, periods). The quiet periods go ahead of the busy ones."""
    steps, behind = np.arange((rung_count + max(LEADS)) * period_count)[:, None], np.arange(period_count)
    rungs = np.vstack([(steps - lead * behind) // period_count for lead in LEADS])
    return np.unique(rungs.clip(0, rung_count - 1), axis=0)
