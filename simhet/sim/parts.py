"""Everything that a simulation is made of."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from simhet.control.protocol import Controller, Timing
from simhet.control.terms import Terms
from simhet.model.arrays import CellArrays, PowerRule
from simhet.radio.cells import Cells
from simhet.radio.channel import Channel
from simhet.radio.preference import Preferences
from simhet.sim.handover import HandoverRules
from simhet.traffic.source import TrafficSource


@dataclass(frozen=True)
class Rules:
    """How the network behaves between a controller's decisions."""

    power: PowerRule = field(default_factory=PowerRule)
    hold_power: bool = False
    min_interval_s: float = 0.0  # between solves
    block: bool = False
    handover: HandoverRules = field(default_factory=HandoverRules)


@dataclass
class Outage:
    cell: int
    start_s: float
    end_s: float
    passed: int = 0  # of those two times


@dataclass(frozen=True)
class Sampling:
    """When a run's state is played file by file, and how."""

    at_s: tuple[float, ...]  # ascending. If there are none: once in each `every_s`, at a random time.
    every_s: float
    duration_s: float
    file_bits: float
    seed: np.random.SeedSequence


@dataclass
class Parts:
    """The parts of one run. They hold random state, so each run builds its own."""

    duration_s: float
    interval_s: float  # of the record
    cells: Cells
    cell_arrays: CellArrays  # the same cells, as the solver sees them
    wake_s: np.ndarray  # by cell
    channel: Channel
    preferences: Preferences
    rules: Rules
    sources: list[TrafficSource]
    peak_ues: int  # expected; room is made for this many
    controller: Controller
    timing: Timing
    terms: Terms
    covering: Callable[[], np.ndarray]  # finds each cell's covering cell, which takes a while
    offsets_db: np.ndarray  # until the first decision takes effect
    traffic_seed: np.random.SeedSequence
    shadowing_seed: np.random.SeedSequence
    preference_seed: np.random.SeedSequence
    bands_seed: np.random.SeedSequence
    outages: list[Outage] = field(default_factory=list)
    sampling: Sampling | None = None
    # By name, the UEs whose random values and preferences the traffic has chosen; None for any other name.
    known_ue: Callable[[str], tuple[np.ndarray, np.ndarray] | None] | None = None
