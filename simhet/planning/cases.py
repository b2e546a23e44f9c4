"""The days, drops and twins on which a plan is chosen, tried and judged. A case is one run's scenario."""

import math
from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from simhet.model.solution import Solution
from simhet.planning.twins import network_seed, other_twins
from simhet.running.simulation import Simulation
from simhet.scenario.loading import load_scenario
from simhet.scenario.schema import Scenario
from simhet.scenario.traffic import PoissonTraffic
from simhet.sim import reading
from simhet.wall_clock import DAY_S, WEEK_S, Origin, WallClock

HOUR_S = 3600.0
STEP_S = 1800.0  # between snapshots
FIRST_S = 1200.0  # clear of the quarter hours, at which things change
SPARE = timedelta(hours=2)  # that a twin's first or last day may lack
MOST_DAYS = 14  # of a twin: its last ones
CHOOSING_DAYS = 8  # for each of weekdays and weekends, over all twins
TRYING_DAYS, JUDGING_DAYS = 3, 3  # for each twin, in a network of up to USUAL_CELLS
USUAL_CELLS = 100  # in a larger network chance evens out over the cells, so fewer days do
CROWD = (
    25  # UEs in a mean cell at the peak, from which their chance number matters little, and is dear to draw
)
AS_GIVEN = "The scenario as it is"
AT_RANDOM = "Users come and go at random"
TWICE_THE_SIZE = "Half as many users, twice as large"


class Variant(NamedTuple):
    label: str
    scenario: Scenario
    binding: bool  # the promise must hold on it. The others only widen the range.


class Case(NamedTuple):
    variant: int
    scenario: Scenario
    weight: float  # makes the cases of one variant add up to a week's mix of days


class Cases(NamedTuple):
    variants: list[Variant]  # the binding ones first
    choosing: list[Case]  # the other twins have UEs and hotspots in other places here than in the next two
    trying: list[Case]  # the same days, with other drops
    judging: list[Case]  # other drops, and other days if there are any
    other_days: bool  # whether the plan is judged on no day that it was chosen on


def by_variant(cases: Sequence[Case], values: Sequence[np.ndarray]) -> np.ndarray:
    """The weighted sum of the cases' values, with a row for each variant up to their last."""
    sums = np.zeros((cases[-1].variant + 1, *values[0].shape))
    for case, own in zip(cases, values, strict=True):
        sums[case.variant] += case.weight * own
    return sums


def is_twin(scenario: Scenario) -> bool:
    return scenario.traffic.kind == "counters"


def present_operation(scenario: Scenario) -> Scenario:
    """What a plan is compared with: whole days, with no outages, on one network for all seeds."""
    present = scenario.baseline_scenario() if scenario.baseline and not is_twin(scenario) else scenario
    days = max(1, math.floor(present.duration / DAY_S + 1e-6))
    whole_s = DAY_S * (days if is_twin(present) else min(days, 7))
    changes: dict[str, Any] = {
        "baseline": None,
        "outages": [],
        "duration": max(present.duration, DAY_S) if _calendar_days(present) else whole_s,
        "record": {"interval": 900.0},
        "network.seed": network_seed(present),
    }
    return load_scenario(present, changes)


def list_cases(scenario: Scenario, cells: int, peak_ues: float) -> Cases:
    crowded = peak_ues > CROWD * cells
    variants = _variants(scenario, crowded, placing=0)
    binding = [number for number, variant in enumerate(variants) if variant.binding]
    choosing, judging = _split_days(variants[0].scenario)
    seeds = iter(range(scenario.seed + 1000, 2**62))

    def case(among: list[Variant], number: int, day: Scenario, seed: int, weight: float = 1.0) -> Case:
        changes = {"start": day.start, "duration": day.duration, "seed": seed}
        return Case(number, among[number].scenario.model_copy(update=changes), weight)

    def paired(numbers: list[int], days: list[Scenario], count: int) -> list[Case]:
        """All variants get the same seeds, so that chance hides less of how they differ."""
        count = math.ceil(count * min(1, USUAL_CELLS / cells) * (2 if len(binding) == 1 else 1))
        runs = [(day, next(seeds), weight) for day, weight in _week(days, count)]
        return [case(variants, number, *run) for number in numbers for run in runs]

    # A search fits its settings to the places that it sees, so it gets several, and none that judge it.
    rounds = range(1, 1 + math.ceil(CHOOSING_DAYS / len(binding)))
    placed = [_variants(scenario, crowded, placing) for placing in rounds]
    turns = [(among, number) for among in placed for number in binding]
    drawn = [day for kind in _kinds(choosing) for day in _repeated(kind, len(turns))]
    return Cases(
        variants,
        choosing=[case(*turn, day, next(seeds)) for turn, day in zip(cycle(turns), drawn)],
        trying=paired(binding, choosing, TRYING_DAYS),
        judging=paired(list(range(len(variants))), judging, JUDGING_DAYS),
        other_days=not {day.start for day in judging} & {day.start for day in choosing},
    )


def _variants(scenario: Scenario, crowded: bool, placing: int) -> list[Variant]:
    present = present_operation(scenario)
    variants = [Variant(AS_GIVEN, present, True)]
    if is_twin(present):
        # Counters hold some of the chance already, so a real network lies between the two draws.
        step: dict[str, Any] = {} if crowded else {"traffic.step": STEP_S}
        at_random = step | {"traffic.draw": "poisson"}
        twins = {AS_GIVEN: (scenario, step), AT_RANDOM: (scenario, at_random)}
        twins |= {label: (twin, step) for label, twin in other_twins(scenario, placing).items()}
        variants = [
            Variant(label, load_scenario(present_operation(twin), draw), True)
            for label, (twin, draw) in twins.items()
        ]
        larger = at_random | {"traffic.ue_size": 2 * dict(present.traffic)["ue_size"]}
        variants.append(Variant(TWICE_THE_SIZE, load_scenario(present, larger), False))
    elif isinstance(present.traffic, PoissonTraffic):
        variants.append(Variant(TWICE_THE_SIZE, load_scenario(present, _larger_ues(present.traffic)), False))
    return variants


def _larger_ues(traffic: PoissonTraffic) -> dict[str, Any]:
    changes = {"traffic.demand_kbps": 2 * traffic.demand_kbps}
    if traffic.mean_ues:  # or else peak_load sees to it
        changes["traffic.mean_ues"] = traffic.mean_ues / 2
    for n, hotspot in enumerate(traffic.hotspots):
        changes[f"traffic.hotspots.{n}.mean_ues"] = hotspot.mean_ues / 2
    for n, own in enumerate(traffic.classes):
        if own.demand_kbps:
            changes[f"traffic.classes.{n}.demand_kbps"] = 2 * own.demand_kbps
    return changes


def _calendar_days(scenario: Scenario) -> list[Scenario]:
    """A twin's last days, each from midnight. No other scenario has days that can be run one by one."""
    if not (is_twin(scenario) and scenario.start and scenario.clock == "local"):
        return []
    first, last = (
        scenario.start - SPARE,
        scenario.start + timedelta(seconds=scenario.duration - DAY_S) + SPARE,
    )
    midnight = first.replace(hour=0, minute=0, second=0, microsecond=0)
    starts = [midnight + timedelta(days=day) for day in range((last - midnight).days + 1)]
    days = [
        scenario.model_copy(update={"start": start, "duration": DAY_S}) for start in starts if start >= first
    ]
    return days[-MOST_DAYS:]


def _split_days(present: Scenario) -> tuple[list[Scenario], list[Scenario]]:
    """The days to choose on, and those to judge on. A lone weekday or weekend day must serve for both.

    They are split by weekday, because a twin fills a gap from the same weekday of another week.
    """
    choosing, judging = [], []
    for kind in _kinds(_calendar_days(present) or [present]):
        kept_back = list(dict.fromkeys(map(_weekday, kind)))[1::2]
        choosing += [day for day in kind if _weekday(day) not in kept_back]
        judging += [day for day in kind if _weekday(day) in kept_back] or kind
    return choosing, judging


def _weekday(day: Scenario) -> int:
    return int(hour_of_week(day, DAY_S / 2)) // 24


def _kinds(days: list[Scenario]) -> list[list[Scenario]]:
    """The weekdays and the weekend days, as far as there are any."""
    kinds = [[day for day in days if (_weekday(day) >= 5) == weekend] for weekend in (False, True)]
    return [kind for kind in kinds if kind]


def _repeated(days: list[Scenario], count: int) -> list[Scenario]:
    """Enough runs for so many days, from the last one backwards and round again."""
    return [days[-1 - n % len(days)] for n in range(math.ceil(count * DAY_S / days[0].duration))]


def _week(days: list[Scenario], count: int) -> list[tuple[Scenario, float]]:
    """Runs for about so many days, each with its weight."""
    kinds = _kinds(days)
    shares = [5 / 7, 2 / 7] if len(kinds) == 2 else [1.0]
    runs = [_repeated(kind, max(1, round(share * count))) for kind, share in zip(kinds, shares, strict=True)]
    return [(day, share / len(own)) for own, share in zip(runs, shares, strict=True) for day in own]


def hour_of_week(scenario: Scenario, time_s: float | np.ndarray) -> np.ndarray:
    """From Monday's first, as a plan counts them. With no `start`, every day is a Monday."""
    clock = WallClock(scenario.start, scenario.clock == "local", scenario.duration)
    own_s = clock.timeline(Origin("", weekly=scenario.start is not None)).own_s(time_s)
    return (own_s % (WEEK_S if scenario.start else DAY_S) // HOUR_S).astype(int)


def instants(scenario: Scenario) -> Iterator[tuple[int, Solution]]:
    """Run a case, and yield the hour of the week and the state now and then. A state lasts until the next."""
    sim = Simulation(scenario)
    times_s = np.arange(FIRST_S, scenario.duration, STEP_S)
    for time_s, hour in zip(times_s, hour_of_week(scenario, times_s), strict=True):
        sim.run(until=time_s)
        yield int(hour), reading.solution(sim._network, copy=False)
