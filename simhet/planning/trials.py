"""Trying all schedules on snapshots that the search has not seen, beside a search that sees every UE."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from simhet.model.solution import Solution
from simhet.model.solve import solve_under
from simhet.planning.cases import instants
from simhet.planning.ladder import Rung, Settings, climb_down
from simhet.planning.periods import Periods
from simhet.planning.schedules import Freedom, Levers
from simhet.planning.tally import ENERGY, SIZE, front, shares, tally_of
from simhet.scenario.loading import load_scenario
from simhet.scenario.schema import Scenario
from simhet.search.levels import Levels

SOLVE_EVERY_S = 300.0  # in the present operation, of which a trial needs only the settings
TSO_EVERY, TSO_STEPS = 11, 15  # snapshots; and steps in each round


class Trial(NamedTuple):
    """What one case's snapshots gave. The first five are sums over them."""

    tally: np.ndarray  # (choices, rungs, periods, SIZE)
    downloading: np.ndarray  # (choices, rungs, periods, cells): of the UEs that each cell serves at present
    present: np.ndarray  # a tally
    present_cells: np.ndarray  # (2, cells): served bits and time spent downloading
    tso: np.ndarray  # tallies of a few snapshots, with a row for each price, and the present operation last
    hour: np.ndarray  # (snapshots,), of the week
    load: np.ndarray  # (snapshots, rungs, cells), of the first choice
    asleep: np.ndarray  # (snapshots, cells), at present


def try_schedules(
    scenario: Scenario, found: Settings, choices: Sequence[Levers], periods: Periods, tso_rungs: list[Rung]
) -> Trial:
    """`found` is (choices, rungs, periods, cells)."""
    *shape, cells = found.offset_db.shape
    tally, downloading = np.zeros((*shape, SIZE)), np.zeros((*shape, cells), np.float32)
    present, present_cells, tso = np.zeros(SIZE), np.zeros((2, cells)), np.zeros((len(tso_rungs) + 1, SIZE))
    hours, loads, asleep = [], [], []
    sparing = {"power.min_interval": max(scenario.power.min_interval, SOLVE_EVERY_S)}
    for number, (hour, state) in enumerate(instants(load_scenario(scenario, sparing))):
        now, period = solve_under(state._rule(), state.snapshot, state.offsets_db), periods.of_hour[hour]
        now_tally, by_ue = tally_of(now)
        present += now_tally
        present_cells += now.per_cell(now.served_bps), now.per_cell(by_ue)
        load = np.zeros((*shape[:2], cells), np.float16)
        for choice, rung in np.ndindex(*shape[:2]):
            settings = found.at(choice, rung, period)
            if not rung or not np.array_equal(settings, found.at(choice, rung - 1, period)):
                solution = _solved(now, settings, "backoff" in choices[choice])
                own_tally, by_ue = tally_of(solution)
            tally[choice, rung, period] += own_tally
            downloading[choice, rung, period] += now.per_cell(by_ue)
            load[choice, rung] = solution.load
        hours.append(hour)
        loads.append(load[0])
        asleep.append(now.asleep)
        if (number + scenario.seed) % TSO_EVERY == 0:
            tso += [*_searched(now, tso_rungs), now_tally]
    return Trial(tally, downloading, present, present_cells, tso, *map(np.array, (hours, loads, asleep)))


def _searched(now: Solution, rungs: list[Rung]) -> Iterator[np.ndarray]:
    found = climb_down([now.snapshot], np.zeros(1, int), rungs, TSO_STEPS)
    for row, rung in enumerate(rungs):
        yield tally_of(_solved(now, found.at(row), bool(rung.backs_off.any())))[0]


def _solved(present: Solution, settings: Settings, backs_off: bool) -> Solution:
    rule = present._rule()._replace(held_db=settings.backoff_db if backs_off else None)
    return solve_under(rule, present.snapshot, settings.offset_db[present.snapshot.tunable])


def tso_rungs(freedom: Freedom, levers: Levers, prices_w: np.ndarray) -> list[Rung]:
    """For a search of each snapshot by itself, with the same levers and no limits."""
    cells = freedom.cells
    levels = Levels(
        [freedom.levels_db(cell, levers, True) for cell in np.flatnonzero(cells.tunable).tolist()]
    )
    backs_off = np.full(len(cells), "backoff" in levers)
    return [Rung(price_w, levels, [freedom.unchanged()], backs_off) for price_w in prices_w[::2]]


def tso_saving(tso: np.ndarray, kept_share: float) -> float:
    """What the search that sees every UE saves where it keeps this share of both rates."""
    if not tso[-1, ENERGY]:
        return np.nan
    points = front(shares(tally, tso[-1]) for tally in tso[:-1])[::-1]
    kept, saved = [point.kept_share for point in points], [point.saving_share for point in points]
    return float(np.interp(kept_share, kept, saved))
