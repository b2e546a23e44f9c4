"""The processes that bring a scenario's traffic and outages to the network."""

import numpy as np

from simhet.errors import RunError
from simhet.sim.clock import TIMERS
from simhet.sim.network import Network
from simhet.sim.parts import Outage
from simhet.traffic.source import Host, Process, TrafficSource


def traffic_process(sim: Host, source: TrafficSource, seed: np.random.SeedSequence) -> Process:
    """Run a source. The failure of a user's own is told with its name and the time."""
    try:
        yield from source.run(sim, np.random.default_rng(seed)) or ()  # one that only adds UEs yields nothing
    except Exception as error:
        if isinstance(error, RunError | MemoryError) or type(source).__module__.startswith("simhet."):
            raise
        run = getattr(source.run, "func", source.run)  # a plug-in's function comes with its settings
        name = getattr(run, "__qualname__", type(run).__name__).removesuffix(".run").split(".")[-1]
        raise RunError(f'Traffic source "{name}" failed at {sim.now_s:.10g} s: {error!r}') from error


def outage_process(network: Network, outage: Outage) -> Process:
    for time_s, change in ((outage.start_s, +1), (outage.end_s, -1))[outage.passed :]:
        yield network.clock.at(time_s, TIMERS)
        outage.passed += 1
        network.count_outage(outage.cell, change)
