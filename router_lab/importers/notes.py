"""What an import leaves out or changes, and the verdict that follows from it."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

from router_agent.config.problems import shorten

NO_ADDRESS = "an interface that is unnumbered or has no {} address gets one"
SECOND_PROTOCOL = "{}, on an interface that also runs {}"
_PLACES_NAMED = 6
_FEATURES = {
    "VRFs": re.compile(r"\bvrfs?\b"),
    "MPLS": re.compile(r"\b(mpls|ldp|sr|segment-routing)\b"),
    "BGP": re.compile(r"\be?bgp\b"),
    "VLAN trunks": re.compile(r"\b(trunk|vconfig|type vlan|vlan-raw-device)\b"),
}


def feature_in(statement: str) -> str | None:
    """The feature that a statement of any source belongs to, if it is one that a lab lacks."""
    return next((name for name, words in _FEATURES.items() if words.search(statement.lower())), None)


def with_feature(what: str, statement: str) -> str:
    return f"{feature}: {what}" if (feature := feature_in(statement)) else what


@dataclass(frozen=True, slots=True)
class Note:
    remark: str
    places: tuple[str, ...]
    differs: bool  # the lab's addresses, links, routes or forwarding may not be the source's
    kept_as_is: bool = False  # `--as-is` would not differ in this

    def __str__(self) -> str:
        more = f" and {len(self.places) - _PLACES_NAMED} more" if len(self.places) > _PLACES_NAMED else ""
        where = f" ({', '.join(self.places[:_PLACES_NAMED])}{more})" if self.places else ""
        return self.remark + where + ("; --as-is keeps it" if self.kept_as_is else "")


class Notes:
    """Remarks for the user. Each makes the meaning differ, unless it is known to be harmless."""

    def __init__(self) -> None:
        self._places: dict[tuple[str, bool], dict[str, None]] = {}

    def left_out(self, what: str, place: str = "", *, harmless: bool = False) -> None:
        self._add(f"left out: {what}", place, harmless)

    def changed(self, what: str, place: str = "", *, harmless: bool = False) -> None:
        self._add(f"changed: {what}", place, harmless)

    def renamed(self, old: str, new: str) -> None:
        self._add(f'renamed: "{shorten(old)}" to {new}', "", harmless=True)

    def extend(self, other: Notes) -> None:
        for key, places in other._places.items():
            self._places.setdefault(key, {}).update(places)

    def _add(self, remark: str, place: str, harmless: bool) -> None:
        places = self._places.setdefault((shorten(remark, 200), harmless), {})
        places.update({shorten(place): None} if place else {})

    def listed(self, as_is: Notes | None = None) -> tuple[Note, ...]:
        """One note for each remark, wherever it holds. `as_is` has those of the same source under --as-is."""
        remaining = (as_is or self)._places
        notes = [
            Note(remark, tuple(places), not harmless, not harmless and (remark, False) not in remaining)
            for (remark, harmless), places in self._places.items()
        ]
        return tuple(sorted(notes, key=lambda note: note.remark.partition(":")[0]))


def verdict_lines(notes: Iterable[Note]) -> list[str]:
    differences = [f"  {note}" for note in notes if note.differs]
    return ["The meaning differs:", *differences] if differences else ["The meaning is kept."]
