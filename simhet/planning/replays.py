"""The written files, replayed in the simulation. The promise comes from these runs alone."""

import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simhet.analysis.export import write_csv
from simhet.measures import totals
from simhet.planning import rule
from simhet.planning.cases import HOUR_S, hour_of_week
from simhet.running.simulation import Simulation
from simhet.scenario.loading import load_scenario
from simhet.scenario.schema import Scenario
from simhet.sim import reading
from simhet.wall_clock import DAY_S

SCHEDULE, THRESHOLDS = "schedule.csv", "thresholds.csv"
SOLVE_EVERY_S = 60.0  # at most, which moves a day's rates by about 0.5%, and the present operation's alike
SLEEP_DOUBT = 0.25  # the share of a radio's saving in sleep by which its sleep power may be wrong


class Replay(NamedTuple):
    """For one day, in the mean."""

    tally: np.ndarray
    bill: np.ndarray  # cost and CO2 in grams; NaN without a tariff
    hours: np.ndarray  # (2, hours of the day): served bits and time spent downloading
    sleep_doubt_j: np.ndarray  # how the energy changes if sleep draws more, and if it draws less
    switches: np.ndarray  # by tunable cell


class File(NamedTuple):
    """One of the two that an operator can load."""

    name: str
    rows: pd.DataFrame

    def write(self, folder: Path) -> dict[str, Any]:
        """Returns the `controller` that follows it from there."""
        path = folder / self.name
        write_csv([self.rows], path)
        if self.name == SCHEDULE:
            return {"kind": "plan", "repeat": "daily", "path": path}
        return {"kind": "threshold", "period": rule.PERIOD, "cells": {"path": path}}


def replay(scenario: Scenario, file: File | None) -> Replay:
    """With no `file`, of the present operation."""
    changes: dict[str, Any] = {"power.min_interval": max(scenario.power.min_interval, SOLVE_EVERY_S)}
    with tempfile.TemporaryDirectory(prefix="simhet-") as scratch:
        changes |= {"controller": file.write(Path(scratch))} if file else {}
        sim = Simulation(load_scenario(scenario, changes))
    sim.run()
    result = sim._result(scenario_yaml="")  # to spell out a twin's tables would take as long as the run
    total, rows = reading.totals(sim._network), totals(result.network).fillna(0.0)
    hour = hour_of_week(scenario, result.network.time_s.to_numpy()) % 24
    whole = Replay(
        tally=np.r_[total["site_energy_j"], total["served_bits"], total["download_s"], total["bits_by_rate"]],
        bill=np.array([result.summary.get(name, np.nan) for name in ("cost", "co2_g")]),
        hours=np.array([np.bincount(hour, rows[name], 24) for name in ("served_bits", "download_s")]),
        sleep_doubt_j=_sleep_doubt_j(sim, result.cells),
        switches=_switches(result.decisions),
    )
    return Replay(*(values * DAY_S / scenario.duration for values in whole))


def _switches(decisions: pd.DataFrame) -> np.ndarray:
    """As if the run came round again. Its first hour counts by its end: a rule starts with all awake."""
    asleep = np.array([*decisions.offsets_db])[(decisions.time_s < HOUR_S).sum() - 1 :] == -np.inf
    return (asleep != np.roll(asleep, 1, axis=0)).sum(axis=0)


def _sleep_doubt_j(sim: Simulation, rows: pd.DataFrame) -> np.ndarray:
    """Sleep changes no radio link, so its power needs no further run."""
    cells = sim._parts.cell_arrays
    power = cells.site_power
    assert power
    asleep_s = pd.DataFrame((rows.asleep_share * rows.duration_s).to_numpy().reshape(-1, len(cells)).T)
    radio_asleep_s = asleep_s.groupby(cells.radio).transform("min").to_numpy().sum(axis=1)
    doubt_w = SLEEP_DOUBT * (power.empty_w - power.sleep_w)
    changes_w = np.array([doubt_w, -np.minimum(doubt_w, power.sleep_w)])
    return (changes_w * power.overhead * radio_asleep_s).sum(axis=1)
