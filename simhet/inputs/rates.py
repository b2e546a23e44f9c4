"""A table of prices or of CO₂ for each kWh, over time."""

import re
from dataclasses import replace
from typing import NamedTuple

from simhet.errors import InputError
from simhet.inputs.profile import ProfileFile, open_samples, whole_series
from simhet.inputs.samples import TIMES
from simhet.spec import Positive
from simhet.tables.report import FileReport
from simhet.tables.roles import Roles
from simhet.tables.table import Table
from simhet.tables.times import are_hours_of_day
from simhet.traffic.profile import Series

ROLES: Roles = TIMES | {"value": "price tariff intensity price_per_kwh co2 co2_g_per_kwh"}
MOST_PER_KWH = 1e9
OTHER_UNIT = re.compile(
    r"[mg]wh|¢|(?<![a-z])(wh|ct|cents?|pence|[oöø]re|kg|lbs?|tonnes?|"
    r"(?:[cpt]|tco2e?q?)(?= ?/|[ _]per))(?![a-bd-z])",
    re.I,
)


class Rate(NamedTuple):
    key: str
    names: tuple[str, ...]  # the usual ones of its column
    words: re.Pattern  # that speak of it in a heading or a unit
    least: float


PRICE = Rate(
    "price_per_kwh",
    ("price_per_kwh", "price"),
    re.compile(r"price|tarif|cost|preis|prix|precio|prezzo|[€$£]|(?<![a-z])(eur|usd|gbp)(?![a-z])", re.I),
    -MOST_PER_KWH,
)
CO2 = Rate(
    "co2_g_per_kwh",
    ("co2_g_per_kwh", "co2", "intensity"),
    re.compile(r"co[2₂]|carbon|emission|intensit|(?<![a-z])k?g ?/", re.I),
    0,
)


class RateFile(ProfileFile):
    scale: Positive | None = None  # from the file's unit to the tariff's


def read_rate(file: RateFile, rate: Rate, reports: list[FileReport]) -> Series:
    """One series, in money or grams for each kWh."""
    samples = open_samples(file, ROLES)
    table, scale = samples.table, file.scale or 1
    column = _rate_column(table, rate)
    _check_unit(table, column, rate, file.scale)
    if file.step is None and "date" not in table.used and are_hours_of_day(table, table.used["time"]):
        samples = replace(samples, times=replace(samples.times, of_day=True))
    series = whole_series(
        samples, file, [column], samples.names, reports, bounds=(rate.least / scale, MOST_PER_KWH / scale)
    )
    return replace(series, values=series.values * scale)


def _is_of_the_other(text: str, rate: Rate) -> bool:
    other = CO2 if rate is PRICE else PRICE
    return bool(other.words.search(text)) and not rate.words.search(text)


def _rate_column(table: Table, rate: Rate) -> int:
    """The one that `columns` gives, the one whose heading speaks of this rate, or else the only one."""
    if "value" in table.file.columns:
        return table.need("value")
    other = CO2 if rate is PRICE else PRICE
    free = table.unused()
    numeric = [at for at in free if table.matches(at, "[^A-Za-z]*[0-9].*").any()] or free
    usual = [at for name in rate.names for at in table.named(name) if at in free]
    own = [at for at in numeric if rate.words.search(table.caption(at))]
    own = [at for at in own if not other.words.search(table.caption(at))]
    found = usual[:1] or own or table.named("value") or numeric
    if len(found) != 1:
        raise table.lacks(
            rate.key, " or ".join(f"{{value: {table.title(at)}}}" for at in found[:4]) or "{value: …}"
        )
    if _is_of_the_other(table.caption(found[0]), rate):
        title = table.title(found[0])
        table.warn(
            f"column {title} is used for {rate.key}, but it seems to hold {other.key}. "
            f"Set columns: {{value: {title}}} to confirm it."
        )
    table.use("value", found[0])
    return found[0]


def _check_unit(table: Table, column: int, rate: Rate, scale: float | None) -> None:
    """The unit may stand in a heading, in a row or a column of units, or in a title."""
    texts = [table.caption(column), *(table.names[table.locate(key, "where")] for key in table.file.where)]
    texts += [text for text in table.title_texts if "wh" in text.lower() and not _is_of_the_other(text, rate)]
    texts += [text for text in table.text(column)[:200] if "wh" in text.lower()]
    for at in sorted(set(range(len(table.names))) - set(table.used.values())):
        texts += _column_unit(table, at, rate)
    if scale is None and (text := next(filter(OTHER_UNIT.search, texts), None)):
        raise InputError(
            f'{table.file.label} says "{text[:60]}", but a tariff is in money or grams per kWh. '
            "Set scale to the factor that converts it: 0.001 for a price per MWh, or 1 for none."
        )


def _column_unit(table: Table, column: int, rate: Rate) -> list[str]:
    """The one unit that a column states for this rate, if it does."""
    is_named = re.search("unit|currency", table.names[column], re.I)
    states = table.matches(column, ".*[^0-9.,+-].*" if is_named else ".*[Ww][Hh].?")
    first = table.text(column)[states.argmax()]
    if not states.any() or _is_of_the_other(f"{table.names[column]} {first}", rate):
        return []
    problem = f'is another unit than "{first}". Convert the values to one, or keep one with where.'
    table.refuse(states & table.test(column, lambda text: text.lower() != first.lower()), column, problem)
    return [first]
