"""Dates and times in any spelling, brought to one: 2024-03-01 08:00:00+01:00."""

import contextlib
import functools
import re
import unicodedata
from datetime import datetime, timedelta, timezone

from simhet.tables.header import plain

# These patterns serve both Python and Arrow.
CLOCK = (
    r"(?P<hour>[0-9]{1,4}):(?P<minute>[0-5][0-9])(?::(?P<second>[0-5][0-9](?:[.,][0-9]+)?))?"
    r"\s*(?P<half>[ap]\.?m\.?)?"
)
DATE = (
    r"(?P<a>[0-9]{1,4})[-/.](?P<b>[0-9]{1,2})[-/.](?P<c>[0-9]{1,4})"
    rf"(?:(?:t|,?\s+){CLOCK}\s*(?P<zone>z|utc|gmt|[-+][01][0-9](?::?[0-5][0-9])?)?)?"
)
# The parts of a date that are its year, month and day.
ORDERS = {"year_first": "abc", "day_first": "cba", "month_first": "cab"}

# English, German, French, Spanish, Portuguese, Italian, Dutch, Polish and Russian. A beginning of three
# letters or more stands for a name, if only one month begins so.
_MONTHS = [
    "january januar jänner janvier enero janeiro gennaio januari stycznia января январь",
    "february februar février febrero fevereiro febbraio februari lutego февраля февраль",
    "march märz maerz mrz mars marzo março maart mrt marca марта",
    "april avril abril aprile kwietnia апреля апрель",
    "may mai mayo maio maggio mei maja мая май",
    "june juni juin junio junho giugno czerwca июня июнь",
    "july juli juillet julio julho luglio lipca июля июль",
    "august août agosto augustus sierpnia августа",
    "september septembre septiembre setembro settembre września сентября сентябрь",
    "october oktober octobre octubre outubro ottobre października октября октябрь",
    "november novembre noviembre novembro listopada ноября ноябрь",
    "december dezember décembre diciembre dezembro dicembre grudnia декабря декабрь",
]
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag freitag "
    "samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes miercoles jueves "
    "viernes sabado domingo lunedi martedi mercoledi giovedi venerdi sabato domenica "
    "segunda terca quarta quinta sexta"
)
_FILLERS = "st nd rd th er of the at de del a as las la um uhr om alle ore feira t r г 年 月 日 년 월 일"
# Only the abbreviations that mean one thing.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2}
_ZONES |= {"eest": 3, "jst": 9, "edt": -4, "mdt": -6, "pdt": -7}

_ZONE = rf"(?:\s*(?P<zone>{'|'.join(_ZONES)})\b)?(?:\s*(?P<offset>[-+][0-9]{{1,2}}(?::?[0-5][0-9])?)\b)?"
_HALF = r"\s*(?P<half>[ap]\.? ?m\b\.?)"
_ANY_CLOCK = (
    r"(?P<hour>[0-9]{1,2})(?P<mark>[-.:_h时時])(?P<minute>[0-5][0-9])"
    rf"(?:(?:(?P=mark)|[m分])(?:(?P<second>[0-5][0-9](?:[.,][0-9]+)?)[s秒]?)?)?(?:{_HALF})?"
)
_WHOLE_HOUR = rf"(?P<hour>[0-9]{{1,2}})(?:{_HALF}|\s*(?:h|uhr|时|時))"
_PACKED_CLOCK = r"(?P<hour>[0-2][0-9])(?P<minute>[0-5][0-9])(?P<second>[0-5][0-9](?:\.[0-9]+)?)?"
_NUMERIC_DAY = r"(?P<day>[0-9]{1,4}[-/._][0-9]{1,2}[-/._][0-9]{1,4}|(?:19|20)[0-9]{6})\.?"
_SPELLINGS = [
    re.compile(pattern)
    for pattern in (
        rf"{_NUMERIC_DAY}[-_t:,\s]+{_ANY_CLOCK}{_ZONE}",
        rf"{_NUMERIC_DAY}[-_t,\s]+{_PACKED_CLOCK}{_ZONE}",
        rf"(?P<day>(?:19|20)[0-9]{{6}}){_PACKED_CLOCK}{_ZONE}",
        rf"(?P<day>.*?)(?<![0-9])(?=[0-9]{{1,2}}[:h时時]){_ANY_CLOCK}{_ZONE}(?P<rest>(?:[ ,].*)?)",
        rf"(?P<day>.*[^0-9])(?=[0-9]{{1,2}}\.)(?<= ){_ANY_CLOCK}{_ZONE}(?: uhr)?",
        rf"(?P<day>.*[^0-9]){_WHOLE_HOUR}{_ZONE}",
        r"(?P<day>.+)",
    )
]


def respell(text: str) -> str | None:
    """The text as `DATE` or `CLOCK` has it, or None if it is neither a date nor a time of day.

    Where all parts of a date are numbers they keep their order, which only a whole column may show.
    """
    text = " ".join(unicodedata.normalize("NFKC", text[:100]).lower().split())
    if re.fullmatch(DATE, text) or re.fullmatch(CLOCK, text):
        return text
    if clock := re.fullmatch(rf"(?=[0-9]+[:h]){_ANY_CLOCK}(?: ?(?:h|uhr))?", text) or re.fullmatch(
        _WHOLE_HOUR, text
    ):
        return _clock(clock.groupdict(""))
    for spelling in _SPELLINGS:
        parts = match.groupdict("") if (match := spelling.fullmatch(text)) else {}
        if parts and (day := _day(f"{parts['day']} {parts.get('rest', '')}")):
            return f"{day} {_clock(parts)}{_zone(parts)}" if "hour" in parts else day
    return None


def _clock(parts: dict[str, str]) -> str:
    half = parts.get("half", "").replace(" ", "")
    return f"{parts['hour']}:{parts.get('minute', '00')}:{parts.get('second') or '00'}{half}"


def _zone(parts: dict[str, str]) -> str:
    if offset := parts["offset"]:
        return offset if len(offset.split(":")[0]) in (3, 5) else f"{offset[0]}0{offset[1:]}"
    return f"{_ZONES[parts['zone']]:+03}" if parts["zone"] else ""


def _day(text: str) -> str | None:
    numbers = re.findall("[0-9]+", text)
    words = [plain(word) for word in re.findall(r"[^\W\d_]+", text)]
    months = [month for month in map(_month, words) if month]
    if not all(_month(word) or _says_nothing(word) for word in words):
        return None
    if not months and len(numbers) == 1 and re.fullmatch("(?:19|20)[0-9]{6}", numbers[0]):
        return f"{numbers[0][:4]}-{numbers[0][4:6]}-{numbers[0][6:]}"
    if len(numbers) == 3 and all(map(_says_nothing, words)):
        day = "-".join(numbers)
        return day if re.fullmatch(DATE, day) else None
    if not months or not 1 <= len(numbers) <= 2:
        return None
    month, years = months[-1], [number for number in numbers if len(number) == 4]  # "mar" may be a Tuesday
    if len(years) == 1:
        return f"{years[0]}-{month}-{next((number for number in numbers if len(number) < 4), 1)}"
    # With the month as a word, a year of two digits comes last: 01-Mar-24 and Mar 1, 24.
    return f"20{numbers[1]}-{month}-{numbers[0]}" if len(numbers) == 2 and len(numbers[1]) == 2 else None


_MONTH_NAMES = [[plain(name) for name in names.split()] for names in _MONTHS]


@functools.lru_cache(maxsize=1000)
def _month(word: str) -> int | None:
    found = [n for n, names in enumerate(_MONTH_NAMES, 1) if any(name.startswith(word) for name in names)]
    return found[0] if len(found) == 1 and len(word) >= 3 else None


@functools.lru_cache(maxsize=1000)
def _says_nothing(word: str) -> bool:
    is_weekday = len(word) >= 2 and any(name.startswith(word) for name in _WEEKDAYS.split())
    return is_weekday or word in map(plain, _FILLERS.split())


def offset_s(zone: str) -> int:
    """Of the zone in a `DATE`."""
    if not zone.startswith(("+", "-")):
        return 0
    return int(zone[0] + "1") * (3600 * int(zone[1:3]) + 60 * int(zone[3:].lstrip(":") or 0))


def parse_datetime(text: str) -> datetime:
    """One date and time. It is a `ValueError`, with the fix, if the text has no reading or has two."""
    parts = match.groupdict("") if (match := re.fullmatch(DATE, respell(text) or "")) else {}
    days = set()
    for order in ORDERS.values() if parts else ():
        year, month, day = (parts[part] for part in order)
        if len(year) in (2, 4):
            with contextlib.suppress(ValueError):
                days.add(datetime(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day)))
    hour = int(parts.get("hour") or 0)
    if len(days) > 1:
        readings = " or ".join(str(day.date()) for day in sorted(days))
        raise ValueError(f'"{text}" may be {readings}. Write the year first, as in 2025-03-01 06:00')
    if not days or hour > (12 if parts["half"] else 23):
        raise ValueError("write a date and time, such as 2025-03-01 06:00")
    if parts["half"]:
        hour = hour % 12 + 12 * parts["half"].startswith("p")
    second = float(parts["second"].replace(",", ".") or 0)
    moment = days.pop() + timedelta(hours=hour, minutes=int(parts["minute"] or 0), seconds=second)
    return (
        moment.replace(tzinfo=timezone(timedelta(seconds=offset_s(parts["zone"]))))
        if parts["zone"]
        else moment
    )
