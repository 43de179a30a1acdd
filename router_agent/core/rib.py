"""The routing information base: every protocol's routes, each prefix's best, and how it is forwarded."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from router_agent.core.addresses import Address, Prefix
from router_agent.core.engine import CONNECTED, DISCARD, Link, NextHop, Peer, Route, RouteChanges
from router_agent.core.recursion import Paths, Resolver
from router_agent.core.redistribution import Source
from router_agent.core.static import StaticRoutes

_AVOID_FOR = 60.0  # seconds: by then the rest of the network has noticed the loss too
# When a next hop moves, a table of up to this many routes follows at once, and a larger one in slices.
AT_ONCE, _SLICE = 16_384, 2048


class Candidate(NamedTuple):
    source: Source
    route: Route


class Forwarding(NamedTuple):
    """Where a route's packets go right now. No hop is recursive."""

    next_hops: tuple[NextHop, ...]  # none: the packets are discarded
    backup: NextHop | None
    protocol: str


_Entries: TypeAlias = dict[Prefix, Forwarding | None]


@dataclass(frozen=True, slots=True)
class ForwardingChanges:
    """Forward these prefixes so; None for one that needs no route of ours. Some may be as they were."""

    entries: Mapping[Prefix, Forwarding | None]


@dataclass(slots=True)
class _Walk:
    """Through a large table, for the routes that have some next hops."""

    left: list[Prefix]
    hops: set[NextHop]
    late: set[NextHop] = field(default_factory=set)  # they moved after it began, and so need another


class Rib:
    def __init__(self, sources: Iterable[Source]) -> None:
        self.routes: dict[Prefix, Route] = {}  # the best of each prefix
        self._tables: dict[Source, dict[Prefix, Route]] = {source: {} for source in sources}
        self._connected: dict[Prefix, Route] = {}  # the kernel has routes of its own to these
        self.static = StaticRoutes()  # and these
        self._lost: dict[NextHop, float] = {}  # lost peers, and until when
        self._resolver = Resolver(self._routes_to)
        self._walks: dict[Source, _Walk] = {}

    # Changes

    def apply(self, source: Source, changes: RouteChanges) -> ForwardingChanges:
        table, best = self._tables[source], self.routes
        for prefix in changes.withdrawn:
            table.pop(prefix, None)
            best.pop(prefix, None)
        updated = {route.prefix: route for route in changes.updated}
        table.update(updated)
        entries: _Entries = dict.fromkeys(changes.withdrawn)
        moved = self._resolver.refresh(entries, updated)
        self._forward(source, updated, entries)
        return self._forward_again(moved, entries) if moved else ForwardingChanges(entries)

    def set_connected(self, links: Iterable[Link]) -> ForwardingChanges:
        """These are all the system's interfaces, routed or not."""
        before = self._connected
        self._connected = {
            prefix: Route(prefix, 0, CONNECTED, () if link.loopback else (NextHop(link.name, None),))
            for link in links
            for own in (link.addresses if link.up else ())
            for prefix in own.prefixes
        }
        changed = dict(before.items() ^ self._connected.items())
        moved = self._resolver.refresh(changed)
        return self._forward_again(moved, {p: self._select(p) for p in changed if self.candidates(p)})

    def set_static(self, static: StaticRoutes) -> ForwardingChanges:
        changed, self.static = static.differences(self.static), static
        moved = self._resolver.refresh(changed)
        discards = (p for p in changed if any(route.source == DISCARD for _, route in self.candidates(p)))
        return self._forward_again(moved, {prefix: self._select(prefix) for prefix in discards})

    def next_hop_down(self, peer: Peer, now: float) -> ForwardingChanges:
        """Forward around a lost peer at once, where a route has another way (RFC 5286 §4)."""
        self._lost[NextHop(*peer)] = now + _AVOID_FOR
        return self._forward_again(self._resolver.leading_to(NextHop(*peer)), {})

    def next_hop_up(self, peer: Peer) -> ForwardingChanges:
        return self._restore(NextHop(*peer))

    def deadline(self) -> float | None:
        if self._walks:
            return 0.0
        return min(self._lost.values()) if self._lost else None

    def tick(self, now: float) -> list[ForwardingChanges]:
        if not (self._walks or self._lost):
            return []
        walked = [self._walk_on(source) for source in list(self._walks)]
        return walked + [self._restore(hop) for hop, until in list(self._lost.items()) if until <= now]

    # Questions

    @property
    def sources(self) -> Iterable[Source]:
        return self._tables.keys()

    def candidates(self, prefix: Prefix) -> list[Candidate]:
        """Every protocol's route to a prefix, the most preferred first.

        The lowest distance wins, with three exceptions. A route to a subnet of our own beats all others. A
        route that another router redistributed out of a protocol yields to our own route in that protocol,
        or two border routers could each forward to the other. A discard route loses to all but such a copy.
        """
        found = [
            Candidate(source, table[prefix]) for source, table in self._tables.items() if prefix in table
        ]

        def rank(candidate: Candidate) -> tuple[bool, bool, bool, int]:
            source, route = candidate
            is_copy = any(rival.has_carried(route) for rival, _ in found if rival is not source)
            return route.source != CONNECTED, is_copy, route.source == DISCARD, source.distance_of(route)

        return sorted(found, key=rank)

    def selected(self, source: Source, prefixes: Iterable[Prefix]) -> Iterator[Route]:
        """Those of a protocol's routes to these prefixes that are the best."""
        routes = filter(None, map(self._tables[source].get, prefixes))
        return (route for route in routes if self.routes.get(route.prefix) is route)

    def source_of(self, route: Route) -> Source:
        """Whose one of the best routes is."""
        return next(source for source, table in self._tables.items() if table.get(route.prefix) is route)

    def matches(self, address: Address) -> Iterator[Route]:
        """The best routes that hold an address, the longest prefix first."""
        return filter(None, map(self.routes.get, Prefix.covering(address)))

    def lookup(self, address: Address) -> Route | None:
        return next(self.matches(address), None)

    def metric_to(self, address: Address, *, without: Source) -> int | None:
        """Of the best route to an address, leaving out one protocol's routes and the default route."""
        prefixes = (prefix for prefix in Prefix.covering(address) if prefix.length)
        routes = (route for prefix in prefixes for route in self._routes_to(prefix, without))
        return next((route.metric if route.next_hops else None for route in routes), None)

    def paths(self, route: Route) -> Paths:
        """Where a route's packets go right now."""
        return self._paths(route, route.prefix)

    def _routes_to(self, prefix: Prefix, without: Source | None = None) -> list[Route]:
        """What a recursive next hop may be resolved through, the most preferred first."""
        if prefix in self._connected:
            return [self._connected[prefix]]
        learned = [route for source, route in self.candidates(prefix) if source is not without]
        return self.static.among(prefix, learned)

    # Selecting

    def _select(self, prefix: Prefix) -> Forwarding | None:
        """Take the most preferred route that can be used. One whose next hops do not resolve cannot."""
        for source, route in self.candidates(prefix):
            is_discard, paths = route.source == DISCARD, self.paths(route)
            if is_discard and (prefix in self._connected or self.static.has(prefix)):
                break
            if paths.next_hops or not route.next_hops:
                self.routes[prefix] = route
                if is_discard:
                    return Forwarding((), None, source.protocol)
                return None if prefix in self._connected else _forwarding(paths, source)
        self.routes.pop(prefix, None)
        return None

    def _forward(self, source: Source, routes: Mapping[Prefix, Route], entries: _Entries) -> None:
        """Do what `_select` does for the prefixes of one protocol's routes, in a fraction of the time.

        Most routes have no rival, and thousands share a few ways out. So each route is first taken for the
        best, with each way worked out once. Only the prefixes where that may be wrong are selected singly.
        """
        self.routes.update(routes)
        ways: dict[tuple[object, ...], Forwarding | None] = {}
        hops = backup = forwarding = None
        for prefix, route in routes.items():
            if route.next_hops != hops or route.backup != backup:  # comparing is cheaper than a look-up
                hops, backup = way = route.next_hops, route.backup
                if (forwarding := ways.get(way)) is None:
                    forwarding = ways[way] = _forwarding(self._paths(route, None), source)
            entries[prefix] = forwarding or self._select(prefix)
        own = self._tables[source]
        doubtful: list[Mapping[Prefix, object]] = [self._connected, self._resolver.consulted]
        for prefixes in (*doubtful, *self._tables.values()):
            if prefixes and prefixes is not own:
                for prefix in entries.keys() & prefixes.keys():
                    entries[prefix] = self._select(prefix)

    def _forward_again(self, hops: set[NextHop], entries: _Entries) -> ForwardingChanges:
        """Add to `entries` the prefixes whose routes have any of these next hops."""
        for source, table in self._tables.items() if hops else ():
            if len(table) <= AT_ONCE:
                self._forward(source, _using(hops, table.values()), entries)
            elif walk := self._walks.get(source):
                walk.hops |= hops
                walk.late |= hops
            else:
                self._walks[source] = _Walk(list(table), set(hops))
        return ForwardingChanges(entries)

    def _walk_on(self, source: Source) -> ForwardingChanges:
        walk, entries = self._walks[source], _Entries()
        routes = filter(None, map(self._tables[source].get, walk.left[-_SLICE:]))
        self._forward(source, _using(walk.hops, routes), entries)
        del walk.left[-_SLICE:]
        if walk.left:
            return ForwardingChanges(entries)
        del self._walks[source]
        return self._forward_again(walk.late, entries)

    def _restore(self, hop: NextHop) -> ForwardingChanges:
        return self._forward_again(self._resolver.leading_to(hop) if self._lost.pop(hop, None) else set(), {})

    def _paths(self, route: Route, prefix: Prefix | None) -> Paths:
        """The resolved hops without lost peers. A route with no other way keeps them: they may be back."""
        paths, lost = self._resolver.resolve(route, prefix), self._lost
        if not lost:
            return paths
        backup = None if paths.backup in lost else paths.backup
        if alive := tuple(hop for hop in paths.next_hops if hop not in lost):
            return Paths(alive, backup)
        return Paths((backup,)) if paths.next_hops and backup else Paths(paths.next_hops, backup)


def _using(hops: set[NextHop], routes: Iterable[Route]) -> dict[Prefix, Route]:
    avoids = hops.isdisjoint
    return {route.prefix: route for route in routes if not avoids(route.next_hops) or route.backup in hops}


def _forwarding(paths: Paths, source: Source) -> Forwarding | None:
    """None where the kernel needs no route: it finds a destination on one of its links by itself."""
    hops, backup = paths
    for hop in hops:
        if hop.is_on_link:
            return None
    return Forwarding(hops, backup, source.protocol) if hops else None
