"""Each cell's idle, full and sleep power, fitted to a network's own counters."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from simhet.analysis.fit_figure import fit_figure
from simhet.analysis.fit_meter import cell_powers_w, fit_line
from simhet.errors import InputError
from simhet.inputs.counters import COUNTERS
from simhet.inputs.meters import Meters, MetersFile, read_meters
from simhet.spec import validated
from simhet.tables.report import FileReport

POWERS = ["idle_w", "full_w", "sleep_w"]
LoadOver = Literal["interval", "awake"]
Source: TypeAlias = pd.DataFrame | str | os.PathLike | Mapping[str, Any]

_SHARED_KEYS = ("time_format", "time_unit", "timezone", "encoding", "decimal")


class FitSpec(MetersFile):
    load_over: LoadOver | None = None
    test_from: datetime | None = None


@dataclass(frozen=True, repr=False)
class SitePowerFit:
    """What `fit_site_power` found."""

    cells: pd.DataFrame  #: Columns: cell, idle_w, full_w, sleep_w, unit, meter, error and note.
    error: float  #: Σ abs(fitted − measured) / Σ measured, over the readings that the fit has not seen.
    mean_error: float  #: The same, had each meter's mean been taken for its draw.
    readings: pd.DataFrame  #: Columns: meter, time_s, load, measured_w, fitted_w and seen.
    unit: str  #: "W", or "relative" if the energy has no unit.
    load_over: LoadOver  #: The time that load was taken as a share of: "interval" or "awake".
    reports: list[FileReport]  #: How each table was read.

    def figure(self) -> Figure:
        """The fit against the readings: over time, against load, and reading by reading."""
        return fit_figure(self.readings, self.unit, self.error)

    def __repr__(self) -> str:
        return f"<SitePowerFit of {len(self.cells):,} cells in {self.unit}, error {self.error:.1%}>"


def fit_site_power(table: Source, energy: Source | None = None, **settings: Any) -> SitePowerFit:
    """Fit each cell's idle, full and sleep power to the first three quarters of its counters' time.

    `table` is a DataFrame or a file with the columns time, cell, load, asleep_share and energy_wh. The energy
    may be in a second table, `energy`, and may be that of a station, which both then name in a column.
    `settings` are those of any table, such as `columns` and `time_format`, and:

    - `meter`: "cell" or "station", whose energy a row holds. By default the tables show it.
    - `energy_shift_min`: minutes to add to the energy's times, where its clock is not the load's.
    - `load_over`: "interval" or "awake", the time that load is a share of. By default, whichever fits better.
    - `test_from`: the date and time at which the fit ends and its test begins.

    A power that the counters cannot tell is NaN, and the cell's `note` says why.
    """
    spec = _spec(_block(table) | settings, energy)
    reports: list[FileReport] = []
    meters = read_meters(spec, reports)
    first_unseen = _first_unseen(meters, spec)
    use = meters.use
    ways: list[LoadOver] = [spec.load_over] if spec.load_over else ["interval", "awake"]
    if not (use.load * use.asleep_share).any():
        ways = ways[:1]
    fits = {way: _fit_meters(meters, first_unseen, way) for way in ways}
    load_over = min(fits, key=lambda way: _error(fits[way][1].query("seen")))
    cells, readings = fits[load_over]

    unseen = readings[~readings.seen]
    means_w = readings[readings.seen].groupby("meter").measured_w.mean()
    errors = {meter: _error(own) for meter, own in unseen.groupby("meter")}
    unit = "W" if meters.in_watts else "relative"
    cells = cells.assign(unit=unit, error=cells.meter.map(errors).astype(float))
    return SitePowerFit(
        cells=cells[["cell", *POWERS, "unit", "meter", "error", "note"]],
        error=_error(unseen),
        mean_error=_error(unseen.assign(fitted_w=unseen.meter.map(means_w))),
        readings=readings,
        unit=unit,
        load_over=load_over,
        reports=reports,
    )


def _block(source: Source) -> dict[str, Any]:
    if isinstance(source, str | os.PathLike):
        return {"path": source}
    if isinstance(source, Mapping) and {"path", "data"} & set(source):
        return dict(source)
    return {"data": source}


def _spec(block: dict[str, Any], energy: Source | None) -> FitSpec:
    """The table of energy is written like the other, unless its own block says otherwise."""
    if energy is not None:
        own = {key: block[key] for key in _SHARED_KEYS if key in block} | _block(energy)
        columns, of_energy = block.get("columns"), COUNTERS["power_w"]
        if isinstance(columns, dict) and "columns" not in own:
            own["columns"] = {role: name for role, name in columns.items() if role in of_energy}
            block["columns"] = {role: name for role, name in columns.items() if role not in of_energy}
        block["energy"] = own
    return validated(FitSpec, block, "")


def _first_unseen(meters: Meters, spec: FitSpec) -> int:
    """The first interval of the test."""
    intervals = np.intersect1d(meters.use.interval, meters.draw.interval)
    if not len(intervals):
        raise InputError(
            f"{spec.label}: no time has both a load and an energy. Export both for the same days, "
            "and check time_format and timezone."
        )
    if spec.test_from is None:
        return int(intervals[len(intervals) * 3 // 4])
    if not meters.times.dated:
        raise InputError(f"test_from needs dates, and the times of {spec.label} are {meters.times.form}.")
    stamp = pd.Timestamp(spec.test_from)
    stamp = stamp if stamp.tz else stamp.tz_localize(spec.timezone or "UTC", True, "shift_forward")
    starts_s = meters.times.seconds[0] + intervals * meters.step_s
    if not starts_s[0] < stamp.timestamp() <= starts_s[-1]:
        span = f"{meters.times.show(starts_s[0])} and {meters.times.show(starts_s[-1])}"
        raise InputError(f"test_from is {spec.test_from}. Choose a time between {span}.")
    return int(intervals[np.searchsorted(starts_s, stamp.timestamp())])


def _fit_meters(meters: Meters, first_unseen: int, way: LoadOver) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table of cells, and that of readings."""
    use = meters.use
    if way == "awake":
        use = use.assign(load=use.load * (1 - use.asleep_share))
    draws = dict(iter(meters.draw.groupby("meter")))
    found: dict[str, list] = {}
    readings = []
    for meter, own in use.groupby("meter"):
        if meter in draws:
            cells, own_readings = _fit_meter(own, draws[meter].set_index("interval").power_w, first_unseen)
            found |= cells
            readings += [own_readings.assign(meter=meter)] if len(own_readings) else []
    if not readings:
        raise InputError(
            "No cell has both a load and an energy before the test begins. Export some days of counters."
        )
    nothing = [math.nan] * 3 + ["no readings to fit"]
    rows = [[cell, meter, *found.get(cell, nothing)] for cell, meter in meters.of_cell.items()]
    joined = pd.concat(readings, ignore_index=True)
    joined["time_s"] = (joined.interval - joined.interval.min()) * meters.step_s
    return (
        pd.DataFrame(rows, columns=["cell", "meter", *POWERS, "note"]),
        joined[["meter", "time_s", "load", "measured_w", "fitted_w", "seen"]],
    )


def _fit_meter(use: pd.DataFrame, draw_w: pd.Series, first_unseen: int) -> tuple[dict, pd.DataFrame]:
    """The three powers and the note of each cell behind one meter, and its readings beside the fit."""
    loads = use.pivot(index="interval", columns="cell", values="load")
    asleep = use.pivot(index="interval", columns="cell", values="asleep_share")
    # A meter that reads 0 while a cell is awake has dropped out.
    draw_w = draw_w.reindex(loads.index)
    metered = (draw_w > 0) | ((draw_w == 0) & (asleep.min(axis=1) == 1))
    left_out = _left_out(asleep[metered & (loads.index < first_unseen)])
    names = [name for name in loads if name not in left_out]
    intervals = loads.index[metered & loads[names].notna().all(axis=1)]
    seen = intervals < first_unseen
    if not names or not seen.any():
        return {}, pd.DataFrame()

    load, asleep_share = loads.loc[intervals, names].to_numpy(), asleep.loc[intervals, names].to_numpy()
    power_w = draw_w[intervals].to_numpy()
    line = fit_line(load[seen], asleep_share[seen], power_w[seen])
    powers_w = cell_powers_w(line, load[seen], asleep_share[seen], power_w[seen])
    cells = {name: [math.nan] * 3 + [why] for name, why in left_out.items()}
    for at, name in enumerate(names):
        notes = _reasons(powers_w[at], load[seen, at], asleep_share[seen, at], len(names) > 1)
        notes += ["includes the draw of cells left out"] if left_out else []
        cells[name] = [*powers_w[at], "; ".join(notes)]
    readings = {
        "interval": intervals,
        "load": load.mean(axis=1),
        "measured_w": power_w,
        "fitted_w": line.draw_w(load, asleep_share),
        "seen": seen,
    }
    return cells, pd.DataFrame(readings)


def _left_out(asleep: pd.DataFrame) -> dict[str, str]:
    """The cells that would keep the others of their station from being fitted, and why."""
    counts = asleep.count()
    sparse = counts.index[counts < counts.max() / 2]
    never_awake = [] if asleep.min().min() == 1 else counts.index[asleep.min() == 1]
    return dict.fromkeys(never_awake, "left out: never awake") | dict.fromkeys(
        sparse, "left out: counters for under half of the time"
    )


def _reasons(powers_w: np.ndarray, load: np.ndarray, asleep_share: np.ndarray, shared: bool) -> list[str]:
    """Why a cell's powers are missing, or what they assume."""
    no_idle, no_full, no_sleep = np.isnan(powers_w)
    awake = asleep_share < 1
    notes = []
    if not awake.any():
        notes.append("never awake")
    elif no_full and np.ptp(load[awake] / (1 - asleep_share[awake])) < 1e-9:
        notes.append("load never varied")
    elif no_idle or no_full:
        notes.append("load varied too little" + (" apart from the station's other cells" if shared else ""))
    if not asleep_share.any():
        notes.append("never slept")
    elif no_sleep:
        notes.append("slept too little" + (" apart from the station's other cells" if shared else ""))
    if shared and not np.isnan(powers_w).all():
        notes.append("idle_w is a share of the station's")
    return notes


def _error(readings: pd.DataFrame) -> float:
    total_w = readings.measured_w.sum()
    return float((readings.fitted_w - readings.measured_w).abs().sum() / total_w) if total_w else math.nan
