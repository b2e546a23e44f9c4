"""UEs that move: all of them in one step."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from simhet.traffic.source import Host, Process

Sample = Callable[[np.random.Generator, int], np.ndarray]  # that many positions

SETTLED_LEGS = 30  # after this many legs of mean length, a walk has forgotten its start
_LEG = np.dtype([("ue", "i8"), ("from_m", "f8", 2), ("to_m", "f8", 2), ("start_s", "f8"), ("end_s", "f8")])


class Mover(Protocol):
    """Knows where a set of UEs is at any later time."""

    def join(self, ue: int, name: str, time_s: float, x_m: float, y_m: float) -> None: ...
    def leave(self, ue: int) -> None: ...
    def advance(self, time_s: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The UEs, and their (UEs, 2) positions at `time_s`."""


@dataclass
class Steps:
    """Move every UE at each multiple of the step. Blocked UEs move unseen, so that no other path changes."""

    movers: list[Mover]
    step_s: float
    resumes = True
    _done = 0

    def run(self, sim: Host, rng: np.random.Generator) -> Process:
        while True:
            yield sim.at((self._done + 1) * self.step_s)
            self._done += 1
            moves = [mover.advance(sim.now_s, rng) for mover in self.movers]
            ues, xy_m = (np.concatenate(part) for part in zip(*moves, strict=True))
            active = np.fromiter(map(sim.is_active, ues.tolist()), bool, len(ues))
            sim.move_ues(ues[active].tolist(), xy_m[active])


class RandomWaypoint:
    """Each UE goes straight to a random place at a random speed, pauses, and sets out again."""

    def __init__(self, places: Sample, speed_mps: tuple[float, float], pause_s: float, step_s: float) -> None:
        self.places, self.speed_mps, self.pause_s = places, speed_mps, pause_s
        self._least_leg_s = step_s / 100  # or a UE with nowhere to go would set out without end
        self._legs = np.empty(0, _LEG)
        self._joined: list[tuple] = []
        self._left: list[int] = []
        self._under_way: deque[tuple] = deque()  # the legs of the next UEs to join, with now as time 0

    def walk_ahead(self, xy_m: np.ndarray, age_s: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Where UEs are now that set out from `xy_m`, `age_s` ago. They must join next, in this order."""
        legs = np.zeros(len(xy_m), _LEG)
        legs["to_m"], legs["end_s"] = xy_m, -age_s - self.pause_s
        # A look at a random time finds each leg in proportion to its duration, pause included.
        pool = np.zeros(10 * len(legs) + 1000, _LEG)
        pool["to_m"], pool["end_s"] = self.places(rng, len(pool)), -self.pause_s
        self._set_out(pool, np.arange(len(pool)), rng)
        cycle_s = pool["end_s"] + self.pause_s
        settled = age_s > SETTLED_LEGS * cycle_s.mean()
        found = rng.choice(len(pool), settled.sum(), p=cycle_s / cycle_s.sum())
        legs[settled] = pool[found]
        gone_s = rng.random(len(found)) * cycle_s[found]
        legs["start_s"][settled] -= gone_s
        legs["end_s"][settled] -= gone_s
        now_m = self._walk(legs, 0, rng)
        self._under_way.extend(zip(legs["from_m"], legs["to_m"], legs["start_s"], legs["end_s"], strict=True))
        return now_m

    def join(self, ue: int, name: str, time_s: float, x_m: float, y_m: float) -> None:
        rested = ((x_m, y_m), (x_m, y_m), -np.inf, -self.pause_s)  # as if its last pause had just ended
        from_m, to_m, start_s, end_s = self._under_way.popleft() if self._under_way else rested
        self._joined.append((ue, from_m, to_m, time_s + start_s, time_s + end_s))

    def leave(self, ue: int) -> None:
        self._left.append(ue)

    def advance(self, time_s: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        legs = self._legs
        if self._joined or self._left:
            legs = np.concatenate([legs, np.array(self._joined, _LEG)])
            legs = self._legs = legs[~np.isin(legs["ue"], self._left)]
            self._joined, self._left = [], []
        return legs["ue"], self._walk(legs, time_s, rng)

    def _walk(self, legs: np.ndarray, time_s: float, rng: np.random.Generator) -> np.ndarray:
        """Replace the legs that are over, and give the positions at `time_s`."""
        while len(due := np.flatnonzero(legs["end_s"] + self.pause_s <= time_s + 1e-9)):
            self._set_out(legs, due, rng)
        done = np.clip((time_s - legs["start_s"]) / (legs["end_s"] - legs["start_s"]), 0, 1)
        return legs["from_m"] + done[:, None] * (legs["to_m"] - legs["from_m"])

    def _set_out(self, legs: np.ndarray, due: np.ndarray, rng: np.random.Generator) -> None:
        from_m, to_m = legs["to_m"][due], self.places(rng, len(due))
        start_s = legs["end_s"][due] + self.pause_s
        leg_s = np.hypot(*(to_m - from_m).T) / rng.uniform(*self.speed_mps, len(due))
        legs["from_m"][due], legs["to_m"][due] = from_m, to_m
        legs["start_s"][due], legs["end_s"][due] = start_s, start_s + np.maximum(leg_s, self._least_leg_s)
