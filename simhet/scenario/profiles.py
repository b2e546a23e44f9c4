"""The `traffic.profile` block: how the arrival rate changes over time."""

from typing import Annotated, Literal

from pydantic import field_validator

from simhet.files.profile import ProfileFile, read_profile
from simhet.files.report import FileReport
from simhet.spec import NonNegative, Period, Spec, kinds
from simhet.traffic.profile import EARTH_DAY, FLAT, Profile


class FlatProfile(Spec):
    """The peak rate at all times."""

    kind: Literal["flat"] = "flat"

    def build(self, reports: list[FileReport]) -> Profile:
        return FLAT


class EarthProfile(Spec):
    """The EARTH project's day, hourly from midnight."""

    kind: Literal["earth"] = "earth"

    def build(self, reports: list[FileReport]) -> Profile:
        return Profile.even(EARTH_DAY, 3600.0)


class DailyProfile(EarthProfile):
    """Another name for `earth`."""

    kind: Literal["daily"] = "daily"  # type: ignore[assignment]


class ValuesProfile(Spec):
    """Values in any unit, each of which holds for one step."""

    kind: Literal["values"] = "values"
    values: tuple[NonNegative, ...]
    step: Period = 3600.0

    @field_validator("values")
    @classmethod
    def _has_a_peak(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        if not any(values):
            raise ValueError("at least one value must be above 0")
        return values

    def build(self, reports: list[FileReport]) -> Profile:
        return Profile.even(self.values, self.step)


class FileProfile(ProfileFile):
    """A series of times and values in a table."""

    kind: Literal["file"] = "file"

    def build(self, reports: list[FileReport]) -> Profile:
        return read_profile(self, reports)


ProfileSpec = Annotated[
    FlatProfile | EarthProfile | DailyProfile | ValuesProfile | FileProfile,
    kinds(FlatProfile, EarthProfile, DailyProfile, ValuesProfile, FileProfile),
]
