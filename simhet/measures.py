"""The one table of measures: what each is called, its unit, how it adds up, and where it is shown.

A *total* is a number that adds up over cells and over time, such as `served_bits` or `ue_s`, ∫ UEs dt.
The ledger keeps totals. A measure is a total, or follows from totals.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

# The bins of `bits_by_rate`. Each octave from 1 bit/s is split evenly, so a bin's middle is within 0.8%.
OCTAVES, BINS_PER_OCTAVE = 42, 64
RATE_BINS = OCTAVES * BINS_PER_OCTAVE
RATE_EDGES_BPS = np.interp(
    np.arange(RATE_BINS + 1) / BINS_PER_OCTAVE, range(OCTAVES + 1), 2.0 ** np.arange(OCTAVES + 1)
)

Totals = Mapping[str, Any]  # by name: numbers, or arrays with an entry for each row


class Ratio(NamedTuple):
    """One total over another. A mean has its weight below the line, and a harmonic mean has it above."""

    part: str
    whole: str = "duration_s"
    empty: float = np.nan  # in a table, where the whole is 0
    rest: bool = False  # it is the share that the part leaves

    def __call__(self, total: Totals, empty: float | None = None) -> np.ndarray:
        part, whole = total[self.part], total[self.whole]
        values = np.full(np.shape(whole), self.empty if empty is None else empty)
        return np.divide(whole - part if self.rest else part, whole, out=values, where=whole > 0)

    @property
    def weight(self) -> str:
        """The column by which rows count when they are merged."""
        return next((name for name in (self.whole, self.part) if name in MEASURES), "duration_s")


class Lowest(NamedTuple):
    """The lowest value in any row of `cells`."""

    column: str


class Percentile(NamedTuple):
    """Of the download rate, weighted by served bits. Rows of a table cannot be merged into it."""

    share: float

    def __call__(self, total: Totals, empty: float = np.nan) -> float:
        below = np.cumsum(total["bits_by_rate"])
        if not below[-1]:
            return empty
        low = np.searchsorted(below, self.share * below[-1])
        return float(RATE_EDGES_BPS[low : low + 2].mean())


class OfFiles:
    """It follows from the sampled files, and not from totals."""


class Measure(NamedTuple):
    name: str
    label: str
    unit: str  # that people are shown. The name ends in the unit that is stored.
    how: Ratio | Percentile | Lowest | OfFiles | None  # from totals; None if it is one itself
    places: str
    long: str = ""  # its label in a saving's table, if that is another
    brief: str = ""  # and in a terminal's narrow columns, if that is not its first word


SUM = None

# The places are the tables `cells` and `network`, the `summary`, and `compare`. Savings, studies and
# headlines show what is `saved` beside its `price`. A tariff adds the `bill` to the network and the summary.
# Only a run that samples downloads has the measures of `files`, in its summary.
# fmt: off
TABLE = (
    Measure("duration_s", "Duration", "s", SUM, "summary"),
    Measure("energy_j", "Transmit energy", "J", SUM, "cells network summary compare"),
    Measure("site_energy_j", "Site energy", "kWh", SUM, "cells network summary compare saved"),
    Measure("cost", "Cost", "money", SUM, "bill compare saved"),
    Measure("co2_g", "CO2", "kg", SUM, "bill compare saved"),
    Measure("offered_bits", "Offered traffic", "bit", SUM, "cells network summary compare"),
    Measure("served_bits", "Served traffic", "bit", SUM, "cells network summary compare"),
    Measure("overload_s", "Time in overload", "s", SUM, "cells network summary compare"),
    Measure("power_w", "Power per resource unit", "W", Ratio("power_w_s"), "cells"),
    Measure("load", "Load", "", Ratio("load_s"), "cells"),
    Measure("ues", "UEs", "", Ratio("ue_s"), "cells network"),
    Measure("offset_db", "Offset", "dB", Ratio("offset_db_s", "on_s", empty=-np.inf), "cells"),
    Measure("busy_share", "Busy share", "%", Ratio("busy_s"), "cells"),
    Measure("asleep_share", "Share of time asleep", "%", Ratio("asleep_s"), "cells"),
    Measure("energy_per_bit_j", "Transmit energy per served bit", "J", Ratio("energy_j", "served_bits"),
            "summary compare"),
    Measure("transmit_share", "Transmit share", "%", Ratio("energy_j", "site_energy_j"), "summary"),
    Measure("unserved_share", "Unserved share", "%", Ratio("served_bits", "offered_bits", rest=True),
            "summary compare price", long="Unserved traffic"),
    Measure("mean_ues", "Mean UEs", "", Ratio("ue_s"), "summary"),
    Measure("arrivals", "Arrivals", "count", SUM, "network summary"),
    Measure("blocked", "Blocked", "count", SUM, "network summary compare"),
    Measure("departures", "Departures", "count", SUM, "network summary"),
    Measure("handovers", "Handovers", "count", SUM, "network summary compare"),
    Measure("ping_pongs", "Ping-pongs", "count", SUM, "network summary"),
    Measure("offset_changes", "Offset changes", "count", SUM, "network summary compare"),
    Measure("switches", "Switches to or from sleep", "count", SUM, "network summary compare"),
    Measure("uncovered_bits", "Traffic outside cover", "bit", SUM, "network"),
    Measure("uncovered_share", "Uncovered share", "%", Ratio("uncovered_bits", "offered_bits"), "summary"),
    Measure("blocked_share", "Blocked share", "%", Ratio("blocked", "arrivals"), "price",
            long="Blocked calls"),
    Measure("download_bps", "Download rate", "Mbit/s", Ratio("served_bits", "download_s"),
            "cells network summary compare price", long="Download rate, mean"),
    Measure("download_p5_bps", "5th percentile", "Mbit/s", Percentile(0.05), "network summary compare price",
            long="Download rate, 5th percentile", brief="5th pct."),
    Measure("radio_energy_j", "Energy of the radios", "kWh", SUM, "cells network summary compare"),
    Measure("burst_bps", "Burst rate", "Mbit/s", Ratio("served_burst", "served_bits"),
            "cells network summary compare price", long="Burst rate, mean"),
    Measure("worst_burst_bps", "Worst burst rate", "Mbit/s", Lowest("burst_bps"), "compare price",
            long="Burst rate, worst cell and interval"),
    Measure("files", "Sampled files", "", SUM, ""),
    Measure("upt_mean_bps", "UPT, mean", "Mbit/s", OfFiles(), "files", brief="UPT"),
    Measure("upt_median_bps", "UPT, median", "Mbit/s", OfFiles(), "files", brief="UPT median"),
    Measure("upt_p5_bps", "UPT, 5th percentile", "Mbit/s", OfFiles(), "files", brief="UPT 5th pct."),
    Measure("dropped_files_share", "Dropped files", "%", OfFiles(), "files"),
    Measure("cell_days", "Days of the cells that can sleep", "", SUM, ""),
    Measure("switches_per_cell_day", "Switches per cell and day", "", Ratio("switches", "cell_days"), "price",
            long="Switches per day and cell that can sleep", brief="Switches/cell/day"),
)
# fmt: on
MEASURES = {measure.name: measure for measure in TABLE}
SUMS = [measure.name for measure in TABLE if measure.how is SUM]
COUNTS = [measure.name for measure in TABLE if measure.unit == "count"]
PERCENTILES = [measure.name for measure in TABLE if isinstance(measure.how, Percentile)]
RATIOS = {measure.name: measure.how for measure in TABLE if isinstance(measure.how, Ratio)}
# A mean and a low end. People are shown the burst rate only for a run from before the download rate.
RATES, FORMER_RATES = ("download_bps", "download_p5_bps"), ("burst_bps", "worst_burst_bps")
UPT = ("upt_mean_bps", "upt_median_bps", "upt_p5_bps")


def names(*places: str) -> list[str]:
    """Of the measures that are in any of these places."""
    return [measure.name for measure in TABLE if {*places} & {*measure.places.split()}]


def shown_rates(values: Any) -> tuple[str, str]:
    """The two rates that people are shown of a summary or a table."""
    return RATES if np.any(pd.notna(values.get(RATES[0], np.nan))) else FORMER_RATES


def for_people(wanted: Iterable[str], values: Any) -> list[str]:
    """The wanted measures, without the rates that are not shown of this summary or table."""
    hidden = {*RATES, *FORMER_RATES} - {*shown_rates(values)}
    return [name for name in wanted if name not in hidden]


def value(name: str, total: Totals) -> Any:
    """As a table holds it."""
    how = MEASURES[name].how
    return how(total) if callable(how) else total[name]


def summarise(total: Totals, wanted: list[str]) -> dict[str, float]:
    """As a summary holds them: in plain numbers, and with 0 for a ratio with nothing below the line."""
    hows = {name: MEASURES[name].how for name in wanted}
    found = {name: how(total, 0.0) if callable(how) else total[name] for name, how in hows.items()}
    return {name: int(number) if name in COUNTS else float(number) for name, number in found.items()}


def without_empty_ratios(summaries: pd.DataFrame) -> pd.DataFrame:
    """A table of summaries, with NaN in place of each such 0."""
    weights = {name: ratio.weight for name, ratio in RATIOS.items()} | dict.fromkeys(
        PERCENTILES, "served_bits"
    )
    weights |= dict.fromkeys(names("files"), "files")
    weights = {name: weight for name, weight in weights.items() if {name, weight} <= {*summaries}}
    return summaries.assign(**{name: summaries[name].where(summaries[weights[name]] > 0) for name in weights})


def totals(rows: pd.DataFrame) -> pd.DataFrame:
    """The totals behind rows of `cells` or `network`, as far as their columns tell them."""
    found = {name: rows[name] for name in SUMS if name in rows}
    for name in mean_columns(rows):
        found = _terms(rows, name) | found
    return pd.DataFrame(found)


def merged(rows: pd.DataFrame, by: Any) -> pd.DataFrame:
    """One row for each group, with those of the columns that are sums or ratios."""

    def added(columns: Any) -> pd.DataFrame:
        return pd.DataFrame(columns).groupby(by, sort=False, dropna=False, observed=True).sum(min_count=1)

    table = added(rows[[name for name in rows if name in SUMS]])
    for name in mean_columns(rows):
        total = added(_terms(rows, name))
        table[name] = value(name, {key: total[key].to_numpy(float) for key in total})
    return table


def mean_columns(rows: pd.DataFrame) -> list[str]:
    """Those of a result's own columns that are ratios."""
    return [name for name in RATIOS if name in rows and name in names("cells", "network")]


def _terms(rows: pd.DataFrame, name: str) -> dict[str, pd.Series]:
    """A ratio's two totals in each row. A row without a finite value counts in neither."""
    ratio, values = RATIOS[name], rows[name]
    weight = rows[ratio.weight].where(np.isfinite(values))
    if ratio.weight == ratio.part:
        return {ratio.part: weight, ratio.whole: weight / values}
    return {ratio.part: weight * values, ratio.whole: weight}
