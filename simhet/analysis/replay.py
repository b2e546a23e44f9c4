"""A run's decisions as a plan, which the controller `plan` replays."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from simhet.inputs.plan import RELEASED
from simhet.result import Result


def plan(result: Result) -> pd.DataFrame:
    """The table of `time_s`, `cell` and `offset_db` that `controller: {kind: plan}` replays to the same run.

    It has every tunable cell at the first decision, and then the changes. Sleep is the offset `off`.
    If the controller set back-offs, their changes are further rows, with a column `backoff_db`.
    """
    names = result.sites.cell[result.sites.tunable].to_numpy()
    held = result.scenario.power.kind == "held"
    rows: list[tuple[float, str, float | str]] = []
    before_db = np.full(len(names), np.nan)
    for time_s, offsets_db in _settings(result):
        listed = offsets_db != before_db
        if held and not listed.any():  # such a decision still sets the powers anew
            listed[:1] = True
        for name, offset_db in zip(names[listed], offsets_db[listed].tolist(), strict=True):
            rows.append((time_s, name, _written(offset_db)))
        before_db = offsets_db
    table = pd.DataFrame(rows, columns=["time_s", "cell", "offset_db"]).astype({"offset_db": object})
    table = table.assign(**_arrival_offsets(result, table))
    backoffs = pd.DataFrame(_backoff_changes(result), columns=["time_s", "cell", "backoff_db"])
    if backoffs.empty:
        return table
    both = pd.concat([rows for rows in (table, backoffs) if len(rows)])
    return both.sort_values("time_s", kind="stable", ignore_index=True)


def _backoff_changes(result: Result) -> Iterator[tuple[float, str, float | str]]:
    names = result.sites.cell.to_numpy()
    given: dict[float, np.ndarray] = {}  # of an instant's decisions, the last holds
    for decisions in result._batches("decisions"):
        applied = decisions[decisions.applied_s < result.summary["duration_s"]]
        pairs = zip(applied.applied_s, applied.get("backoff_db", ()), strict=False)  # older results have none
        given |= {time_s: own for time_s, own in pairs if np.ndim(own) and len(own)}
    before_db = np.full(len(names), np.inf)
    for time_s, held_db in given.items():
        now_db = np.nan_to_num(held_db, nan=np.inf)
        for cell in np.flatnonzero(now_db != before_db):
            yield time_s, names[cell], RELEASED if now_db[cell] == np.inf else float(now_db[cell])
        before_db = now_db


def _arrival_offsets(result: Result, table: pd.DataFrame) -> dict[str, list]:
    """A column with the offsets that admitted the UEs of time 0, if its decision then chose others."""
    if result.scenario.admission != "block" or result.scenario.controller.kind == "plan":
        return {}
    first = list(map(_written, _first_offsets_db(result).tolist()))
    decided = table.offset_db[table.time_s == 0].tolist()
    return {} if decided in ([], first) else {"arrival_offset_db": first + [None] * (len(table) - len(first))}


def _written(offset_db: float) -> float | str:
    return "off" if offset_db == -np.inf else offset_db


def _settings(result: Result) -> Iterator[tuple[float, np.ndarray]]:
    """Each time at which decisions took effect, with the offsets of the last of them."""
    first_db = _first_offsets_db(result)
    waiting = (0.0, first_db) if first_db.any() else None
    for decisions in result._batches("decisions"):
        applied = decisions[decisions.applied_s < result.summary["duration_s"]]
        for time_s, offsets_db in zip(applied.applied_s, applied.offsets_db, strict=True):
            if waiting and waiting[0] < time_s:
                yield waiting
            waiting = (time_s, offsets_db)
    if waiting:
        yield waiting


def _first_offsets_db(result: Result) -> np.ndarray:
    """Those in force until a delayed first decision took effect."""
    sites = result.sites[result.sites.tunable]
    setting: Any = SimpleNamespace(small=(sites.tier == "small").to_numpy())
    return result.scenario.controller.first_offsets_db(setting)
