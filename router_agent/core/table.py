"""The routing table: the engine's routes, and how each is forwarded right now."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from router_agent.core.addresses import Address, Prefix
from router_agent.core.engine import NextHop, Peer, Route, RouteChanges

_AVOID_FOR = 60.0  # seconds: by then the rest of the network has noticed the loss too


class Forwarding(NamedTuple):
    """Where packets go. Every hop has a gateway."""

    next_hops: tuple[NextHop, ...]
    backup: NextHop | None


@dataclass(frozen=True, slots=True)
class ForwardingChanges:
    """Forward these prefixes so; None for one that needs no route of ours. Some may be as they were."""

    entries: Mapping[Prefix, Forwarding | None]


class RoutingTable:
    def __init__(self) -> None:
        self.routes: dict[Prefix, Route] = {}
        self._connected: frozenset[Prefix] = frozenset()
        self._lost: dict[NextHop, float] = {}  # lost peers, and until when

    def apply(self, changes: RouteChanges) -> ForwardingChanges:
        routes = self.routes
        for prefix in changes.withdrawn:
            routes.pop(prefix, None)
        for route in changes.updated:
            routes[route.prefix] = route
        return self._forward(changes.updated, changes.withdrawn)

    def set_connected(self, prefixes: frozenset[Prefix]) -> ForwardingChanges:
        """The kernel has routes of its own to these."""
        changed, self._connected = prefixes ^ self._connected, prefixes
        return self._forward(self.routes[prefix] for prefix in changed if prefix in self.routes)

    def next_hop_down(self, peer: Peer, now: float) -> ForwardingChanges:
        """Forward around a lost peer at once, where a route has another way (RFC 5286 §4)."""
        self._lost[NextHop(*peer)] = now + _AVOID_FOR
        return self._forward_again(NextHop(*peer))

    def next_hop_up(self, peer: Peer) -> ForwardingChanges:
        return self._restore(NextHop(*peer))

    def deadline(self) -> float | None:
        return min(self._lost.values(), default=None)

    def tick(self, now: float) -> list[ForwardingChanges]:
        return [self._restore(hop) for hop, until in list(self._lost.items()) if until <= now]

    def matches(self, address: Address) -> Iterator[Route]:
        """The routes that hold an address, the longest prefix first."""
        return filter(None, map(self.routes.get, Prefix.covering(address)))

    def lookup(self, address: Address) -> Route | None:
        return next(self.matches(address), None)

    def forwarding(self, route: Route) -> Forwarding:
        """The route's hops without lost peers. A route with no other way keeps them: they may be back."""
        hops, backup = route.next_hops, route.backup
        if lost := self._lost:
            backup = None if backup in lost else backup
            if alive := tuple(hop for hop in hops if hop not in lost):
                hops = alive
            elif backup:
                hops, backup = (backup,), None
        return Forwarding(hops, backup)

    def _restore(self, hop: NextHop) -> ForwardingChanges:
        return self._forward_again(hop) if self._lost.pop(hop, None) else ForwardingChanges({})

    def _forward_again(self, hop: NextHop) -> ForwardingChanges:
        return self._forward(r for r in self.routes.values() if hop in r.next_hops or hop == r.backup)

    def _forward(self, routes: Iterable[Route], withdrawn: Iterable[Prefix] = ()) -> ForwardingChanges:
        entries: dict[Prefix, Forwarding | None] = dict.fromkeys(withdrawn)
        # Thousands of routes share a few ways out, so each way is worked out once.
        ways: dict[tuple[object, ...], Forwarding | None] = {}
        for route in routes:
            way = route.next_hops, route.backup
            if way not in ways:
                on_link = any(hop.gateway is None for hop in route.next_hops)
                ways[way] = None if on_link or not route.next_hops else self.forwarding(route)
            entries[route.prefix] = None if route.prefix in self._connected else ways[way]
        return ForwardingChanges(entries)
