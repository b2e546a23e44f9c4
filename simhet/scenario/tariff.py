"""The `tariff` block: what a kilowatt-hour costs and emits, over time."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, model_validator

from simhet.inputs.rates import CO2, MOST_PER_KWH, PRICE, Rate, RateFile, read_rate
from simhet.spec import Name, Number, Period, Spec, kinds
from simhet.tables.report import FileReport
from simhet.traffic.profile import Profile
from simhet.wall_clock import DAY_S, WallClock, origin_of_days

J_PER_KWH = 3.6e6
BILL = ("cost", "co2_g")  # the columns that a tariff adds to the network's table

PerKwh = Annotated[Number, Field(ge=-MOST_PER_KWH, le=MOST_PER_KWH)]  # a price can be negative


class FlatRate(Spec):
    kind: Literal["flat"] = "flat"
    value: PerKwh

    def build(self, rate: Rate, reports: list[FileReport]) -> Profile:
        return Profile(np.array([0, DAY_S]), np.array([self.value]))


class SteppedRate(Spec):
    """Values, each of which holds for one step. They repeat."""

    kind: Literal["values"] = "values"
    values: Annotated[tuple[PerKwh, ...], Field(min_length=1)]
    step: Period = 3600.0

    def build(self, rate: Rate, reports: list[FileReport]) -> Profile:
        edges_s = np.arange(len(self.values) + 1) * self.step
        return Profile(edges_s, np.array(self.values), origin_of_days(f"tariff.{rate.key}", edges_s[-1]))


class FileRate(RateFile):
    """A series of times and values in a table. It repeats."""

    kind: Literal["file"] = "file"

    def build(self, rate: Rate, reports: list[FileReport]) -> Profile:
        series = read_rate(self, rate, reports)
        return Profile(series.edges_s, series.values[:, 0], series.origin)


def _as_a_block(given: Any) -> Any:
    """A number holds at all times, and a list divides the day evenly."""
    if isinstance(given, list | tuple | np.ndarray):
        return {"kind": "values", "values": list(given), "step": DAY_S / max(len(given), 1)}
    if isinstance(given, pd.DataFrame | pd.Series):
        return {"kind": "file", "data": given}
    if isinstance(given, dict) and "kind" not in given:
        is_table = "path" in given or "data" in given
        return {"kind": "file" if is_table else "values" if "values" in given else "flat"} | given
    return given if isinstance(given, dict | Spec) else {"kind": "flat", "value": given}


RateSpec = Annotated[
    FlatRate | SteppedRate | FileRate, kinds(FlatRate, SteppedRate, FileRate), BeforeValidator(_as_a_block)
]


@dataclass(frozen=True)
class Tariff:
    rates: dict[str, Profile]  # per kWh, by the column that each gives

    def bill(self, time_s: np.ndarray, duration_s: np.ndarray, energy_j: np.ndarray) -> dict[str, np.ndarray]:
        """Each interval's energy, at the interval's mean rate."""
        billed = {}
        for column, rate in self.rates.items():
            mean_rate = (rate.peak_seconds(time_s + duration_s) - rate.peak_seconds(time_s)) / duration_s
            billed[column] = mean_rate * energy_j / J_PER_KWH
        return billed


class TariffSpec(Spec):
    price_per_kwh: RateSpec | None = None
    currency: Annotated[Name, Field(max_length=20)] | None = None  # a label only
    co2_g_per_kwh: RateSpec | None = None

    @model_validator(mode="after")
    def _has_a_rate(self) -> Self:
        if self.price_per_kwh is None and self.co2_g_per_kwh is None:
            raise ValueError("give price_per_kwh, co2_g_per_kwh or both, as in {price_per_kwh: 0.2}")
        grams = dict(self.co2_g_per_kwh or ())
        if min(grams.get("values", [grams.get("value", 0)])) < 0:
            raise ValueError("co2_g_per_kwh cannot be below 0")
        return self

    def build(self, reports: list[FileReport], clock: WallClock) -> Tariff:
        rates = zip(BILL, (PRICE, CO2), (self.price_per_kwh, self.co2_g_per_kwh), strict=True)
        return Tariff({column: own.build(rate, reports).on(clock) for column, rate, own in rates if own})
