"""From counters to a twin: read them, fit, judge the fit on later days, and write it as a scenario."""

import re
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from simhet.analysis.fit import FitSpec, SitePowerFit, Source, as_block, fit_site_power
from simhet.errors import InputError
from simhet.inputs.counters import COUNTERS, PLACES, Counters, cell_ids, network_cells, read_counters
from simhet.planning import judging
from simhet.planning.assumed import assumed_scenario
from simhet.planning.fitting import Fit
from simhet.planning.record import Record
from simhet.planning.twin import Twin
from simhet.planning.twins import Ground, cell_names, fitted_keys, is_assumed, network_seed
from simhet.radio.cells import Cells
from simhet.scenario.homes import Progress, silent
from simhet.scenario.loading import ScenarioLike, load_scenario
from simhet.scenario.schema import Scenario
from simhet.spec import Name, keys_of, validated

HELD_OUT = 0.3  # of the dates
USUAL_UE_BPS = 5e5  # a connected UE's mean demand
USUAL_BPS_PER_HZ = 1.5  # only to tell a wrong unit
OPTIONAL = ["asleep_share", "availability", "volume_bps", "download_bps", "ues", "power_w"]
# For a counter that has no column: what that costs, and the headings that may hold it.
WITHOUT = {
    "volume_mb": ("the capacities are the scenario's", "volume|payload"),
    "download_mbps": ("the level of the download rate is the formula's", "throughput|thp"),
    "ues": ("the number of UEs is assumed", "rrc|conn"),
    "availability": ("no cell counts as unavailable", "avail"),
}


class CalibrateSpec(FitSpec):
    unknown: Literal["error", "skip"] = "error"  # for rows of cells that the scenario lacks
    coverage: Name | None = None  # the carrier that never sleeps, where there is no scenario


def calibrate(
    counters: Source,
    scenario: ScenarioLike | None = None,
    *,
    progress: Progress | None = None,
    **settings: Any,
) -> Twin:
    """Make a twin: a scenario whose cells carry the loads that a network's counters measured.

    `counters` is a DataFrame or a file with time, cell and load. It may have asleep_share or availability,
    volume_mb, download_mbps, ues and energy_wh. Without a `scenario` it needs site, sector and carrier too.
    `settings` are those of any table, such as `columns`, those of `fit_site_power`, and:

    - `unknown`: "skip" leaves out the cells that the scenario lacks.
    - `coverage`: without a scenario, the carrier that must stay awake.

    `progress` is called with the share that is done.
    """
    tell, block = progress or silent, as_block(counters) | settings
    block |= {key: as_block(block[key]) for key in ("energy", "site_energy") if block.get(key) is not None}
    spec = validated(CalibrateSpec, block, "")
    tell(0.0)
    given, read = _read(spec, None if scenario is None else load_scenario(scenario))
    ground = Ground.of(given, lambda share: tell(0.1 + 0.5 * share))
    cells, pool = ground.layout.cells, ground.pool
    record = Record.of(read, pd.Index(cells.name).get_indexer(read.ids), cells, given.start)
    if spec.load_over == "awake":
        record = replace(record, load=record.load * record.awake_share)
    record, volume_scales = _in_likely_units(record, read, np.asarray(pool.cells.bandwidth_hz))
    filled, measured = record.filled(cells), ~np.isnan(record.load)
    judging.warn_of_gaps(read.table, record, cells)

    ue_bps = 1e3 * dict(given.traffic)["demand_kbps"] if _gives_ue_size(given) else USUAL_UE_BPS
    held_out = _held_out(record, spec) & measured
    earlier = Fit.to(pool, cells.sector, filled, measured & ~held_out, ue_bps)
    tell(0.7)
    checks = judging.checks(earlier, record, filled, held_out, cells)
    tell(0.8)
    fit = Fit.to(pool, cells.sector, filled, measured, ue_bps)
    tell(0.9)
    power = _fit_power(block, read)
    changes = _operation(given, filled, cells) | fitted_keys(given, fit, filled, fit.traffic(filled))
    changes["traffic"]["assumed_sites"] = scenario is None or is_assumed(given)
    if power is not None and power.unit == "W":
        as_in_scenario = dict(zip(cell_ids(read.table), read.ids, strict=True))
        powers = power.cells.round(4).replace({"cell": as_in_scenario})
        changes["site_power.cells"] = {"data": powers, "unknown": "skip"}
    twin = Twin(
        scenario=load_scenario(given, changes),
        cells=judging.cell_table(fit, record, checks, cells),
        checks=checks,
        assumptions=judging.assumptions(given, scenario is None, fit, record, power, ue_bps),
        power=power,
        reports=[read.table.report()],
        _fit=fit,
        _table=spec,
        _interval_s=record.interval_s,
        _volume_scales=volume_scales,
    )
    tell(1.0)
    return twin


def _read(spec: CalibrateSpec, scenario: Scenario | None) -> tuple[Scenario, Counters]:
    """The scenario to fit, with its layout pinned, and the counters under its cells' names."""
    if spec.energy is not None:  # the energy's columns are those of its own table
        own = {role: name for role, name in spec.columns.items() if role not in COUNTERS["power_w"]}
        spec = spec.model_copy(update={"columns": own})
    if scenario is None:
        counters = read_counters(spec, ["load"], OPTIONAL, cell_ids)
        scenario = load_scenario(assumed_scenario(counters, spec.coverage))
    else:
        if spec.coverage:
            raise InputError("coverage is for counters with no scenario. Give the scenario's carriers roles.")
        names = cell_names(scenario)
        counters = read_counters(
            spec, ["load"], OPTIONAL, lambda own: network_cells(own, names, spec.unknown)
        )
    table = counters.table
    for role, (cost, pattern) in WITHOUT.items():
        likely = [column for column in table.unused() if re.search(pattern, table.names[column].lower())]
        table.doubt(role, "that counter", cost, likely)
    if skipped := table.left_out.get("unknown"):
        table.warn(f"{skipped:,} rows name cells that the scenario lacks, and their traffic is left out.")
    return load_scenario(scenario, {"network.seed": network_seed(scenario), "baseline": None}), counters


def _gives_ue_size(scenario: Scenario) -> bool:
    return "demand_kbps" in scenario.traffic.model_fields_set and dict(scenario.traffic)["demand_kbps"] > 0


def _in_likely_units(
    record: Record, counters: Counters, bandwidth_hz: np.ndarray
) -> tuple[Record, dict[str, float]]:
    """Mend a unit that is off by thousands, as the loads show. Also returns the factors, by heading."""
    usual_bps, factors = USUAL_BPS_PER_HZ * bandwidth_hz, {}
    for name, expected in (("volume_bps", record.load), ("download_bps", 1 - record.load)):
        values = getattr(record, name)
        good = record.usable & (values > 0) & (expected > 0)
        times = np.median((usual_bps * expected)[good] / values[good]) if good.any() else 1.0
        if (factor := 1000.0 ** round(np.log10(times) / 3)) != 1:
            table, role = counters.table, counters.roles[name]
            table.warn(
                f"column {table.title(table.used[role])} does not fit the loads in the unit of {role}, so it "
                f"is multiplied by {factor:g}. Put its unit in the heading, as in (GB) or (kbit/s)."
            )
            factors[table.names[table.used[role]]] = factor
            record = replace(record, **{name: values * factor})
    return record, factors


def _held_out(record: Record, spec: CalibrateSpec) -> np.ndarray:
    if spec.test_from is None:
        return record.later_days(HELD_OUT)
    stamp, times = pd.Timestamp(spec.test_from), record.times
    later = times >= stamp if stamp.tz and times.tz else times.tz_localize(None) >= stamp.tz_localize(None)
    if later.all() or not later.any():
        raise InputError(f"test_from is {spec.test_from}. Choose a time between {times[0]} and {times[-1]}.")
    return np.asarray(later)[:, None]


def _fit_power(block: dict[str, Any], counters: Counters) -> SitePowerFit | None:
    if block.get("energy") is None and counters.values.get("power_w", pd.Series()).isna().all():
        if block.get("site_energy") is not None:
            raise InputError(
                "site_energy needs the radios' energy too. If it is all you have, give it as energy."
            )
        return None
    known = [
        *PLACES,
        *(role for name in ("load", "asleep_share", "availability", "power_w") for role in COUNTERS[name]),
    ]
    keys = {key: value for key, value in block.items() if key in FitSpec.model_fields}
    keys["columns"] = {role: name for role, name in block.get("columns", {}).items() if role in known}
    return fit_site_power(keys, keys.pop("energy", None))


def _operation(scenario: Scenario, record: Record, cells: Cells) -> dict[str, Any]:
    """The changes that run a scenario as the recorded days were run."""
    orders = sorted(
        (time_s, cells.name[cell], order)
        for cell, *edges_s in record.spans_s(record.asleep_share)
        for time_s, order in zip(edges_s, ("off", "0"), strict=True)
    )
    rows = [(str(record.times[0] + pd.Timedelta(seconds=time_s)), *rest) for time_s, *rest in orders]
    shutdowns = {"kind": "plan", "data": pd.DataFrame(rows, columns=["time", "cell", "offset_db"])}
    all_awake = {"kind": "zero_offset", "period": 3600}
    return {
        "start": record.times[0].to_pydatetime(),
        "clock": "local",
        "duration": len(record.times) * record.interval_s,
        "record.interval": record.interval_s,
        "controller": shutdowns if rows else all_awake,
        "power": keys_of(scenario.power, only_given=True) | {"kind": "tracking", "backoff_db": 0},
        "admission": "degrade",
        "outages": [
            {"cell": str(cells.name[cell]), "start": start_s, "end": end_s}
            for cell, start_s, end_s in record.spans_s(record.down_share)
        ],
        "baseline": {"controller": all_awake},
    }
