"""The random values that a UE keeps for life."""

import unicodedata

import numpy as np

from simhet.sim.parts import Parts


class Streams:
    """Unnamed UEs draw in the order of their arrival. A named one draws from a stream of its name."""

    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._shadowing = np.random.default_rng(parts.shadowing_seed)
        self._preference = np.random.default_rng(parts.preference_seed)

    def draw(self, name: str) -> tuple[np.ndarray, np.ndarray | None]:
        """A UE's draws for the channel, and its preference for each carrier if there are several."""
        parts = self._parts
        draws = parts.channel.draw(_of_name(parts.shadowing_seed, name) if name else self._shadowing, 1)
        if parts.preferences.carriers == 1:
            return draws, None
        return draws, parts.preferences.draw(
            _of_name(parts.preference_seed, name) if name else self._preference
        )


def _of_name(seed: np.random.SeedSequence, name: str) -> np.random.Generator:
    key = (*seed.spawn_key, *unicodedata.normalize("NFC", name).encode())
    return np.random.default_rng(np.random.SeedSequence(seed.entropy, spawn_key=key))
