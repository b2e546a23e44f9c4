"""Where the network falls short, and telling a host when overload begins."""

import math

import numpy as np
import simpy

from simhet.model.association import NO_CELL
from simhet.model.compiled import kernel
from simhet.model.point import SHORT
from simhet.sim.clock import WATCH
from simhet.sim.network import Network
from simhet.traffic.source import Process


def strained(network: Network) -> set[int]:
    """The cells that pass the target load at their limits, or under held powers a load of 1.

    NO_CELL is among them if sleep has left a UE without a cell.
    """
    outcome = network.outcome()
    cells = set(outcome.point[SHORT].nonzero()[0].tolist())
    if _any_lost(outcome.serving, network.ues.demand_bps):
        cells.add(NO_CELL)
    return cells


@kernel()
def _any_lost(serving: np.ndarray, demand_bps: np.ndarray) -> bool:
    lost = False
    for row in range(len(serving)):
        lost |= (serving[row] == NO_CELL) & (demand_bps[row] > 0)
    return lost


class OverloadWatch:
    """Looks at the end of each instant in which something changed, but only while someone waits."""

    def __init__(self, network: Network, names: np.ndarray) -> None:
        self.network, self.clock, self._names = network, network.clock, names
        self.begins: simpy.Event | None = None
        self._told_s = -math.inf

    def next(self) -> simpy.Event:
        if self.begins is None:
            self.begins = self.clock.env.event()
            # The changes of this instant have not settled, so an overload that they bring is still to come.
            self.network.catch_up()
            overloaded = self.network.ues.books["overloaded"]
            was_overloaded = overloaded.any() or self._told_s == self.clock.now_s
            self.clock.env.process(self._watch(self.begins, was_overloaded))
        return self.begins

    def _watch(self, begins: simpy.Event, was_overloaded: np.bool_ | bool) -> Process:
        network, clock = self.network, self.clock
        while True:
            yield clock.at(clock.now_s, WATCH)
            overloaded = network.accounts()[0].books["overloaded"] > 0
            if overloaded.any() and not was_overloaded:
                break
            was_overloaded, due_s = overloaded.any(), network.next_solve_s
            if due_s == math.inf:
                yield network.changed()
            else:  # a host clock with a coarse last digit, such as Unix time, must not wake us just too early
                yield network.changed() | clock.at(due_s + math.ulp(clock.env.now))
        self.begins, self._told_s = None, clock.now_s
        begins.succeed([str(name) for name in self._names[overloaded[:-2]]])
