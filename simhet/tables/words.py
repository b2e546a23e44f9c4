"""What a column's heading says: its ideas and its unit."""

import functools
import re
import unicodedata
from typing import NamedTuple

from simhet.tables.header import plain
from simhet.tables.units import Unit, unit_of
from simhet.tables.vocabulary import IDEAS

UNKNOWN = "?"  # stands for any word that is not in the vocabulary


class Heading(NamedTuple):
    ideas: frozenset[str]
    unit: Unit | None


_WORDS = {plain(word): idea for idea, words in IDEAS.items() for word in [idea, *words.split()] if word}
_LONGEST_PHRASE = 3


@functools.lru_cache(maxsize=50_000)
def heading(name: str) -> Heading:
    """Both "Antennenhöhe (m)" and "antHeight_m" give the ideas antenna and height, in metres."""
    words = re.findall(r"[^\W_]+(?:/[sh]\b)?|[%°]", unicodedata.normalize("NFC", name[:120]))
    words[-1:] = _unit_apart(words[-1]) if words else []
    unit = None
    for at in reversed(range(1, len(words))):
        # A lone letter in the middle is no unit, as in "Ant M Tilt".
        is_set_off = len(words[at]) > 1 or at == len(words) - 1 or f"({words[at]})" in name
        if is_set_off and (unit := unit_of(words[at])):
            del words[at]
            break
    ideas: set[str] = set()
    while words:
        length = next((n for n in range(_LONGEST_PHRASE, 1, -1) if plain("".join(words[:n])) in _WORDS), 1)
        ideas |= _ideas("".join(words[:length]))
        del words[:length]
    return Heading(frozenset(ideas - {""}), unit)


def _unit_apart(word: str) -> list[str]:
    """As in "azimuthDeg" and "powerdBm"."""
    for cut in range(3, len(word)) if plain(word) not in _WORDS else ():
        stands_out = word[cut].isupper() or word[cut:].lower().startswith(("db", "mhz", "khz", "ghz"))
        if word[cut - 1].islower() and stands_out and unit_of(word[cut:]):
            return [word[:cut], word[cut:]]
    return [word]


def _ideas(word: str) -> set[str]:
    if ideas := _compound(plain(word)):
        return ideas
    parts = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)", " ", word).split()
    if len(parts) > 1:
        return set().union(*map(_ideas, parts))
    # A long word is telling even inside an unknown one, as in "Gebäudehöhe".
    letters = plain(word)
    inside = (known for known in _WORDS if known in letters and (len(known) > 4 or not known.isascii()))
    ending = (known for known in _WORDS if len(known) > 3 and letters.endswith(known))
    return {_WORDS[known] for known in (*inside, *ending)} | {UNKNOWN}


def _compound(letters: str, parts: int = 4) -> set[str]:
    """The ideas of known words that are written as one, or none if something is left over."""
    if letters in _WORDS:
        return {_WORDS[letters]}
    for cut in range(len(letters) - 1, 1, -1) if parts > 1 else ():
        if _WORDS.get(letters[:cut]) and (rest := _compound(letters[cut:], parts - 1)) - {""}:
            return rest | {_WORDS[letters[:cut]]}
    return set()
