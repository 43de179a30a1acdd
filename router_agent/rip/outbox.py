"""What waits to be said on an interface, and how fast it may be said (RFC 2453 §3.10).

Destinations wait, not packets. A metric is read when its packet leaves, so old news never follows new.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice
from math import inf

from router_agent.ipv4 import Address, Prefix

PACKETS_AT_ONCE = 16  # a long table leaves in slices, so that it fits the neighbour's socket buffer
SLICE_GAP = 0.01


class Damper:
    """Lets a burst through at once, and then a steady rate.

    §3.10.1 has every triggered update wait 1 to 5 s for the last. One failure takes a few in a row to mend,
    so here the wait begins only when they keep coming.
    """

    _BURST, _GAP = 12, 0.25

    def __init__(self) -> None:
        self._paid_at = -inf

    @property
    def free_at(self) -> float:
        return self._paid_at - (self._BURST - 1) * self._GAP

    def spend(self, now: float) -> None:
        self._paid_at = max(self._paid_at, now) + self._GAP


class Outbox:
    def __init__(self) -> None:
        self.responses: dict[Address, dict[Prefix, None]] = {}  # by whom they are for: the group, or a router
        self.requests: dict[Address, None] = {}
        self.free_at = -inf

    @property
    def due(self) -> float:
        return self.free_at if self.responses or self.requests else inf

    def tell(self, listener: Address, prefixes: Iterable[Prefix]) -> None:
        self.responses.setdefault(listener, {}).update(dict.fromkeys(prefixes))

    def next_response(self, most: int) -> tuple[Address, list[Prefix]]:
        """The next packet's worth. Listeners take turns."""
        listener = next(iter(self.responses))
        waiting = self.responses.pop(listener)
        prefixes = list(islice(waiting, most))
        for prefix in prefixes:
            del waiting[prefix]
        if waiting:
            self.responses[listener] = waiting
        return listener, prefixes
