"""A network for counters that come with no sites: what each sector's carriers can tell by themselves."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from simhet.errors import InputError, suggest
from simhet.inputs.counters import Counters, radio_ids
from simhet.traffic.homes import GOLDEN

APART_M = 5000.0  # between sites, which then neither interfere nor share UEs
RADIUS_M, PLACES = 300.0, 120  # of the UEs around each site
SPREAD_DB = 3.0  # of their preferences among the carriers
FIRST_MHZ, STEP_MHZ = 1800, 20  # the bands are unknown, so none reaches further than another
MACRO = {"max_power_w": 0.4, "pilot_dbm": 15, "height_m": 25, "antenna": {"gain_dbi": 16}}
WIDE_ANTENNA = {"gain_dbi": 16, "beamwidth_deg": 90, "floor_db": 15}  # as if unseen neighbours interfered too
RADIO = {
    "path_loss": "tr38901_uma",
    "rate": "lte",
    "resource_units": 100,
    "noise_figure_db": 9,
    "penetration_loss_db": 20,
    "shadowing_db": 6,
    "carrier_spread_db": SPREAD_DB,
}
SITE_POWER: dict[str, Any] = {
    "macro": {"type": "tr38864", "full_w": 450, "wake_time": 10},
    "baseband_w": 340,
    "overhead": 1.3,
}
TARIFF = {"price_per_kwh": 0.2, "currency": "EUR", "co2_g_per_kwh": 250}


def assumed_scenario(counters: Counters, coverage: str | None) -> dict[str, Any]:
    """A scenario's keys, with the cells in the order in which the counters first name them."""
    cells = _cells(counters)
    site = pd.factorize(cells.site)[0]
    side = math.ceil(math.sqrt(site.max() + 1))
    sites_m = APART_M * np.column_stack(np.divmod(np.arange(site.max() + 1), side))[:, ::-1]
    sector = cells.groupby("site").sector.transform(lambda own: pd.factorize(own, sort=True)[0]).astype(int)
    sectors = cells.groupby("site").sector.transform("nunique")
    layout = {
        "cell": cells.index,
        "x_m": sites_m[site, 0],
        "y_m": sites_m[site, 1],
        "azimuth_deg": (360 * sector / sectors).round(1).where(sectors > 1),
        "carrier": cells.carrier,
    }
    if (cells.radio != "").any():
        layout["radio"] = cells.radio
    turns = np.arange(PLACES)
    around_m = RADIUS_M * np.sqrt((turns + 2) / (PLACES + 1)) * np.exp(2j * np.pi * GOLDEN * turns)
    places_m = (sites_m @ [1, 1j])[:, None] + around_m
    places = {"x_m": places_m.real.ravel().round(), "y_m": places_m.imag.ravel().round()}
    return {
        "network": {"layout": {"kind": "file", "data": layout}, "tiers": {"macro": MACRO}},
        "radio": RADIO | {"carriers": _carriers(counters, cells, coverage)},
        "traffic": {"positions": {"kind": "file", "data": places}},
        "site_power": SITE_POWER,
        "tariff": TARIFF,
    }


def _cells(counters: Counters) -> pd.DataFrame:
    """Each cell's site, sector, carrier and radio."""
    table, labels = counters.table, {}
    for role, name in (("station", "site"), ("sector", "sector"), ("carrier", "carrier")):
        if (column := table.find(role, first=True)) is None:
            raise InputError(
                f"{table.file.label} has no column for each cell's {name}, which a twin needs unless it is "
                f"given a scenario. {table.listing()} Name it with columns: {{{role}: …}}, or give a "
                "scenario."
            )
        labels[name] = pd.Series(table.ids(column))
        changes = labels[name] != labels[name].groupby(counters.ids).transform("first")
        problem = f"is not the {name} of the cell's earlier rows. Correct it, or keep one period with where."
        table.refuse(changes.to_numpy(), column, problem)
    rows = pd.DataFrame(labels)
    again = pd.Series(counters.ids).groupby([rows.site, rows.sector, rows.carrier]).transform("first")
    problem = "is also the carrier of another cell of this sector. Correct its sector or its carrier."
    table.refuse((again != counters.ids).to_numpy(), table.used["carrier"], problem)
    rows["radio"] = pd.Series(radio_ids(table)).replace("", None)
    return rows.groupby(counters.ids, sort=False).first().fillna("")


def _carriers(counters: Counters, cells: pd.DataFrame, coverage: str | None) -> list[dict[str, Any]]:
    """UEs prefer them as the traffic does. The one that slept least gives coverage, or else the lowest."""
    names = sorted(set(cells.carrier), key=_by_number)
    values = counters.values.groupby(cells.carrier[counters.ids].to_numpy())
    if coverage is None:
        coverage = str(values.asleep_share.mean().fillna(0)[names].idxmin())
    if coverage not in names:
        raise InputError(f'coverage: the counters have no carrier "{coverage}". {suggest(coverage, names)}')
    awake = counters.values.asleep_share.groupby(counters.interval).transform("max") == 0
    traffic = counters.values.get("volume_bps", counters.values.load).where(awake | ~awake.any())
    usual = traffic.groupby(cells.carrier[counters.ids].to_numpy()).mean()
    share = (usual / usual.max()).fillna(1).clip(1e-3)
    return [
        {
            "name": name,
            "mhz": FIRST_MHZ + STEP_MHZ * index,
            "role": "coverage" if name == coverage else "capacity",
            "bias_db": round(SPREAD_DB * math.log(share[name]), 2),
            "reference_share": 0.095,
        }
        for index, name in enumerate(names)
    ]


def _by_number(name: str) -> tuple[float, str]:
    """L800 comes before L1800."""
    digits = re.search("[0-9]+", name)
    return float(digits[0]) if digits else math.inf, name
