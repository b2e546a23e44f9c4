"""Finding the boldest point of a curve whose written file keeps the promise on the days kept back."""

from collections.abc import Callable, Sequence

import numpy as np

from simhet.planning.cases import Cases, by_variant
from simhet.planning.curve import LEAST_SAVING, MOST_LOST, Bounds, Curve, Point
from simhet.planning.findings import Judged
from simhet.planning.jobs import Jobs
from simhet.planning.replays import File, Replay, replay
from simhet.planning.tally import lost_share, shares
from simhet.planning.wishes import USUAL_KEEP, Wishes

MARGIN = 0.1  # the share of the allowed loss that the trials leave unused, for the chance of other days


class Judge:
    """Replays are listed by the number of their variant."""

    def __init__(self, cases: Cases, wishes: Wishes, jobs: Jobs, each_share: float) -> None:
        self._cases, self._wishes, self._jobs, self._each_share = cases.judging, wishes, jobs, each_share
        self._twins = [number for number, own in enumerate(cases.variants) if own.binding]  # weakest first
        self.before = self.replays(range(len(cases.variants)), None)

    def best(self, curve: Curve, file_of: Callable[[Point | None], File]) -> Judged:
        """Replay the best point. While that breaks the promise on any twin, step back along the curve."""
        before = self._stacked(self.before)
        bounds = Bounds(MARGIN * (1 - (self._wishes.keep or USUAL_KEEP)))
        while (point := curve.best(bounds)) and not (file := file_of(point)).rows.empty:
            after = self._until_broken(file)
            if not self._keeps(after):
                bounds = curve.within_reach(bounds.tightened(point, *self._worst(after)), point)
            elif min(shares(after[n].tally, self.before[n].tally).saving_share for n in after) < LEAST_SAVING:
                break
            else:
                return Judged(point, file, self._stacked(after), before)
        return Judged(None, file_of(None), before, before)

    def replays(self, variants: Sequence[int], file: File | None) -> dict[int, Replay]:
        cases = [case for case in self._cases if case.variant in variants]
        done = self._jobs.run(replay, [(case.scenario, file) for case in cases], self._each_share)
        sums = [by_variant(cases, values) for values in zip(*done, strict=True)]
        return {number: Replay(*(own[number] for own in sums)) for number in variants}

    def _until_broken(self, file: File) -> dict[int, Replay]:
        """Most files that fail do so on the twin that was weakest last time, which spares the others."""
        after = self.replays(self._twins[:1], file)
        if self._keeps(after):
            after |= self.replays(self._twins[1:], file)
            self._twins.sort(key=lambda number: self._worst({number: after[number]})[0])
        return after

    def _keeps(self, after: dict[int, Replay]) -> bool:
        slack, lost = self._worst(after)
        return slack >= 0 and lost <= MOST_LOST

    def _worst(self, after: dict[int, Replay]) -> tuple[float, float]:
        """The least slack, and the largest share of the traffic that is lost."""
        pairs = [(own.tally, self.before[number].tally) for number, own in after.items()]
        return min(self._wishes.slack(*pair) for pair in pairs), max(lost_share(*pair) for pair in pairs)

    def _stacked(self, replays: dict[int, Replay]) -> Replay:
        """With a row for each twin."""
        return Replay(*map(np.array, zip(*(replays[number] for number in sorted(self._twins)), strict=True)))
