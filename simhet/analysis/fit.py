"""Each cell's idle, full and sleep power, fitted to a network's own counters."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from simhet.analysis.fit_figure import fit_figure
from simhet.analysis.fit_meter import fit_meter, fit_site
from simhet.errors import InputError
from simhet.inputs.cell_powers import POWERS
from simhet.inputs.counters import COUNTERS
from simhet.inputs.meters import Meters, MetersFile, read_meters
from simhet.spec import validated
from simhet.tables.report import FileReport

LoadOver = Literal["interval", "awake"]
Source: TypeAlias = pd.DataFrame | str | os.PathLike | Mapping[str, Any]

_SHARED_KEYS = ("time_format", "time_unit", "timezone", "encoding", "decimal")
_SITE_COLUMNS = ["station", "baseband_w", "overhead", "error", "note"]
_POOR = 0.2  # the error of a line that does not describe its own readings


class FitSpec(MetersFile):
    load_over: LoadOver | None = None
    test_from: datetime | None = None


@dataclass(frozen=True, repr=False)
class SitePowerFit:
    """What `fit_site_power` found."""

    #: Columns: cell, idle_w, full_w, sleep_w, unit, meter, error, note, meter_of, radio, fixed_w, overhead.
    cells: pd.DataFrame
    error: float  #: Σ abs(fitted − measured) / Σ measured, over the readings that the fit has not seen.
    mean_error: float  #: The same, had each meter's mean been taken for its draw.
    readings: pd.DataFrame  #: Columns: meter, time_s, load, measured_w, fitted_w, seen and wild.
    unit: str  #: "W", or "relative" if the energy has no unit.
    load_over: LoadOver  #: The time that load was taken as a share of: "interval" or "awake".
    reports: list[FileReport]  #: How each table was read.
    #: For stations that are metered beside their radios: station, baseband_w, overhead, error and note.
    sites: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=_SITE_COLUMNS))

    def figure(self) -> Figure:
        """The fit against the readings: over time, against load, and reading by reading."""
        return fit_figure(self.readings, self.unit, self.error)

    def __repr__(self) -> str:
        return f"<SitePowerFit of {len(self.cells):,} cells in {self.unit}, error {self.error:.1%}>"


def fit_site_power(table: Source, energy: Source | None = None, **settings: Any) -> SitePowerFit:
    """Fit each cell's idle, full and sleep power to the first three quarters of its counters' time.

    `table` is a DataFrame or a file with the columns time, cell, load, asleep_share and energy_wh. The energy
    may be in a second table, `energy`, and may be that of a radio or a station, which both then name.
    `settings` are those of any table, such as `columns` and `time_format`, and:

    - `meter`: "cell", "radio" or "station", whose energy a row holds. By default the tables show it.
    - `site_energy`: a table of whole stations' energy beside that of the radios, which tells the baseband.
    - `energy_shift_min`: minutes to add to the energy's times, where its clock is not the load's.
    - `load_over`: "interval" or "awake", the time that load is a share of. By default, whichever fits better.
    - `test_from`: the date and time at which the fit ends and its test begins.

    A power that the counters cannot tell is NaN, and the cell's `note` says why.
    """
    spec = _spec(as_block(table) | settings, energy)
    reports: list[FileReport] = []
    meters, site_meters = read_meters(spec, reports)
    first_unseen = _first_unseen(meters, spec)
    ways: list[LoadOver] = [spec.load_over] if spec.load_over else ["interval", "awake"]
    if not (meters.use.load * meters.use.asleep_share).any():
        ways = ways[:1]
    fits = {way: _fit_meters(meters, first_unseen, way) for way in ways}
    load_over = min(fits, key=lambda way: _error(fits[way][1].query("seen")))
    cells, readings = fits[load_over]
    _warn_of_misses(meters, readings)

    unseen = readings[~readings.seen]
    means_w = readings[readings.seen].groupby("meter").measured_w.mean()
    errors = {meter: _error(own) for meter, own in unseen.groupby("meter")}
    unit = "W" if meters.in_watts else "relative"
    cells = cells.assign(unit=unit, error=cells.meter.map(errors).astype(float), meter_of=meters.kind)
    cells["radio"] = cells.radio.where(cells.radio.duplicated(keep=False), "")
    sites = pd.DataFrame(columns=_SITE_COLUMNS)
    if site_meters:
        sites = _fit_sites(site_meters, cells, _first_unseen(site_meters, spec), load_over)
        station, by_name = site_meters.cells.meter, sites.set_index("station")
        cells["fixed_w"] = station.map(by_name.baseband_w / station.value_counts())
        cells["overhead"] = station.map(by_name.overhead)
    columns = [*POWERS, "unit", "meter", "error", "note", "meter_of", "radio", "fixed_w", "overhead"]
    readings["time_s"] = (readings.interval - readings.interval.min()) * meters.step_s
    return SitePowerFit(
        cells=cells.reindex(columns=columns).reset_index(),
        error=_error(unseen),
        mean_error=_error(unseen.assign(fitted_w=unseen.meter.map(means_w))),
        readings=readings[["meter", "time_s", "load", "measured_w", "fitted_w", "seen", "wild"]],
        unit=unit,
        load_over=load_over,
        reports=reports,
        sites=sites,
    )


def as_block(source: Source) -> dict[str, Any]:
    """The keys of a table that is given in any way."""
    if isinstance(source, str | os.PathLike):
        return {"path": source}
    if isinstance(source, Mapping) and {"path", "data"} & set(source):
        return dict(source)
    return {"data": source}


def _spec(block: dict[str, Any], energy: Source | None) -> FitSpec:
    """A table of energy is written like the first, unless its own block says otherwise."""
    shared = {key: block[key] for key in _SHARED_KEYS if key in block}
    if block.get("site_energy") is not None:
        block["site_energy"] = shared | as_block(block["site_energy"])
    if energy is not None:
        own = shared | as_block(energy)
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


def _use(meters: Meters, way: LoadOver) -> pd.DataFrame:
    """With the load as a share of the whole interval."""
    use = meters.use
    return use.assign(load=use.load * (1 - use.asleep_share)) if way == "awake" else use


def _draws_w(meters: Meters) -> dict[str, pd.Series]:
    return {meter: own.set_index("interval").power_w for meter, own in meters.draw.groupby("meter")}


def _fit_meters(meters: Meters, first_unseen: int, way: LoadOver) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table of cells, and that of readings."""
    draws_w, cells, readings = _draws_w(meters), [], []
    for meter, use in _use(meters, way).groupby("meter"):
        if meter not in draws_w:
            continue
        if found := fit_meter(use, draws_w[meter], meters.cells.radio, meters.kind, first_unseen):
            cells.append(found[0])
            readings.append(found[1].assign(meter=meter))
    if not readings:
        raise InputError(
            "No cell has a load and an energy above 0 before the test begins. Export some days of counters."
        )
    all_cells = meters.cells.join(pd.concat(cells)).fillna({"note": "no readings to fit"})
    return all_cells, pd.concat(readings, ignore_index=True)


def _fit_sites(meters: Meters, cells: pd.DataFrame, first_unseen: int, way: LoadOver) -> pd.DataFrame:
    """Each station's meter against its radios' fitted draw, which has neither their noise nor their gaps."""
    use = _use(meters, way).join(cells[["base_w", "rise_w", "wake_w"]], on="cell")
    use["draw_w"] = use.base_w + use.rise_w * use.load - use.wake_w * use.radio_asleep
    radios = use.groupby(["meter", "interval"]).draw_w.agg(["sum", "count"]).reset_index("meter")
    radios = radios[radios["count"] == radios.meter.map(meters.cells.meter.value_counts())]
    radios_w = {station: own["sum"] for station, own in radios.groupby("meter")}
    draws_w, rows, readings = _draws_w(meters), [], []
    for station in meters.cells.meter.unique():
        has_both = station in radios_w and station in draws_w
        if has_both and (found := fit_site(radios_w[station], draws_w[station], first_unseen)):
            rows.append(found[0] | {"station": station, "error": _error(found[1].query("not seen"))})
            readings.append(found[1].assign(meter=station))
        else:
            rows.append({"station": station, "note": "no readings beside a fit of all its cells"})
    if readings:
        _warn_of_misses(meters, pd.concat(readings, ignore_index=True))
    return pd.DataFrame(rows, columns=_SITE_COLUMNS)


def _warn_of_misses(meters: Meters, readings: pd.DataFrame) -> None:
    if len(wild := readings[readings.wild]):
        worst = wild.loc[(wild.measured_w - wild.fitted_w).abs().idxmax()]
        meters.table.warn(
            f"wild readings, far from the line of their meter's others: {wild.seen.sum():,} left out of the "
            f"fit, and {(~wild.seen).sum():,} counted in the error of its test. The worst is of "
            f'"{worst.meter}" at {meters.time_of(worst.interval)}: a draw of {worst.measured_w:,.1f} where '
            f"the line has {worst.fitted_w:,.1f}. Check the energy, load and sleep there."
        )
    errors = {meter: _error(own) for meter, own in readings[readings.seen & ~readings.wild].groupby("meter")}
    if poor := [meter for meter, error in errors.items() if error > _POOR]:
        meters.table.warn(
            f'the energy of "{poor[0]}" does not follow its load and sleep: the line misses the readings '
            f"that it was fitted to by {errors[poor[0]]:.0%}. Meters like this: {len(poor):,}. "
            "Check them before you use their powers."
        )


def _error(readings: pd.DataFrame) -> float:
    total_w = readings.measured_w.sum()
    return (
        float((readings.fitted_w - readings.measured_w).abs().sum(skipna=False) / total_w)
        if total_w
        else math.nan
    )
