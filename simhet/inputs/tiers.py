"""Which rows of a site table are small cells."""

from typing import TYPE_CHECKING

import numpy as np

from simhet.tables.file import Column
from simhet.tables.header import plain
from simhet.tables.where import Match

if TYPE_CHECKING:
    from simhet.tables.table import Table

TIER_NAMES = "layer cell_type site_type type class"
_TIERS = {"macro": "macro"} | dict.fromkeys(["small", "micro", "pico", "femto"], "small")
_YES, _NO = ("true", "yes", "y", "1", "1.0"), ("false", "no", "n", "0", "0.0", "")


class SmallCells(Match):
    """The rows that are small cells."""

    column: Column


def read_tiers(table: "Table", small: SmallCells | None) -> np.ndarray:
    if small:
        column = table.used["small"] = table.locate(small.column, "small.column")
        is_small = table.passes(column, small)
        if not is_small.any():
            table.warn(f"no row passes small, so every cell is a macro. {table.describe(column)}")
        return np.where(is_small, "small", "macro")
    if (found := _tier_column(table)) is None:
        if (flag := table.find("is_small")) is None:
            return np.full(len(table), "macro")
        known = table.test(flag, lambda text: text.lower() in _YES + _NO)
        table.refuse(~known, flag, "is neither true nor false. Correct it, or set columns: {is_small: null}.")
        return np.where(table.test(flag, lambda text: text.lower() in _YES), "small", "macro")
    tier = np.array([_tier(text) if text else "macro" for text in table.text(found)])
    problem = (
        "is not a tier. Write macro or small, or pick the small cells with small: {column: …, equals: …}."
    )
    table.refuse(tier == "", found, problem)
    return tier


def _tier(text: str) -> str:
    return _TIERS.get(plain(text).removesuffix("cell"), "")


def _tier_column(table: "Table") -> int | None:
    """A column such as "type" may hold something else, so it counts only if it names a tier.

    Under any other name, most of its values must.
    """
    if "tier" in table.file.columns or "tier" in map(plain, table.names):
        return table.find("tier")
    for name in TIER_NAMES.split():
        for column in table.named(name):
            if table.test(column, lambda text: bool(_tier(text))).any():
                table.used["tier"] = column
                return column
    if table.file.columns.get("is_small"):
        return None
    found, doubtful = [], []
    for column in sorted(set(range(len(table.names))) - set(table.used.values())):
        tiers = [_tier(text) for text in table.values[column].to_pylist() if text]
        if 2 * tiers.count("") < len(tiers):
            found.append(column)
        elif "small" in tiers:
            doubtful.append(table.title(column))
    if doubtful and not found:
        fix = f"Set columns: {{tier: {doubtful[0]}}}, or {{tier: null}}."
        table.warn(f"column {doubtful[0]} names a tier in only some rows, and is not used. {fix}")
    if len(found) > 1:
        raise table.several(found, "columns.tier")
    return table.used.setdefault("tier", found[0]) if found else None
