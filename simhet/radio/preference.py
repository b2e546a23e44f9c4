"""How UEs spread over carriers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Preferences:
    """preference_db_c = bias_db_c + spread_db × (ln M_c + G_c), where G is a standard Gumbel draw.

    Where levels and biases are equal, UEs then split in proportion to the carriers' widths M.
    """

    bias_db: np.ndarray  # by carrier, as is the next
    resource_units: np.ndarray
    spread_db: float
    handset_share: np.ndarray  # by carrier: the share of UEs that have its band

    @property
    def carriers(self) -> int:
        return len(self.bias_db)

    @cached_property
    def typical_db(self) -> np.ndarray:
        """Without the random part."""
        return self.bias_db + self.spread_db * np.log(self.resource_units)

    def sample(self, rng: np.random.Generator, bands: np.random.Generator, count: int) -> np.ndarray:
        """A row for each of `count` UEs, with -inf for a band that it lacks. Those come from `bands`."""
        liked_db = self.typical_db + self.spread_db * rng.gumbel(size=(count, self.carriers))
        if self.handset_share.min() < 1:
            liked_db[bands.random(liked_db.shape) >= self.handset_share] = -np.inf
        return liked_db
