"""UEs that follow recorded tracks."""

from dataclasses import dataclass

import numpy as np

from simhet.traffic.callers import Callers
from simhet.traffic.source import Host, Process, behind_changes


class Tracks:
    """A UE goes straight from each of its rows to the next, and stays at the last for `linger_s`.

    Args:
        names: of the tracks.
        track, time_s, xy_m: for each row, sorted by track and then by time. `track` indexes `names`.
    """

    def __init__(
        self, names: list[str], track: np.ndarray, time_s: np.ndarray, xy_m: np.ndarray, linger_s: float
    ) -> None:
        self.names, self._time_s, self._xy_m = names, time_s, xy_m
        first = np.searchsorted(track, np.arange(len(names)))
        self._last = np.append(first[1:], len(track)) - 1
        self.start_s, self.end_s = np.maximum(time_s[first], 0), time_s[self._last] + linger_s
        # Complex numbers sort by their real part first, so one search finds the row of every track.
        self._keys = track + 1j * time_s
        self._index = {name: index for index, name in enumerate(names)}
        self._present: dict[int, int] = {}  # the track of each UE

    def at(self, tracks: np.ndarray, time_s: float | np.ndarray) -> np.ndarray:
        """The (tracks, 2) positions at a time that is not before their start."""
        row = np.searchsorted(self._keys, tracks + 1j * (time_s + 1e-9), side="right") - 1
        after = np.minimum(row + 1, self._last[tracks])
        span_s = np.where(after > row, self._time_s[after] - self._time_s[row], np.inf)
        done = (time_s - self._time_s[row]) / span_s
        return self._xy_m[row] + done[:, None] * (self._xy_m[after] - self._xy_m[row])

    def join(self, ue: int, name: str, time_s: float, x_m: float, y_m: float) -> None:
        self._present[ue] = self._index[name]

    def leave(self, ue: int) -> None:
        del self._present[ue]

    def advance(self, time_s: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        ues, tracks = np.fromiter(self._present, int), np.fromiter(self._present.values(), int)
        return ues, self.at(tracks, time_s)


@dataclass
class TrackedCalls:
    """One call along each track."""

    callers: Callers
    tracks: Tracks

    def run(self, sim: Host, rng: np.random.Generator) -> Process:
        sim.env.process(self.callers.follow_steps(sim))
        tracks = self.tracks
        order = np.argsort(tracks.start_s, kind="stable")
        order = order[tracks.end_s[order] > 0]
        for track, (x_m, y_m) in zip(order, tracks.at(order, tracks.start_s[order]), strict=True):
            yield from behind_changes(sim, tracks.start_s[track])
            sim.env.process(self.callers.call(sim, rng, x_m, y_m, tracks.end_s[track], tracks.names[track]))
