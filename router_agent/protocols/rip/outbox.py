"""What waits to be said on an interface, and how fast it may be said (RFC 2453 §3.10).

Destinations wait, not packets. A metric is read when its packet leaves, so old news never follows new.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice
from math import inf
from typing import NamedTuple

from router_agent.core.addresses import Address, Prefix
from router_agent.protocols.damping import Damper
from router_agent.protocols.rip.packet import GROUP, Entry

PACKETS_AT_ONCE = 16  # a long table leaves in slices, so that it fits the neighbour's socket buffer
SLICE_GAP = 0.01


class Listener(NamedTuple):
    address: Address  # the group, a router, or the host of a diagnostic program
    port: int = 0  # that program's


class Outbox:
    def __init__(self) -> None:
        self.responses: dict[Listener, dict[Prefix, None]] = {}
        self.requests: dict[Address, Entry | None] = {}  # for one route, or for the whole table
        self.free_at = -inf
        self._asking = Damper()  # a request brings packets, and a packet may bring a request

    @property
    def due(self) -> float:
        if self.responses or GROUP in self.requests:
            return self.free_at
        return max(self.free_at, self._asking.free_at) if self.requests else inf

    def tell(self, address: Address, prefixes: Iterable[Prefix], port: int = 0) -> None:
        self.responses.setdefault(Listener(address, port), {}).update(dict.fromkeys(prefixes))

    def next_requests(self, now: float) -> dict[Address, Entry | None]:
        """Those that may go now. One to the group stands for all that ask for the whole table."""
        if GROUP in self.requests:
            self.requests = {address: entry for address, entry in self.requests.items() if entry}
            return {GROUP: None}
        if not (self.requests and self._asking.allows(now)):
            return {}
        requests, self.requests = self.requests, {}
        return requests

    def next_response(self, most: int) -> tuple[Listener, list[Prefix]]:
        """The next packet's worth. Listeners take turns."""
        listener = next(iter(self.responses))
        waiting = self.responses.pop(listener)
        prefixes = list(islice(waiting, most))
        for prefix in prefixes:
            del waiting[prefix]
        if waiting:
            self.responses[listener] = waiting
        return listener, prefixes
