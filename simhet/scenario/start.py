"""The date and time at time 0. A named zone is kept, since an offset knows nothing of clock changes."""

import re
from datetime import UTC, datetime
from typing import Annotated, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import BeforeValidator, TypeAdapter

# "2025-03-30 00:00 Europe/Berlin", or with the zone in brackets after an offset, as in RFC 9557.
WITH_ZONE = re.compile(r"(?P<time>.*[\dZ])(?: +| *\[)(?P<zone>[A-Za-z][\w/+-]+)\]?")


def start_text(start: datetime) -> str:
    """Text that reads back as the same time in the same zone."""
    return f"{start}[{start.tzinfo.key}]" if isinstance(start.tzinfo, ZoneInfo) else str(start)


def _start(given: Any) -> Any:
    # pydantic would take a number for seconds since 1970.
    if not re.match(r"\d{4}-\d\d-", str(given)):
        raise ValueError("write a date and time, such as 2025-03-01 06:00 or 2025-03-01 06:00 Europe/Berlin")
    if isinstance(given, datetime) and (name := _zone_name(given)):
        return _in_zone(datetime.fromisoformat(given.isoformat()), name)
    if isinstance(given, str) and (parts := WITH_ZONE.fullmatch(given.strip())):
        try:
            time = TypeAdapter(datetime).validate_python(parts["time"])
        except ValueError:
            raise ValueError(f'"{parts["time"]}" is not a date and time, such as 2025-03-01 06:00') from None
        return _in_zone(time, parts["zone"])
    return given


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
