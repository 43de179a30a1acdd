"""The latest packets and events of all nodes, numbered so that each browser gets each once."""

from __future__ import annotations

import threading
import time
from collections import deque
from itertools import count, takewhile
from typing import Any

_KEPT, _PERIODIC_KEPT = 2000, 300  # apart, or hellos would push out all that matters


class Journal:
    """Threads may share it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._numbers = count(1)
        self._events: deque[dict[str, Any]] = deque(maxlen=_KEPT)
        self._periodic: deque[dict[str, Any]] = deque(maxlen=_PERIODIC_KEPT)

    def add(self, node: str, kind: str, text: str, *, age: float = 0, periodic: bool = False) -> None:
        event = {"time": time.time() - age, "node": node, "kind": kind, "text": text, "periodic": periodic}
        with self._lock:
            (self._periodic if periodic else self._events).append({"number": next(self._numbers), **event})

    def after(self, number: int) -> list[dict[str, Any]]:
        with self._lock:
            found = [
                event
                for kept in (self._events, self._periodic)
                for event in takewhile(lambda event: event["number"] > number, reversed(kept))
            ]
        return sorted(found, key=lambda event: event["number"])
