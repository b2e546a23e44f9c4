"""What a file holds, by its columns."""

from typing import Any, Literal, NamedTuple

from simhet.inputs import calls, links, points, profile, sites, tracks
from simhet.inputs.bands import carrier_column
from simhet.inputs.links import QUANTITIES
from simhet.tables.coordinates import LocatedFile, has_position, likely_positions, polygon_column
from simhet.tables.header import fold
from simhet.tables.reader import read_table
from simhet.tables.table import Table
from simhet.tables.times import time_columns
from simhet.tables.words import heading

Kind = Literal["sites", "points", "areas", "traffic", "links", "tracks", "calls"]

BARE: list[Kind] = ["points", "sites"]  # positions, and nothing that says of what

_ROLES = calls.ROLES | links.ROLES | tracks.ROLES | profile.ROLES | sites.ROLES
_ROLES |= {"weight": points.WEIGHT, "radius_m": points.RADIUS}
_OF_CELLS = ["azimuth_deg", "tilt_deg", "power_dbm", "power_w", "tier", "is_small"]


class Survey(NamedTuple):
    kinds: list[Kind]  # the likeliest first
    names: set[str]  # its headings and labels, among which may be the cells' names


def survey(keys: dict[str, Any]) -> Survey:
    table = read_table(LocatedFile(**keys), _ROLES, tracks.movement_rows)
    labels = (text for values in table.values[:30] for text in values.unique()[:10_000].to_pylist())
    names = {fold(text) for text in (*table.names, *labels) if any(map(str.isalpha, text))}
    return Survey(_kinds(table), names)


def _kinds(table: Table) -> list[Kind]:
    ideas = [heading(name).ideas for name in table.names]
    measured = sum(bool(own & {"rsrp", "rssi", "loss"}) for own in ideas)
    as_links: list[Kind] = (
        ["links"] if measured > 1 or (_has(table, *QUANTITIES) and _has(table, "cell")) else []
    )
    if not has_position(table):
        if time_columns(table) != (None, None):
            return ["traffic"]
        if not likely_positions(table):
            return as_links or ["traffic", "sites"]  # so that the user hears what each lacks
    if _has(table, "start_s") and _has(table, "end_s", "duration_s"):
        return ["calls"]
    if as_links:
        return [*as_links, "tracks" if _has(table, "time") else "points"]
    if _has(table, "azimuth_deg") and _has(table, "tilt_deg", "height_m", "power_dbm", "power_w"):
        return ["sites"]  # whatever times and radii a register may also have
    if polygon_column(table) is not None or _has(table, "radius_m"):
        return ["areas", "points"]
    names_cells = any(own & {"cell", "site", "antenna"} for own in ideas)
    of_cells = names_cells or _has(table, *_OF_CELLS) or carrier_column(table) is not None
    if _has(table, "time"):
        return ["tracks", "sites"] if of_cells else ["tracks"]
    if _has(table, "weight"):
        return ["points"]
    return ["sites"] if of_cells else list(BARE)


def _has(table: Table, *roles: str) -> bool:
    return any(table.find(role, first=True) is not None for role in roles)
