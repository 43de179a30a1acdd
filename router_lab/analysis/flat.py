"""What a router brings to a protocol with no areas, and the shortest paths that it must find."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import ClassVar

import networkx as nx

from router_lab.analysis.routes import Adjacency, Route, Tag, Tagged
from router_lab.topology.families import Network


@dataclass(frozen=True)
class Member:
    ways_out: Sequence[Adjacency]  # the routers that it may forward to, at the protocol's costs
    offers: Mapping[Network, int]  # with their metrics
    attached: Sequence[Network]  # it takes no route to these, or into them
    tags: Tagged  # of some offers

    def takes(self, prefix: Network) -> bool:
        start, length = int(prefix.network_address), prefix.prefixlen
        is_attached = any(length >= own and start & mask == base for own, mask, base in self._subnets)
        return not is_attached and prefix not in self.offers

    @cached_property
    def _subnets(self) -> list[tuple[int, int, int]]:
        """As numbers, which compare much faster."""
        return [(own.prefixlen, int(own.netmask), int(own.network_address)) for own in self.attached]


class FlatRoutes:
    """Each router's shortest paths. All prefixes share one graph, whose edges point against the traffic."""

    source: ClassVar[str]  # the protocol's name

    def __init__(self, members: Mapping[str, Member]) -> None:
        self._members = members
        self._distances = cache(self._find_distances)
        self._tag = cache(self._find_tag)
        self._tagged = {prefix for member in members.values() for prefix in member.tags}
        self._graph: nx.DiGraph[str | int] = nx.DiGraph()
        self._vertices: dict[Network, int] = {}  # numbers, which hash much faster than prefixes
        for name, member in members.items():
            for way in sorted(member.ways_out, key=lambda way: -way.cost):  # the cheapest stays
                self._graph.add_edge(way.remote.node, name, weight=way.cost)
            for prefix, metric in member.offers.items():
                vertex = self._vertices.setdefault(prefix, len(self._vertices))
                self._graph.add_edge(vertex, name, weight=metric)

    def routes(self, name: str) -> dict[Network, Route]:
        """Each route leads through all of the neighbours by which the prefix is nearest."""
        member = self._members[name]
        table = {prefix: Route("connected", metric, frozenset()) for prefix, metric in member.offers.items()}
        for prefix in filter(member.takes, self._vertices):
            rest = self._distances(prefix)
            totals = {w.hop: w.cost + rest[w.remote.node] for w in member.ways_out if w.remote.node in rest}
            if totals:
                best = min(totals.values())
                hops = frozenset(hop for hop, total in totals.items() if total == best)
                tag = self._tag(name, prefix) if self._tagged and prefix in self._tagged else Tag()
                table[prefix] = Route(self.source, best, hops, tag)
        return table

    def _find_tag(self, name: str, prefix: Network) -> Tag:
        """It travels with the route. Equal paths bring the protocols of all their tags."""
        member, rest = self._members[name], self._distances(prefix)
        if member.offers.get(prefix) == (distance := rest.get(name, 0)):
            return member.tags.get(prefix, Tag())
        ways = (way for way in member.ways_out if rest.get(way.remote.node) == distance - way.cost)
        return Tag().union(*(self._tag(way.remote.node, prefix) for way in ways))

    def _find_distances(self, prefix: Network) -> dict[str, int]:
        return self._distances_through(self._members, prefix)

    def _distances_through(self, relays: Container[str], prefix: Network) -> dict[str, int]:
        """Each router's metric to the prefix. Only `relays` may reach it through another router."""
        vertex = self._vertices[prefix]

        def weight(start: str | int, end: str | int, edge: Mapping[str, int]) -> int | None:
            return edge["weight"] if start == vertex or end in relays else None

        found = nx.single_source_dijkstra_path_length(self._graph, vertex, weight=weight)
        return {name: int(distance) for name, distance in found.items() if isinstance(name, str)}
