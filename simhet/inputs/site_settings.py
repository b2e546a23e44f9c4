"""The columns in which a site differs from its tier: height, azimuth and power."""

from typing import TYPE_CHECKING

import numpy as np

from simhet.errors import InputError
from simhet.tables.file import Roles
from simhet.tables.header import plain

if TYPE_CHECKING:
    from simhet.tables.table import Table

SETTINGS: Roles = {
    "height_m": "height antenna_height antenna_height_m mast_height mast_height_m altitude_antenne "
    "height_agl height_agl_m antenna_height_agl antenna_height_agl_m ant_height ant_height_m agl agl_m",
    "azimuth_deg": "azimuth azimut azimut_antenne antenna_azimuth azi bearing bearing_deg",
    "power_dbm": "tx_power_dbm max_power_dbm eirp eirp_dbm",  # of the whole cell, as is the next
    "power_w": "tx_power_w eirp_w",
    "max_power_w": "",
    "pilot_dbm": "",
    "tilt_deg": "tilt downtilt",
    "beamwidth_deg": "beamwidth",
    "resource_units": "",
    "bandwidth_mhz": "bandwidth",
    "idle_w": "",
    "full_w": "",
    "sleep_w": "",
}
_BOUNDS = {
    "height_m": (0.1, 1000),
    "azimuth_deg": (-360, 360),
    "power_dbm": (-30, 90),
    "power_w": (1e-6, 1e6),
    "max_power_w": (1e-12, 1e6),
    "pilot_dbm": (-200, 200),
    "tilt_deg": (-90, 90),
    "beamwidth_deg": (1, 360),
    "resource_units": (1, 10_000),
    "bandwidth_mhz": (0.2, 2000),
    "idle_w": (0, 1e6),
    "full_w": (0, 1e6),
    "sleep_w": (0, 1e6),
}


def read_settings(table: "Table", resource_units: np.ndarray) -> dict[str, np.ndarray]:
    """The values that the table has, by their name in `Cells`. An empty one is NaN."""
    settings = {}
    for role, (low, high) in _BOUNDS.items():
        if (column := table.find(role)) is not None:
            fix = f"Correct it, leave the row out with where, or set columns: {{{role}: null}}."
            settings[role] = table.numbers(column, low=low, high=high, allow_empty=True, fix=fix)
            if empty := np.isnan(settings[role]).sum():
                rule = "have no sector pattern" if role == "azimuth_deg" else "take their tier's value"
                table.facts[role] = f"empty in {empty:,} rows, which {rule}"
    if "bandwidth_mhz" in settings:
        settings.setdefault("resource_units", np.round(5 * settings["bandwidth_mhz"]))
        del settings["bandwidth_mhz"]
    if "resource_units" in settings:
        own = settings["resource_units"]
        resource_units = np.where(np.isnan(own), resource_units, own)
    heights = [at for at, name in enumerate(table.names) if "height" in plain(name)]
    if heights and "height_m" not in settings and "height_m" not in table.file.columns:
        title = table.title(heights[0])
        table.warn(
            f"column {title} is not used, so cells have their tier's height. If it is in metres "
            f"above ground, set columns: {{height_m: {title}}}. Else convert it, or set {{height_m: null}}."
        )
    powers = [role for role in ("power_dbm", "power_w", "max_power_w") if role in settings]
    if len(powers) > 1:
        raise InputError(
            f"{table.file.label} has both {powers[0]} and {powers[1]}. "
            f"Ignore one with columns: {{{powers[0]}: null}}."
        )
    unitless = [column for name in ("power", "tx_power", "max_power") for column in table.named(name)]
    if unitless and not powers and not {"power_dbm", "power_w"} & set(table.file.columns):
        title = table.title(unitless[0])
        raise InputError(
            f"{table.file.label}: column {title} has no unit. Set columns: {{power_dbm: {title}}} or "
            f"{{power_w: {title}}}, or {{power_dbm: null}} to ignore it."
        )
    if powers and powers[0] != "max_power_w":
        whole = settings.pop(powers[0])
        settings["max_power_w"] = (
            whole if powers[0] == "power_w" else 10 ** (whole / 10 - 3)
        ) / resource_units
        settings.setdefault("pilot_dbm", 30 + 10 * np.log10(settings["max_power_w"]))
    return settings
