"""Measures, and a run's summary, in words and units for people."""

import math
from collections.abc import Callable, Mapping

from simhet.measures import MEASURES, UPT, for_people, names
from simhet.scenario.tariff import J_PER_KWH

SIZES = {"kWh": J_PER_KWH, "kg": 1000, "Mbit/s": 1e6, "%": 0.01}  # in the unit that is stored
PRICES = sorted(names("price", "files"), key=lambda name: MEASURES[name].unit != "Mbit/s")  # the rates first
HEADLINES = (*names("saved"), "energy_j", "energy_per_bit_j", "offered_bits", *PRICES, "overload_s")
HEADLINES += ("arrivals", "mean_ues", "handovers", "offset_changes", "switches")


def size(name: str) -> float:
    """Of the unit in which a measure is shown."""
    return SIZES.get(MEASURES[name].unit, 1)


def shown_name(name: str) -> str:
    """`site_energy_j` is `site_energy_kwh` in a table for people."""
    unit = MEASURES[name].unit
    return f"{name.rpartition('_')[0]}_{unit.lower()}" if unit in ("kWh", "kg") else name


def text(name: str, value: float, currency: str | None = None) -> str:
    """A measure's value with its unit."""
    unit = MEASURES[name].unit
    styles: dict[str, Callable[[float], str]] = {"kWh": kwh, "Mbit/s": bit_rate, "%": percent, "s": span}
    styles["kg"] = lambda grams: f"{figures(grams / 1000)} kg"
    styles["money"] = lambda amount: money(amount, currency)
    styles["count"] = "{:,}".format
    styles[""] = lambda number: figures(number, 3)
    return styles[unit](value) if unit in styles else si(value, unit)


def si(value: float, unit: str) -> str:
    """Four digits and an SI prefix: 12.35 kJ."""
    if math.isnan(value):
        return "-"
    prefixes, value = "fpnµm kMGTPE", float(f"{value:.4g}")
    power = math.floor(math.log10(abs(value)) / 3) if 1e-15 <= abs(value) < 1e21 else 0
    return f"{value / 1000**power:.4g} {prefixes[power + 5].strip()}{unit}"


def figures(value: float, digits: int = 4, sign: str = "") -> str:
    """At least this many digits, and no exponent: 0.0123, 451.2, 12,345."""
    if not math.isfinite(value):
        return "-"
    if abs(value) < 5e-10:
        return "0"
    places = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:{sign},.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def kwh(energy_j: float) -> str:
    return f"{figures(energy_j / J_PER_KWH)} kWh"


def bit_rate(bps: float) -> str:
    return si(round(bps, 0), "bit/s")  # at full load, rounding leaves a trace of a rate


def money(amount: float, currency: str | None, sign: str = "") -> str:
    number = f"{amount:{sign},.2f}" if abs(amount) >= 1 else figures(amount, 3, sign)
    return f"{number} {currency or ''}".rstrip()


def percent(share: float, sign: str = "") -> str:
    return "-" if math.isnan(share) else f"{figures(100 * share, 3, sign)}%"


def counted(count: float, noun: str) -> str:
    """1 cell, 2 cells; 1 switch, 2 switches."""
    ending = "" if count == 1 else "es" if noun.endswith("ch") else "s"
    return f"{count:,} {noun}{ending}"


def time_unit(seconds: float) -> tuple[int, str]:
    """The unit that suits a span of time: its length in seconds, and its symbol."""
    units = ((3 * 86400, 86400, "d"), (7200, 3600, "h"), (120, 60, "min"))
    return next(((size_s, unit) for least_s, size_s, unit in units if seconds >= least_s), (1, "s"))


def span(seconds: float) -> str:
    size_s, unit = time_unit(seconds)
    return f"{seconds / size_s:.4g} {unit}"


def headlines(summary: Mapping[str, float], currency: str | None = None) -> list[tuple[str, str]]:
    """Pairs of a label and its value."""
    shown = [name for name in for_people(HEADLINES, summary) if worth_showing(name, summary)]
    lines = {name: text(name, summary[name], currency) for name in shown}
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
        return summary.get(name, 0) >= 1 or (name in UPT and summary.get("files", 0) > 0)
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


def in_notebook(markup: str) -> str:
    """The classes keep Jupyter from reading a user's $…$ as mathematics."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>'
