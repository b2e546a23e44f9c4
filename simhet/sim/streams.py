"""The random values that a UE keeps for life."""

import unicodedata
from collections.abc import Iterator

import numpy as np

from simhet.radio.channel import ues_per_block
from simhet.sim.parts import Parts


class Streams:
    """Unnamed UEs draw in the order of their arrival. A named one draws from a stream of its name."""

    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._unnamed = self._draws(ues_per_block(len(parts.cells)), "")

    def draw(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """A UE's draws for the channel, as a matrix of one row, and its preference for each carrier."""
        return next(self._draws(1, name) if name else self._unnamed)

    def _draws(self, at_once: int, name: str) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        parts = self._parts
        shadowing = _of_name(parts.shadowing_seed, name)
        preference = _of_name(parts.preference_seed, name) if parts.preferences.carriers > 1 else None
        while True:
            draws = parts.channel.draw_in_turn(shadowing, at_once)[:, None]
            liked_db = parts.preferences.draw(preference, at_once) if preference else np.zeros((at_once, 1))
            yield from zip(draws, liked_db, strict=True)


def _of_name(seed: np.random.SeedSequence, name: str) -> np.random.Generator:
    key = (*seed.spawn_key, *unicodedata.normalize("NFC", name).encode())
    return np.random.default_rng(np.random.SeedSequence(seed.entropy, spawn_key=key))
