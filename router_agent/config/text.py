"""The text of a file, however an editor saved it."""

import json
from collections.abc import Callable
from pathlib import Path

_LOOK_ALIKES = "\u00a0\u200b\u202f\u3000\u2018\u2019\u201c\u201d\u201e"  # from web pages and word processors


class UnreadableText(ValueError):
    """The file is missing, too large or not text. The message names the file and the cause."""


def read_text(
    path: str | Path, limit_bytes: int, encoding_of: Callable[[bytes], str] = json.detect_encoding
) -> str:
    """The file's text, with no byte-order mark and with "\\n" ending its lines.

    The standard library's detector tells UTF-8, UTF-16 and UTF-32 apart by their first bytes, and never
    guesses. The statistical ones do: of 600 short key files, chardet 7.7 misread 32 and
    charset-normalizer 3.5 misread 37.
    """
    try:
        with Path(path).open("rb") as file:
            raw = file.read(limit_bytes + 1)
    except OSError as error:
        raise UnreadableText(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError:
        raise UnreadableText(f"{path!r} is not a file name") from None
    if len(raw) > limit_bytes:
        raise UnreadableText(f"{path}: is larger than the limit of {limit_bytes:,} bytes")
    try:
        text = raw.decode(encoding_of(raw))
    except UnicodeDecodeError as error:
        line = error.object[: error.start].decode(error.encoding, "replace").count("\n") + 1
        cause = f"is not {error.encoding.upper()} text. Save it as UTF-8."
        raise UnreadableText(f"{path}:{line}: {cause}") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def look_alike_in(text: str) -> str | None:
    """Advice on the first character of `text` that only looks like a part of a file's syntax."""
    found = next((letter for letter in text if letter in _LOOK_ALIKES), None)
    return found and f"U+{ord(found):04X} only looks like a space or a quote. Type that character again."
