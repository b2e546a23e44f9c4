"""The columns in which a cell differs from its tier: its antenna, its power, its width and its draw."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from simhet.errors import InputError
from simhet.inputs.bands import Band
from simhet.inputs.spectrum import LTE_UNIT_HZ, SUBCARRIERS, resource_units_in
from simhet.radio.cells import own_or
from simhet.tables.numbers import is_missing
from simhet.tables.report import guessing
from simhet.tables.roles import Role, Roles
from simhet.tables.table import Table
from simhet.tables.units import unit_of
from simhet.tables.words import heading


def _tilt(means: str, never: str = "", **doubts: Any) -> Role:
    return Role(means=means, also="angle total", never=f"rx {never}", unit="deg", bounds=(-90, 90), **doubts)


def _draw(means: str, maybe: str = "") -> Role:
    also = "power draw load"
    return Role(means=means, also=also, maybe=maybe, never="tx", unit="W", needs_unit=True, bounds=(0, 1e6))


SETTINGS: Roles = {
    "height_m": Role(
        "height antenna_height antenna_height_m altitude_antenne height_agl height_agl_m antenna_height_agl "
        "antenna_height_agl_m ant_height ant_height_m agl agl_m",
        weak_names="mast_height mast_height_m",
        means="antenna height, tx height, cell height, height agl, height., antenna altitude agl",
        also="agl",
        maybe="height, antenna altitude, antenna agl",
        maybe_units="length",
        never="rx sea",
        unit="m",
        bounds=(0.1, 1000),
    ),
    "azimuth_deg": Role(
        "azimuth azimut azimut_antenne antenna_azimuth azi bearing bearing_deg",
        means="azimuth, antenna direction, cell direction",
        also="angle direction",
        maybe="direction",
        maybe_units="angle",
        never="rx beamwidth tilt mechanical_tilt electrical_tilt elevation lat lon",
        none=("omni", "nd", "omnidirectional"),
        unit="deg",
        bounds=(-360, 360),
    ),
    "tilt_deg": _tilt("tilt", never="mechanical electrical", maybe_units="angle"),
    "mechanical_tilt_deg": _tilt("mechanical tilt, mechanical_tilt"),
    "electrical_tilt_deg": _tilt("electrical tilt, electrical_tilt"),
    "elevation_deg": _tilt("elevation angle", maybe="antenna elevation"),  # upwards
    "beamwidth_deg": Role(
        means="beamwidth",
        also="horizontal azimuth angle",
        never="rx vertical elevation",
        unit="deg",
        bounds=(1, 360),
    ),
    # Of the whole cell, as is the next.
    "power_dbm": Role(
        "tx_power_dbm max_power_dbm eirp eirp_dbm",
        means="power, eirp",
        also="max total eirp",
        maybe="erp",
        maybe_units="power",
        never="rx pilot idle sleep full draw rsrp rssi level signal beamwidth",
        unit="dBm",
        needs_unit=True,
        bounds=(-30, 90),
    ),
    "power_w": Role("tx_power_w eirp_w", unit="W", bounds=(1e-6, 1e6)),
    "max_power_w": Role(unit="W", bounds=(1e-12, 1e6)),
    "pilot_dbm": Role(maybe="pilot power", unit="dBm", bounds=(-200, 200)),
    "resource_units": Role("resource_blocks", means="prb", also="id max total", bounds=(1, 10_000)),
    "bandwidth_mhz": Role(
        means="bandwidth", also="channel carrier", never="rx", unit="MHz", bounds=(0.18, 2000)
    ),
    "idle_w": _draw("idle"),
    "full_w": _draw("full power, full draw, full load", maybe="power draw"),
    "sleep_w": _draw("sleep"),
}
HINTS: Roles = {  # columns that say how to read the settings
    "omni": "",
    "subcarrier_khz": "scs scs_khz subcarrier_spacing subcarrier_spacing_khz",
}
_TILTS = ("tilt_deg", "mechanical_tilt_deg", "electrical_tilt_deg", "elevation_deg")
_POWERS = ("power_dbm", "power_w", "max_power_w")
# Roles that set one thing, and what the first would hold.
_DOUBTS = {
    ("height_m",): "the antenna's height above ground",
    _TILTS: "the downtilt in degrees",
    ("mechanical_tilt_deg", "tilt_deg"): "the mechanical downtilt in degrees",
    ("electrical_tilt_deg", "tilt_deg"): "the electrical downtilt in degrees",
    ("elevation_deg", *_TILTS): "the beam's angle above the horizon",
    ("beamwidth_deg",): "the horizontal beamwidth in degrees",
    _POWERS: "the whole cell's transmit power in dBm (for watts, write power_w)",
    ("pilot_dbm",): "the pilot's power in dBm",
    ("bandwidth_mhz", "resource_units"): "the channel's width in MHz",
    ("idle_w",): "the cell's draw in watts with no load",
    ("full_w",): "the cell's draw in watts at full load",
    ("sleep_w",): "the cell's draw in watts while it sleeps",
}


def read_settings(table: Table, bands: Sequence[Band], mast: np.ndarray) -> dict[str, np.ndarray]:
    """The values that the table has, by their name in `Cells`. An empty one is NaN.

    `bands` has each row's carrier, and `mast` numbers the distinct positions.
    """
    powers = _power_roles(table)
    _spell_out_compass_points(table)
    _spell_out_widths(table)
    settings = {}
    for role in SETTINGS:
        if (role in powers or role not in _POWERS) and table.find(role) is not None:
            settings[role] = table.role_numbers(role, allow_empty=True)
            if empty := np.isnan(settings[role]).sum():
                rule = "have no sector pattern" if role == "azimuth_deg" else "take their tier's value"
                table.facts[role] = f"empty in {empty:,} rows, which {rule}"
    for (role, *same), what in _DOUBTS.items():
        if not set(same) & {*settings, *table.file.columns}:
            table.doubt(role, what, "the scenario's value holds")
    _doubt_azimuths(table, mast)
    _join_tilts(table, settings)
    if "azimuth_deg" in settings:
        settings["azimuth_deg"][_omnidirectional(table, settings)] = np.nan
    _width_as_units(table, settings, bands)
    resource_units = np.array([band.resource_units for band in bands])
    if "resource_units" in settings:
        own = settings["resource_units"]
        table.refuse(own % 1 > 0, table.used.get("resource_units", 0), "is not a whole number. Correct it.")
        resource_units = np.where(np.isnan(own), resource_units, own)
    if powers and powers[0] != "max_power_w":
        whole = settings.pop(powers[0])
        whole_w = whole if powers[0] == "power_w" else 10 ** (whole / 10 - 3)
        settings["max_power_w"] = whole_w / resource_units
        settings.setdefault("pilot_dbm", 30 + 10 * np.log10(settings["max_power_w"] / SUBCARRIERS))
    return settings


def _width_as_units(table: Table, settings: dict[str, np.ndarray], bands: Sequence[Band]) -> None:
    """Count a channel's PRBs at the width that its carrier gives them, and warn if the table has others."""
    unit_hz = np.array([band.resource_unit_hz for band in bands])
    if "resource_units" in settings:
        stated_hz = _unit_widths_hz(table, settings["resource_units"], settings.get("bandwidth_mhz", np.nan))
        if (differs := np.abs(np.log2(stated_hz / unit_hz)) > 0.5).any():
            row = int(differs.argmax())
            table.warn(
                f"the PRBs of row {table.row_numbers[row]} are {stated_hz[row] / 1000:g} kHz wide, but count "
                f"as {unit_hz[row] / 1000:g} kHz. Set resource_unit_hz: {stated_hz[row]:.0f} for its carrier."
            )
    if (widths_mhz := settings.pop("bandwidth_mhz", None)) is not None:
        pairs = zip(widths_mhz.tolist(), unit_hz.tolist(), strict=True)
        counted = np.array([np.nan if np.isnan(mhz) else resource_units_in(mhz, hz) for mhz, hz in pairs])
        settings["resource_units"] = own_or(settings, "resource_units", counted)


def stated_channels(table: Table) -> pd.DataFrame:
    """Each row's `units` (PRBs), `width_mhz` and `unit_hz`. NaN where the table does not tell."""
    _spell_out_widths(table)
    units, width_mhz = (_numbers(table, role) for role in ("resource_units", "bandwidth_mhz"))
    unit_hz = _unit_widths_hz(table, units, width_mhz)
    return pd.DataFrame({"units": units, "width_mhz": width_mhz, "unit_hz": unit_hz})


def stated_azimuths(table: Table) -> np.ndarray:
    """From 0 to below 360, or NaN."""
    _spell_out_compass_points(table)
    return _numbers(table, "azimuth_deg") % 360


def _numbers(table: Table, role: str) -> np.ndarray:
    is_absent = table.find(role) is None
    return np.full(len(table), np.nan) if is_absent else table.role_numbers(role, allow_empty=True)


def _unit_widths_hz(table: Table, units: np.ndarray, width_mhz: np.ndarray | float) -> np.ndarray:
    """By the subcarriers' spacing, or else by the PRBs in a channel. They are 180 kHz times a power of 2."""
    unit_hz = LTE_UNIT_HZ * 2 ** np.round(np.log2(0.9e6 * width_mhz / units / LTE_UNIT_HZ)).clip(0, 6)
    if (column := table.find("subcarrier_khz", first=True)) is None:
        return unit_hz
    spacing_khz = table.loose_numbers(column, "kHz")
    return np.where(np.isin(spacing_khz, (15, 30, 60, 120)), 1000 * SUBCARRIERS * spacing_khz, unit_hz)


def _omnidirectional(table: Table, settings: dict[str, np.ndarray]) -> np.ndarray:
    """Registers give such an antenna the azimuth 0, and tell it apart by its beamwidth, its type or a flag.

    A flag's letters may mean anything, so the one counts whose rows all face north.
    """
    found = settings.get("beamwidth_deg", np.zeros(len(table))) == 360
    has_direction = pd.Series(settings["azimuth_deg"] % 360 > 0)
    stated = table.find("omni")
    columns = table.unused() if stated is None and "omni" not in table.file.columns else [stated]
    for column in (column for column in columns if column is not None):
        is_flag = column == stated or bool(re.search("(?i)omni|directional", table.names[column]))
        may_say_so = is_flag | table.matches(column, _OMNI)
        if may_say_so.any():
            all_north = ~has_direction.groupby(table.text(column)).transform("any").to_numpy()
            if (marked := may_say_so & all_north).any():
                table.use("omni", column)
                found |= marked
    if found.any():
        table.facts["omnidirectional"] = f"{found.sum():,} cells, whose azimuth is not used"
    return found


def _power_roles(table: Table) -> list[str]:
    """The one role, if any, that gives the transmit power."""
    powers = table.present(list(_POWERS), by_words=not set(_POWERS) & set(table.file.columns))
    if len(powers) > 1:
        error = InputError(
            f"{table.file.label} has both {powers[0]} and {powers[1]}. "
            f"Ignore one with columns: {{{powers[0]}: null}}."
        )
        raise guessing(error, columns={powers[1]: None})
    unitless = [column for name in ("power", "tx_power", "max_power") for column in table.named(name)]
    if unitless and not powers and not {"power_dbm", "power_w"} & set(table.file.columns):
        title = table.title(unitless[0])
        error = InputError(
            f"{table.file.label}: column {title} has no unit. Set columns: {{power_dbm: {title}}} or "
            f"{{power_w: {title}}}, or {{power_dbm: null}} to ignore it."
        )
        raise guessing(error, columns={"power_dbm": None})
    return powers


def _join_tilts(table: Table, settings: dict[str, np.ndarray]) -> None:
    """The downtilt is given whole, or as a mechanical and an electrical part, or as an elevation."""
    whole, mechanical, electrical, elevation = (settings.pop(role, None) for role in _TILTS)
    parts = [part for part in (mechanical, electrical) if part is not None]
    if whole is None and parts:
        whole = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
    if whole is None and elevation is not None:
        whole = -elevation
    if whole is None:
        return
    settings["tilt_deg"] = np.clip(whole, -90, 90)
    role = next(role for role in _TILTS if role in table.used)
    if (whole < 0).sum() > (whole > 0).sum() and role not in table.file.columns:
        title = table.title(table.used[role])
        other = "tilt_deg" if role == "elevation_deg" else "elevation_deg"
        table.warn(
            f"by column {title}, most antennas point upwards. Set columns: {{{other}: {title}}} "
            f"if they point down, and {{{role}: {title}}} if not."
        )


_OMNI = r"(?i)(.*[^a-z])?(omni(dire[a-z]*)?|non.?directional)([^a-z].*)?"
_POINTS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
_COMPASS = {point: f"{22.5 * step:g}" for step, point in enumerate(_POINTS.split())}
_USUAL_WIDTHS_MHZ = (0.2, 1.4, 3, *range(5, 105, 5))


def _spell_out_compass_points(table: Table) -> None:
    for column in _headed_like(table, "azimuth_deg"):
        is_point = table.test(column, lambda text: text.lower() in _COMPASS)
        if is_point.any() and (is_point | table.test(column, is_missing)).all():
            table.replace(column, [_COMPASS.get(text.lower(), "") for text in table.text(column)])


def _spell_out_widths(table: Table) -> None:
    """Vendors write 20 MHz as 20M or, by its resource units, as CELL_BW_N100. Registers write 20000."""
    for column in _headed_like(table, "bandwidth_mhz"):
        if table.matches(column, "[0-9.]+ ?M|CELL_BW_.*").any():
            table.replace(column, list(map(_width, table.text(column))))
        widths = table.loose_numbers(column)
        for unit in filter(None, map(unit_of, ["kHz", "Hz"] if table.unit(column) is None else [])):
            if np.isin((widths[~np.isnan(widths)] * unit.size).round(3), _USUAL_WIDTHS_MHZ).all():
                table.units[column] = unit


def _width(text: str) -> str:
    if units := re.fullmatch("CELL_BW_N([0-9]{1,3})", text):
        return f"{int(units[1]) / 5:g} MHz"
    return re.sub("M$", "MHz", text.removeprefix("CELL_BW_"))


def _headed_like(table: Table, role: str) -> list[int]:
    return [at for at in table.unused() if table.role(role).likeness(table.names[at])]


def _doubt_azimuths(table: Table, mast: np.ndarray) -> None:
    """Warn if the cells get no azimuth though a column may hold it. `mast` numbers the rows' positions."""
    if "azimuth_deg" in table.used or "azimuth_deg" in table.file.columns:
        return
    alike, instead = list(table.look_alikes("azimuth_deg")), "cells have no sector pattern"
    numbered = [at for at in alike if re.search("[0-9]", table.names[at])]
    listed = [at for at in alike if table.matches(at, "[0-9]+(?: ?[/;|,-] ?[0-9]+){2,}").any()]
    if several := numbered if len(numbered) > 1 else listed:
        table.warn(
            f"by {', '.join(map(table.title, several[:4]))} a row has several azimuths, so {instead}. "
            "Give each sector a row of its own, or set columns: {azimuth_deg: null}."
        )
    else:
        what = "the antenna's direction, clockwise from north"
        table.doubt("azimuth_deg", what, instead, alike or _fanning_out(table, mast))


def _fanning_out(table: Table, mast: np.ndarray) -> list[int]:
    """The unused columns whose values, under whatever heading, spread round most masts as azimuths do."""
    found = []
    for column in table.unused() if mast.max() + 1 < len(mast) else ():
        if table.unit(column) or heading(table.names[column]).ideas & {"id", "cell", "channel", "pci"}:
            continue
        values = table.loose_numbers(column)
        if np.isnan(values).all() or (values < 0).any() or (values > 360).any():
            continue
        masts = pd.Series(values).groupby(mast).agg(["min", "max", "count"]).query("count > 1")
        if (masts["max"] - masts["min"] >= 90).mean() > 0.8:
            found.append(column)
    return found
