"""Numbers as people write them: 1234.5, 1234,5, 1,234.5, 1.234,5 and 1 234,5."""

import re
import statistics
from collections.abc import Iterable

_EXPONENT = r"(?:[eE][-+]?[0-9]+)?"
PLAIN = rf"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+){_EXPONENT}"
# The mark in 1.234 or 1,234 may be decimal, or may group thousands.
TWO_WAYS = r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}"

# What spreadsheets, databases and vendors' reports write for no value, in lower case.
_MISSING = (
    r"|[-–—_?*/.]+|/0|\\n|n[./]?[adv]\.?|n\.?c\.?|k\.?\s?a\.?|s/[din]|n\.?b\.?|b/?d|н/д|nan|nil|null|none|nat|<na>|\(null\)"
    r"|\(?(?:blank|empty|leer|vide)\)?|missing|unknown|undefined|invalid|no data|not available|unbekannt"
    r"|keine angabe|inconnu|non renseigné|desconocido|sin datos|sem dados|brak|brak danych|нет данных|无|なし"
    r"|#[^\W\d_]+[./][^\W_]+[!?]?|#[¡¿]?[^\W\d_]+(?:/0)?[!?]|#nv|#+"  # Excel's errors, in any language
)
# Numbers that stand for none, where they cannot be a value.
SENTINELS = (-999, 999, -9999, 9999, -99999, 99999, -32768, 32767, 65535, -(2**31), 2**31 - 1, 2**32 - 1)

_UNGROUPED = {".": re.compile(PLAIN), ",": re.compile(PLAIN.replace(r"\.", ","))}
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[,\s'’][0-9]{3})+(?:\.[0-9]*)?"),
    ",": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[.\s'’][0-9]{3})+(?:,[0-9]*)?"),
}


def is_missing(text: str) -> bool:
    return bool(re.fullmatch(_MISSING, text.lower()))


def parse(text: str, decimal: str) -> float | None:
    """The number that `text` is when `decimal` is its decimal mark, if it is one."""
    if _UNGROUPED[decimal].fullmatch(text):
        return float(text.replace(",", "."))
    if _GROUPED[decimal].fullmatch(text):
        return float(re.sub(f"[^-0-9{decimal}]", "", text).replace(",", "."))
    return None


def proven_marks(texts: Iterable[str]) -> tuple[set[str], bool]:
    """The decimal marks that these values prove, and whether a point or comma groups thousands in any."""
    marks, grouped = set(), False
    for text in texts:
        readings = [mark for mark in ".," if parse(text, mark) is not None]
        if len(readings) == 1:
            marks.add(readings[0])
            grouped |= ("," if readings[0] == "." else ".") in text
    return marks, grouped


def _looks_grouped(column: set[str]) -> bool:
    """Whether bare integers stand beside values that are far smaller as decimals, or padded as in 1.200."""
    bare = [abs(float(text)) for text in column if re.fullmatch(r"[-+]?[1-9][0-9]*", text)]
    if not bare or max(bare) >= 1000:
        return False
    dotted = [text for text in column if "." in text and re.fullmatch(TWO_WAYS, text)]
    usual = statistics.median(abs(float(text)) for text in dotted)
    return max(bare) > 10 * usual or any(text.endswith("0") for text in dotted)


def settle(mark: str, column: set[str], table: tuple[set[str], bool], delimiter: str | None) -> str | None:
    """The decimal mark of a column that holds 1.234 or 1,234 (`mark` says which), or None if it is open.

    The column's other values decide, or else the `proven_marks` of the whole table.
    """
    marks, grouped = proven_marks(column)
    if not marks:
        marks, grouped = table
    if not marks:
        # Semicolons come from the countries that write 1.234 for a thousand and more.
        if mark != "." or delimiter == ";":
            return None
        return None if delimiter not in (",", None) and _looks_grouped(column) else "."
    if len(marks) > 1:
        return None
    # A file may mix decimal marks, so reading a mark as grouping needs more than the other mark's presence.
    [proven] = marks
    return proven if proven == mark or grouped or (mark == "," and delimiter == ",") else None
