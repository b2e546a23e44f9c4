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

    @property
    def carriers(self) -> int:
        return len(self.bias_db)

    @cached_property
    def typical_db(self) -> np.ndarray:
        """Without the random part."""
        return self.bias_db + self.spread_db * np.log(self.resource_units)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """A row for each of `count` UEs."""
        return self.typical_db + self.spread_db * rng.gumbel(size=(count, self.carriers))
