"""From a file to its bytes, and from bytes to text."""

import codecs
import gzip
import re
import zlib
from dataclasses import dataclass
from pathlib import Path

from simhet.errors import InputError

MAX_BYTES = 500_000_000

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950)] + ["gb18030"]


@dataclass(frozen=True)
class Text:
    content: str
    encoding: str
    guessed: bool  # no file says which code page it uses


def read_bytes(path: Path, max_bytes: int = MAX_BYTES) -> bytes:
    """The content of a file, unpacked if it is gzipped."""
    limit = f"the limit is {max_bytes / 1e6:g} MB. Cut it down to the part that you need."
    try:
        if (size := path.stat().st_size) > max_bytes:
            raise InputError(f"{path.name} has {size / 1e6:,.1f} MB, and {limit}")
        with path.open("rb") as stream:
            if stream.peek(2)[:2] != b"\x1f\x8b":
                return stream.read(max_bytes)
            content = gzip.GzipFile(fileobj=stream).read(max_bytes + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path.name} is a damaged gzip file ({error}). Fetch or pack it again.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if len(content) > max_bytes:
        raise InputError(f"{path.name} is too large once unpacked: {limit}")
    return content


def decode(content: bytes, name: str, encoding: str | None = None) -> Text:
    """Decode by the byte-order mark, else by `encoding`, else as UTF-8, else as the likeliest code page."""
    marked = next((codec for mark, codec in _MARKS.items() if content.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(content) or _utf8(content)
    codec = known or _code_page(content)
    try:
        text = content.decode(codec)
        text.encode()  # a few codecs let half of a surrogate pair through
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{name}, line {line}: this is not {codec} text. Save the file as UTF-8, or set encoding."
        ) from None
    if "\0" in text:
        raise InputError(f"{name} is not text: it holds zero bytes. Save it as UTF-8, or set encoding.")
    # Old Windows tools end a file with Ctrl-Z.
    return Text(text.lstrip("\ufeff").removesuffix("\x1a"), codec, guessed=not known)


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[0:2000:2], content[1:2000:2]
    if odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 else None


def _utf8(content: bytes) -> str | None:
    try:
        content.decode()
    except UnicodeDecodeError:
        # Mostly whole UTF-8 letters mean a damaged file, of which a code page would misread every one.
        letters = re.sub(r"[\x00-\x7f]+", "", content[:1_000_000].decode(errors="replace"))
        return "utf-8" if letters and letters.count("\ufffd") <= len(letters) / 3 else None
    return "utf-8"


def _code_page(content: bytes) -> str:
    from charset_normalizer import from_bytes

    sample = b"\n".join([line for line in content.splitlines() if not line.isascii()][:500])
    # Lone accented letters are too little for a detector, and are most often Western European.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_WINDOWS_PAGES).best()
    return best.encoding if best else "cp1252"
