"""A run's summary, as labels and values for people."""

import math
from collections.abc import Mapping

from simhet.measures import MEASURES, names
from simhet.result.units import counted, figures, percent, span, text

HEADLINES = (*names("saved"), "energy_j", "energy_per_bit_j", "offered_bits", *names("price"), "overload_s")
HEADLINES += ("arrivals", "mean_ues", "handovers", "offset_changes", "switches")


def headlines(summary: Mapping[str, float], currency: str | None = None) -> list[tuple[str, str]]:
    """Pairs of a label and its value."""
    lines = {name: text(name, summary[name], currency) for name in HEADLINES if worth_showing(name, summary)}
    lines["energy_j"] += f", or {figures(100 * summary['transmit_share'], 2)}% of site energy"
    if summary["uncovered_share"] > 0:
        lines["unserved_share"] += f"; {percent(summary['uncovered_share'])} is outside cover"
    if summary["blocked"]:
        lines["arrivals"] += f", of which {summary['blocked']:,} blocked"
    lines["mean_ues"] = f"{summary['mean_ues']:,.1f}"
    lines["offset_changes"] += f" in {counted(summary['decisions'], 'decision')}"
    labelled = [(MEASURES[name].label, line) for name, line in lines.items()]
    return [("Simulated time", span(summary["duration_s"])), *labelled]


def worth_showing(name: str, summary: Mapping[str, float]) -> bool:
    """Not what a run lacks, nor the trace of a rate that is left at full load, nor switches if none."""
    if MEASURES[name].unit == "Mbit/s" or name == "switches":
        return summary.get(name, 0) >= 1
    return name in summary


def plus_minus(mean: float, half: float, sign: str = "") -> str:
    """A mean to the digits that its interval allows: 12.3 ± 1.4."""
    if math.isnan(mean):
        return "-"
    if not half > 1e-9 * abs(mean):
        return f"{mean:{sign},.6g}" if mean else "0"
    digits = max(0, 1 - math.floor(math.log10(half)))
    style = f",.{digits}f" if digits <= 6 else ".2g"
    return f"{mean:{sign}{style}} ± {half:{style}}"
