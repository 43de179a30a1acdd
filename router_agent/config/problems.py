"""What can be wrong with a configuration, and how it is told."""

from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

KeyPath: TypeAlias = tuple[str | int, ...]
"""Where a value stands: `("interfaces", 0, "cost")`."""


class Problem(NamedTuple):
    path: KeyPath
    message: str

    def __str__(self) -> str:
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{shorten(part)}" for part in self.path)
        return f"{key.removeprefix('.')}: {self.message}" if key else self.message


class ConfigError(Exception):
    """All that is wrong with a configuration. Its text has one line for each problem, and never a secret."""

    def __init__(self, problems: Iterable[Problem], text: str | None = None) -> None:
        self.problems = list(problems)
        super().__init__(text or "\n".join(map(str, self.problems)))


def shorten(text: str, limit: int = 60) -> str:
    """A user's text, fit to stand in a one-line message."""
    printable = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text[:limit])
    return printable + ("..." if len(text) > limit else "")


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or nothing if none is near."""
    import difflib

    by_folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word[:200].casefold(), by_folded, n=1, cutoff=0.5)
    return f' Did you mean "{by_folded[nearest[0]]}"?' if nearest else ""
