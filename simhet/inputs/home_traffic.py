"""A twin's tables: the demand at home in each cell over time, and how good those UEs' links are."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from simhet.errors import InputError
from simhet.inputs.counters import PLACES, network_cells, read_counters
from simhet.inputs.samples import TimedFile
from simhet.tables.file import TableFile
from simhet.tables.reader import read_table
from simhet.tables.report import FileReport
from simhet.wall_clock import Origin


class HomesFile(TableFile):
    """A table of `cell` and `rate_ratio`."""


class HomeTable(NamedTuple):
    demand_bps: np.ndarray  # (intervals, cells), as is the next
    ues: np.ndarray
    interval_s: float
    origin: Origin | None


def read_home_traffic(file: TimedFile, names: list[str], reports: list[FileReport]) -> HomeTable:
    """A cell that the table lacks has no traffic. Any other needs a row for every interval."""
    counters = read_counters(file, ["demand_bps", "ues"], whose=lambda table: network_cells(table, names))
    table, cell = counters.table, pd.Index(names).get_indexer(counters.ids)
    demand_bps, ues = (counters.by_interval(name, cell, len(names)) for name in ("demand_bps", "ues"))
    if len(gaps := np.argwhere(np.isnan(demand_bps + ues) & np.isin(range(len(names)), cell))):
        when = counters.times.show(counters.times.seconds.min() + gaps[0, 0] * counters.step_s)
        raise InputError(
            f'{file.label} has no demand or no UEs for "{names[gaps[0, 1]]}" at {when}. '
            "Give every interval a row. simhet calibrate fills the gaps of counters."
        )
    wanting = (counters.values.demand_bps > 0) & (counters.values.ues == 0)
    table.refuse(wanting.to_numpy(), table.used["ues"], "leaves nobody to ask for that demand. Raise it.")
    reports.append(table.report())
    origin = counters.times.origin(file.label)
    return HomeTable(np.nan_to_num(demand_bps), np.nan_to_num(ues), counters.step_s, origin)


def read_rate_ratios(file: HomesFile, names: list[str], reports: list[FileReport]) -> np.ndarray:
    """By cell, and 1 where the table gives none."""
    table = read_table(file, PLACES | {"rate_ratio": ""})
    cell = pd.Index(names).get_indexer(network_cells(table, names))
    table.refuse(pd.Index(cell).duplicated(), table.used["cell"], "has an earlier row too. Remove one.")
    ratios = np.ones(len(names))
    ratios[cell] = table.numbers(table.need("rate_ratio"), low=1e-3, high=1e3, allow_empty=True)
    reports.append(table.report())
    return np.nan_to_num(ratios, nan=1.0)
