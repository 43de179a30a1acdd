"""Hides the keys in a routing configuration, so that a diff or an error can show the rest."""

from __future__ import annotations

import re
from collections.abc import Iterable

MASK = "********"
_QUOTED = r""""{3}[\s\S]*?"{3}|'{3}[\s\S]*?'{3}|"(?:\\.|[^"\\\n])*"|'[^'\n]*\'"""
# The file on a node may hold a key that the lab no longer knows, so keys are found by their syntax.
_STATEMENTS = re.compile(
    "|".join(
        (
            rf"""\b(?:key|password)["']?[ \t]*=[ \t]*({_QUOTED}|\S+)""",  # the agent
            r"\b(?:key-string|authentication[- ](?:key|string)|message-digest-key \d+ md5) +(.+)",  # FRR
            r"""\bpassword[ \t]+("[^"\n]*"(?=\s*[;{])|[\da-f:]+(?=\s*[;{]\s)|.+)""",  # BIRD, and FRR's BGP
        )
    ),
    re.IGNORECASE,
)


def masked(text: str, keys: Iterable[str] = (), *, before: str | None = None) -> str:
    """`keys` are hidden wherever they stand. A key that the text `before` lacks is marked as new."""

    def mask(key: str) -> str:
        return MASK if not before or key in before else f"{MASK} (new)"

    def in_statement(found: re.Match[str]) -> str:
        key = _key_of(found)
        return found[0].removesuffix(key) + mask(key)

    stated = (_key_of(found).strip("\"'") for found in _STATEMENTS.finditer(text))
    known = sorted({*keys, *stated} - {""}, key=len, reverse=True)
    text = _STATEMENTS.sub(in_statement, text)
    if not known:
        return text
    # Only as a whole word, or the key "1" would hide every address.
    words = re.compile(rf"(?<!\w)(?<!\d\.)(?:{'|'.join(map(re.escape, known))})(?!\w|\.\d)")
    return words.sub(lambda found: mask(found[0]), text)


def _key_of(statement: re.Match[str]) -> str:
    return statement[statement.lastindex or 0]
