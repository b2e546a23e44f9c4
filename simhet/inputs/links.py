"""A table of measured or ray-traced links: a row for each link (long), or a column for each cell (wide)."""

import re
from typing import Literal

import numpy as np
import pandas as pd

from simhet.errors import InputError, suggest
from simhet.inputs.cell_names import CELL_IDS, column_of_names
from simhet.inputs.points import PointsFile, positions_m
from simhet.radio.layout import Layout
from simhet.tables.coordinates import COORDINATES, has_position
from simhet.tables.header import plain
from simhet.tables.numbers import SENTINELS
from simhet.tables.reader import read_table
from simhet.tables.report import FileReport, guessing
from simhet.tables.roles import Role, Roles
from simhet.tables.rows import check_values
from simhet.tables.table import Table
from simhet.tables.units import Unit
from simhet.tables.words import heading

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
ROLES: Roles = (
    COORDINATES
    | QUANTITIES
    | {
        "cell": Role(
            "cell_id cell_name site_id site bts_id bs_id bs sector tx tx_id transmitter",
            means=CELL_IDS,
            also="id name",
        ),
        "point": "point_id ue ue_id rx rx_id receiver sample id",
    }
)
# A wide table's column may carry the quantity before or after the cell's name: "rsrp_A1", "A1 loss (dB)".
_WORDS = {"gain": "gain_db", "loss": "loss_db", "pl": "loss_db", "rsrp": "rsrp_dbm"}
_WORDS |= dict.fromkeys(["level", "rssi", "rss"], "level_dbm")
_WORD = rf"(?:path[ _]?)?({'|'.join(_WORDS)})(?:[ _(\[]+dbm?[)\]]?)?"
_APART_M = 1e-5  # between points that share a position
_INFINITE = ("inf", "infinity", "∞")
_NOT_HEARD_DBM = -200  # and below: what scanners write for no signal


class LinksFile(PointsFile):
    quantity: Literal["gain_db", "loss_db", "level_dbm", "rsrp_dbm"] | None = None
    repeats: Literal["error", "mean", "first"] = "error"  # for rows that share a point and a cell
    unknown: Literal["error", "skip"] = "error"  # for cells that are not in the network


def read_links(
    file: LinksFile, layout: Layout, resource_units: int | np.ndarray, reports: list[FileReport]
) -> tuple[np.ndarray, np.ndarray, bool]:
    """The points' distinct positions, their (points, cells) gains, and whether the file has positions."""
    table, cells = read_table(file, ROLES), layout.cells
    if not len(table):
        raise InputError(f"{file.label} has no rows of links. Add some, or use a path-loss model.")
    names = [str(name) for name in cells.name]
    quantity = _quantity(table, file.quantity) if _has_cell_column(table, names) else None
    if long := quantity is not None:
        table.keep_known(table.need("cell", first=True), names, "a cell of the network", file.unknown)
    xy_m = positions_m(table, layout, file.within_km, "set within_km") if has_position(table) else None
    if long:
        rows, values = _long(table, names, str(quantity), xy_m, file.repeats)
    else:
        table.use("cell", None)
        rows, (quantity, values) = np.arange(len(table)), _wide(table, names, file)
    # RSRP is what is left of the pilot (TS 36.213, 5.1.1.1). A total level is taken to be at full power.
    is_level = quantity in ("level_dbm", "rsrp_dbm")
    whole_dbm = 10 * np.log10(1000 * cells.max_power_w * resource_units)
    sent_dbm = cells.pilot_dbm if quantity == "rsrp_dbm" else whole_dbm
    gain_db = values - sent_dbm if is_level else -values if quantity == "loss_db" else values
    table.facts["values"] = f"{quantity}, in a {'long' if long else 'wide'} table"
    if is_level:
        table.facts["values"] += f", from cells that send {sent_dbm.min():.4g} to {sent_dbm.max():.4g} dBm"
    # Some tools write 0 for a cell that was not heard.
    if (bad := (gain_db >= 0) | (values >= 0 if is_level else False)).any():
        point, cell = np.argwhere(bad)[0]
        raise InputError(
            f'{file.label}, the point of row {table.row_numbers[rows[point]]}, cell "{names[cell]}": '
            f"{values[point, cell]:g} is too strong for {quantity}. Correct the value or the quantity. "
            "Leave a link that was not heard empty."
        )
    heard = _heard(table, gain_db, names)
    gain_db = np.where(heard, gain_db, -np.inf)
    reports.append(table.report())
    return (
        _distinct(cells.xy_m[gain_db.argmax(axis=1)] if xy_m is None else xy_m[rows]),
        gain_db,
        xy_m is not None,
    )


def _has_cell_column(table: Table, names: list[str]) -> bool:
    """By its heading, or else by the names in it."""
    if table.find("cell", first=True) is None and "cell" not in table.file.columns:
        table.use("cell", column_of_names(table, names))
    return "cell" in table.used


def _long(
    table: Table, names: list[str], quantity: str, xy_m: np.ndarray | None, repeats: str
) -> tuple[np.ndarray, np.ndarray]:
    """The first row of each point, and the (points, cells) values."""
    column = table.find("point", first=True)
    place = None if xy_m is None else pd.factorize(xy_m[:, 0] + 1j * xy_m[:, 1])[0]
    if column is not None and "point" not in table.file.columns and table.counts_rows(column):
        # By a row counter, no point would hear two cells.
        heard = pd.Series(table.ids(table.used["cell"])).groupby(
            np.arange(len(table)) if place is None else place
        )
        if heard.nunique().max() > 1:
            table.use("row counter", column)
            column = table.use("point", None)
    if column is not None:
        point = pd.factorize(table.ids(column))[0]
    elif place is not None:
        point = place
    else:
        raise table.lacks("the point", "{point: …}")
    first = np.unique(point, return_index=True)[1]
    if column is not None and xy_m is not None:
        problem = "is at another position in an earlier row. Correct it, or set columns: {point: null}."
        table.refuse((xy_m != xy_m[first[point]]).any(axis=1), column, problem)
    check_values(table.file.label, len(first) * len(names))
    cell = pd.Index(names).get_indexer(table.ids(table.used["cell"]))
    links = pd.Series(_values(table, table.used[quantity], quantity), point * len(names) + cell)
    if repeats == "error":
        problem = "has an earlier row at this point. Set repeats: mean to average them, or repeats: first."
        table.refuse(links.index.duplicated(), table.used["cell"], problem, repeats="mean")
    merged = links.groupby(level=0).agg("mean" if repeats == "mean" else "first")
    if len(merged) < len(links):
        table.facts["repeats"] = f"{len(links):,} rows give {len(merged):,} links, by their {repeats}"
    values = np.full((len(first), len(names)), np.nan)
    np.put(values, merged.index.to_numpy(), merged.to_numpy())
    return first, values


def _wide(table: Table, names: list[str], file: LinksFile) -> tuple[str, np.ndarray]:
    """The quantity, and the (rows, cells) values."""
    check_values(file.label, len(table) * len(names))
    values, said, index = np.full((len(table), len(names)), np.nan), set(), table.matcher(names)
    found: dict[int, int] = {}
    for column, title in enumerate(table.names):
        match = re.fullmatch(rf"{_WORD}[ _.:-]+(.+)|(.+?)[ _.:-]+{_WORD}", title[:200], re.IGNORECASE)
        cell = index(title) if index(title) >= 0 or not match else index(match[2] or match[3])
        if column in table.used.values() or (cell < 0 and (not match or file.unknown == "skip")):
            continue
        if cell < 0:
            raise InputError(
                f"{file.label}: column {table.title(column)} is not a cell of the network. "
                f"{suggest(title, names)} Choose the sites' ids with network.layout.columns: {{cell: …}}, "
                "or set unknown to skip."
            )
        if found.setdefault(cell, column) != column:
            raise InputError(
                f"{file.label}: columns {table.title(found[cell])} and {table.title(column)} are both for "
                f'cell "{names[cell]}". Remove one.'
            )
        said.add(_WORDS[(match[1] or match[4]).lower()] if match else None)
    if not found:
        cells = ", ".join(names[:3])
        raise table.lacks(f"any cell ({cells}, …)", "{cell: …, loss_db: …} if each row is one link")
    if quantity := file.quantity or (said.pop() if len(said) == 1 else None):
        for cell, column in found.items():
            table.use(f"cell {names[cell]}", column)
            table.units[column] = Unit("ratio", 1)  # "rsrp_Hill_W" faces west, and is not in watts
            values[:, cell] = _values(table, column, quantity)
        return quantity, values
    raise InputError(
        f"{file.label} does not say what its values are. Set quantity to one of: {', '.join(QUANTITIES)}."
    )


def _heard(table: Table, gain_db: np.ndarray, names: list[str]) -> np.ndarray:
    """Which links there are."""
    heard = ~np.isnan(gain_db)
    if not heard.any():
        raise InputError(f"{table.file.label} has only empty values. Fill some in.")
    table.facts["links"] = (
        f"{len(heard):,} points × {heard.any(axis=0).sum():,} cells, {(~heard).sum():,} links empty, "
        f"gains from {np.nanmin(gain_db):.1f} to {np.nanmax(gain_db):.1f} dB"
    )
    if deaf := (~heard.any(axis=1)).sum():
        table.facts["points that hear no cell"] = f"{deaf:,}, where UEs go unserved"
    if silent := [name for name, any_link in zip(names, heard.any(axis=0), strict=True) if not any_link]:
        table.warn(
            f'no point hears {len(silent):,} of the cells, such as "{silent[0]}". They will stay empty.'
        )
    return heard


def _distinct(xy_m: np.ndarray) -> np.ndarray:
    """A UE finds its gains by its position, so points that share one are set a hair apart."""
    earlier = pd.DataFrame(xy_m).groupby([0, 1]).cumcount().to_numpy()
    return xy_m + _APART_M * np.column_stack(np.divmod(earlier, 1000))


def _quantity(table: Table, wanted: str | None) -> str | None:
    """The role of a long table's column of values. `wanted` is the key `quantity`."""
    stated = [role for role in QUANTITIES if table.file.columns.get(role) or role == wanted]
    found = table.present(stated or list(QUANTITIES))
    if len(found) > 1:
        error = InputError(
            f"{table.file.label} has both {found[0]} and {found[1]}. Set quantity to the one to use."
        )
        raise guessing(error, quantity=found[-1])
    if not found and wanted and len(others := table.present(list(QUANTITIES))) == 1:
        table.use(wanted, table.need(others[0]))  # the column's name says one quantity, and the user another
        table.use(others[0], None)
        return wanted
    if not found:
        return None
    column = table.need(found[0])
    if not stated and found == ["level_dbm"] and not heading(table.names[column]).ideas & {"rssi", "power"}:
        _doubt_level(table, column)
    return found[0]


def _doubt_level(table: Table, column: int) -> None:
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


def _values(table: Table, column: int, quantity: str) -> np.ndarray:
    """NaN where there is no link: an infinite loss or 0 W from a ray tracer, or −200 dBm from a scanner."""
    signs = ("", "+") if quantity == "loss_db" else ("-",)
    is_level = quantity.endswith("dbm")
    infinite = tuple(sign + word for sign in signs for word in _INFINITE)
    unit = table.unit(column)
    if is_level and unit and unit.kind == "power" and not unit.decibels:
        with np.errstate(divide="ignore"):
            values = 30 + 10 * np.log10(table.numbers(column, low=0, unit="W", allow_empty=True))
    else:
        values = table.numbers(
            column, unit="dBm" if is_level else "dB", allow_empty=True, also_empty=infinite
        )
    unheard = np.isin(values, SENTINELS) | (is_level & (values <= _NOT_HEARD_DBM))
    if unheard.any():
        table.facts["taken for not heard"] = f"values such as {values[unheard][0]:.10g}"
    return np.where(unheard, np.nan, values)
