"""The ways in which planners and vendors write azimuths and widths, other than as one plain number."""

import re
from typing import TYPE_CHECKING

import numpy as np

from simhet.tables.numbers import is_missing
from simhet.tables.units import unit_of
from simhet.tables.words import heading

if TYPE_CHECKING:
    from simhet.tables.table import Table

_POINTS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
_COMPASS = {point: f"{22.5 * step:g}" for step, point in enumerate(_POINTS.split())}
_USUAL_WIDTHS_MHZ = (0.2, 1.4, 3, *range(5, 105, 5))


def spell_out_compass_points(table: "Table") -> None:
    for column in _headed_like(table, "azimuth_deg"):
        is_point = table.test(column, lambda text: text.lower() in _COMPASS)
        if is_point.any() and (is_point | table.test(column, is_missing)).all():
            table.replace(column, [_COMPASS.get(text.lower(), "") for text in table.text(column)])


def spell_out_widths(table: "Table") -> None:
    """Vendors write 20 MHz as 20M or, by its resource units, as CELL_BW_N100. Registers write 20000."""
    for column in _headed_like(table, "bandwidth_mhz"):
        if table.matches(column, "[0-9.]+ ?M|CELL_BW_.*").any():
            table.replace(column, list(map(_width, table.text(column))))
        widths = table.loose_numbers(column)
        for unit in filter(None, map(unit_of, ["kHz", "Hz"] if table.unit(column) is None else [])):
            if np.isin((widths[~np.isnan(widths)] * unit.size).round(3), _USUAL_WIDTHS_MHZ).all():
                table.units[column] = unit


def _width(text: str) -> str:
    if units := re.fullmatch("CELL_BW_N([0-9]{1,3})", text):
        return f"{int(units[1]) / 5:g} MHz"
    return re.sub("M$", "MHz", text.removeprefix("CELL_BW_"))


def _headed_like(table: "Table", role: str) -> list[int]:
    return [at for at in table.unused() if table.role(role).likeness(table.names[at])]


def doubt_azimuths(table: "Table", mast: np.ndarray) -> None:
    """Warn if the cells get no azimuth though a column may hold it. `mast` numbers the rows' positions."""
    if "azimuth_deg" in table.used or "azimuth_deg" in table.file.columns:
        return
    alike, instead = list(table.look_alikes("azimuth_deg")), "cells have no sector pattern"
    numbered = [at for at in alike if re.search("[0-9]", table.names[at])]
    listed = [at for at in alike if table.matches(at, "[0-9]+(?: ?[/;|,-] ?[0-9]+){2,}").any()]
    if several := numbered if len(numbered) > 1 else listed:
        table.warn(
            f"by {', '.join(map(table.title, several[:4]))} a row has several azimuths, so {instead}. "
            "Give each sector a row of its own, or set columns: {azimuth_deg: null}."
        )
    else:
        what = "the antenna's direction, clockwise from north"
        table.doubt("azimuth_deg", what, instead, alike or _fanning_out(table, mast))


def _fanning_out(table: "Table", mast: np.ndarray) -> list[int]:
    """The unused columns whose values, under whatever heading, spread round most masts as azimuths do."""
    import pandas as pd

    found = []
    for column in table.unused() if mast.max() + 1 < len(mast) else ():
        if table.unit(column) or heading(table.names[column]).ideas & {"id", "cell", "channel", "pci"}:
            continue
        values = table.loose_numbers(column)
        if np.isnan(values).all() or (values < 0).any() or (values > 360).any():
            continue
        masts = pd.Series(values).groupby(mast).agg(["min", "max", "count"]).query("count > 1")
        if (masts["max"] - masts["min"] >= 90).mean() > 0.8:
            found.append(column)
    return found
