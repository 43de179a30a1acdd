"""Counts and lists, as messages and reports word them."""

from collections.abc import Sequence


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def first_few(items: Sequence[object], most: int) -> str:
    """Such as "R1, R2, …", where the dots stand for all that are left out."""
    return ", ".join(map(str, items[:most])) + (", …" if items[most:] else "")


def few_and_more(items: Sequence[object], most: int) -> str:
    """Such as "R1, R2 and 3 more"."""
    return ", ".join(map(str, items[:most])) + (f" and {len(items) - most} more" if items[most:] else "")
