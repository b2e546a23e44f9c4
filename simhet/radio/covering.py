"""Which cell takes over when another sleeps."""

import numpy as np

from simhet.model.association import can_serve
from simhet.radio.channel import BLOCK_LINKS, Channel
from simhet.radio.layout import Layout

PLACES = 4000  # spread over the area
HOLE = 0.05  # the share of a cell's ground that may be left without cover
FRONT_M = 50.0  # each cell also gets a place this far in front of it, in case it serves none of those


def covering_cells(layout: Layout, channel: Channel, least_gain_db: np.ndarray) -> np.ndarray:
    """For each tunable cell, the cell that never sleeps and is strongest over most of its ground; else -1.

    A cell's ground is where it is the strongest of its carrier. A UE's own shadowing is left out.
    A cell gets -1 too if its sleep would leave a hole. What the sites table says goes first.
    """
    cells = layout.cells
    covering = np.full(len(cells), -1)
    if not cells.tunable.all():
        azimuth = np.radians(np.nan_to_num(cells.azimuth_deg))
        front_m = cells.xy_m + FRONT_M * np.column_stack([np.sin(azimuth), np.cos(azimuth)])
        places_m = np.vstack([front_m, layout.area.sample(np.random.default_rng(0), PLACES)])
        blocks = np.array_split(places_m, 1 + len(places_m) * len(cells) // BLOCK_LINKS)
        strongest = np.vstack(
            [_strongest(layout, channel, xy_m, least_gain_db) for xy_m in blocks if len(xy_m)]
        )
        for cell in np.flatnonzero(cells.tunable):
            ground = strongest[:, cells.carrier[cell]] == cell
            ground[cell] |= not ground.any()
            votes = np.bincount(strongest[ground, -1] + 1, minlength=2)
            covering[cell] = -1 if votes[0] > HOLE * votes.sum() else votes[1:].argmax()
    if cells.covered_by is not None:
        covering = np.where(cells.covered_by >= 0, cells.covered_by, covering)
    return covering


def _strongest(layout: Layout, channel: Channel, xy_m: np.ndarray, least_gain_db: np.ndarray) -> np.ndarray:
    """At each place, the strongest cell of each carrier, and last of those that never sleep. -1 is none."""
    cells = layout.cells
    no_shadowing = 0 * channel.sample(np.random.default_rng(0), len(xy_m))
    gain_db = channel.gain_db(xy_m, no_shadowing)
    heard, level_dbm = can_serve(gain_db, 0.0, least_gain_db), gain_db + cells.pilot_dbm
    groups = [heard & (cells.carrier == carrier) for carrier in range(cells.carrier.max() + 1)]
    groups.append(heard & ~cells.tunable)
    best = (
        np.where(group.any(axis=1), np.where(group, level_dbm, -np.inf).argmax(axis=1), -1)
        for group in groups
    )
    return np.column_stack(list(best))
