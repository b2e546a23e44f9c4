"""The `baseline` block: dotted changes, with which a run is repeated on the same UEs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simhet.scenario.changes import inside
from simhet.scenario.control_keys import Timed
from simhet.scenario.path_loss import MeasuredLinks
from simhet.spec import Spec, keys_of

EXAMPLE = "{controller: zero_offset, power.backoff_db: 0}"
IN_BOTH = "Set it in the scenario, where it holds for both runs"
TWO_RUNS = "Make two runs, and use simhet compare"
FEWER_CELLS = f"To do without some cells, use controller: no_small_cells, or outages. Or: {TWO_RUNS}"

# What both runs must share: why, and the fix.
SHARED = {
    "seed": ("give other UEs", IN_BOTH),
    "duration": ("give the runs different lengths", IN_BOTH),
    "traffic": ("give other UEs", f"{IN_BOTH}. Or: {TWO_RUNS}"),
    "network.layout": ("give the UEs other places or other shadowing", FEWER_CELLS),
    "network.least_distance_m": ("give the UEs other places", IN_BOTH),
    "network.seed": ("give another layout and other shadowing", IN_BOTH),
    "record": ("give the runs different intervals", IN_BOTH),
    "start": ("give the runs different clocks", IN_BOTH),
    "clock": ("give the runs different clocks", IN_BOTH),
    "tariff": ("bill the runs differently", IN_BOTH),
    "baseline": ("give the baseline a baseline", "Remove it"),
}
WITH_LINKS = ("give other UEs, since they appear at the rows of the table of links", TWO_RUNS)
WITH_HOMES = ("give other UEs, since each cell has those that it would serve", TWO_RUNS)


def listed_changes(given: Any) -> dict[str, Any] | None:
    if given is None or (isinstance(given, str) and given.strip().lower() == "none"):
        return None
    if not isinstance(given, Mapping) or not given:
        raise ValueError(f"expected the changes that make the baseline, such as {EXAMPLE}")
    return {str(key): keys_of(value, only_given=True) for key, value in given.items()}


def refuse_other_ues(scenario: Spec, baseline: Spec) -> None:
    """Raise ValueError unless the baseline meets the scenario's UEs, for the same time."""
    shared = dict(SHARED)
    if any(isinstance(inside(one, "radio.path_loss"), MeasuredLinks) for one in (scenario, baseline)):
        shared["radio.path_loss"] = WITH_LINKS
    if inside(scenario, "traffic.kind") == "counters":
        shared |= dict.fromkeys(("radio", "network.tiers"), WITH_HOMES)
    for key, (effect, fix) in shared.items():
        if key == "baseline":
            differs = inside(baseline, key) is not None
        else:
            differs = keys_of(inside(scenario, key)) != keys_of(inside(baseline, key))
        if differs:
            raise ValueError(f"a change to {key} would {effect}. {fix}")


def with_found_paths(given: Any, validated: Any) -> Any:
    """Changes as they were written, but with each file where validation found it."""
    if isinstance(validated, Path):
        return validated
    if isinstance(given, Mapping):
        return {key: with_found_paths(value, inside(validated, str(key))) for key, value in given.items()}
    if isinstance(given, list | tuple):
        return tuple(with_found_paths(item, inside(validated, str(n))) for n, item in enumerate(given))
    return given


def replaces_the_controller(changes: Mapping[str, Any]) -> bool:
    """Whether they change who decides, and not only when and on what terms."""
    own = {key for key in changes if key.partition(".")[0] == "controller"}
    return bool(own - {f"controller.{key}" for key in Timed.model_fields if key != "kind"})
