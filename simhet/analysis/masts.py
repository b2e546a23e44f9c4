"""The symbols of a map with several carriers: a mast is a flower, with a ring of petals for each carrier."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Wedge
from matplotlib.path import Path
from matplotlib.transforms import IdentityTransform

from simhet.analysis import style
from simhet.analysis.carriers import carrier_of, colours

PETAL_DEG = 70
HUB, GAP = 0.22, 0.15  # the free centre, as a share of the radius; the gap between rings, of a ring's width
SMALL = 0.22  # a small cell's radius, as a share of a mast's


def draw_masts(ax: Axes, sites: pd.DataFrame) -> list[Any]:
    """Returns the legend's entries. With a column `asleep_share`, a petal is paler the longer it slept."""
    carrier = carrier_of(sites)
    colour, rings = colours(carrier), len(carrier.cat.categories)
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
        return Path.circle(radius=SMALL)
    return Wedge((0, 0), SMALL, 360 * place / count, 360 * (place + 1) / count).get_path()
