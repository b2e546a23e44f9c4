"""A table of sites: one cell in each row."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from simhet.errors import InputError
from simhet.inputs import cell_names
from simhet.inputs.bands import CARRIER, Band, read_carriers
from simhet.inputs.cell_names import CELL_IDS
from simhet.inputs.site_settings import HINTS, SETTINGS, read_settings, stated_azimuths
from simhet.inputs.spectrum import generation
from simhet.model.arrays import MAX_CELLS
from simhet.radio.cells import nearby_groups, numbered_names
from simhet.radio.projection import Projection
from simhet.spec import Number, Positive, Spec
from simhet.tables.coordinates import (
    COORDINATES,
    FAR_M,
    LocatedFile,
    extent,
    on_sphere,
    position_error,
    position_text,
    read_coordinates,
)
from simhet.tables.file import Column, Match
from simhet.tables.header import fold, plain
from simhet.tables.numbers import is_missing
from simhet.tables.reader import read_table
from simhet.tables.report import FileReport, guessing
from simhet.tables.roles import Role, Roles
from simhet.tables.table import Table
from simhet.tables.where import passes

MAX_REACH_KM = 500  # from the centre: a flat map is off by 0.1% there

TIER_NAMES = "layer cell_type site_type type class"
_TIERS = {"macro": "macro"} | dict.fromkeys(["small", "micro", "pico", "femto"], "small")
_YES, _NO = ("true", "yes", "y", "1", "1.0"), ("false", "no", "n", "0", "0.0", "")

ROLES: Roles = {
    **COORDINATES,
    "cell": Role(
        "cell_id cell_name site_id site bts_id bs_id station_id emetteur_id id site_name name",
        means=f"{CELL_IDS}, tx id, id., name.",
        maybe="tx., id, name",
        also="id name",
    ),
    "tier": TIER_NAMES,
    "is_small": "is_small_cell",
    "carrier": CARRIER,
    "covered_by": "covering_cell coverage_cell",
    "radio": "radio_id radio_name",
    **SETTINGS,
    **HINTS,
}


class Centre(Spec):
    lat: Annotated[Number, Field(ge=-90, le=90)] | None = None
    lon: Annotated[Number, Field(ge=-180, le=360)] | None = None
    x_m: Number | None = None
    y_m: Number | None = None

    @model_validator(mode="after")
    def _one_pair(self) -> Self:
        if set(self.model_dump(exclude_none=True)) not in ({"lat", "lon"}, {"x_m", "y_m"}):
            raise ValueError("give lat and lon, or x_m and y_m")
        return self


class SmallCells(Match):
    """The rows that are small cells."""

    column: Column


class SitesFile(LocatedFile):
    small: SmallCells | None = None
    centre: Centre | None = None
    within_km: Annotated[Positive, Field(le=MAX_REACH_KM)] | None = None  # keep sites this near the centre
    # For rows that share an id. "merge" numbers them too, once the rows that repeat a cell are left out.
    repeats: Literal["error", "first", "number", "merge"] = "error"


@dataclass(frozen=True)
class Sites:
    name: np.ndarray
    tier: np.ndarray
    xy_m: np.ndarray
    settings: dict[str, np.ndarray]  # the columns that override a tier's settings; NaN where they are empty
    projection: Projection | None
    carrier: np.ndarray  # an index into the scenario's carriers
    covered_by: np.ndarray  # the index of the cell that covers this one while it sleeps, or −1
    radio_name: np.ndarray | None  # empty where its carrier decides


def read_sites(file: SitesFile, reports: list[FileReport], bands: Sequence[Band]) -> Sites:
    table = read_table(file, ROLES)
    if not len(table):
        raise InputError(f"{file.label} has no rows of sites. A network needs at least one.")
    xy_m, projection = site_positions(table, file)
    if file.repeats == "merge":
        again = repeated_cells(table, nearby_groups(xy_m), read_carriers(table, bands))
        table.keep(~again, "repeats")
        xy_m = xy_m[~again]
    id_column = cell_names.id_column(table, file.repeats)
    if id_column is not None and file.repeats == "first":
        xy_m = xy_m[cell_names.keep_first(table, id_column)]
    if len(table) > MAX_CELLS:
        raise InputError(
            f"{file.label} has {len(table):,} cells, and the limit is {MAX_CELLS:,}. "
            "Pick fewer with where or within_km."
        )
    tier = _tiers(table, file.small)
    name = (
        numbered_names(tier) if id_column is None else cell_names.read_names(table, id_column, file.repeats)
    )
    small, places = (tier == "small").sum(), len(np.unique(xy_m, axis=0))
    table.facts["cells"] = f"{len(tier) - small:,} macro and {small:,} small, at {places:,} positions"
    table.facts["extent"] = extent(xy_m)
    carrier = read_carriers(table, bands)
    mast = np.unique(xy_m, axis=0, return_inverse=True)[1]
    settings = read_settings(table, [bands[at] for at in carrier], mast.ravel())
    if file.repeats == "error" and "carrier" in table.used and "azimuth_deg" in settings:
        _doubt_repeats(
            table, repeated_cells(table, nearby_groups(xy_m), carrier) & ~np.isnan(settings["azimuth_deg"])
        )
    if projection and "azimuth_deg" in settings:
        settings["azimuth_deg"] += projection.north_deg(xy_m)
    if id_column is None:
        table.doubt("cell", "the cells' names", "the cells are named M1, M2, …", cell_names.own_names(table))
    covered_by = _covering_cells(table, name)
    radio_name = _radio_names(table, xy_m)
    reports.append(table.report())
    return Sites(name, tier, xy_m, settings, projection, carrier, covered_by, radio_name)


def repeated_cells(table: Table, mast: np.ndarray, carrier: np.ndarray) -> np.ndarray:
    """The rows that only repeat an earlier row's cell, as its other licences, ports or reports do.

    A mast has one cell for each carrier and azimuth. Where there is no azimuth, names tell its cells apart.
    """
    azimuth_deg = stated_azimuths(table)
    cells = pd.DataFrame({"mast": mast, "carrier": carrier, "azimuth": azimuth_deg})
    for column in cell_names.label_columns(table):
        cells[column] = np.where(np.isnan(azimuth_deg), table.text(column), "")
    return cells.duplicated().to_numpy()


def _doubt_repeats(table: Table, again: np.ndarray) -> None:
    if again.any():
        table.warn(
            f"{again.sum():,} rows, such as row {table.row_numbers[again.argmax()]}, have the mast, azimuth "
            "and carrier of an earlier one, so these cells drown each other. "
            "Set repeats: merge if they are one cell, or repeats: number to keep them."
        )


def _radio_names(table: Table, xy_m: np.ndarray) -> np.ndarray | None:
    """Unless `columns` names it, a column "radio" may hold something else, such as LTE or a model."""
    if (column := table.find("radio", first=True)) is None:
        return None
    spelling: dict[str, str] = {}  # the first of each name, in any letter case
    names = np.array([spelling.setdefault(fold(text), text) for text in table.text(column)])
    names[table.test(column, is_missing)] = ""
    if "radio" in table.file.columns:
        return names
    masts = pd.Series(nearby_groups(xy_m)).groupby(names).nunique().drop("", errors="ignore")
    is_system = all(name.isalnum() and len(name) < 6 and generation(name) for name in masts.index)
    if is_system or column == table.used.get("carrier"):
        table.use("radio", None)
    elif (masts > 1).any():
        table.use("radio", None)
        table.warn(
            f'column {table.title(column)} is not used, since the radio "{masts.idxmax()}" would span masts. '
            "Give each radio a name of its own, or set columns: {radio: null}."
        )
    return names if "radio" in table.used else None


def _covering_cells(table: Table, names: np.ndarray) -> np.ndarray:
    if (column := table.find("covered_by")) is None:
        return np.full(len(table), -1)
    texts = table.text(column)
    index = np.fromiter(map(table.matcher(names.tolist()), texts), int, len(table))
    fix = "Name another cell, or leave it empty."
    table.refuse((index < 0) & (texts != ""), column, f"is not a cell of the network. {fix}")
    table.refuse(index == np.arange(len(table)), column, f"is the row's own cell. {fix}")
    return index


def site_positions(table: Table, file: SitesFile) -> tuple[np.ndarray, Projection | None]:
    """The positions in metres of the rows that `within_km` keeps."""
    points, in_degrees = read_coordinates(table)
    centre = _centre(points, in_degrees, file)
    projection = Projection(*centre.tolist()) if in_degrees else None
    xy_m = projection.to_metres(points) if projection else points
    away_m = np.hypot(*(xy_m if projection else xy_m - centre).T)
    if projection:
        table.facts["origin"] = f"latitude {projection.lat:.6f}, longitude {projection.lon:.6f}"
    if file.within_km is None:
        usual_m = np.quantile(away_m, 0.5, method="lower")
        if away_m.max() > min(max(FAR_M, 10 * usual_m), 1000 * MAX_REACH_KM):
            raise _far_apart(table, points, away_m, in_degrees, file.centre is not None)
        return xy_m, projection
    near = away_m <= 1000 * file.within_km
    if not near.any():
        raise InputError(
            f"{file.label}: the nearest site is {away_m.min() / 1000:,.1f} km from the centre. "
            "Correct network.layout.centre, or raise within_km."
        )
    table.keep(near, "within_km")
    return xy_m[near], projection


def _far_apart(
    table: Table, points: np.ndarray, away_m: np.ndarray, in_degrees: bool, has_centre: bool
) -> InputError:
    """Either group may be the wrong one, so a row of each is shown."""
    far, near = int(away_m.argmax()), int(away_m.argmin())
    origin = "the centre" if has_centre else "the other sites"
    keys = ("lat", "lon") if in_degrees else ("x_m", "y_m")
    windows = (
        f"centre: {{{keys[0]}: {points[row, 0]:.8g}, {keys[1]}: {points[row, 1]:.8g}}}" for row in (near, far)
    )
    problem = (
        f"is {away_m[far] / 1000:,.0f} km from {origin}, such as row {table.row_numbers[near]} "
        f"({position_text(table, near)}). "
        f"{(away_m > away_m[far] / 2).sum():,} of {len(table):,} rows are far off. "
        f"Correct whichever are wrong, or keep one group with within_km: 50 and {' or '.join(windows)}."
    )
    return guessing(position_error(table, far, problem), within_km=50)


def _centre(points: np.ndarray, in_degrees: bool, file: SitesFile) -> np.ndarray:
    """The stated centre, or else the site nearest to the median position, which stray rows do not move."""
    if file.centre:
        pair = (file.centre.lat, file.centre.lon) if in_degrees else (file.centre.x_m, file.centre.y_m)
        if None in pair:
            keys = "lat and lon" if in_degrees else "x_m and y_m"
            raise InputError(f"{file.label}: for these sites, network.layout.centre needs {keys}.")
        return np.array(pair)
    points = np.unique(points, axis=0)  # sorted, so that the order of the rows does not matter
    space = on_sphere(points) if in_degrees else points
    return points[np.linalg.norm(space - np.median(space, axis=0), axis=1).argmin()]


def _tiers(table: Table, small: SmallCells | None) -> np.ndarray:
    if small:
        column = table.locate(small.column, "small.column")
        table.use("small", column)
        is_small = passes(table, column, small)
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


def _tier_column(table: Table) -> int | None:
    """A column such as "type" may hold something else, so it counts only if it names a tier.

    Under any other name, most of its values must.
    """
    if "tier" in table.file.columns or "tier" in map(plain, table.names):
        return table.find("tier")
    for name in TIER_NAMES.split():
        for column in table.named(name):
            if table.test(column, lambda text: bool(_tier(text))).any():
                return table.use("tier", column)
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
    return table.use("tier", found[0]) if found else None
