"""The present state of a network, in the forms that a program reads. Reading changes nothing."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from simhet.model.solution import Solution, solution_at
from simhet.radio.cells import Cells
from simhet.sim.ledger import MODES, WAKING, Accounts
from simhet.sim.network import Network
from simhet.sim.recorder import Recorder

Rest = tuple[dict[str, pd.DataFrame], dict[str, float]]


def solution(network: Network, copy: bool) -> Solution:
    outcome, rules, switches = network.outcome(), network.rules, network.switches
    snapshot, power = network.snapshot(copy), network.power
    offsets_db, point = switches.offsets_db.copy(), outcome.point.copy()
    solved = solution_at(snapshot, offsets_db, outcome.serving, point, power.rule, power.holding)
    target_load = None if rules.hold_power else solved.target_load
    return replace(solved, target_load=target_load, waking=switches.mode == WAKING)


def cell_table(network: Network, cells: Cells) -> pd.DataFrame:
    now = solution(network, copy=False)
    return pd.DataFrame(
        {
            "cell": cells.name,
            "tunable": cells.tunable,
            "state": np.take(MODES, network.switches.mode),
            "offset_db": network.switches.offset_db,
            "ues": now.per_cell(None),
            "demand_bps": now.per_cell(now.snapshot.demand_bps).astype(float),
            "power_w": now.power_w,
            "load": now.load,
            "served_share": now.served_share,
            "site_w": now.site_w,
            "download_bps": now.cell_download_bps,
        }
    )


def site_table(cells: Cells) -> pd.DataFrame:
    columns = {
        "cell": cells.name,
        "tier": cells.tier,
        "x_m": cells.xy_m[:, 0],
        "y_m": cells.xy_m[:, 1],
        "height_m": cells.height_m,
        "azimuth_deg": cells.azimuth_deg,
        "max_power_w": cells.max_power_w,
        "pilot_dbm": cells.pilot_dbm,
        "carrier": cells.carrier_name,
        "mast": cells.mast,
        "resource_units": cells.resource_units,
        "tunable": cells.tunable,
        "radio": cells.radio,
    }
    if cells.lat_lon is not None:
        columns["lat"], columns["lon"] = cells.lat_lon.T
    return pd.DataFrame(columns).astype({"cell": "str", "tier": "str", "carrier": "str"})


def summary(network: Network) -> dict[str, float]:
    return _ended(network)[0].summary(network.ues.count)


def totals(network: Network) -> dict[str, Any]:
    """The sums from which the summary follows."""
    return _ended(network)[0].totals


def rest_of_network(network: Network) -> pd.DataFrame:
    """Of that one table, what `rest` gives."""
    return _ended(network)[0].waiting("network")


def rest(network: Network) -> Rest:
    """The rows that the recorder has not handed on yet, and the summary."""
    end, accounts = _ended(network)
    return end.rest(accounts, network.ues.labels), end.summary(network.ues.count)


def _ended(network: Network) -> tuple[Recorder, Accounts]:
    time_s, recorder = network.catch_up(), network.recorder
    recorder.close_intervals(time_s, network.ues.accounts)
    accounts, counts = network.accounts()
    return recorder.ended(time_s, accounts, counts), accounts
