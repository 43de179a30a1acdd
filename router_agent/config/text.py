"""The text of a file, however an editor saved it."""

from __future__ import annotations

import codecs
from pathlib import Path

# UTF-32's marks come first: the little-endian one begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOK_ALIKES = "\u00a0\u200b\u202f\u3000\u2018\u2019\u201c\u201d\u201e"  # from web pages and word processors


class UnreadableText(ValueError):
    """The file is missing, too large or not text. The message names the file and the cause."""


def read_text(path: str | Path, limit_bytes: int) -> str:
    """The file's text, with no byte-order mark and with "\\n" ending its lines."""
    try:
        with Path(path).open("rb") as file:
            raw = file.read(limit_bytes + 1)
    except OSError as error:
        raise UnreadableText(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError:
        raise UnreadableText(f"{path!r} is not a file name") from None
    if len(raw) > limit_bytes:
        raise UnreadableText(f"{path}: is larger than the limit of {limit_bytes:,} bytes")
    encoding = _encoding_of(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw[: error.start].decode(encoding, "replace").count("\n") + 1
        raise UnreadableText(f"{path}:{line}: is not {encoding.upper()} text. Save it as UTF-8.") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def look_alike_in(text: str) -> str | None:
    """Advice on the first character of `text` that only looks like a part of a file's syntax."""
    found = next((letter for letter in text if letter in _LOOK_ALIKES), None)
    return found and f"U+{ord(found):04X} only looks like a space or a quote. Type that character again."


def _encoding_of(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # UTF-16 with no mark: such files begin with an ASCII character, of which one byte is zero.
    if raw[:2].count(0) == 1:
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return "utf-8"
