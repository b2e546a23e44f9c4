"""How well a twin fits, where it does not, and what it takes for granted."""

import numpy as np
import pandas as pd

from simhet.analysis.fit import SitePowerFit
from simhet.planning import assumed
from simhet.planning.fitting import Fit
from simhet.planning.record import FULL, Record
from simhet.planning.twins import is_assumed
from simhet.radio.cells import Cells
from simhet.result.wording import counted
from simhet.scenario.schema import Scenario
from simhet.tables.table import Table

LEAST_BPS = 1e5  # a row with less traffic tells no rate
SLACK = 0.05  # by which a load may pass the share of the time awake, as counters are rounded
POOR_LOAD, POOR_RATE = 0.1, 0.4  # errors beyond which a cell counts as not explained


def checks(fit: Fit, record: Record, filled: Record, held_out: np.ndarray, cells: Cells) -> pd.DataFrame:
    """For each row that was held out of the fit: what was measured, and what the fit predicts.

    It predicts from the volume. Without that, the load is the cell's usual one at that time of day.
    """
    if np.isnan(record.volume_bps).all():
        earlier = pd.DataFrame(np.where(held_out | (record.awake_share == 0), np.nan, record.load))
        load = earlier.groupby(record.times.time).transform("mean").to_numpy() * (record.awake_share > 0)
        download_bps = fit.download_bps(fit.traffic(filled).capacity_bps, load)
    else:
        load, download_bps = np.full((2, *record.load.shape), np.nan)
        some = held_out.any(axis=1)
        load[some], download_bps[some] = fit.predict(record.volume_bps[some], filled.awake_share[some])
        load[np.isnan(record.volume_bps)] = np.nan
    interval, cell = np.nonzero(held_out & (record.awake_share > 0.99) & np.isfinite(load))
    tells_rate = ~(record.volume_bps < LEAST_BPS) & (record.download_bps > 0)
    columns = {
        "load": record.load,
        "predicted_load": load,
        "download_bps": np.where(tells_rate, record.download_bps, np.nan),
        "predicted_download_bps": download_bps,
    }
    places = {"time": record.times[interval], "cell": cells.name[cell]}
    return pd.DataFrame(places | {name: values[interval, cell] for name, values in columns.items()})


def errors(rows: pd.DataFrame) -> pd.DataFrame:
    """For rows of `checks`: that of the load, and the relative one of the rate."""
    rate_error = (rows.predicted_download_bps / rows.download_bps - 1).abs()
    return pd.DataFrame({"load_error": (rows.predicted_load - rows.load).abs(), "rate_error": rate_error})


def cell_table(fit: Fit, record: Record, checks: pd.DataFrame, cells: Cells) -> pd.DataFrame:
    by_cell = errors(checks).groupby(checks.cell).agg({"load_error": "mean", "rate_error": "median"})
    table = pd.DataFrame(
        {
            "cell": cells.name,
            "carrier": cells.carrier_name,
            "load": pd.DataFrame(record.load).mean(),
            "asleep_share": pd.DataFrame(record.asleep_share).mean(),
            "measured_share": (~np.isnan(record.load)).mean(axis=0),
            "full_intervals": (record.load >= FULL).sum(axis=0),
            "capacity_factor": fit.capacity_factor,
            "download_factor": fit.download_factor,
            "rate_ratio": fit.rate_ratio,
        }
    ).join(by_cell, on="cell")
    faults = {
        "no counters, so it has the load of the cells like it": table.measured_share == 0,
        "few counters, so most of its load is copied": _is_rare(record) & (table.measured_share > 0),
        "never any load": table.load == 0,
        "nowhere the strongest of its carrier, so its traffic is left out": fit.pool.homes.counts == 0,
        "its load does not follow the model": table.load_error > POOR_LOAD,
        "its users' rate does not follow the model": table.rate_error > POOR_RATE,
    }
    applies = pd.DataFrame(faults)
    return table.assign(note=["; ".join(applies.columns[row]) for row in applies.to_numpy()])


def _is_rare(record: Record) -> np.ndarray:
    rows = (~np.isnan(record.load)).sum(axis=0)
    return np.asarray(rows < np.median(rows) / 10)


def warn_of_gaps(table: Table, record: Record, cells: Cells) -> None:
    """Of what the counters do not show."""
    gap = np.isnan(record.load) & (record.awake_share >= 0.5)
    absent = np.isnan(record.load).all(axis=0)

    def first(rows: np.ndarray) -> str:
        interval, cell = np.argwhere(rows)[0]
        return f'such as "{cells.name[cell]}" at {record.times[interval]}'

    if absent.any():
        table.warn(
            f"there is no load for {counted(absent.sum(), 'cell')}, such as "
            f'"{cells.name[absent][0]}". Each gets the mean load of the cells like it. '
            "Add their loads, write 0 if they had none, or take those cells out."
        )
    if (rare := ~absent & _is_rare(record)).any():
        table.warn(
            f'"{cells.name[rare][0]}" has a load in less than a tenth as many rows as most cells. If its '
            "name or "
            "its site is misspelt, correct that, or the twin has a cell too many. Cells like this: "
            f"{rare.sum():,}."
        )
    gap &= ~(absent | rare)
    nightly = gap & pd.DataFrame(gap).groupby(record.times.time).transform("all").to_numpy()
    if nightly.any():
        table.warn(
            f"at some time of day there is never a load for {counted(nightly.any(axis=0).sum(), 'cell')}, "
            f"{first(nightly)}. They count as awake then, with their last load. If they were asleep, give "
            "rows with asleep_share 1."
        )
    if (gap := gap & ~nightly).any():
        fix = "To fit only sites that share their days, pick them with where."
        if record.times.tz is None and np.isnan(record.load).all(axis=1).sum() * record.interval_s == 3600:
            fix = "No cell has that hour: if the clocks went forward, set timezone."
        table.warn(
            f"{gap.mean():.1%} of the cells' intervals have no load, {first(gap)}. Each is copied from the "
            f"same time of another week or day. {fix}"
        )
    if (beyond := record.load > record.awake_share + SLACK).any():
        table.warn(
            f"a cell has more load than time awake in {counted(beyond.sum(), 'row')}, {first(beyond)}, which "
            "the twin cannot carry. Check the column of sleep, or set load_over: awake if the load is a "
            "share of the time awake."
        )
    if (full := record.load >= FULL).any():
        table.warn(
            f"a cell is full in {counted(full.sum(), 'row')}, {first(full)}. It has lost traffic then that "
            "the counters do not show, so the twin has too little."
        )


def assumptions(
    scenario: Scenario, no_sites: bool, fit: Fit, record: Record, power: SitePowerFit | None, ue_bps: float
) -> list[str]:
    """All that the twin takes for granted, in sentences."""
    coverage = [str(own.name) for own in scenario.radio.carriers if own.role == "coverage"]
    has = {name: not np.isnan(getattr(record, name)).all() for name in ("volume_bps", "download_bps", "ues")}
    partly = (record.awake_share > 0.01) & (record.awake_share < 0.99)
    metered = power is not None and power.unit == "W"
    draw_w, site = assumed.SITE_POWER["macro"]["full_w"], assumed.SITE_POWER
    holds = {
        f"The sites are assumed. Each stands alone, with evenly spread sectors and indoor users within "
        f"{assumed.RADIUS_M:g} m. So only sleep can be planned, and neighbouring sites take no "
        "traffic.": no_sites or is_assumed(scenario),
        f"Carrier {', '.join(coverage)} gives coverage and never sleeps. All carriers reach equally far, and "
        "every handset has them all.": no_sites,
        "Antennas, losses and powers are the scenario's. Its traffic, hotspots, controller and outages are "
        "replaced.": not no_sites,
        f"The power is assumed: a cell draws {draw_w} W at full load, with the ratios of TR 38.864, a site's "
        f"baseband draws {site['baseband_w']} W, and supply and cooling multiply all by {site['overhead']}. "
        "Counters of energy would replace that.": no_sites and not metered,
        "Each cell has a radio of its own. Carriers that share one save much less by sleep: name it in a "
        "column radio.": no_sites and len(set(fit.pool.cells.radio)) == len(fit.pool.cells),
        "The tariff is assumed: {price_per_kwh} {currency} and {co2_g_per_kwh} g of CO₂ for a kWh.".format(
            **assumed.TARIFF
        ): no_sites,
        "The power that cells draw is the scenario's, and not measured.": not no_sites and not metered,
        "The power that cells draw is fitted to the counters of energy, as far as they tell it.": metered,
        "The energy has no unit, so it is not used.": power is not None and not metered,
        "The recorded days ran at full power and with no offsets. A standing offset belongs in a cell's "
        "pilot.": True,
        "A cell's traffic is even within an interval, and comes from the users that it would serve with all "
        "cells awake. A cell that is faster than its carrier's others has users with better signals.": True,
        "With no volume, the capacities are the scenario's, and may be far from the real ones.": not has[
            "volume_bps"
        ],
        f"A full cell's users keep {fit.download_at_full_load:.0%} of an empty one's rate, as the busiest "
        "hours suggest.": fit.download_at_full_load > 0,
        "With no throughput, the level of the download rate is the formula's.": not has["download_bps"],
        f"With no count of UEs, each asks for {ue_bps / 1e6:g} Mbit/s.": not has["ues"],
        f"Signalling takes a load of up to {fit.base_load.max():.2f}. The twin carries it as traffic.": (
            fit.base_load.max() >= 0.005
        ),
        f"A sector's carriers share {fit.sharing.share:.0%} of their volume, as aggregation and load "
        "balancing make them. What aggregation adds to the rate is taken to stay when a carrier sleeps, "
        "which flatters sleep.": fit.sharing.share >= 0.2,
        "No cell slept on the recorded days.": not (record.asleep_share > 0).any(),
        "While a cell slept, its users' share of the traffic was its usual one.": (
            record.asleep_share > 0
        ).any(),
        "A sleep of part of an interval is one stretch at its start or end. The load there is a share of the "
        "whole interval, unless load_over is awake.": partly.any(),
        "Outages are replayed, and stay in the baseline too.": (record.down_share > 0).any(),
        "Gaps are copied from the same time of another week or day.": (
            np.isnan(record.load) & (record.awake_share >= 0.5)
        ).any(),
        "Full cells lost traffic that is not in the twin.": (record.load >= FULL).any(),
        "The counters have no dates, so their weekdays are made up.": record.times[0].year == 2001,
    }
    return [sentence for sentence, applies in holds.items() if applies]
