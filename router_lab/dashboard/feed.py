"""The latest packets and events of all nodes, numbered so that each browser gets each once."""

from __future__ import annotations

import threading
import time
from collections import defaultdict, deque
from itertools import count, takewhile
from typing import Any

_KEPT = 2000  # of each group, or packets would push out all that matters
_GROUPS = {"packet": "packets", "route": "routes"}  # by kind; the rest are "events"


class Feed:
    """Threads may share it. An event's `group` is its checkbox in the feed, and `place` its number there."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._numbers = count(1)
        self._groups: defaultdict[str, deque[dict[str, Any]]] = defaultdict(lambda: deque(maxlen=_KEPT))

    def add(self, node: str, kind: str, text: str, *, age: float = 0, periodic: bool = False) -> None:
        group = "periodic" if periodic else _GROUPS.get(kind, "events")
        event = {"time": time.time() - age, "node": node, "kind": kind, "text": text, "periodic": periodic}
        with self._lock:
            kept = self._groups[group]
            place = kept[-1]["place"] + 1 if kept else 1
            kept.append({"number": next(self._numbers), "group": group, "place": place, **event})

    def after(self, number: int) -> list[dict[str, Any]]:
        with self._lock:
            found = [
                event
                for kept in self._groups.values()
                for event in takewhile(lambda event: event["number"] > number, reversed(kept))
            ]
        return sorted(found, key=lambda event: event["number"])
