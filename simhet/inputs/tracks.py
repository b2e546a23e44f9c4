"""Tracks of moving UEs: a table, SUMO's floating car data, or an ns-2 movement file."""

import math
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from simhet.errors import InputError
from simhet.inputs import ns2, sumo
from simhet.inputs.points import PointsFile, positions_m
from simhet.inputs.samples import TIMES, TimedFile, row_times, telling_column
from simhet.radio.layout import Layout
from simhet.spec import Number, Period, Seconds
from simhet.tables.coordinates import COORDINATES
from simhet.tables.header import plain
from simhet.tables.reader import read_table
from simhet.tables.report import FileReport, guessing
from simhet.tables.roles import Role, Roles
from simhet.tables.rows import Rows
from simhet.tables.table import Table
from simhet.tables.text import Text
from simhet.tables.times import refuse_midnight, time_column, time_columns
from simhet.tables.words import heading
from simhet.traffic.tracks import Tracks

ROLES: Roles = (
    COORDINATES
    | TIMES
    | {
        "ue": Role(
            "ue_id user user_id vehicle vehicle_id node node_id track track_id device device_id imsi id name",
            means="user id, user name, user.",
            maybe="id, name",
            also="id name",
        )
    }
)

_STEP_M = 40  # as far as a fast car goes in a second
Shift = Annotated[Number, Field(ge=-1e8, le=1e8)]


class TracksFile(PointsFile, TimedFile):
    step: Period = 1.0  # between moves
    skip: Seconds = 0.0  # this much of the file lies before the run's time 0
    shift_m: tuple[Shift, Shift] = (0.0, 0.0)  # east and north, to put the tracks on the network
    repeats: Literal["error", "first"] = "error"  # for rows that share a UE and a time


def read_tracks(file: TracksFile, layout: Layout, duration_s: float, reports: list[FileReport]) -> Tracks:
    """Without a `ue` column the table is one track."""
    table = read_table(file, ROLES, movement_rows)
    sumo.tidy(table)
    # SUMO's CSV has a row for each time step, even one with no vehicle.
    others = set(range(len(table.names))) - set(time_columns(table))
    if others:
        filled = [table.test(column, bool) for column in others]
        table.keep(np.any(filled, axis=0), "having only a time")
    if not len(table):
        raise InputError(f"{file.label} has no positions. Add some, or choose another kind of traffic.")
    xy_m = positions_m(table, layout, file.within_km, "set shift_m or within_km", file.shift_m)
    column = _ue_column(table, xy_m)
    names, track = np.unique(
        np.full(len(table), "1") if column is None else table.ids(column).astype(str), return_inverse=True
    )
    times = row_times(table, file, track)
    refuse_midnight(table, times, track)
    origin_s = times.seconds.min() if times.dated or times.of_day else 0.0
    time_s = (times.seconds - origin_s - file.skip).round(6)
    key = np.unique(time_s, return_inverse=True)[1] * len(names) + track
    again = pd.Index(key).duplicated()
    if file.repeats == "error" and again.any():
        raise _repeated_time(table, key, int(again.argmax()), xy_m)
    rows = np.lexsort((time_s, track))
    rows = rows[~again[rows]]
    table.keep(~again, "repeats")
    linger_s = math.inf if table.simulator == "ns2" else file.step
    tracks = Tracks(names.tolist(), track[rows], time_s[rows], xy_m[rows], linger_s)
    table.facts["UEs"] = f"{len(names):,}"
    table.facts["times"] = f"{len(np.unique(time_s)):,} distinct; {times.form}"
    table.facts["time span"] = times.span()
    if not ((tracks.start_s < duration_s) & (tracks.end_s > 0)).any():
        table.warn(f"no track is in the run; they span {times.span()}. Change skip or duration.")
    reports.append(table.report(times.start()))
    return tracks


def _ue_column(table: Table, xy_m: np.ndarray) -> int | None:
    """The column that names the UEs. In the log of one phone, "id" counts the rows and "Node" is the site."""
    column = table.find("ue", first=True)
    if "ue" in table.file.columns or table.simulator:
        return column
    one_track = "all rows are one track"
    if column is None:
        if not table.doubt("ue", "the UEs' names", one_track) and table.unused():
            table.warn(f"no column names the UEs, so {one_track}. Set columns: {{ue: …}}, or {{ue: null}}.")
        return None
    name = plain(table.names[column])
    if name == "id" and table.counts_rows(column):
        table.use("ue", None)
        table.use("row counter", column)
        others = [
            *table.named("name"),
            *(at for at, own in table.look_alikes("ue").items() if not own.doubtful),
        ]
        if others:
            return table.use("ue", others[0])
        table.use("row counter", None)
        reason = "only counts the rows"
    elif name in ("node", "nodeid") and any(heading(other).ideas & {"cell", "rsrp"} for other in table.names):
        reason = "seems to be the serving site"
    else:
        return column
    stamps = [table.text(own) for own in time_columns(table) if own is not None]
    moment = pd.MultiIndex.from_arrays(stamps).factorize()[0] if stamps else np.arange(len(table))
    if name == "id":
        are_several = _in_two_places(xy_m, moment)
    else:  # a phone has two nodes in one second only as it hands over
        are_several = (pd.Series(table.text(column)).groupby(moment).nunique() > 1).mean() > 0.2
    if are_several:
        return table.use("ue", column)
    table.use("ue", None)
    title = table.title(column)
    others = [at for at in table.look_alikes("ue") if at != column]
    other = f", or {{ue: {table.title(others[0])}}} if that does" if others else ""
    table.warn(
        f"column {title} {reason}, so {one_track}. "
        f"Set columns: {{ue: null}} to confirm this, or {{ue: {title}}} if it does name the UEs{other}."
    )
    return None


def _in_two_places(xy_m: np.ndarray, moment: np.ndarray) -> bool:
    """Whether rows that share a `moment` are often too far apart for one UE that logs a second twice."""
    places = pd.DataFrame(xy_m).groupby(moment)
    apart_m = np.hypot(*(places.max() - places.min()).to_numpy().T)[places.size() > 1]
    return bool(len(apart_m) and np.median(apart_m) > _STEP_M)


def _repeated_time(table: Table, key: np.ndarray, row: int, xy_m: np.ndarray) -> InputError:
    guess: dict[str, Any] = {"repeats": "first"}
    fix = "Set columns: {ue: …} if the rows are different UEs, or else repeats: first."
    if (column := telling_column(table, key, row)) is not None:
        title = table.title(column)
        fix = f"They differ in column {title}. Set columns: {{ue: {title}}} if it names the UEs, "
        fix += "or else repeats: first."
        if "ue" not in table.used and _in_two_places(xy_m, key):
            guess = {"columns": {"ue": table.key(column)}}
    problem = f"is also the time of an earlier row of this UE. {fix}"
    return guessing(table.error(row, time_column(table), problem), **guess)


def movement_rows(text: Text, name: str) -> Rows | None:
    if text.content.lstrip().startswith("<"):
        return sumo.sumo_rows(text, name)
    return ns2.ns2_rows(text, name) if ns2.is_ns2(text.content) else None
