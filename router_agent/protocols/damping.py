"""Limits on how often something is said, so that no two routers can drive each other into a storm."""

from __future__ import annotations

from collections.abc import Hashable
from math import inf

_MOST_KEYS = 4096


class Damper:
    """Lets a burst through at once, and then one in every `gap` seconds."""

    def __init__(self, burst: int = 12, gap: float = 0.25) -> None:
        self._burst, self._gap = burst, gap
        self._paid_at = -inf

    @property
    def free_at(self) -> float:
        return self._paid_at - (self._burst - 1) * self._gap

    def allows(self, now: float) -> bool:
        """Whether one more may go now. If so, it is counted."""
        if now < self.free_at:
            return False
        self._paid_at = max(self._paid_at, now) + self._gap
        return True


class Dampers:
    """A damper for each of many things. Past a limit, the one that was used longest ago starts afresh."""

    def __init__(self, burst: int, gap: float) -> None:
        self._burst, self._gap = burst, gap
        self._dampers: dict[Hashable, Damper] = {}

    def allows(self, key: Hashable, now: float) -> bool:
        damper = self._dampers[key] = self._dampers.pop(key, Damper(self._burst, self._gap))
        if len(self._dampers) > _MOST_KEYS:
            del self._dampers[next(iter(self._dampers))]
        return damper.allows(now)
