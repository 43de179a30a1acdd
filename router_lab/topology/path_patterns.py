"""Which of the agent's regular expressions for AS paths mean the same to FRR, and what they are to BIRD."""

from __future__ import annotations

import re

# What POSIX and Python read alike, and FRR's parser passes on unchanged.
_ATOM = r"(?:[0-9_.,)]|\[\^?[0-9,-]+\])"
_IN_FRR = re.compile(
    rf"(?:{_ATOM}(?:[*+?]|\{{[0-9]{{1,2}}(?:,[0-9]{{0,2}})?\}})?|[$(^|]|(?<=[^ |]) (?=[^ ]))+"
)

_NUMBER = r"[1-9][0-9]{0,9}"
_ONE_OF = re.compile(rf"{_NUMBER}|\({_NUMBER}(?:\|{_NUMBER})*\)")
_WILDCARDS = {"[0-9]+": "?", ".+": "? *", ".*": "? *"}  # between two edges there is at least one AS
_WHOLE = {
    "^$": "[= =]",
    ".*": "[= * =]",
    "^.*$": "[= * =]",
    "_": "[= * =]",
    ".": "[= ? * =]",
    ".+": "[= ? * =]",
}
_FRAMED = re.compile(r"(\^(?:\.\*_)?|(?:\.\*)?_)(.+?)((?:_\.\*)?\$|_(?:\.\*)?)")


def is_for_frr(pattern: str) -> bool:
    return bool(_IN_FRR.fullmatch(pattern))


def bird_mask(pattern: str) -> str | None:
    """BIRD has no regular expressions, but masks of whole AS numbers. None if no mask says the same."""
    if pattern in _WHOLE:
        return _WHOLE[pattern]
    if not (framed := _FRAMED.fullmatch(pattern)):
        return None
    start, middle, end = framed.groups()
    words = re.split("[_ ]", middle)
    if ".*" in (words[0], words[-1]) or None in (items := list(map(_item, words))):
        return None
    return " ".join(["[=", *"*" * (start != "^"), *map(str, items), *"*" * (end != "$"), "=]"])


def _item(word: str) -> str | None:
    if not _ONE_OF.fullmatch(word):
        return _WILDCARDS.get(word)
    numbers = word.strip("()").split("|")
    if any(int(number) >> 32 for number in numbers):
        return None
    return f"[{', '.join(numbers)}]" if numbers[1:] else numbers[0]
