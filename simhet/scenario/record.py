"""The `record` block: what a run writes down."""

import warnings
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from simhet.errors import SimhetWarning
from simhet.sim.parts import Sampling
from simhet.spec import Number, Period, Seconds, Spec


class DownloadsSpec(Spec):
    every: Period | None = None  # by default the record's interval
    at: tuple[Seconds, ...] = ()  # in place of every
    duration: Period = 10.0  # of each sample
    file_bytes: Annotated[Number, Field(ge=1, le=1e15)] = 500_000.0

    @model_validator(mode="after")
    def _one_timing(self) -> Self:
        if self.at and self.every:
            raise ValueError("at and every both say when to sample. Keep one")
        return self


class RecordSpec(Spec):
    interval: Period = 60.0
    downloads: DownloadsSpec | None = None

    def sampling(self, duration_s: float, seed: np.random.SeedSequence) -> Sampling | None:
        if (own := self.downloads) is None:
            return None
        if late_s := [time_s for time_s in own.at if time_s >= duration_s]:
            message = (
                f"record.downloads.at has {late_s[0]:g} s, but the run ends at {duration_s:g} s, "
                "so that sample is never taken."
            )
            warnings.warn(message, SimhetWarning, stacklevel=2)
        every_s = min(own.every or self.interval, duration_s)
        return Sampling(tuple(sorted(set(own.at))), every_s, own.duration, 8 * own.file_bytes, seed)
