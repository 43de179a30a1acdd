"""Numbers beyond the lab's ranges."""

from __future__ import annotations

from typing import TypeVar

from router_lab.importers.notes import Notes

_Number = TypeVar("_Number", int, float)


def within(
    value: _Number | None, lowest: _Number, highest: _Number, what: str, place: str, notes: Notes
) -> _Number | None:
    if value is None or lowest <= value <= highest:
        return value
    nearest = lowest if value < lowest else highest
    notes.changed(f"{what} beyond the lab's limit is {nearest:g}", place)
    return nearest
