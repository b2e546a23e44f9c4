"""A table of calls to replay."""

import numpy as np

from simhet.inputs.points import positions_m
from simhet.radio.layout import Layout
from simhet.tables.coordinates import COORDINATES
from simhet.tables.file import TableFile
from simhet.tables.reader import read_table
from simhet.tables.report import FileReport
from simhet.tables.roles import Role, Roles
from simhet.tables.table import Table
from simhet.traffic.calls import Calls


def _seconds(names: str, means: str) -> Role:
    return Role(names, means=means, also="time", unit="s", needs_unit=True, bounds=(0, 1e10))


ROLES: Roles = COORDINATES | {
    "ue": Role("ue_id user user_id imsi id call call_id", maybe="user id, user name, user.", also="id name"),
    "start_s": _seconds("start start_time start_time_s begin begin_s", "start"),
    "end_s": _seconds("end end_time end_time_s stop stop_s", "end"),
    "duration_s": _seconds("", "duration"),
    "demand_kbps": Role(
        "rate_kbps kbps demand_kbit/s",
        means="demand, throughput",
        also="throughput data mean",
        never="rx",
        unit="kbps",
        needs_unit=True,
        bounds=(0, 1e10),
    ),
    "demand_bps": "rate_bps bps demand_bit/s",
    "demand_mbps": "rate_mbps mbps demand_mbit/s",
}
_BPS = {"demand_kbps": 1e3, "demand_bps": 1.0, "demand_mbps": 1e6}
_MAX_S, _MAX_BPS = 1e10, 1e13


def read_calls(file: TableFile, layout: Layout, reports: list[FileReport]) -> Calls:
    """The calls in a table. Without a `ue` column, each row is a UE of its own, named by its row number.

    Titles above the table are not counted, since the names settle the order of calls that start together.
    """
    table = read_table(file, ROLES)
    ue_column = table.find("ue", first=True)
    ue = (table.row_numbers - table.title_rows if ue_column is None else table.ids(ue_column)).astype(str)
    start_s, end_s = _times(table)
    role = table.one_of(list(_BPS)) or "demand_kbps"
    demand_bps = _BPS[role] * table.numbers(
        table.need(role), low=0, high=_MAX_BPS / _BPS[role], unit=role.removeprefix("demand_")
    )
    xy_m = positions_m(table, layout, None, "leave the row out with where")
    _refuse_overlaps(table, ue, start_s, end_s)
    table.doubt("ue", "who calls", "each row is a UE of its own")
    table.facts["UEs"] = f"{len(np.unique(ue)):,}"
    if len(table):
        table.facts["time span"] = f"{start_s.min():,.10g} s to {end_s.max():,.10g} s"
    reports.append(table.report())
    return Calls(ue=ue, start_s=start_s, end_s=end_s, demand_bps=demand_bps, xy_m=xy_m)


def _times(table: Table) -> tuple[np.ndarray, np.ndarray]:
    start_s = table.numbers(table.need("start_s"), low=0, high=_MAX_S, unit="s")
    if len(table) and start_s.min() > 1e9:
        problem = "looks like an epoch time. Give seconds from the start of the run."
        raise table.error(0, table.used["start_s"], problem)
    role = table.one_of(["end_s", "duration_s"]) or "end_s"
    values_s = table.numbers(table.need(role), low=0, high=_MAX_S, unit="s")
    if role == "duration_s":
        # Rounded, so that a row of 0.2 s from 0.1 s does not overlap one that starts at 0.3 s.
        return start_s.round(9), (start_s + values_s).round(9)
    table.refuse(values_s < start_s, table.used[role], "is before the call's start. Correct one of them.")
    return start_s, values_s


def _refuse_overlaps(table: Table, ue: np.ndarray, start_s: np.ndarray, end_s: np.ndarray) -> None:
    order = np.lexsort((start_s, ue))
    order = order[end_s[order] > start_s[order]]  # a row of no length holds at no time
    earlier, later = order[:-1], order[1:]
    overlaps = (ue[earlier] == ue[later]) & (start_s[later] < end_s[earlier])
    if overlaps.any():
        first, second = earlier[overlaps][0], later[overlaps][0]
        problem = (
            f'overlaps row {table.row_numbers[first]}, in which UE "{ue[first]}" stays until '
            f"{end_s[first]:.10g} s. Correct the times, or give the rows different UEs."
        )
        raise table.error(int(second), table.used["start_s"], problem)
