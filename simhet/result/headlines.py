"""A run's summary, in words and units for people."""

import math
from collections.abc import Mapping


def si(value: float, unit: str) -> str:
    """Four digits and an SI prefix: 12.35 kJ."""
    prefixes = "fpnµm kMGTPE"
    power = math.floor(math.log10(abs(value)) / 3) if 1e-15 <= abs(value) < 1e21 else 0
    return f"{value / 1000**power:.4g} {prefixes[power + 5].strip()}{unit}"


def time_unit(seconds: float) -> tuple[int, str]:
    """The unit that suits a span of time: its length in seconds, and its symbol."""
    units = ((3 * 86400, 86400, "d"), (7200, 3600, "h"), (120, 60, "min"))
    return next(((size_s, unit) for least_s, size_s, unit in units if seconds >= least_s), (1, "s"))


def span(seconds: float) -> str:
    size_s, unit = time_unit(seconds)
    return f"{seconds / size_s:.4g} {unit}"


def headlines(summary: Mapping[str, float]) -> list[tuple[str, str]]:
    """Pairs of a label and its value."""
    blocked = f", of which {summary['blocked']:,} blocked" if summary["blocked"] else ""
    percent = 100 * summary["transmit_share"]
    return [
        ("Simulated time", span(summary["duration_s"])),
        ("Transmit energy", si(summary["energy_j"], "J")),
        (
            "Site energy",
            f"{si(summary['site_energy_j'], 'J')}; transmit energy is {percent:.2g}% of it",
        ),
        ("Transmit energy per served bit", si(summary["energy_per_bit_j"], "J")),
        ("Offered traffic", si(summary["offered_bits"], "bit")),
        ("Unserved share", f"{100 * summary['unserved_share']:.3g}%"),
        ("Time in overload", span(summary["overload_s"])),
        ("Arrivals", f"{summary['arrivals']:,}{blocked}"),
        ("Mean UEs", f"{summary['mean_ues']:,.1f}"),
        ("Handovers", f"{summary['handovers']:,}"),
        ("Offset changes", f"{summary['offset_changes']:,} in {summary['decisions']:,} decisions"),
    ]


def plus_minus(mean: float, half: float, sign: str = "") -> str:
    """A mean to the digits that its interval allows: 12.3 ± 1.4."""
    if math.isnan(mean):
        return "-"
    if not half > 1e-9 * abs(mean):
        return f"{mean:{sign},.6g}" if mean else "0"
    digits = max(0, 1 - math.floor(math.log10(half)))
    style = f",.{digits}f" if digits <= 6 else ".2g"
    return f"{mean:{sign}{style}} ± {half:{style}}"
