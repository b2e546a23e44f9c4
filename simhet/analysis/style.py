"""What all figures share: colours, labels with units, and users' text as text. Nothing here is global."""

import os
import re
import warnings
from collections.abc import Sequence
from typing import IO, Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import pandas as pd
import seaborn as sns
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from simhet import disk
from simhet.measures import MEASURES

# Okabe and Ito's colours, for colour-blind readers. Dashes, markers and hatches tell them apart in print.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")
MARKERS = "os^Dv"
TIERS = {"macro": COLOURS[0], "small": COLOURS[1]}
CARRIERS = (*(COLOURS[n] for n in (0, 5, 2, 1, 4)), "#999933", "#882255", "#44AA99", "#777777")
ALARM, GREY, RUN = COLOURS[3], "#666666", "#7B3FB8"
Look = dict[str, Any]  # keywords for Matplotlib
LITERAL: Look = {"parse_math": False, "usetex": False}
MAX_NAMES = 30  # along one axis

UNITS = {"s": "s", "m": "m", "j": "J", "w": "W", "db": "dB", "dbm": "dBm", "bits": "bit", "bps": "bit/s"}
UNITS |= {"kbps": "kbit/s", "mbps": "Mbit/s", "mhz": "MHz", "hz": "Hz", "km": "km", "kj": "kJ", "kwh": "kWh"}
LABELS = {
    "energy_per_bit_j": "Transmit energy per bit (J/bit)",
    "total_w": "Total power per resource unit (W)",
    "co2_g": "CO2 (g)",
}
SMALL = "Small cells"


def label(column: str) -> str:
    """A column's name for people: `demand_kbps` is "Demand (kbit/s)". A scenario's dotted key is kept."""
    if column in LABELS or "." in column:
        return LABELS.get(column, column)
    stem, _, unit = column.rpartition("_")
    if not (stem and unit in UNITS):
        stem, unit = column, ""
    words = MEASURES[column].label if column in MEASURES else stem.replace("_", " ")
    return words[:1].upper() + words[1:] + (f" ({UNITS[unit]})" if unit else "")


def short(name: object, most: int = 28) -> str:
    """A name on one line, with its middle cut out if it is long."""
    text = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(name))
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-(most // 2 - 1) :]}"


def axes(ax: Axes | None, size: tuple[float, float] = (8, 4.2)) -> Axes:
    """The user's axes, or those of a new figure."""
    if ax is None:
        _, ax = plt.subplots(figsize=size, layout="constrained")
    sns.despine(ax=ax)
    return ax


def legend(owner: Axes | Figure, entries: Sequence[tuple[Any, object]]) -> None:
    """Pairs of an artist and its name: below a figure, or above axes."""
    handles: list[Artist] = [handle for handle, _ in entries]
    names = [short(name, 70) for _, name in entries]
    place: Look = {"loc": "outside lower center"}
    room = 12 * owner.bbox.width / (owner if isinstance(owner, Figure) else owner.figure).dpi  # in letters
    if isinstance(owner, Axes):
        place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderpad": 0}
    widths = [len(name) + 6 for name in names] or [1]
    place["ncols"] = len(widths) if sum(widths) <= room * 1.2 else max(1, int(room // max(widths)))
    # Matplotlib would drop a label that starts with an underscore, so the names go in afterwards.
    box = owner.legend(
        handles, ["x"] * len(names), frameon=False, fontsize="small", columnspacing=1.2, **place
    )
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set(text=name, **LITERAL)


def name_ticks(axis: Axis, names: Sequence[object], shift: float = 0, **text: Any) -> None:
    """Name the places 0, 1, 2, … along an axis: all of them, or as many as can be read."""
    places = range(0, len(names), -(-len(names) // MAX_NAMES) or 1)
    axis.set_ticks([n + shift for n in places], [short(names[n]) for n in places], **LITERAL, **text)


def save(figure: Figure, target: str | os.PathLike | IO[bytes], kind: str | None = None) -> None:
    """Write PNG, PDF or SVG. The same figure gives the same bytes."""
    if isinstance(target, str | os.PathLike):
        path = disk.user_path(target)
        with disk.whole(path) as partial, partial.open("wb") as stream:
            return save(figure, stream, kind or path.suffix[1:].lower())
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind or "")
    # Publishers refuse Matplotlib's default Type 3 fonts.
    with mpl.rc_context({"svg.hashsalt": "simhet", "pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # there would be one for each letter
        figure.savefig(target, format=kind, dpi=150, metadata=undated)


def carrier_of(table: pd.DataFrame) -> pd.Series:
    """Each row's carrier, as categories. A column of categories keeps its order, and so its colours."""
    if "carrier" not in table:
        return pd.Series("All cells", table.index, "category")
    if isinstance(table.carrier.dtype, pd.CategoricalDtype):
        return table.carrier
    return table.carrier.astype(pd.CategoricalDtype(table.carrier.unique()))


def carrier_colours(carrier: pd.Series) -> dict[str, str]:
    return {name: CARRIERS[n % len(CARRIERS)] for n, name in enumerate(carrier.cat.categories)}


def cell_groups(cells: pd.DataFrame) -> dict[str, list[str]]:
    """The names of the macro cells of each carrier, and then those of the small cells."""
    each = (
        cells.assign(carrier=carrier_of(cells)).drop_duplicates("cell").sort_values("carrier", kind="stable")
    )
    macro, several = each[each.tier == "macro"], len(each.carrier.cat.categories) > 1
    found = {
        str(carrier) if several else "Macro cells": list(rows.cell)
        for carrier, rows in macro.groupby("carrier", observed=True)
    }
    small = list(each.cell[each.tier != "macro"])
    return found | ({SMALL + " " * (SMALL in found): small} if small else {})
