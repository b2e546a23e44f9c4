"""What a format reads from a table, and how the column for it is known."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from simhet.tables.units import Unit, unit_of
from simhet.tables.words import UNKNOWN, heading

_NEUTRAL = {"antenna", "tx", "cell", "site", "serving"}


class Likeness(NamedTuple):
    """How well a column fits a role. The best sorts first."""

    doubtful: bool
    rank: int
    stray_ideas: int = 0


@dataclass(frozen=True)
class Role:
    """A column has the role if it has a usual name, or if its words, unit and values leave no doubt.

    Words are given as the ideas of `vocabulary.py`. In `means` and `maybe`, commas part the alternatives,
    best first, and a heading must have every idea of one. One that ends in "." allows no other idea.
    """

    names: str = ""  # the usual ones, beside the role's own
    weak_names: str = ""  # usual too, but a column that is certain by its words goes before them
    means: str = ""
    also: str = ""  # further ideas that leave the meaning certain; any other makes it doubtful
    maybe: str = ""  # never more than doubtful
    maybe_units: str = ""  # kinds of unit that make a column doubtful whose words are not known
    never: str = ""
    unit: str | None = None  # other units of its kind are converted to it
    needs_unit: bool = False  # to be certain
    bounds: tuple[float, float] | None = None  # of a column of numbers
    none: tuple[str, ...] = ()  # its own words for no value
    holds: Callable[[str], bool] | None = None  # of a column of text: true for most of its values

    @property
    def low(self) -> float:
        return self.bounds[0] if self.bounds else -math.inf

    @property
    def high(self) -> float:
        return self.bounds[1] if self.bounds else math.inf

    def likeness(self, name: str, unit: Unit | None = None) -> Likeness | None:
        """By a column's heading and its unit alone."""
        ideas, wanted = heading(name).ideas, unit_of(self.unit or "")
        if ideas & set(self.never.split()):
            return None
        odd_unit = unit.kind != wanted.kind if unit and wanted else self.needs_unit
        sure, harmless = self.means.split(","), _NEUTRAL | set(self.also.split())
        for rank, alternative in enumerate([*sure, *self.maybe.split(",")]):
            needed = set(alternative.rstrip(".").split())
            if needed and (needed == ideas - {"serving"} if alternative.endswith(".") else needed <= ideas):
                stray = len(ideas - needed - harmless)
                doubtful = rank >= len(sure) or stray > 0 or odd_unit
                return Likeness(doubtful, rank, stray)
        has_telling_unit = unit is not None and unit.kind in self.maybe_units.split()
        return Likeness(True, rank + 1) if has_telling_unit and ideas - harmless <= {UNKNOWN} else None


Roles = dict[str, Role | str]  # a text stands for a role that has only these usual names


def as_role(role: Role | str) -> Role:
    return Role(role) if isinstance(role, str) else role
