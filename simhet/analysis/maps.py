"""The network from above."""

from typing import Any

import contourpy
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_rgb, to_rgba
from matplotlib.lines import Line2D
from matplotlib.markers import TICKUP, MarkerStyle
from matplotlib.patches import Patch, PathPatch, Wedge
from matplotlib.path import Path
from matplotlib.transforms import IdentityTransform
from numpy.typing import ArrayLike
from scipy import ndimage

from simhet.analysis import style
from simhet.analysis.tables import require
from simhet.arguments import checked_offsets
from simhet.errors import InputError
from simhet.model.association import NO_CELL, associate, beacons
from simhet.scenario.building import build
from simhet.scenario.loading import ScenarioLike, load_scenario

GRID_POINTS = 120_000
BLOCK_LINKS = 1_000_000
MAX_LABELS = 40
# How strongly small cells are tinted, and the colour and dashes of the edges.
RANGES: style.Look = {"before": (0.35, "black", ":"), "after": (0.2, "#888888", "-")}
PETAL_DEG = 70
HUB, GAP = 0.22, 0.15  # the free centre, as a share of the radius; the gap between rings, of a ring's width
DOT = 0.22  # a small cell's radius, as a share of a mast's


def cell_ranges(scenario: ScenarioLike, offsets_db: ArrayLike, before_db: ArrayLike = 0.0) -> pd.DataFrame:
    """The cell that serves each point of a grid, `before` and `after` the offsets change.

    The shadowing that each UE draws for itself is left out.
    """
    parts = build(load_scenario(scenario)).parts
    cells, arrays, channel = parts.cells, parts.cell_arrays, parts.channel
    if not getattr(channel, "located", True):
        raise InputError("The table of links gives no positions, so there are no ranges to draw.")
    biases = {
        when: beacons(arrays, arrays.spread(checked_offsets(given, cells.tunable.sum(), name)))
        for when, name, given in (("before", "before_db", before_db), ("after", "offsets_db", offsets_db))
    }
    low_m, high_m = cells.xy_m.min(axis=0), cells.xy_m.max(axis=0)
    margin_m = max(0.8 * (high_m - low_m).max() / len(cells) ** 0.5, 200)
    step_m = (np.prod(high_m - low_m + 2 * margin_m) / GRID_POINTS) ** 0.5
    lines_m = [
        np.arange(low - margin_m, high + margin_m, step_m) for low, high in zip(low_m, high_m, strict=True)
    ]
    xy_m = np.stack(np.meshgrid(*lines_m), axis=-1).reshape(-1, 2)
    no_shadowing = np.zeros_like(channel.sample(np.random.default_rng(0), 1))
    serving: dict[str, list[np.ndarray]] = {when: [] for when in biases}
    for block in np.array_split(xy_m, 1 + len(xy_m) * len(cells) // BLOCK_LINKS):
        gain_db = channel.gain_db(block, no_shadowing.repeat(len(block), axis=0))
        preference_db = np.tile(parts.preferences.typical_db, (len(block), 1))
        for when, shown in biases.items():
            serving[when].append(np.maximum(associate(shown, gain_db, preference_db), NO_CELL))
    names = {when: pd.Categorical.from_codes(np.concatenate(serving[when]), cells.name) for when in serving}
    return pd.DataFrame({"x_m": xy_m[:, 0], "y_m": xy_m[:, 1], **names})


def plot_map(
    sites: pd.DataFrame,
    ues: pd.DataFrame | None = None,
    ranges: pd.DataFrame | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """The cells of `result.sites`, with a stroke in the direction of each sector.

    With several carriers, each cell is a petal of its mast, in the carrier's ring and colour. If `sites`
    has a column `asleep_share`, a petal is paler the longer it slept.

    Args:
        ues: `x_m` and `y_m`. With a column `cell`, a line joins each UE to the cell of that name.
        ranges: from `cell_ranges`.
    """
    require(sites, "cell", "tier", "x_m", "y_m")
    ax, size = style.axes(ax, (7, 6)), float(np.clip(30 / max(len(sites), 1) ** 0.4, 1.6, 8))
    several = style.carrier_of(sites).nunique() > 1
    entries = _plot_masts(ax, sites) if several else _plot_cells(ax, sites, size)
    if ues is not None:
        entries += _plot_ues(ax, sites, ues)
    if ranges is not None:
        entries += _plot_ranges(ax, sites, ranges, max(size / 10, 0.3))
    ax.set(xlabel="East (m)", ylabel="North (m)", aspect="equal")
    style.legend(ax, entries)
    return ax


def _plot_cells(ax: Axes, sites: pd.DataFrame, size: float) -> list[Any]:
    entries = []
    for (tier, colour), marker in zip(style.TIERS.items(), "^o", strict=True):
        rows = sites[sites.tier == tier]
        look: style.Look = {"marker": marker, "color": colour, "mec": "black", "linestyle": "none"}
        if len(rows):
            ax.plot(
                rows.x_m, rows.y_m, ms=size * (1 if tier == "macro" else 0.7), mew=size / 16, zorder=4, **look
            )
            entries.append((Line2D([], [], mew=0.5, **look), f"{tier.title()} cell"))
    if "azimuth_deg" in sites:
        for azimuth_deg, rows in sites.groupby("azimuth_deg"):
            stroke = MarkerStyle(TICKUP).rotated(deg=-azimuth_deg)
            ax.plot(rows.x_m, rows.y_m, marker=stroke, ms=1.8 * size, mew=size / 6, color="black", ls="none")
    if len(sites) <= MAX_LABELS:
        for (x_m, y_m), names in sites.groupby(["x_m", "y_m"]).cell:  # the sectors of a site share a label
            text = style.short(", ".join(map(str, names)), 20)
            place: style.Look = {"xytext": (4, 4), "textcoords": "offset points", "zorder": 5}
            ax.annotate(text, (x_m, y_m), fontsize="x-small", **place, **style.LITERAL)
    return entries


def _plot_ues(ax: Axes, sites: pd.DataFrame, ues: pd.DataFrame) -> list[Any]:
    require(ues, "x_m", "y_m")
    many, xy_m = len(ues) > 2000, ues[["x_m", "y_m"]].to_numpy(float)
    ax.plot(*xy_m.T, ".", color="#333333", ms=0.7 if many else 3, mew=0.3, zorder=3, rasterized=many)
    if "cell" in ues:
        serving = pd.Index(sites.cell).get_indexer(ues.cell)
        own = sites.iloc[serving[serving >= 0]]
        links = np.stack([xy_m[serving >= 0], own[["x_m", "y_m"]].to_numpy(float)], axis=1)
        colours = [style.TIERS[tier] for tier in own.tier]
        ax.add_collection(LineCollection(list(links), colors=colours, lw=0.5, alpha=0.6, rasterized=many))
    return [(Line2D([], [], marker=".", color="#333333", linestyle="none"), "UE")]


def _plot_ranges(ax: Axes, sites: pd.DataFrame, ranges: pd.DataFrame, width: float) -> list[Any]:
    require(ranges, "x_m", "y_m", "before", "after")
    small, many, entries = (sites.tier == "small").to_numpy(), len(sites) > 200, []
    for when, (tint, edge, dashes) in RANGES.items():
        outlines = _outlines(sites, ranges, when)
        # In one path, the line around a hole runs the other way, and leaves it empty.
        areas = Path.make_compound_path(*(Path(line, closed=True) for n, line in outlines if small[n]))
        fill = to_rgba(style.TIERS["small"], tint)
        ax.add_artist(PathPatch(areas, facecolor=fill, linewidth=0, rasterized=many, in_layout=False))
        lines = [line for _, line in outlines]
        ax.add_collection(LineCollection(lines, colors=edge, lw=width, linestyles=dashes, rasterized=many))
        entries.append((Patch(facecolor=fill, edgecolor=edge, linestyle=dashes), f"Range {when}"))
    ax.set(xlim=(ranges.x_m.min(), ranges.x_m.max()), ylim=(ranges.y_m.min(), ranges.y_m.max()))
    return entries


def _outlines(sites: pd.DataFrame, ranges: pd.DataFrame, when: str) -> list[tuple[int, np.ndarray]]:
    """Pairs of a cell's row in `sites`, and a closed line around a piece of its range."""
    owner = pd.Index(sites.cell).get_indexer(ranges[when])
    if ((owner < 0) & ranges[when].notna()).any():
        raise InputError("ranges names cells that sites lacks. Take both from the same scenario.")
    grid = ranges.assign(owner=owner + 1).pivot(index="y_m", columns="x_m", values="owner")
    owners, corner_m = grid.fillna(0).to_numpy(int), np.array([grid.columns[0], grid.index[0]])
    step_m, pad, found = grid.columns[1] - grid.columns[0], 4, []
    owners = np.pad(owners, pad, "edge")  # so that the lines close outside the picture
    for cell, box in enumerate(ndimage.find_objects(owners)):
        if box is not None:
            # A slight blur takes the grid's steps out of the line.
            inside = ndimage.gaussian_filter(np.pad(owners[box] == cell + 1, pad).astype(float), 0.8)
            shift = np.array([box[1].start, box[0].start]) - 2 * pad
            lines: Any = contourpy.contour_generator(z=inside, line_type="Separate").lines(0.5)
            found += [(cell, corner_m + (line + shift) * step_m) for line in lines]
    return found


def _plot_masts(ax: Axes, sites: pd.DataFrame) -> list[Any]:
    """A mast is a flower, with a ring of petals for each carrier. Returns the legend's entries."""
    carrier = style.carrier_of(sites)
    colour, rings = style.carrier_colours(carrier), len(carrier.cat.categories)
    small = (sites.tier == "small").to_numpy()
    azimuth_deg = sites.get("azimuth_deg", np.full(len(sites), np.nan))
    # A small cell's carriers are slices of one disc.
    places = sites.assign(small=small).groupby(["x_m", "y_m", "small"]).cell
    slices = zip(places.cumcount(), places.transform("size"), strict=True)
    paths = [
        _slice(*share) if is_small else _petal(ring, rings, azimuth)
        for ring, azimuth, is_small, share in zip(carrier.cat.codes, azimuth_deg, small, slices, strict=True)
    ]
    edge = np.array([to_rgb(colour[name]) for name in carrier])
    asleep = np.asarray(sites.get("asleep_share", np.zeros(len(sites))))[:, None]
    masts = max(len(sites[~small].drop_duplicates(["mast"] if "mast" in sites else ["x_m", "y_m"])), 1)
    radius_pt = float(np.clip(15 * min(ax.bbox.size) / ax.figure.dpi / masts**0.5, 3, 36))
    symbols = PathCollection(
        paths,
        sizes=[radius_pt**2],
        offsets=sites[["x_m", "y_m"]].to_numpy(float),
        offset_transform=ax.transData,
        facecolors=asleep + (1 - asleep) * edge,
        edgecolors=edge,
        linewidths=radius_pt / 40,
        zorder=4,
        rasterized=len(sites) > 2000,
    )
    symbols.set_transform(IdentityTransform())
    ax.add_collection(symbols)
    ax.margins(0.1)
    ax.autoscale_view()
    entries: list[Any] = [(Patch(color=colour[name]), name) for name in colour if (carrier == name).any()]
    if small.any():
        entries.append((Line2D([], [], marker="o", color=style.GREY, linestyle="none"), "Small cell"))
    if asleep.any():
        entries.append((Patch(facecolor="white", edgecolor=style.GREY), "Always asleep"))
    return entries


def _petal(ring: int, rings: int, azimuth_deg: float) -> Path:
    """A cell with no azimuth gets the whole ring."""
    width = (1 - HUB) / rings
    from_deg, to_deg = 90 - azimuth_deg - PETAL_DEG / 2, 90 - azimuth_deg + PETAL_DEG / 2
    if np.isnan(azimuth_deg):
        from_deg, to_deg = 0, 360
    return Wedge((0, 0), HUB + (ring + 1) * width, from_deg, to_deg, width=(1 - GAP) * width).get_path()


def _slice(place: int, count: int) -> Path:
    if count == 1:
        return Path.circle(radius=DOT)
    return Wedge((0, 0), DOT, 360 * place / count, 360 * (place + 1) / count).get_path()
