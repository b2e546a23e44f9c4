"""Telling a host when overload begins."""

import math

import numpy as np
import simpy

from simhet.sim.clock import WATCH
from simhet.sim.network import Network
from simhet.traffic.source import Process


class OverloadWatch:
    """Looks at the end of each instant in which something changed, but only while someone waits."""

    def __init__(self, network: Network) -> None:
        self.network, self.clock = network, network.clock
        self._begins: simpy.Event | None = None

    def next(self) -> simpy.Event:
        if self._begins is None:
            self._begins = self.clock.env.event()
            # Changes of this instant stay unsolved here, so an overload that they bring is still to come.
            self.network.catch_up()
            self.clock.env.process(self._watch(self._begins, self._overloaded().any()))
        return self._begins

    def _watch(self, begins: simpy.Event, was_overloaded: np.bool_) -> Process:
        network, clock = self.network, self.clock
        while True:
            yield clock.at(clock.now_s, WATCH)
            network.settle()
            overloaded = self._overloaded()
            if overloaded.any() and not was_overloaded:
                break
            was_overloaded, due_s = overloaded.any(), network.power.due_s
            if due_s == math.inf:
                yield network.changed()
            else:  # a host clock with a coarse last digit, such as Unix time, must not wake us just too early
                yield network.changed() | clock.at(due_s + math.ulp(clock.env.now))
        self._begins = None
        begins.succeed([str(name) for name in network.cells.name[overloaded[:-1]]])

    def _overloaded(self) -> np.ndarray:
        return (self.network.state["served_share"] < 1) & (self.network.state["wanting"] > 0)
