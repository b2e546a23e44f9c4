"""The date and time at time 0. A named zone is kept, since an offset knows nothing of clock changes."""

import contextlib
import re
from datetime import UTC, date, datetime
from typing import Annotated, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from pydantic import BeforeValidator

from simhet.tables.dates import parse_datetime

# "2025-03-30 00:00 Europe/Berlin", or with the zone in brackets after an offset, as in RFC 9557.
WITH_ZONE = re.compile(r"(?P<time>.+?)(?: +| ?\[)(?P<zone>[A-Za-z]+/[\w/+-]+|(?<=\[)[\w+-]+|UTC)\]?")


def start_text(start: datetime) -> str:
    """Text that reads back as the same time in the same zone."""
    return f"{start}[{start.tzinfo.key}]" if isinstance(start.tzinfo, ZoneInfo) else str(start)


def _start(given: Any) -> datetime:
    if isinstance(given, datetime):
        name = _zone_name(given)
        return _in_zone(datetime.fromisoformat(given.isoformat()), name) if name else given
    if not isinstance(given, str | date | np.datetime64):  # pydantic would take seconds since 1970
        raise ValueError("write a date and time, such as 2025-03-01 06:00 or 2025-03-01 06:00 Europe/Berlin")
    text = str(given).strip()
    parts = WITH_ZONE.fullmatch(text)
    return _in_zone(_parsed(parts["time"]), parts["zone"]) if parts else _parsed(text)


def _parsed(text: str) -> datetime:
    with contextlib.suppress(ValueError):
        return datetime.fromisoformat(text)
    return parse_datetime(text)


def _zone_name(time: datetime) -> str | None:
    """As zoneinfo, pytz or dateutil has it."""
    zone = time.tzinfo
    in_database = str(getattr(zone, "_filename", "")).partition("zoneinfo/")[2]
    return getattr(zone, "key", None) or getattr(zone, "zone", None) or in_database


def _in_zone(time: datetime, name: str) -> datetime:
    try:
        zone = ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f'unknown time zone "{name}". Write one such as Europe/Berlin') from None
    if time.tzinfo is not None:
        return time.astimezone(UTC).astimezone(zone)
    first, second = (time.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.utcoffset() != second.utcoffset():
        raise ValueError(
            f"the clocks of {name} skip or repeat {time}. Say which time is meant, "
            f"as in {start_text(first)} or {start_text(second)}"
        )
    return first


Start = Annotated[datetime, BeforeValidator(_start)]
