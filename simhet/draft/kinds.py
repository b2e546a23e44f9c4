"""What a file holds, by its columns."""

from typing import Any, Literal

from simhet.inputs import calls, links, points, profile, sites, tracks
from simhet.inputs.bands import carrier_column
from simhet.inputs.link_quantities import QUANTITIES
from simhet.tables.coordinates import LocatedFile
from simhet.tables.position_columns import has_position, polygon_column
from simhet.tables.reader import read_table
from simhet.tables.table import Table
from simhet.tables.times import time_columns
from simhet.tables.words import heading

Kind = Literal["sites", "points", "areas", "traffic", "links", "tracks", "calls"]

_ROLES = calls.ROLES | links.ROLES | tracks.ROLES | profile.ROLES | sites.ROLES
_ROLES |= {"weight": points.WEIGHT, "radius_m": points.RADIUS}
_OF_CELLS = ["azimuth_deg", "tilt_deg", "power_dbm", "power_w", "tier", "is_small"]


def possible_kinds(keys: dict[str, Any]) -> list[Kind]:
    """The likeliest first."""
    table = read_table(LocatedFile(**keys), _ROLES, tracks.movement_rows)
    ideas = [heading(name).ideas for name in table.names]
    measured = sum(bool(own & {"rsrp", "rssi", "loss"}) for own in ideas)
    has_links = measured > 1 or (_has(table, *QUANTITIES) and _has(table, "cell"))
    if _has(table, "start_s") and _has(table, "end_s", "duration_s") and has_position(table):
        return ["calls"]
    if not has_position(table):
        is_timed = time_columns(table) != (None, None)
        return ["links"] if has_links and not is_timed else ["traffic"]
    if polygon_column(table) is not None or _has(table, "radius_m"):
        return ["areas", "points"]
    found: list[Kind] = ["links"] if has_links else []
    if _has(table, "time"):
        return [*found, "tracks", "sites"]
    if _has(table, "weight"):
        return [*found, "points"]
    of_cells = _has(table, *_OF_CELLS) or any(own & {"cell", "site", "antenna"} for own in ideas)
    return [*found, "sites"] if of_cells or carrier_column(table) is not None else [*found, "points", "sites"]


def _has(table: Table, *roles: str) -> bool:
    return any(table.find(role, first=True) is not None for role in roles)
