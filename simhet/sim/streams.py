"""The random values that a UE keeps for life."""

import unicodedata
from collections.abc import Iterator

import numpy as np

from simhet.radio.channel import ues_per_block
from simhet.sim.parts import Parts


class Streams:
    """Unnamed UEs draw in the order of their arrival. A named one draws from a stream of its name."""

    def __init__(self, parts: Parts, branch: str = "") -> None:
        """A fork's unnamed UEs draw from the stream of its `branch`."""
        self._parts = parts
        self._unnamed = self._samples(ues_per_block(len(parts.cells)), branch)

    def sample(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """A UE's random values for the channel, as one row, and its preference for each carrier."""
        known = self._parts.known_ue(name) if self._parts.known_ue else None
        return known or next(self._samples(1, name) if name else self._unnamed)

    def _samples(self, at_once: int, name: str) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        parts = self._parts
        shadowing = _of_name(parts.shadowing_seed, name)
        seeds = (parts.preference_seed, parts.bands_seed) if parts.preferences.carriers > 1 else ()
        streams = [_of_name(seed, name) for seed in seeds]
        while True:
            randoms = parts.channel.sample_in_turn(shadowing, at_once)[:, None]
            liked_db = (
                parts.preferences.sample(streams[0], streams[1], at_once)
                if streams
                else np.zeros((at_once, 1))
            )
            yield from zip(randoms, liked_db, strict=True)


def _of_name(seed: np.random.SeedSequence, name: str) -> np.random.Generator:
    key = (*seed.spawn_key, *unicodedata.normalize("NFC", name).encode())
    return np.random.default_rng(np.random.SeedSequence(seed.entropy, spawn_key=key))
