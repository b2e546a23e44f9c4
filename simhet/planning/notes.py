"""The sentences that a plan's reader must see."""

from collections.abc import Iterator, Sequence

import numpy as np

from simhet.planning.cases import Cases, is_twin
from simhet.planning.curve import LEAST_SAVING
from simhet.planning.findings import Judged
from simhet.planning.periods import WEEKEND
from simhet.planning.tally import p5_bps
from simhet.planning.trials import Trial
from simhet.planning.wishes import Wishes
from simhet.result.wording import figures, percent
from simhet.scenario.schema import Scenario
from simhet.wall_clock import DAY_S, WEEK_S


def on_outcome(chosen: Judged, by_rule: Judged | None, wishes: Wishes) -> Iterator[str]:
    """If the schedule saves nothing, the first is the page's title."""
    if by_rule and by_rule.promise.saving_share > chosen.promise.saving_share + LEAST_SAVING:
        than = "which is more than the schedule" if chosen.point else "but the schedule changes nothing"
        yield f"The operators' rule saves {percent(by_rule.promise.saving_share)} within the promise, {than}."
    elif not chosen.point:
        yield "Nothing can be saved within the promise, so the plan changes nothing."
    if (p5_mbps := min(map(p5_bps, chosen.before.tally)) / 1e6) < (wishes.floor_mbps or 0):
        yield f"The slowest downloads get {figures(p5_mbps, 3)} Mbit/s at present, below the floor."


def on_files(chosen: Judged, by_rule: Judged | None, trials: Sequence[Trial]) -> Iterator[str]:
    """Where cells sleep at present, a file that found nothing would undo that."""
    if any(trial.asleep.any() for trial in trials):
        if not chosen.point:
            yield "Do not load schedule.csv: it only sketches the present sleep, and was not replayed."
        if not (by_rule and by_rule.point):
            yield "Do not load thresholds.csv: it would wake the cells that sleep at present."


def on_days(scenario: Scenario, cases: Cases, trials: Sequence[Trial]) -> Iterator[str]:
    weekend = WEEKEND[np.concatenate([trial.hour for trial in trials])]
    if scenario.duration < DAY_S:
        yield "The scenario is shorter than a day, so its traffic was run for a whole day."
    if is_twin(scenario) and not cases.other_days:
        yield "The counters have only one weekday or one weekend day. The plan was chosen and judged on it."
    if scenario.traffic.kind in ("replay", "tracks"):
        yield "The traffic is replayed from a file, so the plan was judged on its own calls."
    if weekend.all():
        yield "The traffic has only weekend days, so weekdays get their plan."
    elif scenario.start is not None and not weekend.any():
        yield "The traffic has no weekend, so weekends get the weekdays' plan."
    elif weekend.any() and not is_twin(scenario) and scenario.duration < WEEK_S:
        yield "The scenario is no whole week, so the promise is for its own mix of weekdays and weekend days."
