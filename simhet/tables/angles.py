"""Latitudes and longitudes as people write them: 51.7019°, 51°42'07"N, N 51 42.117, 51N42'07" and 514207N."""

import re

import numpy as np

from simhet.tables.table import Table
from simhet.tables.units import Unit
from simhet.tables.words import heading

_PART = r"[0-9]+(?:[.,][0-9]+)?"
_PACKED = r"([0-9]{2,3})([0-5][0-9])([0-5][0-9](?:[.,][0-9]+)?)"
_MARKS = r"[\s°º˚:'’′‘´\"”″“]+"
_SEXAGESIMAL = (
    r".*[°º˚:'′].*|[NSEWnsew] ?[0-9].*|.*[0-9] ?[NSEWnsew]|[-+]?[0-9]+[ dNSEW][0-9]{1,2}(?:[^0-9].*)?"
)


def parse_degrees(text: str, hemispheres: str) -> float | None:
    """`hemispheres` is "NS" or "EW". O is not taken, being east in German and west in Spanish."""
    text = re.sub(r"(?<=[0-9])(?:deg|d)(?=[ 0-9])", "°", text.strip().replace("−", "-")[:60]).upper()
    letters = re.findall(f"[{hemispheres}]", text)
    signed = text.startswith(("-", "+"))
    parts = re.split(_MARKS, re.sub(f"^[-+]|[{hemispheres}]", " ", text).strip())
    parts = [part for part in parts if part]
    if letters and len(parts) == 1 and (packed := re.fullmatch(_PACKED, parts[0])):
        parts = list(packed.groups())
    if len(letters) + signed > 1 or not 1 <= len(parts) <= 3:
        return None
    if not all(map(str.isdecimal, parts[:-1])) or not re.fullmatch(_PART, parts[-1]):
        return None
    values = [float(part.replace(",", ".")) for part in parts]
    if any(value > 60 for value in values[1:]):  # 60 itself comes of rounding
        return None
    degrees = sum(value / 60**place for place, value in enumerate(values))
    return -degrees if text.startswith("-") or letters == [hemispheres[1]] else degrees


def parse_pair(text: str) -> tuple[float, float] | None:
    """Longitude and latitude from a text in which letters tell them apart: 51°42'07"N 20°00'30"E."""
    text = text.upper()[:120]
    halves = re.fullmatch(r"([^NSEW]+[NSEW])[\s,;/]*([^NSEW]+[NSEW])", text) or re.fullmatch(
        r"([NSEW][^NSEW]+?)[\s,;/]*([NSEW][^NSEW]+)", text
    )
    for lat_text, lon_text in (halves.groups(), halves.groups()[::-1]) if halves else ():
        lat, lon = parse_degrees(lat_text, "NS"), parse_degrees(lon_text, "EW")
        if lat is not None and lon is not None:
            return lon, lat
    return None


def read_degrees(table: Table, role: str, hemispheres: str) -> np.ndarray:
    """Decimal degrees from a role's column, and from any columns of its minutes, seconds and hemisphere."""
    column = table.used[role]
    if table.matches(column, _SEXAGESIMAL).any():
        texts = table.text(column)
        parsed = {text: parse_degrees(text, hemispheres) for text in set(texts)}
        degrees = np.array([parsed[text] for text in texts], dtype=float)
        example = f"51.7019 or 51°42'07\"{hemispheres[0]}"
        table.refuse(np.isnan(degrees), column, f"is not in degrees, as {example} is. Correct it.")
    else:
        degrees = table.numbers(column, allow_empty=True)
        # Registers and phones leave a position empty where they have none.
        fix = f"Correct it, or leave such rows out with where: {{{table.title(column)}: {{min: -360}}}}."
        guess = {table.key(column): {"min": -360}}
        table.refuse(np.isnan(degrees), column, f"is not a number. {fix}", where=guess)
    is_whole, is_unsigned = not (degrees % 1).any(), not np.signbit(degrees).any()
    for other in table.unused():
        ideas, unit = heading(table.names[other])
        if role not in ideas:
            continue
        for part, per_degree, size_s in (("minute", 60, 60), ("second", 3600, 1)):
            if is_whole and (part in ideas or unit == Unit("time", size_s)):
                table.use(f"{role} {part}s", other)
                degrees = degrees + np.copysign(table.numbers(other, low=0, high=60) / per_degree, degrees)
        letters = table.test(other, lambda text: text.upper() in list(hemispheres))
        if is_unsigned and len(table) and letters.all():
            table.use(f"{role} hemisphere", other)
            is_negative = table.test(other, lambda text: text.upper() == hemispheres[1])
            degrees = np.where(is_negative, -degrees, degrees)
    return degrees
