"""Latitudes and longitudes as people write them: 51.7019°, 51°42'07"N, N 51 42.117 and 51N42'07"."""

import re

_PART = r"[0-9]+(?:[.,][0-9]+)?"
_MARKS = r"[\s°º˚:'’′‘´\"”″“]+"


def parse_degrees(text: str, hemispheres: str) -> float | None:
    """`hemispheres` is "NS" or "EW". O is not taken, being east in German and west in Spanish."""
    text = re.sub(r"(?<=[0-9])(?:deg|d)(?=[ 0-9])", "°", text.strip().replace("−", "-")[:60]).upper()
    letters = re.findall(f"[{hemispheres}]", text)
    signed = text.startswith(("-", "+"))
    parts = re.split(_MARKS, re.sub(f"^[-+]|[{hemispheres}]", " ", text).strip())
    parts = [part for part in parts if part]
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
