"""Lines up a table. It is padded by hand: 10,000 routes print at once, one a line, ready for grep."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from rich.cells import cell_len

Row: TypeAlias = Mapping[str, Any]


def printable(value: object) -> str:
    """Names come from the network, so nothing in them may steer the terminal."""
    if value is None or value in ("", []):
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(printable, value))
    if isinstance(value, dict):
        return " ".join(f"{key}={printable(item)}" for key, item in value.items())
    text = str(value)
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def aligned(rows: Iterable[Iterable[object]]) -> Iterator[str]:
    return columns([[printable(value) for value in row] for row in rows])


def columns(cells: Sequence[Sequence[str]]) -> Iterator[str]:
    """Never wrapped: a table that is wider than the terminal is for a pager."""
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        yield "  ".join(padded).rstrip()


def table(rows: Sequence[Row], keys: Iterable[str] = ()) -> Iterator[str]:
    """With no keys given, every field that is a single value."""
    if rows:
        nested = {key for row in rows for key, value in row.items() if isinstance(value, list | dict)}
        keys = list(keys) or [k for k in dict.fromkeys(key for row in rows for key in row) if k not in nested]
        headings = [key.replace("_", " ").upper() for key in keys]
        yield from aligned([headings, *([row.get(key) for key in keys] for row in rows)])
