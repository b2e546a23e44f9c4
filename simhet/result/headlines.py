"""A run's summary, as labels and values for people."""

import math
from collections.abc import Mapping

from simhet.result.units import counted, figures, kwh, money, percent, si, span


def headlines(summary: Mapping[str, float], currency: str | None = None) -> list[tuple[str, str]]:
    """Pairs of a label and its value. What a run does not have, or an older result lacks, is left out."""
    blocked = f", of which {summary['blocked']:,} blocked" if summary["blocked"] else ""
    uncovered, burst_bps = summary.get("uncovered_share", 0), summary.get("burst_bps", 0)
    outside = f"; {percent(uncovered)} is outside cover" if uncovered else ""
    transmit_percent = figures(100 * summary["transmit_share"], 2)
    lines = {
        "Simulated time": span(summary["duration_s"]),
        "Site energy": kwh(summary["site_energy_j"]),
        "Cost": money(summary["cost"], currency) if "cost" in summary else "",
        "CO2": f"{figures(summary['co2_g'] / 1000)} kg" if "co2_g" in summary else "",
        "Transmit energy": f"{si(summary['energy_j'], 'J')}, or {transmit_percent}% of site energy",
        "Transmit energy per served bit": si(summary["energy_per_bit_j"], "J"),
        "Offered traffic": si(summary["offered_bits"], "bit"),
        "Unserved share": percent(summary["unserved_share"]) + outside,
        "Burst rate": si(burst_bps, "bit/s") if burst_bps >= 1 else "",
        "Time in overload": span(summary["overload_s"]),
        "Arrivals": f"{summary['arrivals']:,}{blocked}",
        "Mean UEs": f"{summary['mean_ues']:,.1f}",
        "Handovers": f"{summary['handovers']:,}",
        "Offset changes": f"{summary['offset_changes']:,} in {counted(summary['decisions'], 'decision')}",
        "Switches to or from sleep": f"{summary['switches']:,}" if summary.get("switches") else "",
    }
    return [(label, text) for label, text in lines.items() if text]


def plus_minus(mean: float, half: float, sign: str = "") -> str:
    """A mean to the digits that its interval allows: 12.3 ± 1.4."""
    if math.isnan(mean):
        return "-"
    if not half > 1e-9 * abs(mean):
        return f"{mean:{sign},.6g}" if mean else "0"
    digits = max(0, 1 - math.floor(math.log10(half)))
    style = f",.{digits}f" if digits <= 6 else ".2g"
    return f"{mean:{sign}{style}} ± {half:{style}}"
