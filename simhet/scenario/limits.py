"""How large a run may be, how much memory it takes, and what is probably a slip of the pen."""

import contextlib
import math
import sys
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path

import psutil

from simhet.control.plan import PlanController
from simhet.control.protocol import Timing
from simhet.errors import InputError, SimhetWarning
from simhet.scenario.schema import Scenario
from simhet.scenario.traffic import Traffic
from simhet.sim.population import MAX_LINKS

LIMITS = {
    "UEs at the peak": 5_000_000,
    "links": MAX_LINKS,
    "events": 500_000_000,
    "recorded rows": 200_000_000,
}
MEMORY = "MB of memory at the peak"

# Fitted to the peak resident size of runs; `python analysis/memory.py` sets the two side by side.
BASE_BYTES, UE_BYTES, LINK_BYTES, CELL_PAIR_BYTES = 380e6, 1200, 20, 8

LEAST_LAYOUT_M, LEAST_HOTSPOT_M = 10, 1  # radii; a hotspot may be meant as a point
USUAL_DBM = (10, 70)
MOST_CELL_W = 200  # more than a base station sends on one carrier


def checked_size(
    scenario: Scenario, cells: int, traffic: Traffic, timing: Timing, plan: PlanController | None
) -> dict[str, float]:
    """Estimates of a run's size. It refuses one past a limit, and warns of likely slips."""
    causes = _causes(scenario, cells, traffic, timing, plan)
    size = {what: sum(parts.values()) for what, parts in causes.items()}
    for what, limit in LIMITS.items():
        if size[what] > limit:
            fix = max(causes[what], key=causes[what].__getitem__)
            raise InputError(
                f"The scenario has about {size[what]:.3g} {what}; the limit is {limit:,}. {fix}."
            )
    busy_cells = min(cells, traffic.peak_ues)
    needed = BASE_BYTES + UE_BYTES * traffic.peak_ues + LINK_BYTES * size["links"]
    needed += CELL_PAIR_BYTES * busy_cells**2
    for doubt in (*_slips(scenario), *_unseen_blocking(scenario, timing), *_lack_of_memory(needed)):
        warnings.warn(doubt, SimhetWarning, stacklevel=2)
    return size | {MEMORY: needed / 1e6}


def _causes(
    scenario: Scenario, cells: int, traffic: Traffic, timing: Timing, plan: PlanController | None
) -> dict[str, Mapping[str, float]]:
    """The parts of each estimate, by what would make them smaller."""
    duration_s, links = scenario.duration, traffic.peak_ues * cells
    decisions = duration_s / timing.period_s if timing.period_s else 0
    samples = duration_s / timing.sample_s if timing.sample_s else 0
    every_s = scenario.record.downloads and scenario.record.downloads.every
    ticks = {
        "Shorten duration, or lengthen controller.period": decisions,
        "Shorten duration, or lengthen record.downloads.every": duration_s / every_s if every_s else 0,
        "Shorten duration, or lengthen controller.repeat": plan.decisions(duration_s) if plan else 0,
        "Shorten duration, lengthen controller.window, or lower controller.samples": samples,
    }
    rows = math.ceil(duration_s / scenario.record.interval) * (cells + 1)
    return {
        "UEs at the peak": {"Lower the number of UEs in traffic": traffic.peak_ues},
        "links": {
            "Use fewer cells in network.layout, or fewer UEs in traffic": links,
            "Lower controller.samples, or use fewer cells or UEs": links * timing.samples,
        },
        "events": _traffic_events(scenario, traffic) | ticks,
        "recorded rows": {"Shorten duration, or lengthen record.interval": rows} | ticks,
    }


def _traffic_events(scenario: Scenario, traffic: Traffic) -> dict[str, float]:
    keys = dict(scenario.traffic)
    step_key, step_s = "traffic.step", keys.get("step") if keys["kind"] == "tracks" else None
    if mobility := keys.get("mobility"):
        step_key, step_s = "traffic.mobility.step", getattr(mobility, "step", None)
    steps = min(scenario.duration / step_s, traffic.events) if step_s else 0
    return {
        f"Shorten duration, or lengthen {step_key}": steps,
        "Shorten duration, use fewer UEs, or lengthen traffic.holding_time or traffic.demand_changes.every": (
            traffic.events - steps
        ),
    }


def _slips(scenario: Scenario) -> Iterator[str]:
    discs = {"network.layout": scenario.network.layout}
    discs |= {f"traffic.hotspots.{n}": own for n, own in enumerate(getattr(scenario.traffic, "hotspots", ()))}
    for key, block in discs.items():
        least_m = LEAST_LAYOUT_M if key == "network.layout" else LEAST_HOTSPOT_M
        if (radius_m := getattr(block, "radius_m", math.inf)) < least_m:
            yield f"{key}.radius_m is {radius_m:g} m. If you meant kilometres, write {1000 * radius_m:g}."
    units = scenario.radio.resource_units
    for name, tier in scenario.network.tiers:
        if USUAL_DBM[0] <= tier.max_power_w <= USUAL_DBM[1] and tier.max_power_w * units > MOST_CELL_W:
            meant_w = 10 ** (tier.max_power_w / 10 - 3) / units
            yield (
                f"network.tiers.{name}.max_power_w is {tier.max_power_w:g} W for each of {units} resource "
                f"units. If you meant {tier.max_power_w:g} dBm for the whole cell, write {meant_w:.3g}."
            )
    for n, outage in enumerate(scenario.outages):
        if outage.start >= scenario.duration:
            yield (
                f"outages.{n} starts at {outage.start:g} s, but the run ends at {scenario.duration:g} s, "
                "so it never happens."
            )


def _unseen_blocking(scenario: Scenario, timing: Timing) -> Iterator[str]:
    if timing.guard_gap_s and scenario.admission == "block":
        yield (
            "A blocked call leaves no trace, so the guard wakes no cell for it. Read the saving beside the "
            "blocked calls, or set admission to degrade."
        )


def _lack_of_memory(needed_bytes: float) -> Iterator[str]:
    """Only a warning, since a study may be bound for larger machines."""
    if needed_bytes > 2 * BASE_BYTES and needed_bytes > (most_bytes := _memory_bytes()):
        yield (
            f"The run needs about {needed_bytes / 1e9:.1f} GB of memory, but may use only "
            f"{most_bytes / 1e9:.1f} GB here. Use fewer cells or UEs, or a larger machine."
        )


def _memory_bytes() -> float:
    """The machine's memory, or a lower limit that a container or a batch system sets."""
    limits = [psutil.virtual_memory().total]
    if sys.platform == "linux":
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
        for name in ("memory.max", "memory/memory.limit_in_bytes"):
            with contextlib.suppress(OSError, ValueError):
                limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(limit for limit in limits if limit > 0)
