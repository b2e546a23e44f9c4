"""The features of a GeoJSON file, as rows of their properties."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from simhet.errors import InputError
from simhet.tables.rows import MAX_DEPTH, Row, Rows, Typed, check_values
from simhet.tables.text import Text


def geojson_rows(text: Text, name: str) -> Rows:
    """A row for each feature, numbered from 1. Its shape is in the column "geometry"."""
    top = _parse(text.content, name)
    features = (
        [top] if isinstance(top, dict) and top.get("type") == "Feature" else _block(top).get("features")
    )
    if not isinstance(features, list):
        raise InputError(f"{name} holds JSON, but no GeoJSON features. Save the table as GeoJSON or CSV.")
    records = [_record(feature, f"{name}, feature {n}") for n, feature in enumerate(features, start=1)]
    names = list(dict.fromkeys(["geometry", *(key for record in records for key in record)]))
    check_values(name, len(records) * len(names))
    rows: Iterator[Row] = (
        (n, [record.get(key, "") for key in names]) for n, record in enumerate(records, start=1)
    )
    # Files from before RFC 7946 may name another coordinate system.
    crs = _block(_block(top.get("crs")).get("properties")).get("name")
    facts = {"format": "GeoJSON", "encoding": text.encoding}
    guess = text.encoding if text.guessed else None
    return Rows(rows, facts, names=names, guessed_encoding=guess, crs=_text(crs) or None, has_shapes=True)


def _parse(content: str, name: str) -> Any:
    brackets = np.frombuffer(re.sub(r'"(?:[^"\\]++|\\.)*+"?|[^"\[\]{}]++', "", content).encode(), np.uint8)
    if np.where(np.isin(brackets, list(b"[{")), 1, -1).cumsum().max(initial=0) > MAX_DEPTH:
        raise InputError(f"{name} nests more than {MAX_DEPTH} deep, which is the limit. Save it as CSV.")
    try:
        return json.loads(
            content, parse_int=str, parse_float=Typed, parse_constant=str
        )  # ids stay as written
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: this is not JSON: {error.msg}. Correct it.") from None


def _record(feature: Any, place: str) -> dict[str, str]:
    geometry = _block(_block(feature).get("geometry"))
    kind, at = _text(geometry.get("type")), geometry.get("coordinates")
    if kind == "MultiPoint" and isinstance(at, list) and len(at) == 1:
        kind, at = "Point", at[0]
    if not isinstance(feature, dict):
        raise InputError(f"{place} is not a GeoJSON feature. Correct it.")
    shape = kind  # any other shape is refused with its row, unless `where` leaves it out
    if kind in ("Point", "Polygon", "MultiPolygon") and isinstance(at, list):
        shape = f"{kind.upper()} {_wkt([at] if kind == 'Point' else at)}"
    record = ({"id": feature["id"]} if "id" in feature else {}) | _block(feature.get("properties"))
    return {_text(key): _text(value) for key, value in record.items()} | {"geometry": shape or "no geometry"}


def _wkt(at: Any) -> str:
    if not isinstance(at, list):
        return _text(at)
    if at and isinstance(at[0], list):
        return f"({', '.join(map(_wkt, at))})"
    return " ".join(map(_text, at[:2]))  # a third number is an altitude


def _block(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _text(value: Any) -> str:
    if isinstance(value, Typed):
        return value
    text = "" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text.encode(errors="replace").decode()  # JSON can spell half of a surrogate pair
