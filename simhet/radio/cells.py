"""The cells of a network."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from simhet.errors import InputError

SECTOR_DEG = 30.0  # cells of one mast that face within this angle of one another are in one sector
MAST_M = 5.0  # cells that stand this near one another are on one mast


@dataclass(frozen=True)
class Cells:
    """Every array has one entry for each cell."""

    name: np.ndarray  # text
    tier: np.ndarray  # "macro" or "small"
    xy_m: np.ndarray  # (cells, 2)
    mast: np.ndarray  # 0, 1, …
    carrier: np.ndarray  # an index into the scenario's carriers
    carrier_name: np.ndarray
    mhz: np.ndarray
    capacity: np.ndarray  # whether its carrier is there for capacity, and so may sleep
    resource_units: np.ndarray
    height_m: np.ndarray
    max_power_w: np.ndarray  # per resource unit
    pilot_dbm: np.ndarray
    gain_dbi: np.ndarray
    azimuth_deg: np.ndarray  # of a sector, clockwise from north; NaN for an omnidirectional cell
    radio_of_carrier: np.ndarray  # text: the name of the radio that its carrier shares in a sector, or ""
    own: dict[str, np.ndarray] = field(
        default_factory=dict
    )  # what a sites table gives; NaN where it does not
    covered_by: np.ndarray | None = None  # from a sites table: the index of the covering cell, or -1
    radio_name: np.ndarray | None = None  # from a sites table: text, and "" where it gives none
    lat_lon: np.ndarray | None = None  # (cells, 2), for sites on the Earth

    @property
    def small(self) -> np.ndarray:
        return self.tier == "small"

    @property
    def tunable(self) -> np.ndarray:
        """The cells that take an offset, and so can sleep."""
        return self.small | self.capacity

    @property
    def sectors(self) -> np.ndarray:
        """How many cells of its tier and carrier share each cell's mast."""
        kinds = np.column_stack([self.mast, self.carrier, self.small])
        _, kind, counts = np.unique(kinds, axis=0, return_inverse=True, return_counts=True)
        return counts[kind.ravel()]

    @cached_property
    def radio(self) -> np.ndarray:
        """Each cell's radio: 0, 1, … A name in the sites table goes before the carrier's."""
        first = np.arange(len(self))  # the first cell of each one's radio
        named: dict[str, int] = {}
        shared: dict[tuple[int, str], list[int]] = defaultdict(list)  # the cells so far, by mast and name
        for cell, name in enumerate([""] * len(self) if self.radio_name is None else self.radio_name):
            if name:
                first[cell] = named.setdefault(name, cell)
                if self.mast[first[cell]] != self.mast[cell]:
                    raise InputError(
                        f'In the sites table, the radio "{name}" has cells on two masts: '
                        f'"{self.name[first[cell]]}" and "{self.name[cell]}". '
                        "In the column radio, give each mast's radios names of their own."
                    )
            elif self.radio_of_carrier[cell] and self.tier[cell] == "macro":
                earlier = shared[self.mast[cell], self.radio_of_carrier[cell]]
                taken = {first[other] for other in earlier if self.carrier[other] == self.carrier[cell]}
                free = [other for other in earlier if first[other] not in taken]
                nearest = min(free, key=lambda other: self._apart_deg(cell, other), default=None)
                if nearest is not None and self._apart_deg(cell, nearest) <= SECTOR_DEG:
                    first[cell] = first[nearest]
                earlier.append(cell)
        return np.unique(first, return_inverse=True)[1]

    @cached_property
    def sector(self) -> np.ndarray:
        """For each cell, the first one of its mast and tier that faces its way."""
        first = np.arange(len(self))
        firsts: dict[tuple[int, str], list[int]] = defaultdict(list)
        for cell in range(len(self)):
            earlier = firsts[self.mast[cell], self.tier[cell]]
            first[cell] = next((own for own in earlier if self._apart_deg(cell, own) <= SECTOR_DEG), cell)
            if first[cell] == cell:
                earlier.append(cell)
        return first

    def groups(self) -> dict[str, np.ndarray]:
        """The cells that a name such as "L2600 macro" or "L2600" stands for."""
        pairs = zip(self.carrier_name, self.tier, strict=True)
        of_tier = np.array([f"{carrier} {tier}" for carrier, tier in pairs])
        return {
            str(name): labels == name for labels in (of_tier, self.carrier_name) for name in np.unique(labels)
        }

    def _apart_deg(self, cell: int, other: int) -> float:
        """Two omnidirectional cells face the same way, and a sector does not."""
        a_deg, b_deg = self.azimuth_deg[[cell, other]]
        if np.isnan(a_deg) or np.isnan(b_deg):
            return 0.0 if np.isnan(a_deg) == np.isnan(b_deg) else 180.0
        return abs((a_deg - b_deg + 180) % 360 - 180)

    def own_or(self, key: str, usual: np.ndarray) -> np.ndarray:
        return own_or(self.own, key, usual)

    def __len__(self) -> int:
        return len(self.name)


def own_or(own: dict[str, np.ndarray], key: str, usual: np.ndarray) -> np.ndarray:
    """Each cell's own value where it has one, and else the usual one."""
    return np.where(np.isnan(own[key]), usual, own[key]) if key in own else usual


def nearby_groups(xy_m: np.ndarray) -> np.ndarray:
    """A label for each cell, shared by those that stand within `MAST_M` of one another."""
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    places_m, place = np.unique(xy_m, axis=0, return_inverse=True)
    tree = KDTree(places_m)
    pairs = tree.sparse_distance_matrix(tree, MAST_M, output_type="coo_matrix")
    return connected_components(pairs, directed=False)[1][place.ravel()]


def numbered_masts(group: np.ndarray, xy_m: np.ndarray, azimuth_deg: np.ndarray) -> np.ndarray:
    """0, 1, … for the groups: first by their first rows, and those with sectors after them, by position.

    The order decides which of a UE's draws each mast gets, so another would change what a seed gives.
    """
    _, firsts, group = np.unique(group, return_index=True, return_inverse=True)
    row = np.where(np.isnan(azimuth_deg[firsts]), firsts, len(group))
    order = np.lexsort((xy_m[firsts, 1], xy_m[firsts, 0], row))
    return order.argsort()[group]


def numbered_names(tiers: Iterable[str]) -> np.ndarray:
    """M1, M2, … for the macro cells and S1, S2, … for the small ones."""
    seen: Counter[str] = Counter()
    names = []
    for tier in tiers:
        seen[tier] += 1
        names.append(f"{tier[0].upper()}{seen[tier]}")
    return np.array(names)
