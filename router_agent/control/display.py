"""Replies as tables for people.

Columns are padded by hand: a table of 10,000 routes prints at once, one route a line, ready for grep.
"""

from __future__ import annotations

import io
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from rich.cells import cell_len

_Row = Mapping[str, Any]


def _text(value: object) -> str:
    """Names come from the network, so nothing in them may steer the terminal."""
    if value is None or value in ("", []):
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    if isinstance(value, dict):
        return " ".join(f"{key}={_text(item)}" for key, item in value.items())
    text = str(value)
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _aligned(rows: Iterable[Iterable[object]]) -> Iterator[str]:
    cells = [[_text(value) for value in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        yield "  ".join(
            c + " " * (width - cell_len(c)) for c, width in zip(row, widths, strict=True)
        ).rstrip()


def _table(rows: Sequence[_Row], keys: Iterable[str] = ()) -> Iterator[str]:
    """With no keys given, every field that is a single value."""
    if rows:
        nested = {key for row in rows for key, value in row.items() if isinstance(value, list | dict)}
        keys = list(keys) or [k for k in dict.fromkeys(key for row in rows for key in row) if k not in nested]
        headings = [key.replace("_", " ").upper() for key in keys]
        yield from _aligned([headings, *([row.get(key) for key in keys] for row in rows)])


def _hop(hop: _Row) -> str:
    if hop["address"] is None:
        return f"on {hop['interface']}"
    return f"{hop['name'] or ''} {hop['address']} on {hop['interface']}".lstrip()


def _routes(routes: Sequence[_Row]) -> Iterator[str]:
    rows = [
        {
            **route,
            "next_hops": [*map(_hop, route["next_hops"])],
            "backup": route["backup"] and _hop(route["backup"]),
        }
        for route in routes
    ]
    return _table(rows, ("destination", "metric", "source", "next_hops", "backup"))


def _fields(fields: _Row) -> Iterator[str]:
    return _aligned((key.replace("_", " "), value) for key, value in fields.items() if key != "disagreements")


def _counters(parts: Mapping[str, _Row]) -> Iterator[str]:
    return _aligned(
        (part, *counter) for part, counters in parts.items() for counter in sorted(counters.items())
    )


def _database(records: Sequence[_Row]) -> Iterator[str]:
    in_hex = ("sequence", "checksum")  # as every router prints them
    return _table([{**row, **{key: f"{row[key]:#06x}" for key in in_hex if key in row}} for row in records])


_LAYOUTS: Mapping[str, Callable[[Any], Iterator[str]]] = {
    "status": _fields,
    "neighbors": lambda rows: _table(rows, ("name", "router_id", "ip_address", "interface", "state")),
    "routing_table": _routes,
    "database": _database,
    "counters": _counters,
    "help": _aligned,
}


def show(command: str, reply: _Row) -> None:
    data = reply["data"]
    lines = list(_LAYOUTS.get(command, _table)(data)) if data else [_text(reply["message"])]
    if disagreements := reply.get("disagreements"):
        lines += ["", "Heard, but cannot become neighbours:"]
        lines += [_text(f"  {d['ip_address']} on {d['interface']}: {d['reason']}") for d in disagreements]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    print("\n".join(lines))
