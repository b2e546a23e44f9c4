"""Snapshots of a day's traffic, kept small, and the snapshots of a neighbourhood that are cut from them.

A UE keeps only its strongest links. All that it hears over the others is one number for each carrier. In a
neighbourhood's snapshot, one more cell on each carrier sends that, and what comes from outside.
"""

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np

from simhet.model.arrays import CellArrays, UeArrays, linear
from simhet.model.draw import SitePower
from simhet.model.point import EMITTED
from simhet.model.snapshot import Snapshot
from simhet.model.solution import Solution
from simhet.planning.cases import STEP_S, instants
from simhet.planning.pool import highest
from simhet.scenario.loading import load_scenario
from simhet.scenario.schema import Scenario

LINKS = 14  # that a UE keeps on each carrier


class Drop(NamedTuple):
    """The first four arrays have a row for each snapshot, and the others for each UE of each snapshot."""

    hour: np.ndarray  # of the week
    site_w: np.ndarray
    downloads: np.ndarray  # under way
    emitted_w: np.ndarray  # (snapshots, cells)
    snapshot: np.ndarray
    home: np.ndarray  # its cell with all awake
    demand_bps: np.ndarray
    preference_db: np.ndarray  # (UEs, carriers), as is the next
    far_w: np.ndarray  # from the cells to which it keeps no link
    link_cell: np.ndarray  # (UEs, carriers, links), as is the next; the strongest first
    link_db: np.ndarray

    def of_ues(self, wanted: np.ndarray) -> "Drop":
        return Drop(*self[:4], *(values[wanted] for values in self[4:]))

    def of_snapshots(self, wanted: np.ndarray) -> "Drop":
        """`wanted` lists them in ascending order."""
        own = self.of_ues(np.isin(self.snapshot, wanted))
        renumbered = np.searchsorted(wanted, own.snapshot)
        return Drop._make([*(values[wanted] for values in self[:4]), renumbered, *own[5:]])


def take_drop(scenario: Scenario) -> Drop:
    """Run a scenario's traffic with all cells awake."""
    quiet = {"controller": {"kind": "fixed", "period": scenario.duration}, "power.min_interval": STEP_S}
    walk = instants(load_scenario(scenario, quiet | {"admission": "degrade"}))
    each = [_kept(number, hour, solution) for number, (hour, solution) in enumerate(walk)]
    return Drop(*map(np.concatenate, zip(*each, strict=True)))


def _kept(number: int, hour: int, solution: Solution) -> Drop:
    snapshot, emitted_w = solution.snapshot, solution._point()[EMITTED]
    ues = np.flatnonzero((solution.serving >= 0) & (snapshot.demand_bps > 0))
    carriers = snapshot.cell_arrays.carriers
    far_w = np.zeros((len(ues), carriers), np.float32)
    link_cell = np.full((len(ues), carriers, LINKS), -1, np.int16)
    link_db = np.full(link_cell.shape, -np.inf, np.float32)
    for carrier in range(carriers):
        own = np.flatnonzero(snapshot.carrier == carrier)
        links = np.ix_(ues, own)
        gain_db, received_w = snapshot.gain_db[links], snapshot.gain[links] * emitted_w[own]
        strongest = highest(gain_db + snapshot.pilot_dbm[own], LINKS)
        np.put_along_axis(received_w, strongest, 0.0, axis=1)
        far_w[:, carrier] = received_w.sum(axis=1)
        link_cell[:, carrier, : len(own)] = own[strongest]
        link_db[:, carrier, : len(own)] = np.take_along_axis(gain_db, strongest, axis=1)
    return Drop(
        hour=np.array([hour]),
        site_w=solution.site_w.sum(keepdims=True),
        downloads=solution._downloading().sum(keepdims=True),
        emitted_w=emitted_w[None],
        snapshot=np.full(len(ues), number, np.int32),
        home=solution.serving[ues].astype(np.int16),
        demand_bps=snapshot.demand_bps[ues],
        preference_db=snapshot.preference_db[ues].astype(np.float32),
        far_w=far_w,
        link_cell=link_cell,
        link_db=link_db,
    )


def local_cells(cells: CellArrays, members: np.ndarray) -> CellArrays:
    """These cells, and after them the stand-ins for all others: each sends 1 W, and serves nobody."""
    count = cells.carriers

    def widened(values: np.ndarray, stand_in: float | np.ndarray) -> np.ndarray:
        return np.append(values[members], np.full(count, stand_in, values.dtype))

    by_cell = {field.name: getattr(cells, field.name) for field in fields(cells)}
    by_cell = {name: values for name, values in by_cell.items() if isinstance(values, np.ndarray)}
    stand_ins = {"tunable": False, "max_loss_db": 0, "max_power_w": 1, "reference_share": 1, "pilot_dbm": 0}
    stand_ins |= {"carrier": np.arange(count), "radio": len(cells) + np.arange(count)}  # type: ignore[dict-item]
    local = {name: widened(values, stand_ins.get(name, values[0])) for name, values in by_cell.items()}
    local["radio"] = np.unique(local["radio"], return_inverse=True)[1]
    assert cells.site_power
    power = SitePower(*(widened(values, 0) for values in cells.site_power))
    power.overhead[-count:] = 1
    return replace(cells, site_power=power, **local)  # type: ignore[arg-type]


def local_snapshots(drop: Drop, cells: CellArrays, members: np.ndarray) -> Iterator[Snapshot]:
    """The drop's snapshots that have UEs, with the `local_cells`."""
    local = local_cells(cells, members)
    column = np.full(len(cells) + 1, len(local))  # a spare one takes the links to other cells, and to none
    column[members] = np.arange(len(members))
    for number in np.unique(drop.snapshot):
        own = drop.of_ues(drop.snapshot == number)
        gain_db = np.full((len(own.home), len(local) + 1), -np.inf)
        gain_db[np.arange(len(gain_db))[:, None, None], column[own.link_cell]] = own.link_db
        received_w = drop.emitted_w[number, own.link_cell] * linear(own.link_db.astype(float))
        outside_w = own.far_w + received_w.sum(axis=2, where=column[own.link_cell] == len(local))
        gain_db[:, len(members) : -1] = 10 * np.log10(outside_w + 1e-30)
        gain_db = gain_db[:, :-1].copy()
        ues = UeArrays(gain_db, linear(gain_db), own.demand_bps, own.preference_db.astype(float))
        yield Snapshot.of(local, ues)
