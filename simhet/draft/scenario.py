"""From files to a drafted scenario. Each file is read as a run will read it."""

import copy
import math
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from simhet.draft.block import Block
from simhet.draft.kinds import BARE, Kind, Survey, survey
from simhet.draft.sites import NoSuchChoice, draft_sites
from simhet.draft.text import DAY_S, Draft
from simhet.errors import InputError, SimhetWarning
from simhet.scenario import yaml_text
from simhet.scenario.building import Built, build
from simhet.scenario.loading import changed_scenario
from simhet.tables.words import heading
from simhet.traffic.arrivals import PoissonArrivals
from simhet.traffic.replay import Replay

MOST_OUTSIDE = 0.1  # of the demand, before the draft speaks of its coverage
_TRAFFIC = {"traffic", "volume", "load", "demand", "throughput", "user", "prb", "tx"}
_NOT_TRAFFIC = {"draw", "power", "quality", "loss", "rsrp", "rssi"}

# Where each kind of file goes. Of those that share a place, a scenario takes one.
_PLACES = {
    "sites": "layout",
    "links": "path_loss",
    "areas": "areas",
    "points": "positions",
    "traffic": "profile",
    "tracks": "traffic",
    "calls": "traffic",
}
# Tracks and calls say by themselves where and when UEs are.
_RIVALS = {
    "traffic": ("traffic", "profile", "positions"),
    "profile": ("profile", "traffic"),
    "positions": ("positions", "traffic"),
}


class Choices(NamedTuple):
    """What the sites are drafted by."""

    operator: str | None
    town: str | None
    names_elsewhere: set[str]


def draft(paths: list[Path], folder: Path, operator: str | None = None, town: str | None = None) -> Draft:
    found = Draft(folder.resolve())
    files = _surveyed(found, paths)
    for block, own in files:
        names = set().union(*(other.names for _, other in files if other is not own))
        _place(found, block, own.kinds, Choices(operator, town, names))
    if areas := found.blocks.pop("areas", None):  # no traffic was given for them
        del found.roles[areas.path]
        _place(found, areas, ["points"], Choices(operator, town, set()))
    found.counters = [block.path for block, own in files if own.has_loads]
    if not found.roles:
        hints = [f"{path.name} holds counters, for simhet calibrate." for path in found.counters]
        raise InputError("No file could be used. " + " ".join([*found.problems, *hints]))
    if (operator or town) and not found.network:
        problems = " ".join(found.problems)
        raise InputError(f"--operator and --town choose among sites, but no file holds any. {problems}")
    _doubt_coverage(found)
    return found


def _surveyed(found: Draft, paths: list[Path]) -> list[tuple[Block, Survey]]:
    """The files that are tables, in the order in which a scenario needs them."""
    files = []
    for path in dict.fromkeys(path.resolve() for path in paths):
        block = Block(path)
        try:
            files.append((block, block.settle(survey)))
        except InputError as error:
            found.problems.append(str(error))
    spare = [(block, own) for block, own in files if own.places_cells and own.kinds[1:] == ["sites"]]
    spare += [(block, own) for block, own in files if own.kinds == BARE]
    if spare and not any(own.kinds[0] == "sites" for _, own in files):
        block, own = spare[0]
        own.kinds.reverse()
        block.doubts.append(f"{block.path.name} is taken for sites, since no other file holds any.")
    return sorted(files, key=lambda file: list(_PLACES).index(file[1].kinds[0]))


def _place(found: Draft, block: Block, kinds: list[Kind], choices: Choices) -> None:
    """Add a file as the first of these kinds that it can be read as."""
    failures: list[str] = []
    for kind in kinds:
        trial = copy.deepcopy(block)
        trial.doubts += [f"{failure} So it is taken for {kind}." for failure in failures[:1]]
        try:
            _add(found, kind, trial, choices)
            return
        except NoSuchChoice:
            raise
        except InputError as error:
            failures.append(f"As {kind}: {error}")
    found.problems.append(" ".join(failures))


def _add(found: Draft, kind: Kind, block: Block, choices: Choices) -> None:
    place = _PLACES[kind]
    rivals = _RIVALS.get(place, (place,))
    if taken := [found.blocks[own].path.name for own in rivals if own in found.blocks]:
        raise InputError(f"{block.path.name} would take the place of {taken[0]}.")
    if kind == "sites":
        network = draft_sites(block, *choices)
        with warnings.catch_warnings(action="ignore", category=SimhetWarning):  # the block has them as doubts
            _built(Draft(found.folder, network, {place: block}))
        found.network = network
    elif kind == "traffic":
        block = _traffic(found, block)
    elif kind != "areas":
        block.keys["kind"] = {"tracks": "tracks", "calls": "replay"}.get(kind, "file")
        _settle(found, place, block)
    if kind == "tracks":
        block.keys["demand_kbps"] = 1000
        block.notes.append("Assumed: each UE's demand.")
    found.blocks[place], found.roles[block.path] = block, kind


def _traffic(found: Draft, block: Block) -> Block:
    """A series for each area or cell if the names match, and otherwise one for the whole network."""
    block.keys["gaps"] = "hold"
    for kind in ("per_area", "per_cell") if "areas" in found.blocks else ("per_cell",):
        trial = copy.deepcopy(block)
        trial.keys["kind"] = kind
        if kind == "per_area":
            trial.keys["areas"] = found.blocks["areas"]
        try:
            _settle(found, "profile", trial)
        except InputError:
            continue
        _doubt_traffic(trial)
        if kind == "per_area":
            del found.blocks["areas"]
        return trial
    block.keys["kind"] = "file"
    _settle(found, "profile", block)
    _doubt_traffic(block)
    block.notes.insert(
        0, "This gives the shape of the day for the whole network, since no series names a cell of it."
    )
    return block


def _doubt_traffic(block: Block) -> None:
    """A run takes any one column of values. Here nobody has said that it is traffic, so its heading must."""
    name = block.keys.get("columns", {}).get("value")
    if not isinstance(name, str):
        return
    ideas, unit = heading(name)
    kind = unit.kind if unit else None
    if "price" in ideas or kind in ("energy", "power") or (ideas & _NOT_TRAFFIC and not ideas & _TRAFFIC):
        raise InputError(
            f'{block.path.name}: column "{name}" does not seem to count traffic. '
            "Prices and CO₂ go under tariff, and meters to simhet fit."
        )
    if ideas and not ideas & _TRAFFIC and kind not in ("volume", "rate"):
        block.doubts.append(
            f'Column "{name}" of {block.path.name} is taken for the traffic. Check that it is.'
        )


def _doubt_coverage(found: Draft) -> None:
    """Sample the places where UEs appear, with all cells awake."""
    with warnings.catch_warnings(action="ignore", category=SimhetWarning):  # the blocks have them as doubts
        parts = _built(found).parts
    rng = np.random.default_rng(0)
    xy_m = _ue_places_m(parts.sources, rng)
    gain_db = parts.channel.gain_db(xy_m, parts.channel.sample(rng, len(xy_m)))
    outside = 1 - (gain_db >= parts.cell_arrays.least_gain_db).any(axis=1).mean()
    if outside > MOST_OUTSIDE:
        found.own_doubts.append(
            f"About {outside:.0%} of the demand is outside coverage, and will go unserved. Give init a "
            "file of points, such as residents, or keep a smaller area with within_km. Or correct the link "
            "budget: penetration_loss_db, min_level_dbm, max_loss_db, and the cells' powers and heights."
        )


def _ue_places_m(sources: list[Any], rng: np.random.Generator, count: int = 500) -> np.ndarray:
    first = sources[0]
    if isinstance(first, PoissonArrivals):
        shares = np.array([source.crowd.ues * source.share for source in sources])
        counts = rng.multinomial(count, shares / shares.sum())
        return np.vstack([own.crowd.places(rng, n) for own, n in zip(sources, counts, strict=True) if n])
    if isinstance(first, Replay):
        return rng.choice(first.calls.xy_m, count)
    tracks, chosen = first.tracks, rng.integers(len(first.tracks.names), size=count)
    start_s = tracks.start_s[chosen]
    return tracks.at(chosen, rng.uniform(start_s, np.clip(tracks.end_s[chosen], start_s, start_s + DAY_S)))


def _settle(found: Draft, place: str, block: Block) -> None:
    """Build the scenario so far with this block in it, until it has the keys that it needs."""
    built = block.settle(lambda _: _built(Draft(found.folder, found.network, found.blocks | {place: block})))
    if place == "traffic":
        found.duration_s = _span_s(built.parts.sources[0])
    report = [own for own in built.reports if own.path == block.path][-1]
    block.state(report)
    found.start = report.start or found.start
    if len(orders := re.findall(r"[a-z]+_first", report.facts.get("times", ""))) > 1:
        block.keys["time_format"] = orders[0]
        block.doubts.append(
            f"The dates in {block.path.name} read as {' or '.join(orders)}. Guessed: {orders[0]}, so they "
            f"begin at {report.start}. If that is wrong, correct time_format and start."
        )
    if "gaps" in report.facts:
        block.doubts.append(f"{block.path.name} has gaps: {report.facts['gaps']}.")


def _built(trial: Draft) -> Built:
    """From the very text that would be written."""
    keys = yaml_text.parse(trial.text(), "the scenario")
    return build(changed_scenario(keys, {"controller": "zero_offset"}, "the scenario", trial.folder))


def _span_s(source: Any) -> int:
    """Until the last call or track ends, but no more than a day. An ns-2 node never ends."""
    ends_s = source.calls.end_s if isinstance(source, Replay) else source.tracks.end_s
    return min(math.ceil(ends_s.max(initial=1)), DAY_S) if np.isfinite(ends_s).all() else 600
