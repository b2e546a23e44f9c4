"""From a Scenario to the parts of one run. This reads the input files, and checks the run's size."""

import functools
import math
import warnings
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from simhet.control.plan import PlanController
from simhet.errors import InputError, SimhetWarning
from simhet.inputs.cell_powers import CellPowers
from simhet.model.arrays import CellArrays
from simhet.model.checks import warn_of_high_floor
from simhet.radio.cells import Cells
from simhet.radio.channel import Measured
from simhet.radio.covering import covering_cells
from simhet.radio.layout import Layout
from simhet.radio.places import Points
from simhet.scenario.control_keys import Setting
from simhet.scenario.limits import checked_size
from simhet.scenario.own_power import read_fit
from simhet.scenario.peak_load import Propagation, Sizing
from simhet.scenario.places import FilePlaces
from simhet.scenario.schema import Scenario
from simhet.scenario.tariff import Tariff
from simhet.sim.handover import HandoverRules
from simhet.sim.parts import Parts, Rules
from simhet.tables.report import FileReport
from simhet.wall_clock import WallClock


@dataclass(frozen=True)
class Built:
    parts: Parts
    layout: Layout
    reports: list[FileReport]  # how each input file was read
    size: dict[str, float]  # the estimates that the limits apply to
    sizing: Sizing | None  # what traffic.peak_load stands for
    tariff: Tariff | None


class Seeds(NamedTuple):
    """A stream for each purpose. A new one goes last, or every seed would give other UEs."""

    layout: np.random.SeedSequence
    traffic: np.random.SeedSequence
    shadowing: np.random.SeedSequence
    search: np.random.SeedSequence
    field: np.random.SeedSequence
    preference: np.random.SeedSequence
    bands: np.random.SeedSequence
    files: np.random.SeedSequence


def build(scenario: Scenario) -> Built:
    reports: list[FileReport] = []
    radio, network = scenario.radio, scenario.network
    seeds = Seeds(*np.random.SeedSequence(scenario.seed).spawn(8))
    pinned = seeds if network.seed is None else Seeds(*np.random.SeedSequence(network.seed).spawn(8))
    carriers = radio.all_carriers()
    layout = network.build(np.random.default_rng(pinned.layout), reports, carriers, bool(radio.carriers))
    channel = radio.build(layout, network.tiers, np.random.default_rng(pinned.field), reports)
    if isinstance(channel, Measured):
        layout = _on_points(layout, channel, scenario)
    cells, rules, fit = layout.cells, _rules(scenario), None
    if scenario.site_power.cells:
        fit, cells = read_fit(scenario.site_power.cells, cells, reports)
        layout = replace(layout, cells=cells)
    cell_arrays, wake_s = _for_the_solver(scenario, cells, fit)
    propagation = Propagation(cell_arrays, channel, radio.preferences())
    clock = WallClock(scenario.start, scenario.clock == "local", scenario.duration)
    traffic = scenario.traffic.build(layout, clock, reports, propagation)
    rng = np.random.default_rng(seeds.search)
    setting = Setting(layout, channel, wake_s, cell_arrays, rules.power, rng, reports, clock)
    timing, controller = scenario.controller.timed_controller(setting)
    plan = controller if isinstance(controller, PlanController) else None
    size = checked_size(scenario, len(cells), traffic, timing, plan)
    first_db = scenario.controller.first_offsets_db(setting)
    if plan and not timing.delay_s:
        first_db = plan.first_offsets_db()
    parts = Parts(
        duration_s=scenario.duration,
        interval_s=scenario.record.interval,
        cells=cells,
        cell_arrays=cell_arrays,
        wake_s=wake_s,
        channel=channel,
        preferences=propagation.preferences,
        rules=rules,
        sources=traffic.sources,
        peak_ues=int(traffic.peak_ues + 8 * math.sqrt(traffic.peak_ues)) + 1024,
        controller=controller,
        timing=timing,
        terms=scenario.controller.terms(setting),
        covering=functools.partial(covering_cells, layout, channel, cell_arrays.least_gain_db),
        offsets_db=first_db,
        traffic_seed=seeds.traffic,
        shadowing_seed=seeds.shadowing,
        preference_seed=seeds.preference,
        bands_seed=seeds.bands,
        outages=[outage.build(cells) for outage in scenario.outages],
        sampling=scenario.record.sampling(scenario.duration, seeds.files),
        known_ue=traffic.known_ue,
    )
    counts = {"cells": len(cells), "small cells": int(cells.small.sum())}
    if radio.carriers:
        counts |= {
            "cells of capacity carriers": int(cells.capacity.sum()),
            "masts": int(cells.mast.max()) + 1,
        }
    tariff = scenario.tariff.build(reports, clock) if scenario.tariff else None
    for doubt in () if scenario.clock == "elapsed" else clock.doubts():
        warnings.warn(doubt, SimhetWarning, stacklevel=2)
    return Built(parts, layout, reports, counts | size, traffic.sizing, tariff)


def _rules(scenario: Scenario) -> Rules:
    power, handover = scenario.power, scenario.handover
    return Rules(
        power=power.rule(),
        hold_power=power.kind == "held",
        min_interval_s=power.min_interval,
        block=scenario.admission == "block",
        handover=HandoverRules(handover.hysteresis_db, handover.time_to_trigger, handover.ping_pong_time),
    )


def _for_the_solver(
    scenario: Scenario, cells: Cells, fit: CellPowers | None
) -> tuple[CellArrays, np.ndarray]:
    """Also each cell's time to wake."""
    radio = scenario.radio
    of_carrier = {
        (index, tier): site
        for index, carrier in enumerate(radio.carriers)
        for tier in ("macro", "small")
        if (site := getattr(carrier, tier).site_power)
    }
    cell_arrays = radio.cell_arrays(cells)
    full_sent_w = cell_arrays.resource_units * cells.max_power_w
    site_power, wake_s = scenario.site_power.build(cells, full_sent_w, of_carrier, fit)
    warn_of_high_floor(cell_arrays, scenario.power.rule().min_download_bps, "power.min_download_mbps")
    return replace(cell_arrays, site_power=site_power), wake_s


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
