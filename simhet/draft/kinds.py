"""What a file holds, by its columns."""

from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from simhet.errors import InputError
from simhet.inputs import calls, links, points, profile, sites, tracks
from simhet.inputs.bands import carrier_column
from simhet.inputs.cell_names import label_columns
from simhet.inputs.links import QUANTITIES
from simhet.tables.coordinates import (
    LocatedFile,
    has_position,
    likely_positions,
    polygon_column,
    read_coordinates,
)
from simhet.tables.header import fold, plain
from simhet.tables.reader import read_table
from simhet.tables.table import Table
from simhet.tables.times import time_columns
from simhet.tables.words import heading

Kind = Literal["sites", "points", "areas", "traffic", "links", "tracks", "calls"]

BARE: list[Kind] = ["points", "sites"]  # positions, and nothing that says of what
REPORT: list[Kind] = ["traffic", "sites"]  # cells over time, with their positions

_ROLES = calls.ROLES | links.ROLES | tracks.ROLES | profile.ROLES | sites.ROLES
_ROLES |= {"weight": points.WEIGHT, "radius_m": points.RADIUS}
_OF_CELLS = ["azimuth_deg", "tilt_deg", "power_dbm", "power_w", "tier", "is_small"]


class Survey(NamedTuple):
    kinds: list[Kind]  # the likeliest first
    names: set[str]  # its headings and labels, among which may be the cells' names
    places_cells: bool  # so it can give the sites, if no other file does
    has_loads: bool  # of cells over time, from which a twin can be made


def survey(keys: dict[str, Any]) -> Survey:
    table = read_table(LocatedFile(**keys), _ROLES, tracks.movement_rows)
    labels = (text for values in table.values[:30] for text in values.unique()[:10_000].to_pylist())
    names = {fold(text) for text in (*table.names, *labels) if any(map(str.isalpha, text))}
    cells = _cells_that_stand_still(table) if has_position(table) else 0
    kinds = _kinds(table, cells)
    has_loads = any(profile.counts_prbs(name) or plain(name) in ("load", "loadpct") for name in table.names)
    return Survey(kinds, names, cells > 0, "traffic" in kinds and has_loads and _has(table, "cell"))


def _kinds(table: Table, still_cells: int) -> list[Kind]:
    is_timed = time_columns(table) != (None, None)
    as_links: list[Kind] = ["links"] if _holds_links(table) else []
    if not has_position(table):
        if is_timed:
            return ["traffic"]
        if not likely_positions(table):
            return as_links or ["traffic", "sites"]  # so that the user hears what each lacks
    if _has(table, "start_s") and _has(table, "end_s", "duration_s"):
        return ["calls"]
    if as_links:
        return [*as_links, "sites" if still_cells else "tracks" if _has(table, "time") else "points"]
    if _has(table, "azimuth_deg") and _has(table, "tilt_deg", "height_m", "power_dbm", "power_w"):
        return ["sites"]  # whatever times and radii a register may also have
    if polygon_column(table) is not None or _has(table, "radius_m"):
        return ["areas", "points"]
    if is_timed and 0 < still_cells <= len(table) / 2 and not _has(table, "azimuth_deg"):
        return list(REPORT)
    names_cells = any(heading(name).ideas & {"cell", "site", "antenna"} for name in table.names)
    of_cells = names_cells or _has(table, *_OF_CELLS) or carrier_column(table) is not None
    if _has(table, "time"):
        if still_cells and _has(table, *_OF_CELLS):
            return ["sites"]
        return ["tracks", "sites"] if of_cells else ["tracks"]
    if _has(table, "weight"):
        return ["points"]
    return ["sites"] if of_cells else list(BARE)


def _holds_links(table: Table) -> bool:
    """By values too, since a cable's loss or an antenna's gain is far below a link's."""

    def is_of_links(column: int) -> bool:
        values = np.abs(table.loose_numbers(column))
        return not ((values > 0.01) & (values < 30)).sum() > (values >= 30).sum()

    measures = [at for at, name in enumerate(table.names) if heading(name).ideas & {"rsrp", "rssi", "loss"}]
    if sum(map(is_of_links, measures[:20])) > 1:
        return True
    quantities = [table.find(role, first=True) for role in QUANTITIES]
    return any(is_of_links(at) for at in quantities if at is not None) and _has(table, "cell")


def _cells_that_stand_still(table: Table) -> int:
    """How many cells the rows name, if each keeps one position. A phone's log moves within its cell."""
    ideas = [heading(name).ideas for name in table.names]
    labels = [table.text(at) for at in label_columns(table) if ideas[at] & {"cell", "site"}]
    table.use("cell", None)
    if not labels or not len(table):
        return 0
    try:
        places = pd.DataFrame(read_coordinates(table)[0]).groupby(labels)
    except InputError:  # the file's reader will say why
        return 0
    return places.ngroups if (places.nunique() == 1).all(axis=None) else 0


def _has(table: Table, *roles: str) -> bool:
    return any(table.find(role, first=True) is not None for role in roles)
