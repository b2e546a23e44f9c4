"""A run's decisions as a plan, which the controller `plan` replays."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from simhet.result import Result


def plan(result: Result) -> pd.DataFrame:
    """The table of `time_s`, `cell` and `offset_db` that `controller: {kind: plan}` replays to the same run.

    It has every tunable cell at the first decision, and then the changes. Sleep is the offset `off`.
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
    return table.assign(**_arrival_offsets(result, table))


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
