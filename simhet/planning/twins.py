"""A twin as a scenario, and the other twins that fit the same counters."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simhet.inputs.counters import network_cells, read_counters
from simhet.planning import assumed
from simhet.planning.fitting import Fit, Traffic
from simhet.planning.pool import Pool
from simhet.planning.record import MEASURED, Record
from simhet.radio.channel import Modelled
from simhet.radio.layout import Layout
from simhet.scenario.building import build
from simhet.scenario.homes import Homes, Progress, silent
from simhet.scenario.loading import load_scenario
from simhet.scenario.peak_load import Propagation
from simhet.scenario.places import UniformPlaces
from simhet.scenario.schema import Scenario
from simhet.scenario.traffic import CountedTraffic
from simhet.sim.parts import Parts

TILT_DEG, LOSS_DB = 3.0, 6.0  # by which the other twins differ
HOTSPOT_SHARE = 1 / 3  # of each cell's demand in them
BARE: dict[str, Any] = {
    "traffic": "none",
    "controller": "zero_offset",
    "baseline": None,
    "outages": [],
    "record.interval": 1e10,
}


class Ground(NamedTuple):
    """A scenario's network, with a pool of UEs for each cell."""

    layout: Layout
    pool: Pool

    @classmethod
    def of(cls, scenario: Scenario, progress: Progress = silent) -> "Ground":
        built = build(load_scenario(scenario, BARE))
        parts, traffic = built.parts, dict(scenario.traffic)
        places = traffic.get("positions", UniformPlaces()).build(built.layout, [])
        propagation = Propagation(parts.cell_arrays, parts.channel, parts.preferences)
        seed, hot_share = traffic.get("places_seed", 0), traffic.get("hotspot_share", 0.0)
        homes = Homes.drawn(
            built.layout, places, propagation, seed, hot_share, lambda share: progress(share / 2)
        )
        return cls(built.layout, Pool(homes, lambda share: progress((1 + share) / 2)))


def bare_parts(scenario: Scenario) -> Parts:
    """Of the network alone, which spares reading the traffic."""
    return build(load_scenario(scenario, BARE)).parts


def cell_names(scenario: Scenario) -> list[str]:
    return list(map(str, bare_parts(scenario).cells.name))


def network_seed(scenario: Scenario) -> int:
    """The `network.seed` that keeps this scenario's network under any other seed."""
    return scenario.seed if scenario.network.seed is None else scenario.network.seed


def fitted_keys(scenario: Scenario, fit: Fit, record: Record, traffic: Traffic) -> dict[str, Any]:
    """The changes that give a scenario this fit's factors and this traffic."""
    names, carrier = fit.pool.homes.cell_names, fit.pool.cells.carrier
    changes: dict[str, Any] = {}
    has_rates = not np.isnan(record.download_bps).all()  # without them, the scenario's own level stays
    for index, own in enumerate(scenario.radio.all_carriers()):
        block = f"radio.carriers.{index}" if scenario.radio.carriers else "radio"
        for cell in np.flatnonzero(carrier == index)[:1]:
            changes[f"{block}.capacity_factor"] = _factor(
                (own.capacity_factor or 1) * fit.capacity_factor[cell]
            )
            if has_rates:
                changes[f"{block}.download_factor"] = _factor(fit.download_factor[cell])
                changes["radio.download_at_full_load"] = round(fit.download_at_full_load, 2)
    columns = {
        "demand_mbps": traffic.demand_bps / 1e6,
        "ues": np.where(traffic.demand_bps > 0, traffic.ues.clip(1e-3), 0),
        # A run reads no further. The rest lets other twins be fitted.
        "load": record.load,
        "asleep_share": 1 - record.awake_share,
        "volume_mb": record.volume_bps * record.interval_s / 8e6,
        "download_mbps": record.download_bps / 1e6,
    }
    rows: dict[str, Any] = {
        "time": np.repeat(record.times.map(str), len(names)),
        "cell": np.tile(names, len(record.times)),
    }
    for name, values in columns.items():
        if not np.isnan(values).all():
            rows[name] = ["" if value != value else f"{value:.5g}" for value in values.ravel().tolist()]
    homes = {"cell": names, "rate_ratio": fit.rate_ratio.round(3)}
    kept = {
        key: value for key, value in scenario.traffic if key in ("positions", "places_seed", "hotspot_share")
    }
    return changes | {"traffic": {"kind": "counters", "data": rows, "homes": {"data": homes}} | kept}


def _factor(value: float) -> float:
    return float(f"{np.clip(value, 1e-3, 1e3):.4g}")


def is_assumed(scenario: Scenario) -> bool:
    """Whether it is a twin that was made with no sites."""
    return isinstance(scenario.traffic, CountedTraffic) and scenario.traffic.assumed_sites


def other_twins(scenario: Scenario, placing: int = 0) -> dict[str, Scenario]:
    """Twins with other antennas and losses, fitted to the counters that this one keeps.

    Each has UEs and hotspots in places of its own, and each number `placing` gives other places again.
    """
    if not isinstance(traffic := scenario.traffic, CountedTraffic):
        return {}
    parts = bare_parts(scenario)
    if (record := _kept_record(traffic, list(map(str, parts.cells.name)))) is None:
        return {}
    twins, doubts = {}, _doubts(scenario, parts)
    for number, (label, changes) in enumerate(doubts.items(), 1 + placing * len(doubts)):
        places = {"traffic.places_seed": traffic.places_seed + number, "traffic.hotspot_share": HOTSPOT_SHARE}
        other = load_scenario(scenario, changes | places)
        ground = Ground.of(other)
        fit = Fit.to(ground.pool, ground.layout.cells.sector, record, np.ones(record.load.shape, bool), 1e6)
        keys = fitted_keys(other, fit, record, fit.traffic(record)._replace(ues=record.ues))
        keys["traffic"] |= {
            key: getattr(traffic, key) for key in ("draw", "step", "ue_size", "assumed_sites")
        }
        twins[label] = load_scenario(other, keys)
    return twins


def _doubts(scenario: Scenario, parts: Parts) -> dict[str, dict[str, Any]]:
    """What counters cannot tell, as changes to the scenario."""
    loss_db, antenna = scenario.radio.penetration_loss_db, scenario.network.tiers.macro.antenna
    doubts: dict[str, dict[str, Any]] = {
        f"Signals are {LOSS_DB:g} dB weaker": {"radio.penetration_loss_db": min(loss_db + LOSS_DB, 100)},
    }
    if is_assumed(scenario):
        doubts["Sectors interfere more"] = {"network.tiers.macro.antenna": assumed.WIDE_ANTENNA}
    elif _has_tilts(parts):
        for way, change_deg in (("down", TILT_DEG), ("up", -TILT_DEG)):
            doubts[f"Antennas point {TILT_DEG:g}° further {way}"] = {
                "network.tiers.macro.antenna.extra_tilt_deg": antenna.extra_tilt_deg + change_deg
            }
    elif loss_db >= LOSS_DB:
        doubts[f"Signals are {LOSS_DB:g} dB stronger"] = {"radio.penetration_loss_db": loss_db - LOSS_DB}
    else:
        doubts["Users are in other places"] = {}
    return doubts


def _has_tilts(parts: Parts) -> bool:
    """Whether a macro cell's gains depend on one, be it the tier's or a sites table's."""
    if not (isinstance(parts.channel, Modelled) and (sectors := parts.channel.sectors)):
        return False
    return bool(np.isfinite(sectors.azimuth_deg + sectors.tilt_deg)[~parts.cells.small].any())


def _kept_record(traffic: CountedTraffic, names: list[str]) -> Record | None:
    """None for a table that holds only the demand."""
    wanted = [name for name in MEASURED if name != "down_share"]
    counters = read_counters(traffic, ["ues"], wanted, lambda table: network_cells(table, names))
    if "load" not in counters.values or not (origin := counters.times.origin("")) or not origin.date:
        return None
    cell = pd.Index(names).get_indexer(counters.ids)
    grids = {name: counters.by_interval(name, cell, len(names)) for name in MEASURED}
    times = pd.Timestamp(origin.date) + pd.to_timedelta(np.arange(len(grids["load"])) * counters.step_s, "s")
    record = Record(times, counters.step_s, **grids)
    return replace(record, down_share=np.zeros_like(record.load), ues=np.nan_to_num(record.ues))
