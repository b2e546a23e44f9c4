"""What a planner asks of a plan: the promise, the levers and the limits."""

import re
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from simhet.errors import InputError, suggest
from simhet.planning.tally import p5_bps, shares
from simhet.radio.cells import Cells
from simhet.spec import Count, Positive, Spec
from simhet.study.grid import kept_share
from simhet.wall_clock import read_spans

LEVERS = ("sleep", "offsets", "backoff")
USUAL_KEEP = 0.9
BARE_HOUR = r"(?<![:\d])(\d+)(?![:\d])"  # as in 7-9


def _share(given: Any) -> float | None:
    return None if given is None else kept_share(given)


def _listed(given: Any) -> Any:
    """One text, or several, each with commas between its items."""
    texts = [given] if isinstance(given, str) else given
    if not isinstance(texts, list | tuple | set | np.ndarray):
        return given
    return tuple(item.strip() for text in texts for item in str(text).split(",") if item.strip())


def _hours(given: Any) -> Any:
    """The hours of the day that spans such as 07:00-09:30 touch."""
    hours: set[int] = set()
    for text in _listed(given) if isinstance(_listed(given), tuple) else [str(given)]:
        if not (spans := read_spans(re.sub(BARE_HOUR, r"\1:00", text))):
            raise ValueError(f'"{text}" is not a part of the day. Write it as 07:00-09:00')
        for start, end in np.divide(spans, 3600):
            hours |= {hour % 24 for hour in range(int(start), int(np.ceil(end + 24 * (end < start))))}
    return tuple(sorted(hours))


class Wishes(Spec):
    """`make_plan` describes the fields."""

    keep: Annotated[float | None, BeforeValidator(_share)] = None
    floor_mbps: Annotated[Positive, Field(le=1e6)] | None = None
    levers: Annotated[tuple[Literal["sleep", "offsets", "backoff"], ...], BeforeValidator(_listed)] = LEVERS  # type: ignore[assignment]
    switches: Annotated[Count, Field(ge=2)] = 4
    barred: Annotated[tuple[int, ...], BeforeValidator(_hours)] = ()
    awake: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.keep is not None and self.floor_mbps is not None:
            raise ValueError("give the share to keep or a floor, not both")
        if not self.levers:
            raise ValueError(f"levers is empty. Choose among {', '.join(LEVERS)}")
        return self

    @property
    def keep_share(self) -> float | None:
        """None under a floor."""
        return None if self.floor_mbps else self.keep or USUAL_KEEP

    def slack(self, tally: np.ndarray, present: np.ndarray) -> float:
        """By how much a plan's service is above the promise, as a share."""
        if self.floor_mbps:
            return p5_bps(tally) / (1e6 * self.floor_mbps) - 1
        return shares(tally, present).kept_share - (self.keep or USUAL_KEEP)

    def stay_awake(self, cells: Cells) -> np.ndarray:
        """By cell. A name may be a carrier's, or a carrier's and a tier, as in a schedule."""
        groups, stays = cells.groups(), np.isin(cells.name.astype(str), list(self.awake))
        known = [*map(str, np.unique(cells.name)), *groups]
        for name in self.awake:
            if name not in known:
                raise InputError(f'awake: there is no cell or carrier "{name}". {suggest(name, known)}')
            stays |= groups.get(name, False)
        return stays
