"""Tracks of moving UEs: a table, SUMO's floating car data, or an ns-2 movement file."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from simhet.errors import InputError
from simhet.inputs import ns2
from simhet.inputs.points import PointsFile, positions_m
from simhet.inputs.profile import TIMES, TimedFile, row_times
from simhet.inputs.sumo import sumo_rows
from simhet.radio.layout import Layout
from simhet.spec import Number, Period, Seconds
from simhet.tables.coordinates import COORDINATES
from simhet.tables.file import Roles
from simhet.tables.reader import read_table
from simhet.tables.report import FileReport
from simhet.tables.rows import Rows
from simhet.tables.text import Text
from simhet.traffic.tracks import Tracks

ROLES: Roles = (
    COORDINATES
    | TIMES
    | {
        "ue": "ue_id user user_id vehicle vehicle_id node node_id track track_id device "
        "device_id imsi id name"
    }
)

Shift = Annotated[Number, Field(ge=-1e8, le=1e8)]


class TracksFile(PointsFile, TimedFile):
    step: Period = 1.0  # between moves
    skip: Seconds = 0.0  # this much of the file lies before the run's time 0
    shift_m: tuple[Shift, Shift] = (0.0, 0.0)  # east and north, to put the tracks on the network
    repeats: Literal["error", "first"] = "error"  # for rows that share a UE and a time


def read_tracks(file: TracksFile, layout: Layout, duration_s: float, reports: list[FileReport]) -> Tracks:
    """Without a `ue` column the table is one track."""
    from simhet.tables.times import time_columns

    table = read_table(file, ROLES, _movement_rows)
    # SUMO's CSV has a row for each time step, even one with no vehicle.
    others = set(range(len(table.names))) - set(time_columns(table))
    if others:
        filled = [table.values[column].to_numpy() != "" for column in others]
        table.keep(np.any(filled, axis=0), "having only a time")
    if not len(table):
        raise InputError(f"{file.label} has no positions. Add some, or choose another kind of traffic.")
    xy_m = positions_m(table, layout, file.within_km, "set shift_m or within_km", file.shift_m)
    column = table.find("ue", first=True)
    names, track = np.unique(
        np.full(len(table), "1") if column is None else table.ids(column).astype(str), return_inverse=True
    )
    times = row_times(table, file, track)
    if column is None and "ue" not in file.columns and len(table.used) < len(table.names):
        table.warn("no column names the UEs, so all rows are one track. Set columns: {ue: …}, or {ue: null}.")
    time_column = table.used.get("time", table.used.get("date", 0))
    if times.of_day:
        past_midnight = (np.diff(times.seconds, prepend=0) < -43_200) & (np.diff(track, prepend=-1) == 0)
        table.refuse(past_midnight, time_column, "may be on the next day. Add a column of dates.")
    origin_s = times.seconds.min() if times.dated or times.of_day else 0.0
    time_s = (times.seconds - origin_s - file.skip).round(6)
    rows = np.lexsort((time_s, track))
    again = np.zeros(len(table), dtype=bool)
    again[rows[1:]] = (np.diff(track[rows]) == 0) & (np.diff(time_s[rows]) == 0)
    if file.repeats == "error":
        problem = "is also the time of an earlier row of this UE. Set columns: {ue: …}, or repeats to first."
        table.refuse(again, time_column, problem)
    rows = rows[~again[rows]]
    table.keep(~again, "repeats")
    linger_s = math.inf if table.facts.get("format") == ns2.FORMAT else file.step
    tracks = Tracks(names.tolist(), track[rows], time_s[rows], xy_m[rows], linger_s)
    table.facts["UEs"] = f"{len(names):,}"
    table.facts["times"] = f"{len(np.unique(time_s)):,} distinct; {times.form}"
    table.facts["time span"] = f"{times.show(times.seconds.min())} to {times.show(times.seconds.max())}"
    if not ((tracks.start_s < duration_s) & (tracks.end_s > 0)).any():
        table.warn(f"no track is in the run; they span {table.facts['time span']}. Change skip or duration.")
    reports.append(table.report())
    return tracks


def _movement_rows(text: Text, name: str) -> Rows | None:
    if text.content.lstrip().startswith("<"):
        return sumo_rows(text, name)
    return ns2.ns2_rows(text, name) if ns2.is_ns2(text.content) else None
