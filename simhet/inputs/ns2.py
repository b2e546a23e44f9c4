"""An ns-2 movement file, as rows of the positions at which a node starts, turns or stops."""

import math
import re
from collections import defaultdict

from simhet.errors import InputError
from simhet.tables.numbers import PLAIN
from simhet.tables.rows import Row, Rows
from simhet.tables.text import Text

_COMMAND = re.compile(
    rf'(?:\$ns_? at (?P<time>{PLAIN}) "? ?)?\\?\$node_\((?P<node>[^()\s]+)\) '
    rf"(?:set (?P<axis>[xyz])_ (?P<value>{PLAIN})|setdest (?P<x>{PLAIN}) (?P<y>{PLAIN}) (?P<speed>{PLAIN}))"
    r' ?"? ?(?:;? ?#.*|;)?',
    re.IGNORECASE,
)
_JUMP_S = 1e-5  # the time that a timed `set X_` takes
_MAX_LINE = 1000

Waypoint = tuple[float, float, float, int]  # time_s, x_m, y_m and the line that it comes from


def is_ns2(content: str) -> bool:
    return "$node_(" in content[:1_000_000].lower()


def ns2_rows(text: Text, name: str) -> Rows:
    commands: dict[str, list[tuple[float, int, re.Match]]] = defaultdict(list)
    skipped = 0
    for number, written in enumerate(re.split(r"\r\n?|\n", text.content), start=1):
        line = " ".join(written.split())
        if line.startswith("#") or "$god_" in line or line.startswith("set god_"):
            skipped += 1
        elif line:
            if not (match := len(line) < _MAX_LINE and _COMMAND.fullmatch(line)):
                raise InputError(
                    f'{name}, line {number}: "{line[:60]}" is not a movement. Write $node_(0) set X_ 5.0, '
                    'or $ns_ at 2.0 "$node_(0) setdest 10.0 20.0 1.5", or begin the line with #.'
                )
            numbers = {key: float(match[key] or 0) for key in ("time", "value", "x", "y", "speed")}
            if max(map(abs, numbers.values())) > 1e8 or min(numbers["time"], numbers["speed"]) < 0:
                raise InputError(
                    f"{name}, line {number}: a time or speed is negative, or a number is over 1e8. "
                    "Correct it."
                )
            # What has no time holds from the start, wherever it stands in the file.
            commands[match["node"]].append((numbers["time"] if match["time"] else -1.0, number, match))
    rows: list[Row] = [
        (number, [node, f"{time_s:.6f}", f"{x_m:.6f}", f"{y_m:.6f}"])
        for node, own in commands.items()
        for time_s, x_m, y_m, number in _waypoints(sorted(own, key=lambda command: command[:2]), name)
    ]
    facts = {
        "format": "ns-2 movement",
        "encoding": text.encoding,
        "commands": f"{sum(map(len, commands.values())):,}",
    }
    if skipped:
        facts["comment and $god_ lines skipped"] = f"{skipped:,}"
    return Rows(iter(rows), facts, names=["node", "time_s", "x_m", "y_m"], simulator="ns2")


def _waypoints(commands: list[tuple[float, int, re.Match]], name: str) -> list[Waypoint]:
    """One node's path. A command cuts short the leg that the node is on."""
    path: list[Waypoint] = [(0.0, math.nan, math.nan, commands[0][1])]
    for when_s, number, command in commands:
        time_s, axis = round(max(when_s, 0.0), 6), (command["axis"] or "").lower()
        if axis == "z":
            continue
        x_m, y_m = _stop(path, time_s - _JUMP_S if axis else time_s, number)
        if (time_s or not axis) and math.isnan(x_m + y_m):
            break
        if axis:
            x_m, y_m = (float(command["value"]), y_m) if axis == "x" else (x_m, float(command["value"]))
            _append(path, (time_s, x_m, y_m, number))
        elif speed_mps := float(command["speed"]):
            to_m = float(command["x"]), float(command["y"])
            leg_s = math.dist((x_m, y_m), to_m) / max(speed_mps, 1e-9)
            _append(path, (round(time_s + leg_s, 6), *to_m, number))
    if math.isnan(path[0][1] + path[0][2]):
        node = f"$node_({commands[0][2]['node']})"
        raise InputError(
            f"{name}, line {commands[0][1]}: {node} has no start. Add {node} set X_ … and set Y_ …."
        )
    return path


def _stop(path: list[Waypoint], time_s: float, number: int) -> tuple[float, float]:
    """End the path at `time_s`, unless that is before its last command, and return where it ends."""
    end_s, x_m, y_m, _ = path[-1]
    if time_s < 0 or end_s - time_s <= 1.5 * _JUMP_S:
        if time_s > end_s:
            path.append((time_s, x_m, y_m, number))
        return x_m, y_m
    path.pop()
    start_s, from_x_m, from_y_m, _ = path[-1]
    done = max(time_s - start_s, 0) / (end_s - start_s)
    x_m, y_m = from_x_m + done * (x_m - from_x_m), from_y_m + done * (y_m - from_y_m)
    _append(path, (time_s, x_m, y_m, number))
    return x_m, y_m


def _append(path: list[Waypoint], point: Waypoint) -> None:
    """A point that is no later than the last one takes its place."""
    if point[0] < path[-1][0] + 1e-6:
        point = (path.pop()[0], *point[1:])
    path.append(point)
