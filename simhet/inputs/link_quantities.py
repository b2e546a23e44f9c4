"""What a table of links measures, and its values."""

from typing import TYPE_CHECKING

import numpy as np

from simhet.errors import InputError
from simhet.tables.header import plain
from simhet.tables.numbers import SENTINELS
from simhet.tables.roles import Role, Roles
from simhet.tables.unclear import guessing
from simhet.tables.words import heading

if TYPE_CHECKING:
    from simhet.tables.table import Table

_LEVELS_DBM = (-1000.0, 0.0)
QUANTITIES: Roles = {
    "gain_db": "gain path_gain path_gain_db",
    "loss_db": Role(
        "loss path_loss path_loss_db pl pl_db coupling_loss coupling_loss_db",
        means="loss",
        also="mean total",
        unit="dB",
        bounds=(0, 1000),
    ),
    "level_dbm": Role(
        "level rssi rssi_dbm rss rss_dbm rxlev_dbm rx_power_dbm rx_dbm received_power_dbm",
        means="rssi, level, rx power, signal.",
        also="signal rx mean",
        never="rsrp",
        unit="dBm",
        bounds=_LEVELS_DBM,
    ),
    "rsrp_dbm": Role("rsrp", means="rsrp", also="level mean", unit="dBm", bounds=_LEVELS_DBM),
}
_INFINITE = ("inf", "infinity", "∞")
_NOT_HEARD_DBM = -200  # and below: what scanners write for no signal


def find_quantity(table: "Table", wanted: str | None) -> str | None:
    """The role of a long table's column of values. `wanted` is the key `quantity`."""
    stated = [role for role in QUANTITIES if table.file.columns.get(role) or role == wanted]
    found = table.present(stated or list(QUANTITIES))
    if len(found) > 1:
        error = InputError(
            f"{table.file.label} has both {found[0]} and {found[1]}. Set quantity to the one to use."
        )
        raise guessing(error, quantity=found[-1])
    if not found and wanted and len(others := table.present(list(QUANTITIES))) == 1:
        table.need(others[0])  # the column's name says one quantity, and the user another
        table.used[wanted] = table.used.pop(others[0])
        return wanted
    if not found:
        return None
    column = table.need(found[0])
    if not stated and found == ["level_dbm"] and not heading(table.names[column]).ideas & {"rssi", "power"}:
        _doubt_level(table, column)
    return found[0]


def _doubt_level(table: "Table", column: int) -> None:
    """Phones report RSRP as their level on LTE and NR, some 25 dB below the total."""
    for other in table.unused():
        modern = table.test(other, lambda text: plain(text) in ("4g", "5g", "lte", "nr"))
        if modern.any() or heading(table.names[other]).ideas & {"rssi", "rsrp"}:
            title = table.title(column)
            table.warn(
                f"column {title} is read as the total received power, but {table.title(other)} suggests "
                f"RSRP. Set columns: {{rsrp_dbm: {title}}} if it is that, and {{level_dbm: {title}}} if not."
            )
            return


def link_values(table: "Table", column: int, quantity: str) -> np.ndarray:
    """NaN where there is no link, which ray tracers write as an infinite loss, and scanners as −200 dBm."""
    signs = ("", "+") if quantity == "loss_db" else ("-",)
    is_level = quantity.endswith("dbm")
    infinite = tuple(sign + word for sign in signs for word in _INFINITE)
    values = table.numbers(column, unit="dBm" if is_level else "dB", allow_empty=True, also_empty=infinite)
    unheard = np.isin(values, SENTINELS) | (is_level & (values <= _NOT_HEARD_DBM))
    if unheard.any():
        table.facts["taken for not heard"] = f"values such as {values[unheard][0]:.10g}"
    return np.where(unheard, np.nan, values)
