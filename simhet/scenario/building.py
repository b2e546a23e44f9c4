"""From a Scenario to the parts of one run. This reads the input files, and checks the run's size."""

import math
from dataclasses import dataclass, replace

import numpy as np

from simhet.errors import InputError
from simhet.radio.channel import Measured
from simhet.radio.layout import Layout
from simhet.radio.places import Points
from simhet.scenario.control import Setting
from simhet.scenario.places import FilePlaces
from simhet.scenario.schema import Scenario
from simhet.sim.parts import Parts, Rules
from simhet.sim.population import MAX_LINKS
from simhet.tables.report import FileReport

LIMITS = {
    "UEs at the peak": (5_000_000, "Lower the number of UEs in traffic"),
    "links": (MAX_LINKS, "Use fewer cells in network.layout, UEs in traffic, or controller.samples"),
    "events": (500_000_000, "Shorten duration, or lengthen controller.period or traffic.holding_time"),
    "recorded rows": (200_000_000, "Shorten duration, or lengthen record.interval or controller.period"),
}


@dataclass(frozen=True)
class Built:
    parts: Parts
    layout: Layout
    reports: list[FileReport]  # how each input file was read
    size: dict[str, float]  # the estimates that the limits apply to


def build(scenario: Scenario) -> Built:
    reports: list[FileReport] = []
    layout_seed, traffic_seed, shadowing_seed, search_seed, field_seed = np.random.SeedSequence(
        scenario.seed
    ).spawn(5)
    layout = scenario.network.build(
        np.random.default_rng(layout_seed), reports, scenario.radio.resource_units
    )
    channel = scenario.radio.build(layout, scenario.network.tiers, np.random.default_rng(field_seed), reports)
    if isinstance(channel.propagation, Measured):
        layout = _on_points(layout, channel.propagation, scenario)
    cells, duration_s, interval_s = layout.cells, scenario.duration, scenario.record.interval
    traffic, timing = scenario.traffic.build(layout, duration_s, reports), scenario.controller.timing()
    ticks = sum(duration_s / step_s for step_s in (timing.period_s, timing.sample_s) if step_s)
    size = {
        "UEs at the peak": traffic.peak_ues,
        "links": traffic.peak_ues * len(cells) * (1 + timing.samples),
        "events": traffic.events + ticks,
        "recorded rows": math.ceil(duration_s / interval_s) * (len(cells) + 1) + ticks,
    }
    for what, (limit, fix) in LIMITS.items():
        if size[what] > limit:
            raise InputError(
                f"The scenario has about {size[what]:.3g} {what}; the limit is {limit:,}. {fix}."
            )

    power, handover, site_power = scenario.power, scenario.handover, scenario.site_power.build(cells)
    tunables = int(cells.tunable.sum())
    setting = Setting(
        tunables, channel.resource_units, power.target_load, site_power, np.random.default_rng(search_seed)
    )
    rules = Rules(
        target_load=power.target_load,
        hold_power=power.kind == "held",
        min_interval_s=power.min_interval,
        block=scenario.admission == "block",
        hysteresis_db=handover.hysteresis_db,
        time_to_trigger_s=handover.time_to_trigger,
        ping_pong_s=handover.ping_pong_time,
    )
    parts = Parts(
        duration_s=duration_s,
        interval_s=interval_s,
        cells=cells,
        channel=channel,
        site_power=site_power,
        rules=rules,
        sources=traffic.sources,
        peak_ues=int(traffic.peak_ues + 8 * math.sqrt(traffic.peak_ues)) + 1024,
        controller=scenario.controller.build(setting),
        timing=timing,
        offsets_db=scenario.controller.first_offsets_db(tunables),
        traffic_seed=traffic_seed,
        shadowing_seed=shadowing_seed,
        outages=[outage.build(cells) for outage in scenario.outages],
    )
    return Built(parts, layout, reports, {"cells": len(cells), "small cells": tunables} | size)


def _on_points(layout: Layout, links: Measured, scenario: Scenario) -> Layout:
    """UEs appear where the links were measured."""
    traffic = dict(scenario.traffic)
    blocks = {getattr(block, "kind", None) for block in (scenario.traffic, *traffic.values())}
    placed = blocks & {"replay", "tracks", "random_waypoint", "per_cell", "per_area"} or traffic.get(
        "hotspots"
    )
    if not links.located and (placed or isinstance(traffic.get("positions"), FilePlaces)):
        raise InputError(
            "The table in radio.path_loss has no positions, so UEs can only be at its rows. Add positions "
            "to it, or use traffic with no positions, hotspots, movement or series by place."
        )
    return replace(layout, area=Points(links.xy_m))
